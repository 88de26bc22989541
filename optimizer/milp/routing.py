"""The paper's routing constraints and arrival-time constraints.

One crew of each kind visits a job, so a task has one starting time where the paper has one for
each crew. A reload is a detour on the arc into a job, which lets a truck reload any number of
times. All times are in hours since the storm.
"""

from collections import defaultdict
from typing import NamedTuple

import mip

from feeders.model.work import CrewKind
from optimizer.milp.choices import END, Arc, Choice, Reload, Restriction
from optimizer.milp.work import CREW_KINDS, RemainingWork
from optimizer.solvers.program import Program, Term, is_constant, total, weighted_sum

# For the names of variables and constraints in a written model.
_VERB = {"tree": "clear", "line": "repair"}
# Within the solver's tolerance, a task shorter than this may seem to take no time.
_INSTANT_H = 1e-3


class Time(NamedTuple):
    """An hour that the model decides or already knows, with a lower bound on it."""

    term: Term
    earliest_h: float


class Leg(NamedTuple):
    """A way into a job: from another job by any crew, or from where one crew is now."""

    name: str
    origin: int
    crew: int | None
    """The crew that starts its route with this leg, or None if the origin is another open job."""
    used: Term
    """The sum of its arcs, which is 1 if a crew takes it."""


class Routing:
    """The variables and constraints of crew routes on which every task ends by `latest_h`."""

    def __init__(self, program: Program, work: RemainingWork, latest_h: float) -> None:
        self.program = program
        self.work = work
        self.latest_h = latest_h
        self.sites = work.scenario.sites
        self.crews = work.scenario.crews
        self.choices: dict[Choice, mip.Var] = {}
        """The binary variable of each arc and each reload."""
        self.visits: dict[tuple[int, int], Term] = {}
        """By crew and job, 1 if the crew goes there. Jobs that a crew cannot do are left out."""
        for crew in range(len(self.crews)):
            self._conserve_flow(crew)
        self.reloads = {job: self._reload_choices(job) for job in work.open["line"]}
        """By job and depots, whether the line crew calls at those depots on its way there."""
        self.legs = {
            (kind, job): self._legs_into(kind, job)
            for kind in CREW_KINDS
            for job in work.open[kind]
        }
        self.start: dict[tuple[CrewKind, int], Time] = {}
        """By kind of crew and job, the hour at which the task starts: the paper's arrival time."""
        self.finish: dict[tuple[CrewKind, int], Time] = {}
        """By kind of crew and job, the hour at which the task ends."""
        for kind in CREW_KINDS:
            self._fix_travelled_paths(kind)
            for job in work.open[kind]:
                self._visit_once(kind, job)
                self._add_task_times(kind, job)
            for job in work.open[kind]:
                self._require_arrival(kind, job)
            self._eliminate_subtours(kind)

    def fixed_by(self, restriction: Restriction) -> dict[mip.Var, float]:
        """Return the routing variables that a restriction fixes, with their values."""
        return {
            var: float(is_chosen)
            for choice, var in self.choices.items()
            if (is_chosen := restriction(choice)) is not None
        }

    def crews_for(self, kind: CrewKind, job: int) -> list[int]:
        """Return the crews of a kind that are able to do an open job."""
        return [crew for crew in self.work.crews[kind] if (crew, job) in self.visits]

    def _conserve_flow(self, crew: int) -> None:
        """Add a crew's arcs, its start (`start_from_depot`) and flow conservation (`x=0`).

        Together these imply `back_to_depot`. An idle crew goes straight to END.
        """
        work = self.work
        name = self.crews[crew].name
        here = work.site_of_crew[crew]
        jobs = [job for job in work.open[self.crews[crew].kind] if work.can_do(crew, job)]
        leaving = defaultdict(list)
        entering = defaultdict(list)
        for origin in (here, *jobs):
            for destination in (*jobs, END):
                if origin != destination:
                    to = "end" if destination == END else self.sites[destination]
                    arc = self.program.integer(f"drive {name} {self.sites[origin]} to {to}")
                    self.choices[Arc(crew, origin, destination)] = arc
                    leaving[origin].append(arc)
                    entering[destination].append(arc)
        self.program.require(total(leaving[here]) == 1, f"set out {name}")
        for job in jobs:
            self.visits[crew, job] = visits = total(entering[job])
            self.program.require(visits == total(leaving[job]), f"move on {name} {self.sites[job]}")

    def _visit_once(self, kind: CrewKind, job: int) -> None:
        """Have exactly one crew of this kind visit a job (`x=1_L`, `x=1_T`)."""
        visits = total(leg.used for leg in self.legs[kind, job])
        self.program.require(visits == 1, f"{_VERB[kind]} once {self.sites[job]}")

    def _reload_choices(self, job: int) -> dict[tuple[int, ...], mip.Var]:
        """Add and return a binary for each detour into a job, of which at most one is taken."""
        detours = {}
        for depots in self.work.detours:
            calls = " ".join(self.sites[depot] for depot in depots)
            is_taken = self.program.integer(f"reload at {calls} before {self.sites[job]}")
            detours[depots] = self.choices[Reload(job, depots)] = is_taken
        self.program.require(total(detours.values()) <= 1, f"one reload before {self.sites[job]}")
        return detours

    def _legs_into(self, kind: CrewKind, job: int) -> list[Leg]:
        crews = self.crews_for(kind, job)
        legs = []
        for crew in crews:
            here = self.work.site_of_crew[crew]
            name = f"{self.crews[crew].name} to {self.sites[job]}"
            legs.append(Leg(name, here, crew, self.choices[Arc(crew, here, job)]))
        for origin in self.work.open[kind]:
            arcs = (Arc(crew, origin, job) for crew in crews)
            if variables := [self.choices[arc] for arc in arcs if arc in self.choices]:
                name = f"{self.sites[origin]} to {self.sites[job]}"
                legs.append(Leg(name, origin, None, total(variables)))
        return legs

    def _fix_travelled_paths(self, kind: CrewKind) -> None:
        """Set the finishing times of tasks that are done, or that a crew has set out for."""
        work = self.work
        for job, status in enumerate(work.snapshot.jobs):
            if (finish_h := status.task(kind).finish_h) is not None:
                self.finish[kind, job] = Time(finish_h, finish_h)
        for crew in work.crews[kind]:
            if work.snapshot.crews[crew].busy:
                job = work.site_of_crew[crew]
                start = self._start_time(kind, job, work.snapshot.crews[crew].arrive_h, known=True)
                hours = work.hours(crew, job)
                self.finish[kind, job] = Time(start.term + hours, start.earliest_h + hours)

    def _add_task_times(self, kind: CrewKind, job: int) -> None:
        """Add an open task's start and finish, which are apart by the visiting crew's hours."""
        work = self.work
        crews = self.crews_for(kind, job)
        earliest_arrival_h = min(
            self._free_time(crew).earliest_h + work.drive_hours(work.site_of_crew[crew], job)
            for crew in crews
        )
        self.start[kind, job] = start = self._start_time(kind, job, earliest_arrival_h, known=False)
        earliest_finish_h = start.earliest_h + min(work.hours(crew, job) for crew in crews)
        name = f"{_VERB[kind]} {self.sites[job]}"
        finish = self.program.continuous(f"finish {name}", earliest_finish_h, self.latest_h)
        hours = weighted_sum((work.hours(crew, job), self.visits[crew, job]) for crew in crews)
        self.program.require(finish == start.term + hours, f"duration {name}")
        self.finish[kind, job] = Time(finish, earliest_finish_h)

    def _start_time(self, kind: CrewKind, job: int, arrive_h: float, known: bool) -> Time:
        """Return a task's start, which for a repair is after the clearing (`AT_L>AT_T`).

        `arrive_h` is the crew's arrival if that is `known`, and otherwise a lower bound on it.
        """
        cleared = self.finish["tree", job] if kind == "line" else Time(0.0, 0.0)
        earliest_h = max(arrive_h, cleared.earliest_h)
        if known and is_constant(cleared.term):
            return Time(earliest_h, earliest_h)
        name = f"{_VERB[kind]} {self.sites[job]}"
        start = self.program.continuous(f"start {name}", earliest_h, self.latest_h)
        if not is_constant(cleared.term):
            self.program.require(start >= cleared.term, f"cleared before {name}")
        return Time(start, earliest_h)

    def _require_arrival(self, kind: CrewKind, job: int) -> None:
        """Let a task start only once its crew has arrived, by whichever leg it takes (`AT1`).

        Each leg gets the smallest big M that is valid. One valid inequality over all the legs,
        which needs no big M, tightens the LP relaxation.
        """
        work = self.work
        start = self.start[kind, job]
        detours = self.reloads[job] if kind == "line" else {}
        earliest_arrivals = []
        for leg in self.legs[kind, job]:
            leave = self.finish[kind, leg.origin] if leg.crew is None else self._free_time(leg.crew)
            direct_h = work.drive_hours(leg.origin, job)
            extra_h = [work.drive_hours(leg.origin, *depots, job) - direct_h for depots in detours]
            detour_h = weighted_sum(zip(extra_h, detours.values(), strict=True))
            latest_leave_h = leave.term if is_constant(leave.term) else self.latest_h
            big_m = max(0.0, latest_leave_h + direct_h + max([0.0, *extra_h]) - start.earliest_h)
            self.program.require(
                start.term >= leave.term + direct_h + detour_h - big_m * (1 - leg.used),
                f"arrive to {_VERB[kind]} {leg.name}",
            )
            earliest_arrivals.append((leave.earliest_h + direct_h, leg.used))
        name = f"soonest {_VERB[kind]} {self.sites[job]}"
        self.program.require(start.term >= weighted_sum(earliest_arrivals), name)

    def _eliminate_subtours(self, kind: CrewKind) -> None:
        """Add Miller-Tucker-Zemlin subtour elimination among the tasks that take no time.

        The arrival-time constraints already rule out every other subtour.
        """
        work = self.work
        jobs = [
            job
            for job in work.open[kind]
            if min(work.hours(crew, job) for crew in work.crews[kind]) < _INSTANT_H
        ]
        position = {
            job: self.program.continuous(f"order {self.sites[job]}", 0, len(jobs)) for job in jobs
        }
        big_m = len(jobs) + 1
        for job in jobs:
            for leg in self.legs[kind, job]:
                if leg.origin in position:
                    follows = position[job] >= position[leg.origin] + 1 - big_m * (1 - leg.used)
                    self.program.require(follows, f"follows {leg.name}")

    def _free_time(self, crew: int) -> Time:
        """Return when a crew can leave the site that it is at or is driving to."""
        snapshot = self.work.snapshot
        if snapshot.crews[crew].busy:
            return self.finish[self.crews[crew].kind, self.work.site_of_crew[crew]]
        free_h = max(snapshot.now_h, snapshot.crews[crew].arrive_h)
        return Time(free_h, free_h)
