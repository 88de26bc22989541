"""What is left to decide at a snapshot. Sites are by index: the jobs first, then the depots."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np

from feeders.model.scenario import CLEAR, REPAIR
from feeders.support.errors import InputError
from optimizer.snapshot import Snapshot
from optimizer.solvers.program import Budget

TRADES = (CLEAR.skill, REPAIR.skill)
"""The paper's two kinds of crew, in the order in which they work on a line."""
MOST_ARCS = 300_000


@dataclass(frozen=True)
class Effort(Budget):
    """The gap is the one at which CPLEX stops by default."""

    seconds: float = math.inf
    gap: float = 1e-4
    gap_dollars: float = 1e-3


class Work:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.travel_hours = snapshot, snapshot.scenario.travel_hours
        in_service, jobs = tuple(status.crew for status in snapshot.crews), snapshot.jobs
        self.scenario = scenario = replace(snapshot.scenario, crews=in_service)
        self.depots = range(len(jobs), len(scenario.sites))
        self.resources = range(len(scenario.resources))
        self.open = {
            kind: [index for index, job in enumerate(jobs) if not job.task(kind).taken]
            for kind in TRADES
        }
        self.crews = {
            kind: [index for index, crew in enumerate(scenario.crews) if crew.kind == kind]
            for kind in TRADES
        }
        self.site_of_crew = [scenario.site_index[crew.site] for crew in snapshot.crews]
        self.home_of_crew = [scenario.site_index[crew.depot] for crew in scenario.crews]
        situation = snapshot.situation
        self.needs = situation.parts[situation.last_task].tolist()
        self.bulk = situation.bulk[situation.last_task].tolist()
        """By job, the room that its parts take on a truck."""
        self.onboard = situation.onboard.tolist()
        self.stock = dict(zip(self.depots, situation.stock.tolist(), strict=True))
        self.needed = [sum(self.needs[job][r] for job in self.open["line"]) for r in self.resources]
        """By resource, for all the repairs that no crew has set out for."""
        self._refuse_if_too_large()

    def hours(self, crew: int, job: int) -> float:
        of = self.scenario.crews[crew]
        return self.snapshot.jobs[job].task(of.kind).hours / of.speed

    def can_do(self, crew: int, job: int) -> bool:
        of = self.scenario.crews[crew]
        return of.kind == "tree" or self.bulk[job] <= of.capacity + 1e-9

    def drive_hours(self, *sites: int) -> float:
        return sum(self.travel_hours[a][b] for a, b in pairwise(sites))

    def is_scarce(self, depot: int, resource: int) -> bool:
        return self.stock[depot][resource] < self.needed[resource]

    @cached_property
    def stock_may_bind(self) -> bool:
        """Only then can it pay to move parts in ways that the arc model cannot express."""
        return any(self.is_scarce(depot, r) for depot in self.depots for r in self.resources)

    @cached_property
    def detours(self) -> list[tuple[int, ...]]:
        """The depots that a truck may call at between two jobs: two only if one may run short."""
        if not any(self.needed):
            return []
        lengths = (1, 2) if self.stock_may_bind else (1,)
        return [calls for length in lengths for calls in permutations(self.depots, length)]

    @cached_property
    def latest_h(self) -> float:
        """No plan without idle waiting ends later: every task in turn, the longest way round."""
        snapshot = self.snapshot
        slowest = min(crew.speed for crew in self.scenario.crews)
        longest_leg = (1 + max(map(len, self.detours), default=0)) * np.max(self.travel_hours)
        return max(snapshot.now_h, *(crew.arrive_h for crew in snapshot.crews)) + sum(
            task.hours / slowest + float(longest_leg)
            for task in snapshot.tasks
            if task.finish_h is None
        )

    def _refuse_if_too_large(self) -> None:
        arcs = sum(len(self.crews[kind]) * (len(self.open[kind]) + 1) ** 2 for kind in TRADES)
        if arcs > MOST_ARCS:
            raise InputError(
                f"scenario {self.scenario.name}: its crews and damage make {arcs:,} arcs, and the "
                f"paper's MILP takes at most {MOST_ARCS:,}. Use the policy reoptimize."
            )
