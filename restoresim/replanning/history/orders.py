"""Taking in a dispatcher's orders and deliveries, and refusing an order that cannot be obeyed."""

import numpy as np

from feeders.model.work import ACTIVITY_NAMED
from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus
from restoresim.replanning.history.parts import in_words, warn_if_overfull
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry
from restoresim.replanning.orders import Order, tasks_assigned
from restoresim.replanning.waiting import NO_UNITS

ORDER_EVENTS = ("assign", "hold", "release", "tag", "untag", "delivery")


class OrderHistory:
    """Keeps the journal's list of the orders that are in force."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._ever_ordered: set[str] = set()
        """The jobs and the crews that any assignment or hold has named."""

    @property
    def known(self) -> Known:
        """What is known after the events so far."""
        return self.journal.known

    def add_enabling(self, moment: list[Entry]) -> list[Entry]:
        """Take in a moment's deliveries and lifted tags, which its other rows may count on.

        Return its other orders, which are for `add` once those rows are in.
        """
        later = []
        for row in (row for row in moment if row.event.event in ORDER_EVENTS):
            lifts_a_tag = row.event.event == "untag" and row.event.site in self.known.tagged
            if lifts_a_tag or row.event.event == "delivery":
                self.add(row)
            else:
                later.append(row)
        return later

    def add(self, row: Entry) -> None:
        """Take in one order or delivery."""
        self.journal.place = row.place
        handlers = {
            "assign": self._assign,
            "hold": self._hold,
            "release": self._release,
            "tag": self._tag,
            "untag": self._untag,
            "delivery": self._deliver,
        }
        handlers[row.event.event](row.event)

    def conclude(self, last_closed_h: float) -> None:
        """Drop the orders that are carried out, and warn of those that events have overtaken.

        An assignment that no road allows is refused, unless a road was closed after it, which
        `last_closed_h` tells.
        """
        journal = self.journal
        for order in [order for order in journal.orders if order.kind != "tag"]:
            journal.place = order.place
            job = self._job(order.site)
            if job.repair.finish_h is not None:
                journal.orders.remove(order)
            elif order.kind == "assign":
                self._review(order, job, last_closed_h)

    def _review(self, order: Order, job: JobStatus, last_closed_h: float) -> None:
        journal = self.journal
        status = self._status(order.crew)
        if status and not tasks_assigned(self.known, order):
            journal.orders.remove(order)
            if self._in_other_hands(order, status, job):
                journal.warn(f"the order to {order.words} has lapsed: another crew has the job.")
            return
        cause = self._obstacle(order, job)
        if not cause and status and self._lacks_a_road(status, order.site):
            cause = f"{order.crew} has no open road to it"
            if last_closed_h <= order.time_h:
                raise journal.error(f"{order.site} cannot be assigned: {cause}.")
        if cause:
            journal.orders.remove(order)
            journal.warn(f"the order to {order.words} has lapsed: {cause}.")

    def _lacks_a_road(self, status: CrewStatus, site: str) -> bool:
        return (
            self.journal.on_todays_roads(self.known).travel_hours(status.site, site)
            >= NO_ROAD_HOURS
        )

    def _assign(self, event: Event) -> None:
        journal = self.journal
        job = self._unrepaired(event, "assigned")
        order = self._order(event)
        if held := self._find("hold", event.site):
            raise journal.error(f"{event.site} is held, since {held[0].row}. Release it first.")
        if cause := self._obstacle(order, job):
            raise journal.error(f"{event.site} cannot be assigned to {event.crew}: {cause}.")
        # The latest word on a task holds. An earlier order stands while it keeps its last task,
        # so that sending an assessor does not take the repair from a line crew.
        tasks = set(tasks_assigned(self.known, order))
        for earlier in self._find("assign", event.site):
            if not tasks.isdisjoint(tasks_assigned(self.known, earlier)[-1:]):
                journal.orders.remove(earlier)
                if earlier.crew != order.crew:
                    journal.assume(f"The order to {order.words} replaces that to {earlier.crew}.")
        journal.orders.append(order)

    def _obstacle(self, order: Order, job: JobStatus) -> str:
        """Say why a crew cannot do the job that it is assigned, roads aside, or return ""."""
        status = self._status(order.crew)
        if status is None:
            return f"{order.crew} is not in service"
        tasks = tasks_assigned(self.known, order)
        others = self._in_other_hands(order, status, job)
        # A line crew is assigned a job for its repair, and not for whatever else is left of it.
        lacks_the_repair = job.repair.name not in tasks and job.repair.suits(status.crew)
        if others and (not tasks or (lacks_the_repair and not order.work)):
            return f"{others[-1]} has it in hand. Log that crew as leaving first"
        if not tasks:
            return self._why_no_task(order, status, job)
        if job.repair.name in tasks and not job.repair.taken:
            return self._want_of_parts(status, job.repair.parts)
        return ""

    def _in_other_hands(self, order: Order, status: CrewStatus, job: JobStatus) -> list[str]:
        """Return the other crews that have a task which the order is about."""
        meant = [task for task in job.tasks if order.work in ("", task.activity.name)]
        held = [task for task in meant if task.crews and order.crew not in task.crews]
        return [task.crews[0] for task in held if task.suits(status.crew)]

    def _why_no_task(self, order: Order, status: CrewStatus, job: JobStatus) -> str:
        left = [task for task in job.tasks if task.finish_h is None]
        if order.work and order.work not in (task.activity.name for task in left):
            return f"it has nothing left to {order.work}"
        if not order.work and status.crew.can("clear") and job.repair.blind:
            return "no trees are known there before it is assessed"
        skills = [ACTIVITY_NAMED[order.work]] if order.work else [task.activity for task in left]
        needed = " or ".join(dict.fromkeys(activity.needs for activity in skills))
        return f"{order.crew} lacks the skill to {needed}"

    def _want_of_parts(self, status: CrewStatus, parts: tuple[float, ...]) -> str:
        if not any(parts):
            return ""
        resources = self.known.scenario.resources
        missing = np.array(parts) - status.onboard - np.sum(self.known.stock, axis=0)
        short = {
            r.name: n for r, n in zip(resources, missing.tolist(), strict=True) if n > NO_UNITS
        }
        if short:
            return f"the depots and its truck are short of its parts, by {in_words(short)}"
        bulk = float(np.dot(parts, [resource.size for resource in resources]))
        if bulk > status.crew.capacity + NO_UNITS:
            return f"its parts take {bulk:g}, and the truck carries {status.crew.capacity:g}"
        return ""

    def _hold(self, event: Event) -> None:
        journal = self.journal
        self._unrepaired(event, "held")
        for order in self._find("assign", event.site):
            journal.assume(f"The hold on {event.site} ends the order to {order.words}.")
        self._lift([*self._find("assign", event.site), *self._find("hold", event.site)])
        journal.orders.append(self._order(event))

    def _release(self, event: Event) -> None:
        name = event.site or event.crew
        if name not in self._ever_ordered:
            raise self.journal.error(f"there is nothing to release: no order names {name}.")
        for hold in self._find("hold", event.site):
            self._warn_of_work_during(hold)
        orders = (order for order in self.journal.orders if order.kind != "tag")
        self._lift([o for o in orders if name == (o.site if event.site else o.crew)])

    def _warn_of_work_during(self, hold: Order) -> None:
        """Warn of each crew that the log has left on a job from before its hold until now."""
        for status in self.known.crews:
            task = self.known.task_in_hand(status)
            if task and task in self._job(hold.site).tasks and status.arrive_h < hold.time_h:
                self.journal.warn(
                    f"{status.crew.name} is taken to have worked on at {hold.site} during its "
                    "hold. If it stopped, log it as leaving."
                )

    def _tag(self, event: Event) -> None:
        journal = self.journal
        if event.site in self.known.tagged:
            journal.warn(f"{event.site} is tagged already, and one untag removes its tag.")
            return
        for status in self.known.crews_switching:
            if status.site == event.site:
                journal.record(Event(event.time_h, "leave", status.crew.name, event.site))
        journal.record(event)
        journal.orders.append(self._order(event))

    def _untag(self, event: Event) -> None:
        if event.site not in self.known.tagged:
            raise self.journal.error(f"{event.site} has no tag to remove.")
        self.journal.record(event)
        self._lift(self._find("tag", event.site))

    def _deliver(self, event: Event) -> None:
        if event.crew and not self._status(event.crew):
            raise self.journal.error(f"{event.crew} is not in service, so it takes no parts.")
        self.journal.record(event._replace(event="adjust"))
        if event.crew:
            warn_if_overfull(self.journal, event.crew)

    def _order(self, event: Event) -> Order:
        if event.event != "tag":
            self._ever_ordered |= {event.site, event.crew}
        return Order(
            time_h=event.time_h,
            kind=event.event,  # type: ignore[arg-type]
            site=event.site,
            crew=event.crew,
            reason=event.message,
            place=self.journal.place,
            work=event.names[0] if event.names else "",
        )

    def _unrepaired(self, event: Event, done: str) -> JobStatus:
        """Return the job that an order names, or refuse the order if the job is finished."""
        job = self._job(event.site)
        if event.site in self.journal.temporary_repairs:
            raise self.journal.error(
                f"{event.site} cannot be {done}: it has a temporary repair. "
                "Log the permanent one as new damage first."
            )
        if job.repair.finish_h is not None:
            at = self.journal.at(job.repair.finish_h)
            raise self.journal.error(f"{event.site} cannot be {done}: it was repaired at {at}.")
        return job

    def _job(self, site: str) -> JobStatus:
        job = self.known.job(site)
        assert job
        return job

    def _status(self, crew: str) -> CrewStatus | None:
        return next((status for status in self.known.crews if status.crew.name == crew), None)

    def _find(self, kind: str, site: str) -> list[Order]:
        return [order for order in self.journal.orders if (order.kind, order.site) == (kind, site)]

    def _lift(self, orders: list[Order]) -> None:
        for order in orders:
            self.journal.orders.remove(order)
