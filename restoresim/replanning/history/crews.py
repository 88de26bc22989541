"""Taking in the crews' rows of a log: refusing the impossible, and filling in what is left out."""

from feeders.model.scenario import MOMENT_H, Crew
from feeders.model.work import ASSESS, CLEAR, REPAIR
from optimizer.state.calendar import is_on_duty, worked_hours
from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus, Task
from restoresim.replanning.history.jobs import JobHistory
from restoresim.replanning.history.parts import PartsHistory
from restoresim.replanning.journal import Journal

_A_CREW = {"assessor": "an assessor crew", "tree": "a tree crew", "line": "a line crew"}


class CrewHistory:
    """Records in the journal what the crews did, with the drives and finishes that it implies."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.parts = PartsHistory(journal)
        self.jobs = JobHistory(journal, self.parts)
        self._set_out_in: dict[str, str] = {}
        """By crew, the row that sent it where it is."""

    @property
    def known(self) -> Known:
        """What is known after the events so far."""
        return self.journal.known

    def add(self, event: Event) -> None:
        """Take in one event about a crew, or a finish that names none."""
        crew = next((crew for crew in self.known.scenario.crews if crew.name == event.crew), None)
        # A crew that is out of service is nowhere.
        here = next((status.site for status in self.known.crews if status.crew == crew), "")
        if event.event == "route":
            if here:
                sites = self.known.scenario.site_index
                route = tuple(stop for stop in event.route if stop.site in sites)
                self.journal.record(event._replace(route=route))
        elif event.crew and not crew:
            raise self.journal.error(f"{event.crew} has not joined yet.")
        elif not crew or self._is_anothers_work(event, crew, event.site or here):
            self.jobs.finish_named(event._replace(site=event.site or here))
        elif event.event == "back":
            self._come_back(event, crew, is_in_service=bool(here))
        elif not here:
            raise self.journal.error(f"{event.crew} is out of service. Log it as back first.")
        elif event.event == "out":
            self._go_out(event)
        elif event.event == "depart":
            self._depart(event)
        elif event.event == "load":
            self._load(event, here)
        elif event.event == "arrive":
            self._reach(event._replace(site=event.site or here))
        else:
            self._work(event._replace(site=event.site or here))

    def conclude(self, now_h: float) -> None:
        """Bring the crews up to `now_h`: drives that must have ended, and jobs that overrun."""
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

    def _is_anothers_work(self, event: Event, crew: Crew, site: str) -> bool:
        """Return whether a crew reports the finish of work at a site that is not its own work.

        A line crew may report that the trees are cleared, which finishes no repair.
        """
        if event.names == (REPAIR.name,) and crew.kind != REPAIR.skill:
            raise self.journal.error(
                f"{crew.name} has no such job: {_A_CREW[crew.kind]} repairs nothing."
            )
        if event.event != "finish":
            return False
        if event.names == (ASSESS.name,):
            if not (site and (job := self.known.job(site))):
                return True
            is_free = crew.kind != CLEAR.skill and crew.name not in job.repair.crews
            return not (crew.name in job.assessment.crews or (is_free and not job.assessment.taken))
        return event.names == (CLEAR.name,) and crew.kind != CLEAR.skill

    def _depart(self, event: Event, is_at_work: bool = False) -> None:
        """Send a crew to a site. `is_at_work` says that the log has it working there."""
        if not event.site:
            raise self.journal.error(f"the site that {event.crew} sets out for is empty.")
        self._go_on_to_repair(event)
        status = self.known.status(event.crew)
        if status.site == event.site and (status.busy or not self.known.job(event.site)):
            return  # said twice
        self._leave_task(event, f"sets out for {event.site}")
        if job := self.known.job(event.site):
            self.jobs.take(event, self._open_task(event, job), is_at_work)
        else:
            self.journal.record(event._replace(names=()))
        self.journal.due_h[event.crew] = self.known.status(event.crew).arrive_h
        self._set_out_in[event.crew] = self.journal.place.rpartition(", ")[2]

    def _open_task(self, event: Event, job: JobStatus) -> Task:
        """Return the task that a crew sets out for, or refuse the row if there is none."""
        kind = self.known.status(event.crew).crew.kind
        if event.names == (ASSESS.name,) and kind == REPAIR.skill:
            self.journal.leave_assessment_to(job, kind)
        task = self.known.open_task(event.site, kind, *event.names)
        # Only the findings tell whether there are trees, and which parts a repair needs.
        if kind == CLEAR.skill or (task and task.blind):
            self.jobs.assume_findings(event.site, event.time_h)
        if task := self.known.open_task(event.site, kind, *event.names):
            return task

        for other in self.known.crews:
            if other.busy and (other.site, other.crew.kind) == (event.site, kind):
                raise self.journal.error(
                    f"two crews are on one job: {other.crew.name} has had {event.site} since "
                    f"{self._set_out_in[other.crew.name]}. Log it as leaving first."
                )
        meant = [
            own
            for own in job.tasks
            if own.skill == kind and event.names in ((), (own.activity.name,))
        ]
        if meant and meant[-1].finish_h is not None:
            cause = f"that work was finished at {self.journal.at(meant[-1].finish_h)}"
        else:
            work = f"nothing to {event.names[0]}" if event.names else "no work"
            cause = f"it has {work} for {_A_CREW[kind]}"
        raise self.journal.error(f"{event.crew} has no such job at {event.site}: {cause}.")

    def _go_on_to_repair(self, event: Event) -> None:
        """Finish the assessment of a line crew that goes on to repair the same job."""
        status = self.known.status(event.crew)
        task = self.known.task_in_hand(status)
        is_assessing_there = (status.site, status.activity) == (event.site, ASSESS)
        if task and is_assessing_there and event.names == (REPAIR.name,):
            self.jobs.finish(task, event.time_h)

    def _leave_task(self, event: Event, reason: str) -> None:
        """Open a crew's task again, since no line is taken as repaired unless the log says so."""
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
        due_h = self.journal.due_h.pop(event.crew, None)
        if due_h is not None and event.event != "arrive":
            self.journal.record(Event(min(due_h, event.time_h), "arrive", event.crew, event.site))
        elif due_h is not None or status.arrive_h > event.time_h + MOMENT_H:
            # The row is the arrival itself, or shows that a crew which was to come later is early.
            self.journal.record(Event(event.time_h, "arrive", event.crew, event.site))

    def _load(self, event: Event, here: str) -> None:
        if not event.site:
            event = event._replace(site=self.parts.depots_from(here)[0])
            if event.site != here:
                self.journal.assume(f"{event.crew} loaded at {event.site}, the nearest depot.")
        if self.known.job(event.site):
            raise self.journal.error(f"{event.crew} cannot load at {event.site}. Name a depot.")
        self._reach(event)
        self.parts.load(event)

    def _work(self, event: Event) -> None:
        """Take in a crew's start, estimate, finish or leaving of its job."""
        journal = self.journal
        status = self.known.status(event.crew)
        if not self.known.job(event.site):
            raise journal.error(f"{event.crew} has no such job: {event.site} is a depot.")
        if status.busy and status.site != event.site:
            raise journal.error(
                f"{event.crew} has no such job at {event.site}: it has had {status.site} since "
                f"{self._set_out_in[event.crew]}. Log that as finished or left first."
            )
        if event.event == "leave" and status.site == event.site and not status.busy:
            return  # It was only waiting there.
        self._reach(event)
        if event.event in ("start", "finish"):
            self.jobs.finish_earlier_tasks(event)
        if event.event in ("reveal", "revise") and "hours" not in event.amounts:
            event = event._replace(amounts=self._hours_at_speed_1(event))
        journal.record(event)
        if event.event == "start" and not is_on_duty(journal.shift(event.crew), event.time_h):
            journal.assume(f"{event.crew} starts work off duty. Only its shifts are counted on.")
        if event.event == "finish":
            self.jobs.assume_findings(event.site, event.time_h)

    def _hours_at_speed_1(self, estimate: Event) -> dict[str, float]:
        """Return the whole task's hours, and those already worked if the row says what remains."""
        status = self.known.status(estimate.crew)
        if "total_h" in estimate.amounts:
            return {"hours": estimate.amounts["total_h"] * status.crew.speed}
        snapshot = self.journal.snapshot(estimate.time_h)
        task = snapshot.situation.stop[self.known.crews.index(status)]
        start_h = float(snapshot.draft().times().start_h[task])
        shift = self.journal.shift(estimate.crew)
        spent_h = max(worked_hours(shift, start_h, estimate.time_h), 0.0)
        if "until_h" in estimate.amounts:
            total_h = max(worked_hours(shift, start_h, estimate.amounts["until_h"]), 0.0)
        else:
            total_h = spent_h + estimate.amounts["remaining_h"]
        return {"hours": total_h * status.crew.speed, "worked_hours": spent_h * status.crew.speed}

    def _go_out(self, event: Event) -> None:
        self._leave_task(event, "went out of service")
        self.parts.unload(event)
        self.journal.due_h.pop(event.crew, None)
        self.journal.record(event)

    def _come_back(self, event: Event, crew: Crew, is_in_service: bool) -> None:
        """Put a crew back in service. One that was to come later is here, whenever it was due."""
        site = event.site or crew.depot
        if is_in_service:
            if not crew.available_h or crew.name in self._set_out_in:
                raise self.journal.error(f"{crew.name} is in service already.")
            if site == crew.depot:
                self.journal.record(event._replace(event="arrive", site=site))
                return
            self.journal.record(event._replace(event="out"))
        self.journal.record(event._replace(site=site))
