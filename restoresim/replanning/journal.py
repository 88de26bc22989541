"""The events that a log comes to, what is known from them, and what had to be assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from feeders.model.scenario import ACTIVITIES, ASSESS, MOMENT_H, REPAIR, CrewKind, Scenario
from feeders.support.errors import InputError
from feeders.support.notes import warning
from optimizer.network.limits import with_other_damage
from optimizer.network.problem import Problem
from optimizer.pricing.pricer import Pricer
from optimizer.snapshot import Snapshot
from optimizer.state.calendar import Shift, worked_hours
from optimizer.state.crews import CrewStatus
from optimizer.state.discovery import first_known
from optimizer.state.events import Event
from optimizer.state.fold import apply
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus, Task
from restoresim.replanning.supply import Supply
from restoresim.replanning.waiting import set_aside_waiting_jobs
from restoresim.results.replay import loaded_snapshot

# A task past its estimate needs this share of the time spent on it again, and at least so long.
_OVERRUN_SHARE, _LEAST_OVERRUN_H = 0.25, 0.25


class Journal:
    def __init__(
        self, problem: Problem, whole: Scenario, detours_h: Mapping[tuple[str, float], float]
    ) -> None:
        """`whole` is the problem's scenario with the damage and crews that the log adds.

        `detours_h` has, for each job and moment at which it was found to be somewhere else,
        the drive from where it had been thought to be.
        """
        self.detours_h = detours_h
        crews = problem.scenario.crews
        problem = with_other_damage(problem, whole)
        self.whole = whole = problem.scenario
        at_first = whole if whole.crews == crews else replace(whole, crews=crews)
        self._pricer = Pricer(first_known(problem.knowing(at_first)))
        self.known = Known.after_storm(self._pricer.problem)
        self._supply = Supply.of(self.known, self.problem)
        self.due_h: dict[str, float] = {}
        """When each crew that is not logged as there yet should arrive, by its calendar."""
        self.events: list[Event] = []
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.waiting: dict[str, str] = {}
        """Why each job that no crew can do yet waits, as of the last snapshot."""
        self.place = ""
        """Of the row being read."""

    @property
    def pricer(self) -> Pricer:
        if self._pricer.problem.scenario is not self.known.scenario:
            self._pricer = Pricer(self._pricer.problem.knowing(self.known.scenario))
        return self._pricer

    @property
    def problem(self) -> Problem:
        """With only what is known."""
        return self.pricer.problem

    @property
    def supply(self) -> Supply:
        """Where power can be as things stand."""
        if (supply := Supply.of(self.known, self.problem)) != self._supply:
            self._supply = supply  # An equal one has its islands worked out already.
        return self._supply

    def record(self, event: Event) -> None:
        self.events.append(event)
        self.known = apply(self.known, event)
        if event.event in ("out", "back", "leave", "report"):
            self._staff_assessments()

    def join(self, name: str) -> None:
        crew = next(crew for crew in self.whole.crews if crew.name == name)
        scenario = replace(self.known.scenario, crews=(*self.known.scenario.crews, crew))
        self.known = replace(self.known, scenario=scenario)
        self.record(Event(crew.available_h, "back", name, crew.depot))

    def restate(self, job: JobStatus) -> None:
        """For the changes to a job that no simulation has an event for."""
        known = self.known
        jobs = tuple(job if old.damage.line == job.damage.line else old for old in known.jobs)
        self.known = replace(known, jobs=jobs)
        if (damage := tuple(job.damage for job in jobs)) != known.scenario.damage:
            self.known = replace(self.known, scenario=replace(known.scenario, damage=damage))

    def put_on_truck(self, crew: str, units: Sequence[float]) -> None:
        """Give a crew parts that come from no depot."""
        status = self.known.status(crew)
        onboard = tuple(have + more for have, more in zip(status.onboard, units, strict=True))
        crews = (replace(s, onboard=onboard) if s is status else s for s in self.known.crews)
        self.known = replace(self.known, crews=tuple(crews))

    def add_to_stock(self, depot: str, part: str, units: float) -> None:
        """Correct a depot's stock of one part, with no truck involved."""
        scenario = self.known.scenario
        row = [each.name for each in scenario.depots].index(depot)
        column = [each.name for each in scenario.resources].index(part)
        stock = [list(held) for held in self.known.stock]
        stock[row][column] += units
        self.known = replace(self.known, stock=tuple(map(tuple, stock)))

    def leave_assessment_to(self, job: JobStatus, kind: CrewKind) -> None:
        if not job.assessment.taken and job.assessment.skill != kind:
            self.restate(job.changed(ASSESS, skill=kind))

    def _staff_assessments(self) -> None:
        """Line crews assess while no assessor is in service."""
        has_assessor = any(status.crew.kind == ASSESS.skill for status in self.known.crews)
        for job in self.known.jobs:
            self.leave_assessment_to(job, ASSESS.skill if has_assessor else REPAIR.skill)

    def shift(self, crew: str) -> Shift:
        return Shift.of(self.known.status(crew).crew, self.known.scenario.clock)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def warn(self, cause: str) -> None:
        """Add a warning about the row being read."""
        self.warnings.append(warning(f"{self.place}: {cause}"))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def at(self, time_h: float) -> str:
        return self.known.scenario.clock.label(time_h)

    def snapshot(self, now_h: float) -> Snapshot:
        """With each task that has outrun its estimate given longer."""
        known = self._known_at(now_h)
        for overrun in self.overruns(now_h):
            known = apply(known, overrun)
        snapshot, self.waiting = set_aside_waiting_jobs(loaded_snapshot(known, self.pricer))
        return snapshot

    def repairing_unassessed(self) -> list[CrewStatus]:
        """Return the line crews that were sent to repair a job which nobody else will assess."""
        crews = []
        for status in self.known.crews:
            job = self.known.job(status.site)
            is_unassessed = job and job.assessment.is_stand_in and not job.assessment.taken
            if is_unassessed and status.activity == REPAIR:
                crews.append(status)
        return crews

    def _known_at(self, now_h: float) -> Known:
        """A line crew waits for no assessment that it can make itself."""
        known = self.known
        for status in self.repairing_unassessed():
            time_h = min(status.arrive_h, now_h)
            known = apply(known, Event(time_h, "finish", site=status.site, names=(ASSESS.name,)))
        return replace(known, now_h=now_h)

    def overruns(self, now_h: float) -> list[Event]:
        """A revised estimate for each task in hand that should have been finished by now."""
        known, overruns = self._known_at(now_h), []
        for activity in ACTIVITIES:  # one crew's overrun delays the start of the next
            snapshot = Snapshot.of(known, self.pricer)
            times = snapshot.draft().times()
            for status, task in zip(known.crews, snapshot.situation.stop, strict=True):
                name = status.crew.name
                is_there = status.activity == activity and self.due_h.get(name, 0.0) < now_h
                if is_there and times.finish_h[task] <= now_h + MOMENT_H:
                    spent_h = worked_hours(self.shift(name), float(times.start_h[task]), now_h)
                    total_h = spent_h + max(_OVERRUN_SHARE * spent_h, _LEAST_OVERRUN_H)
                    event = Event(now_h, "revise", name, status.site, actual_h=total_h - spent_h)
                    amounts = _outrun(known.tasks[task], total_h * status.crew.speed)
                    overruns.append(event._replace(amounts=amounts))
                    known = apply(known, overruns[-1])
        return overruns


def _outrun(task: Task, hours: float) -> dict[str, float]:
    """Return the amounts of an event that gives a task longer, and remembers its estimate."""
    return {"hours": hours, "worked_hours": task.worked_hours, "outrun_hours": task.hours}
