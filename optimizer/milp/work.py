"""The data of the paper's MILP: the jobs, crews and parts that remain at a snapshot."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np

from feeders.model.work import CLEAR, REPAIR
from feeders.support.errors import InputError
from optimizer.snapshot import Snapshot
from optimizer.solvers.program import Budget

CREW_KINDS = (CLEAR.skill, REPAIR.skill)
"""The paper's tree crews and line crews, in the order in which they work on a line."""
_MOST_ARCS = 300_000


@dataclass(frozen=True)
class MilpBudget(Budget):
    """The stopping criteria of the paper's methods, whose relative gap is CPLEX's default."""

    seconds: float = math.inf
    gap: float = 1e-4
    gap_dollars: float = 1e-3


class RemainingWork:
    """What is left to decide at a snapshot, with crews, sites and resources as indices.

    The sites are the jobs and then the depots, so a job's index is also that of its site.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        in_service = tuple(status.crew for status in snapshot.crews)
        self.snapshot = snapshot
        self.scenario = scenario = replace(snapshot.scenario, crews=in_service)
        self.depots = range(len(snapshot.jobs), len(scenario.sites))
        self.resources = range(len(scenario.resources))
        self.open = {
            kind: [index for index, job in enumerate(snapshot.jobs) if not job.task(kind).taken]
            for kind in CREW_KINDS
        }
        """By kind of crew, the jobs that no such crew has set out for."""
        self.crews = {
            kind: [index for index, crew in enumerate(scenario.crews) if crew.kind == kind]
            for kind in CREW_KINDS
        }
        """The crews of each kind."""
        self.site_of_crew = [scenario.site_index[crew.site] for crew in snapshot.crews]
        """By crew, the site that it is at or is driving to."""
        self.home_of_crew = [scenario.site_index[crew.depot] for crew in scenario.crews]
        """By crew, its own depot."""
        situation = snapshot.situation
        self.needs = situation.parts[situation.last_task].tolist()
        """By job and resource, the units that the repair uses."""
        self.bulk = situation.bulk[situation.last_task].tolist()
        """By job, the truck capacity that its parts take up."""
        self.onboard = situation.onboard.tolist()
        """By crew and resource, the units on its truck."""
        self.stock = dict(zip(self.depots, situation.stock.tolist(), strict=True))
        """By depot and resource, the units in stock."""
        self.total_need = [
            sum(self.needs[job][resource] for job in self.open["line"])
            for resource in self.resources
        ]
        """By resource, the units that all the open repairs use."""
        self._refuse_if_too_large()

    def hours(self, crew: int, job: int) -> float:
        """Return the hours that a crew would take over its kind of task at a job."""
        details = self.scenario.crews[crew]
        return self.snapshot.jobs[job].task(details.kind).hours / details.speed

    def can_do(self, crew: int, job: int) -> bool:
        """Return whether a crew's truck can hold a job's parts. A tree crew needs none."""
        details = self.scenario.crews[crew]
        return details.kind == "tree" or self.bulk[job] <= details.capacity + 1e-9

    def drive_hours(self, *sites: int) -> float:
        """Return the hours of driving through these sites in order."""
        travel_hours = self.snapshot.scenario.travel_hours
        return sum(travel_hours[origin][destination] for origin, destination in pairwise(sites))

    def is_scarce(self, depot: int, resource: int) -> bool:
        """Return whether a depot has less of a resource than all the open repairs use."""
        return self.stock[depot][resource] < self.total_need[resource]

    @cached_property
    def stock_may_bind(self) -> bool:
        """Whether any depot may run short, in which case the arcs cannot express every route."""
        return any(self.is_scarce(depot, r) for depot in self.depots for r in self.resources)

    @cached_property
    def detours(self) -> list[tuple[int, ...]]:
        """The depots that a truck may call at between two jobs: one, or two if stock may bind."""
        if not any(self.total_need):
            return []
        lengths = (1, 2) if self.stock_may_bind else (1,)
        return [calls for length in lengths for calls in permutations(self.depots, length)]

    @cached_property
    def latest_h(self) -> float:
        """The hour by which every plan without needless waiting has ended, for use as a big M.

        It has the slowest crew do every task in turn, each after the longest possible drive.
        """
        snapshot = self.snapshot
        all_free_h = max(snapshot.now_h, *(crew.arrive_h for crew in snapshot.crews))
        slowest = min(crew.speed for crew in self.scenario.crews)
        most_drives = 1 + max(map(len, self.detours), default=0)
        longest_leg_h = float(most_drives * np.max(snapshot.scenario.travel_hours))
        unfinished = (task for task in snapshot.tasks if task.finish_h is None)
        return all_free_h + sum(task.hours / slowest + longest_leg_h for task in unfinished)

    def _refuse_if_too_large(self) -> None:
        arcs = sum(len(self.crews[kind]) * (len(self.open[kind]) + 1) ** 2 for kind in CREW_KINDS)
        if arcs > _MOST_ARCS:
            raise InputError(
                f"scenario {self.scenario.name}: its crews and damage make {arcs:,} arcs, and the "
                f"paper's MILP takes at most {_MOST_ARCS:,}. Use the policy reoptimize."
            )
