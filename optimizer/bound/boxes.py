"""Best-first search over the steps at which the zones are ready."""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.bound.budget import WorkBudget
from optimizer.bound.deadlines import NEVER, Deadlines, Proof
from optimizer.bound.dispatch import Dispatch
from optimizer.bound.shedding import QuickShedding
from optimizer.network.problem import Problem


class Box(NamedTuple):
    """The schedules with each zone ready from `first` to `latest`. None sheds less than `cost`."""

    cost: float
    first: tuple[int, ...]
    latest: tuple[int, ...]
    priced: bool = False
    """Whether `cost` includes the linear program."""
    failed_proofs: int = 0
    settled: bool = False
    """Whether all has been tried on it, down to serving loads whole."""


class BoxSearch:
    """The boxes always cover every schedule, so the cheapest is a bound whenever work stops."""

    def __init__(
        self, problem: Problem, earliest: tuple[int, ...], deadlines: Deadlines, budget: WorkBudget
    ) -> None:
        self.deadlines, self.budget = deadlines, budget
        self.quick, self.dispatch = QuickShedding(problem), Dispatch(problem, budget)
        everything = Box(self.quick.cost(earliest), earliest, (NEVER,) * len(earliest))
        self.boxes = [self._priced(everything)]

    @property
    def bound(self) -> float:
        return self.boxes[0].cost

    def tighten(self, cutoff: float, proofs: Sequence[Proof]) -> None:
        """Until the budget is spent, the bound reaches `cutoff`, or no proof can raise it."""
        self.boxes = sorted(box._replace(settled=False) for box in self.boxes)
        while self.bound < cutoff and not self.budget.spent:
            box, work = self.boxes[0], self.quick.work
            if box.failed_proofs and not box.priced:
                parts = [self._priced(box)]
            elif box.failed_proofs < len(proofs):
                parts = self._refuted(box, proofs[box.failed_proofs])
            elif not box.settled:
                cost = self.dispatch.whole_load_cost(box.first)
                parts = [box._replace(cost=max(box.cost, cost), settled=True)]
            else:
                return
            if not parts and len(self.boxes) == 1:
                return  # the scenario has no schedule at all
            heapq.heappop(self.boxes)
            for part in parts:
                heapq.heappush(self.boxes, part)
            self.budget.charge(self.quick.work - work + 10 * len(parts))

    def _refuted(self, box: Box, proof: Proof) -> list[Box]:
        conflict = self.deadlines.conflict(np.array(box.first), np.array(box.latest), proof)
        if conflict is None:
            return [box._replace(failed_proofs=box.failed_proofs + 1)]
        return list(self._split(box, conflict.tolist()))

    def _priced(self, box: Box) -> Box:
        cost = self.dispatch.linear_cost(box.first)
        return box._replace(cost=max(box.cost, cost), priced=True)

    def _split(self, box: Box, conflict: list[int]) -> Iterator[Box]:
        """A part for each deadline that can be the first one missed."""
        options = []
        for zone, deadline in enumerate(conflict):
            if deadline < box.latest[zone]:
                first = (*box.first[:zone], deadline + 1, *box.first[zone + 1 :])
                options.append((self.quick.cost(first), zone, first))
        latest = list(box.latest)
        # Dear parts are seldom opened, so they go first and narrow the cheap ones.
        for cost, zone, first in sorted(options, reverse=True):
            yield Box(max(box.cost, cost), first, tuple(latest))
            latest[zone] = conflict[zone]
