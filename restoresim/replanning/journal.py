"""The events that a typed log comes to, what is known from them, and what had to be assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from feeders.model.scenario import MOMENT_H, Scenario
from feeders.model.work import ACTIVITIES, ASSESS, REPAIR, CrewKind
from feeders.support.errors import InputError
from feeders.support.notes import warning
from optimizer.logbook import Logbook
from optimizer.network.limits import with_other_damage
from optimizer.network.problem import Problem
from optimizer.snapshot import Snapshot
from optimizer.state.calendar import Shift, worked_hours
from optimizer.state.crews import CrewStatus
from optimizer.state.discovery import assessment, first_known
from optimizer.state.events import Event
from optimizer.state.fold import apply
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus, Task
from restoresim.replanning.supply import Supply
from restoresim.replanning.waiting import set_aside_waiting_jobs
from restoresim.results.replay import loaded_snapshot

# A task past its estimate needs this share of the time spent on it again, and at least so long.
_OVERRUN_SHARE = 0.25
_LEAST_OVERRUN_H = 0.25


class Journal(Logbook):
    """The logbook of `replan`, with the assumptions and warnings that reading the rows gave.

    `whole` is the problem's scenario with all the damage and crews that the log adds.
    `detours_h` has, for each job and moment at which it was found to be somewhere else, the hours
    of driving from where it had been thought to be.
    """

    def __init__(
        self, problem: Problem, whole: Scenario, detours_h: Mapping[tuple[str, float], float]
    ) -> None:
        first_crews = problem.scenario.crews
        problem = with_other_damage(problem, whole)
        self.whole = problem.scenario
        if self.whole.crews != first_crews:
            problem = problem.knowing(replace(self.whole, crews=first_crews))
        super().__init__(first_known(problem))
        self.detours_h = detours_h
        self._supply = Supply.of(self.known, self.problem)
        self.due_h: dict[str, float] = {}
        """By crew, the hour at which it is due at a site where it is not yet logged as being."""
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.waiting: dict[str, str] = {}
        """By job that no crew can do yet, why it waits, as of the last snapshot."""
        self.place = ""
        """The file and row that is being read, for messages."""

    @property
    def supply(self) -> Supply:
        """Where power can be, given the switches and the known damage as they stand."""
        if (supply := Supply.of(self.known, self.problem)) != self._supply:
            self._supply = supply  # An equal one is kept, since its islands are worked out already.
        return self._supply

    def join(self, name: str) -> None:
        """Put into service, at its depot, a crew that the log adds to the scenario."""
        crew = next(crew for crew in self.whole.crews if crew.name == name)
        self.record(Event(crew.available_h, "enrol", name, new_crew=crew))
        self.record(Event(crew.available_h, "back", name, crew.depot))

    def restate(self, job: JobStatus) -> None:
        """Take the estimates in `job.damage` for a job on which no work has begun."""
        findings = assessment(self.known.scenario, job.damage, self.known.now_h)
        self.record(findings._replace(event="restate"))

    def put_on_truck(self, crew: str, units: Sequence[float]) -> None:
        """Give a crew some units of each resource that come from no depot."""
        names = [resource.name for resource in self.known.scenario.resources]
        amounts = dict(zip(names, units, strict=True))
        self.record(Event(self.known.now_h, "adjust", crew, amounts=amounts))

    def add_to_stock(self, depot: str, part: str, units: float) -> None:
        """Correct a depot's stock of one part, with no truck involved."""
        self.record(Event(self.known.now_h, "adjust", site=depot, amounts={part: units}))

    def leave_assessment_to(self, job: JobStatus, kind: CrewKind) -> None:
        """Make a job's assessment the work of one kind of crew, unless it is taken."""
        if not job.assessment.taken:
            names = (ASSESS.name, kind)
            self.record(Event(self.known.now_h, "reassign", site=job.damage.line, names=names))

    def shift(self, crew: str) -> Shift:
        """Return the daily shift of a crew that is in service."""
        return Shift.of(self.known.status(crew).crew, self.known.scenario.clock)

    def assume(self, text: str) -> None:
        """Note an assumption for the user, unless it is noted already."""
        if text not in self.assumptions:
            self.assumptions.append(text)

    def warn(self, cause: str) -> None:
        """Add a warning about the row being read."""
        self.warnings.append(warning(f"{self.place}: {cause}"))

    def error(self, cause: str) -> InputError:
        """Return an error about the row being read, for the caller to raise."""
        return InputError(f"{self.place}: {cause}")

    def at(self, time_h: float) -> str:
        """Return the wall clock's reading at a time in hours since the event."""
        return self.known.scenario.clock.label(time_h)

    def snapshot(self, now_h: float) -> Snapshot:
        """Return the snapshot to plan from at an hour, without recording anything.

        Each task that has overrun its estimate is given longer. The jobs that no crew can do yet
        are set aside, and their reasons are left in `waiting`.
        """
        known, _ = self._projected(now_h)
        snapshot, self.waiting = set_aside_waiting_jobs(loaded_snapshot(known, self.pricer))
        return snapshot

    def overruns(self, now_h: float) -> list[Event]:
        """Return a revised estimate for each task in hand that should be finished by `now_h`."""
        _, overruns = self._projected(now_h)
        return overruns

    def repairing_unassessed(self) -> list[CrewStatus]:
        """Return the line crews that were sent to repair a job which nobody else will assess."""
        crews = []
        for status in self.known.crews:
            job = self.known.job(status.site)
            is_unassessed = job and job.assessment.is_stand_in and not job.assessment.taken
            if is_unassessed and status.activity == REPAIR:
                crews.append(status)
        return crews

    def _projected(self, now_h: float) -> tuple[Known, list[Event]]:
        """Return what is known, brought forward to an hour, and the overruns that this assumes."""
        known = self.known
        # A line crew waits for no assessment that it can make itself.
        for status in self.repairing_unassessed():
            time_h = min(status.arrive_h, now_h)
            known = apply(known, Event(time_h, "finish", site=status.site, names=(ASSESS.name,)))
        known = replace(known, now_h=now_h)

        overruns = []
        for activity in ACTIVITIES:  # In order, since one crew's overrun delays the next's start.
            snapshot = Snapshot.of(known, self.pricer)
            times = snapshot.draft().times()
            for status, task in zip(known.crews, snapshot.situation.stop, strict=True):
                name = status.crew.name
                is_there = status.activity == activity and self.due_h.get(name, 0.0) < now_h
                if is_there and times.finish_h[task] <= now_h + MOMENT_H:
                    spent_h = worked_hours(self.shift(name), float(times.start_h[task]), now_h)
                    overruns.append(_overrun(status, known.tasks[task], spent_h, now_h))
                    known = apply(known, overruns[-1])
        return known, overruns


def _overrun(status: CrewStatus, task: Task, spent_h: float, now_h: float) -> Event:
    """Return the event that gives a crew longer for its task, and remembers the old estimate."""
    total_h = spent_h + max(_OVERRUN_SHARE * spent_h, _LEAST_OVERRUN_H)
    amounts = {
        "hours": total_h * status.crew.speed,
        "worked_hours": task.worked_hours,
        "outrun_hours": task.hours,
    }
    more_h = total_h - spent_h
    return Event(now_h, "revise", status.crew.name, status.site, actual_h=more_h, amounts=amounts)
