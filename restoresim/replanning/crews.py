"""The crews' rows of a log: those that cannot be true, and those that it leaves out."""

from feeders.model.scenario import ASSESS, CLEAR, MOMENT_H, REPAIR
from optimizer.state.calendar import is_on_duty, worked_hours
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.tasks import Task
from restoresim.replanning.jobs import JobHistory
from restoresim.replanning.journal import Journal
from restoresim.replanning.parts import PartsHistory


class CrewHistory:
    def __init__(self, journal: Journal) -> None:
        self.journal, self.parts = journal, PartsHistory(journal)
        self.check_stock = self.parts.check_stock
        self.jobs = JobHistory(journal, self.parts)
        self._set_out_in: dict[str, str] = {}
        """By crew, the row that sent it where it is."""

    @property
    def known(self) -> Known:
        return self.journal.known

    def add(self, event: Event) -> None:
        in_service = any(status.crew.name == event.crew for status in self.known.crews)
        sites = self.known.scenario.site_index
        if event.event == "route":
            if in_service:
                route = tuple(stop for stop in event.route if stop.site in sites)
                self.journal.record(event._replace(route=route))
        elif event.crew and all(crew.name != event.crew for crew in self.known.scenario.crews):
            raise self.journal.error(f"{event.crew} has not joined yet.")
        elif not event.crew or self._is_anothers_work(event):
            self._finish_by_anyone(event)
        elif event.event == "back":
            self._come_back(event, in_service)
        elif not in_service:
            raise self.journal.error(f"{event.crew} is out of service. Log it as back first.")
        elif event.event == "out":
            self._go_out(event)
        elif event.event == "depart":
            self._depart(event)
        elif event.event == "load":
            self._load(event)
        else:
            self._on_site(event._replace(site=event.site or self.known.status(event.crew).site))

    def conclude(self, now_h: float) -> None:
        journal = self.journal
        for crew, due_h in journal.due_h.items():
            if due_h < now_h - MOMENT_H:
                site = self.known.status(crew).site
                journal.record(Event(due_h, "arrive", crew, site))
                journal.assume(f"{crew} reached {site} at {journal.at(due_h)}, going by the drive.")
        for status in journal.repairing_unassessed():
            journal.assume(f"{status.crew.name} assesses {status.site} as it repairs it.")
        for overrun in journal.overruns(now_h):
            journal.record(overrun)
            journal.assume(
                f"{overrun.crew} is past its estimate at {overrun.site}, and needs "
                f"{overrun.actual_h * 60:.0f} minutes more."
            )

    def _depart(self, event: Event, is_at_work: bool = False) -> None:
        """Send a crew to a site. `is_at_work` says that the log has it working there."""
        journal, status = self.journal, self.known.status(event.crew)
        if not event.site:
            raise journal.error(f"the site that {event.crew} sets out for is empty.")
        self._go_on_to_repair(event)
        status = self.known.status(event.crew)
        if status.site == event.site and (status.busy or not self.known.job(event.site)):
            return  # said twice
        self._leave_task(event, f"sets out for {event.site}")
        task = self._task_at(event, status) if self.known.job(event.site) else None
        if task:
            self.jobs.take(event, task, is_at_work)
        else:
            journal.record(event._replace(names=()))
        journal.due_h[event.crew] = self.known.status(event.crew).arrive_h
        self._set_out_in[event.crew] = journal.place.rpartition(", ")[2]

    def _task_at(self, event: Event, status: CrewStatus) -> Task:
        """The open task that the crew is there for."""
        kind, job = status.crew.kind, self.known.job(event.site)
        assert job
        if event.names == (ASSESS.name,) and kind == REPAIR.skill:
            self.journal.leave_assessment_to(job, kind)
        task = self.known.open_task(event.site, kind, *event.names)
        if kind == CLEAR.skill or (task and task.blind):
            self.jobs.disclose(event.site, event.time_h)
            task = self.known.open_task(event.site, kind, *event.names)
        if task:
            return task
        for other in self.known.crews:
            if other.busy and (other.site, other.crew.kind) == (event.site, status.crew.kind):
                raise self.journal.error(
                    f"two crews are on one job: {other.crew.name} has had {event.site} since "
                    f"{self._set_out_in[other.crew.name]}. Log it as leaving first."
                )
        done = [
            task.finish_h
            for task in job.tasks
            if task.skill == kind and event.names in ((), (task.activity.name,))
        ]
        if done and done[-1] is not None:
            cause = f"that work was finished at {self.journal.at(done[-1])}"
        else:
            work = f"nothing to {event.names[0]}" if event.names else "no work"
            cause = f"it has {work} for {_a(kind)} crew"
        raise self.journal.error(f"{event.crew} has no such job at {event.site}: {cause}.")

    def _go_on_to_repair(self, event: Event) -> None:
        """A line crew that repairs the job that it was assessing has assessed it."""
        status = self.known.status(event.crew)
        if (status.site, status.activity, event.names) == (event.site, ASSESS, (REPAIR.name,)):
            task = self.known.task_in_hand(status)
            assert task
            self._finish(task, event.time_h)

    def _leave_task(self, event: Event, reason: str) -> None:
        """No line is taken as repaired unless the log says so."""
        if (status := self.known.status(event.crew)).busy:
            self.journal.record(Event(event.time_h, "leave", event.crew, status.site))
            self.journal.assume(
                f"{event.crew} left {status.site} unfinished, since it {reason} at "
                f"{self.journal.at(event.time_h)} with no finish logged."
            )

    def _reach(self, event: Event) -> None:
        """Have the crew at the row's site, whether or not the log has it go there."""
        self._go_on_to_repair(event)
        status = self.known.status(event.crew)
        if status.site != event.site or (self.known.job(event.site) and not status.busy):
            self._depart(event._replace(event="depart"), is_at_work=event.event != "arrive")
            self.journal.assume("Crews set out for the sites where the log next has them.")
            status = self.known.status(event.crew)
        # A crew that was to come later may be early.
        due_h = self.journal.due_h.pop(event.crew, None)
        if due_h is not None or status.arrive_h > event.time_h + MOMENT_H:
            on_time = event.event == "arrive" or due_h is None
            arrive_h = event.time_h if on_time else min(due_h or 0.0, event.time_h)
            self.journal.record(Event(arrive_h, "arrive", event.crew, event.site))

    def _load(self, event: Event) -> None:
        status = self.known.status(event.crew)
        if not event.site:
            event = event._replace(site=self.parts.nearest_depot(status.site))
            if event.site != status.site:
                self.journal.assume(f"{event.crew} loaded at {event.site}, the nearest depot.")
        if self.known.job(event.site):
            raise self.journal.error(f"{event.crew} cannot load at {event.site}. Name a depot.")
        self._reach(event)
        self.parts.load(event)

    def _on_site(self, event: Event) -> None:
        journal, status = self.journal, self.known.status(event.crew)
        if event.event != "arrive" and not self.known.job(event.site):
            raise journal.error(f"{event.crew} has no such job: {event.site} is a depot.")
        if event.event != "arrive" and status.busy and status.site != event.site:
            raise journal.error(
                f"{event.crew} has no such job at {event.site}: it has had {status.site} since "
                f"{self._set_out_in[event.crew]}. Log that as finished or left first."
            )
        if event.event == "leave" and status.site == event.site and not status.busy:
            return  # It was only waiting there.
        self._reach(event)
        if event.event in ("start", "finish"):
            self._finish_earlier_tasks(event)
        if event.event in ("reveal", "revise"):
            event = event._replace(amounts=self._estimate(event))
        if event.event != "arrive":
            journal.record(event)
        if event.event == "start" and not is_on_duty(self.journal.shift(event.crew), event.time_h):
            journal.assume(f"{event.crew} starts work off duty. Only its shifts are counted on.")
        if event.event == "finish":
            self.jobs.disclose(event.site, event.time_h)

    def _estimate(self, event: Event) -> dict[str, float]:
        """Return the whole task's hours at speed 1, and those done if the row says what remains."""
        if "hours" in event.amounts:
            return {"hours": event.amounts["hours"]}
        status = self.known.status(event.crew)
        speed = status.crew.speed
        if "total_h" in event.amounts:
            return {"hours": event.amounts["total_h"] * speed}
        snapshot = self.journal.snapshot(event.time_h)
        task = snapshot.situation.stop[self.known.crews.index(status)]
        start_h = float(snapshot.draft().times().start_h[task])
        shift = self.journal.shift(event.crew)
        spent_h = max(worked_hours(shift, start_h, event.time_h), 0.0)
        if "until_h" in event.amounts:
            total_h = max(worked_hours(shift, start_h, event.amounts["until_h"]), 0.0)
        else:
            total_h = spent_h + event.amounts["remaining_h"]
        return {"hours": total_h * speed, "worked_hours": spent_h * speed}

    def _finish_earlier_tasks(self, event: Event) -> None:
        job, task = (
            self.known.job(event.site),
            self.known.task_in_hand(self.known.status(event.crew)),
        )
        for earlier in job.before(task) if job and task else ():
            self._finish(earlier, event.time_h)
            self.journal.assume(
                f"{earlier.site} was {earlier.activity.name}ed by {self.journal.at(event.time_h)}, "
                f"when {event.crew} had begun there."
            )

    def _is_anothers_work(self, event: Event) -> bool:
        """A line crew may report that the trees are cleared, which finishes no repair."""
        kind = next(crew.kind for crew in self.known.scenario.crews if crew.name == event.crew)
        if event.names == (REPAIR.name,) and kind != REPAIR.skill:
            raise self.journal.error(
                f"{event.crew} has no such job: {_a(kind)} crew repairs nothing."
            )
        if event.event != "finish":
            return False
        if event.names == (ASSESS.name,):
            held = {(s.crew.name, s.site, s.activity) for s in self.known.crews}
            job = self.known.job(event.site)
            is_open = job and not job.assessment.taken and kind != CLEAR.skill
            is_free = (event.crew, event.site, REPAIR) not in held
            return (event.crew, event.site, ASSESS) not in held and not (is_open and is_free)
        return event.names == (CLEAR.name,) and kind != CLEAR.skill

    def _finish_by_anyone(self, event: Event) -> None:
        """The task that the row names, or else the whole job."""
        sites = (status.site for status in self.known.crews if status.crew.name == event.crew)
        site = event.site or next(sites, "")
        if site:
            self.jobs.disclose(site, event.time_h)
        job = self.known.job(site) if site else None
        if job and event.names and all((t.activity.name,) != event.names for t in job.tasks):
            self.journal.warn(
                f"{site} had nothing to {event.names[0]}, so this row changes nothing. "
                "If the line is repaired, log that."
            )
            return
        tasks = [task for task in job.tasks if task.finish_h is None] if job else []
        activities = [task.activity.name for task in tasks]
        if not tasks or not set(event.names) <= set(activities):
            raise self.journal.error(f"there is no such job to finish at {site or 'no site'}.")
        for task in tasks[: activities.index(event.names[0]) + 1] if event.names else tasks:
            self._finish(task, event.time_h)

    def _finish(self, task: Task, time_h: float) -> None:
        crews = (s.crew.name for s in self.known.crews if self.known.task_in_hand(s) == task)
        crew = next(crews, "")
        self.journal.record(Event(time_h, "finish", crew, task.site, names=(task.activity.name,)))
        self.jobs.disclose(task.site, time_h)

    def _go_out(self, event: Event) -> None:
        self._leave_task(event, "went out of service")
        self.parts.unload(event)
        self.journal.due_h.pop(event.crew, None)
        self.journal.record(event)

    def _come_back(self, event: Event, in_service: bool) -> None:
        if in_service:
            crew = self.known.status(event.crew).crew
            if not crew.available_h or event.crew in self._set_out_in:
                raise self.journal.error(f"{event.crew} is in service already.")
            # One that was to come later is here, whenever it was expected.
            if event.site in ("", crew.depot):
                self.journal.record(event._replace(event="arrive", site=crew.depot))
                return
            self.journal.record(event._replace(event="out"))
        home = next(crew.depot for crew in self.known.scenario.crews if crew.name == event.crew)
        self.journal.record(event._replace(site=event.site or home))


def _a(kind: str) -> str:
    return f"{'an' if kind == ASSESS.skill else 'a'} {kind}"
