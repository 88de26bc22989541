"""The paper's routing and arrival-time constraints, on what is left at a snapshot.

One crew of each kind visits a job, so a job has one starting time where the paper has one for
each crew. A reload is a detour on the arc into a job, which lets a truck reload any number of
times. Docstrings name the paper's equations by their labels.
"""

from collections import defaultdict
from typing import NamedTuple

import mip

from feeders.model.scenario import CrewKind
from optimizer.milp.choices import END, Arc, Choice, Reload, Restriction
from optimizer.milp.work import TRADES, Work
from optimizer.solvers.program import Program, Term, is_constant, total, weighted_sum

_VERB = {"tree": "clear", "line": "repair"}
_INSTANT_H = 1e-3


class Time(NamedTuple):
    term: Term
    earliest_h: float


class Leg(NamedTuple):
    """A way into a job: from another job, or from where `crew` is."""

    name: str
    origin: int
    crew: int | None
    used: Term


class Routing:
    """Routes on which every task is finished by `latest_h`."""

    def __init__(self, program: Program, work: Work, latest_h: float) -> None:
        self.program, self.work, self.latest_h = program, work, latest_h
        self.sites, self.crews = work.scenario.sites, work.scenario.crews
        self.choices: dict[Choice, mip.Var] = {}
        self.visits: dict[tuple[int, int], Term] = {}
        """By crew and job."""
        for crew in range(len(self.crews)):
            self._flow_conservation(crew)
        self.reloads = {job: self._one_detour(job) for job in work.open["line"]}
        self.legs = {(k, job): self._legs(k, job) for k in TRADES for job in work.open[k]}
        self.start: dict[tuple[CrewKind, int], Time] = {}
        self.finish: dict[tuple[CrewKind, int], Time] = {}
        for kind in TRADES:
            self._travelled_paths(kind)
            for job in work.open[kind]:
                self._one_crew_each(kind, job)
                self._task_times(kind, job)
            for job in work.open[kind]:
                self._arrival_time(kind, job)
            self._no_instant_subtours(kind)

    def held_by(self, restriction: Restriction) -> dict[mip.Var, float]:
        return {
            var: float(made)
            for choice, var in self.choices.items()
            if (made := restriction(choice)) is not None
        }

    def _flow_conservation(self, crew: int) -> None:
        """`start_from_depot`, `x=0`, and so `back_to_depot`. An idle crew goes straight to END."""
        work, name, here = self.work, self.crews[crew].name, self.work.site_of_crew[crew]
        jobs = [job for job in work.open[self.crews[crew].kind] if work.can_do(crew, job)]
        leaving, entering = defaultdict(list), defaultdict(list)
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

    def _one_crew_each(self, kind: CrewKind, job: int) -> None:
        """`x=1_L`, `x=1_T`."""
        visits = total(leg.used for leg in self.legs[kind, job])
        self.program.require(visits == 1, f"{_VERB[kind]} once {self.sites[job]}")

    def _one_detour(self, job: int) -> dict[tuple[int, ...], mip.Var]:
        detours = {
            depots: self.program.integer(
                f"reload at {' '.join(self.sites[d] for d in depots)} before {self.sites[job]}"
            )
            for depots in self.work.detours
        }
        self.program.require(total(detours.values()) <= 1, f"one reload before {self.sites[job]}")
        self.choices.update((Reload(job, depots), var) for depots, var in detours.items())
        return detours

    def _legs(self, kind: CrewKind, job: int) -> list[Leg]:
        work, to = self.work, self.sites[job]
        crews = [crew for crew in work.crews[kind] if (crew, job) in self.visits]
        legs = []
        for crew in crews:
            here, name = work.site_of_crew[crew], self.crews[crew].name
            legs.append(Leg(f"{name} to {to}", here, crew, self.choices[Arc(crew, here, job)]))
        for origin in work.open[kind]:
            moves = (Arc(crew, origin, job) for crew in crews)
            if arcs := [self.choices[move] for move in moves if move in self.choices]:
                legs.append(Leg(f"{self.sites[origin]} to {to}", origin, None, total(arcs)))
        return legs

    def _travelled_paths(self, kind: CrewKind) -> None:
        """What is finished is known, and a crew that has set out for a task will do it."""
        work, snapshot = self.work, self.work.snapshot
        for job, status in enumerate(snapshot.jobs):
            if (finish_h := status.task(kind).finish_h) is not None:
                self.finish[kind, job] = Time(finish_h, finish_h)
        for crew in work.crews[kind]:
            if snapshot.crews[crew].busy:
                job = work.site_of_crew[crew]
                start = self._start(kind, job, snapshot.crews[crew].arrive_h, known=True)
                hours = work.hours(crew, job)
                self.finish[kind, job] = Time(start.term + hours, start.earliest_h + hours)

    def _task_times(self, kind: CrewKind, job: int) -> None:
        work = self.work
        crews = [crew for crew in work.crews[kind] if (crew, job) in self.visits]
        drive_h = {crew: work.drive_hours(work.site_of_crew[crew], job) for crew in crews}
        soonest_h = min(self._free(crew).earliest_h + drive_h[crew] for crew in crews)
        self.start[kind, job] = start = self._start(kind, job, soonest_h, known=False)
        earliest_h = start.earliest_h + min(work.hours(crew, job) for crew in crews)
        name = f"{_VERB[kind]} {self.sites[job]}"
        finish = self.program.continuous(f"finish {name}", earliest_h, self.latest_h)
        hours = weighted_sum((work.hours(crew, job), self.visits[crew, job]) for crew in crews)
        self.program.require(finish == start.term + hours, f"duration {name}")
        self.finish[kind, job] = Time(finish, earliest_h)

    def _start(self, kind: CrewKind, job: int, arrive_h: float, known: bool) -> Time:
        """`AT_L>AT_T`: a repair starts once the line is cleared."""
        cleared = self.finish["tree", job] if kind == "line" else Time(0.0, 0.0)
        earliest_h = max(arrive_h, cleared.earliest_h)
        if known and is_constant(cleared.term):
            return Time(earliest_h, earliest_h)
        name = f"{_VERB[kind]} {self.sites[job]}"
        start = self.program.continuous(f"start {name}", earliest_h, self.latest_h)
        if not is_constant(cleared.term):
            self.program.require(start >= cleared.term, f"cleared before {name}")
        return Time(start, earliest_h)

    def _arrival_time(self, kind: CrewKind, job: int) -> None:
        """`AT1`, with the least big M for each leg, and one row without any for all legs."""
        work, start = self.work, self.start[kind, job]
        detours = self.reloads[job] if kind == "line" else {}
        soonest = []
        for leg in self.legs[kind, job]:
            leave = self.finish[kind, leg.origin] if leg.crew is None else self._free(leg.crew)
            direct_h = work.drive_hours(leg.origin, job)
            extra_h = {via: work.drive_hours(leg.origin, *via, job) - direct_h for via in detours}
            arrive = leave.term + direct_h + weighted_sum((extra_h[v], detours[v]) for v in detours)
            last_h = leave.term if is_constant(leave.term) else self.latest_h
            big_m = max(0.0, last_h + direct_h + max([0.0, *extra_h.values()]) - start.earliest_h)
            name = f"arrive to {_VERB[kind]} {leg.name}"
            self.program.require(start.term >= arrive - big_m * (1 - leg.used), name)
            soonest.append((leave.earliest_h + direct_h, leg.used))
        name = f"soonest {_VERB[kind]} {self.sites[job]}"
        self.program.require(start.term >= weighted_sum(soonest), name)

    def _no_instant_subtours(self, kind: CrewKind) -> None:
        """Arrival times rule out a loop of jobs only if it takes time."""
        jobs = [
            job
            for job in self.work.open[kind]
            if min(self.work.hours(crew, job) for crew in self.work.crews[kind]) < _INSTANT_H
        ]
        order = {j: self.program.continuous(f"order {self.sites[j]}", 0, len(jobs)) for j in jobs}
        for job in jobs:
            for leg in self.legs[kind, job]:
                if leg.origin in order:
                    follows = order[job] >= order[leg.origin] + 1 - (len(jobs) + 1) * (1 - leg.used)
                    self.program.require(follows, f"follows {leg.name}")

    def _free(self, crew: int) -> Time:
        """When a crew can leave the site that it is at or is driving to."""
        snapshot = self.work.snapshot
        if snapshot.crews[crew].busy:
            return self.finish[self.crews[crew].kind, self.work.site_of_crew[crew]]
        free_h = max(snapshot.now_h, snapshot.crews[crew].arrive_h)
        return Time(free_h, free_h)
