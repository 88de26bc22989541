"""Best-first branch and bound over the steps at which the zones are ready.

A node of the search is a *box*, which gives each zone a range of ready steps. A later repair never
sheds less, so the cost of a box's earliest corner is a lower bound for the whole box. If a cut
shows that the crews cannot reach that corner, the search branches on which deadline they miss.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.bound.budget import WorkBudget
from optimizer.bound.cuts import NEVER, DeadlineCuts, Separation
from optimizer.bound.dispatch import DispatchRelaxation
from optimizer.bound.shedding import GreedyRelaxation
from optimizer.network.problem import Problem

_WORK_PER_BOX = 10


class Box(NamedTuple):
    """The schedules in which each zone is ready within a range of steps. Boxes sort by cost."""

    cost: float
    """The dollars of shed load that none of its schedules can go below."""
    earliest: tuple[int, ...]
    """By zone, the first step of its range."""
    latest: tuple[int, ...]
    """By zone, the last step of its range, or NEVER."""
    has_lp_bound: bool = False
    """Whether `cost` includes the bound of the dispatch LP."""
    failed_separations: int = 0
    """How many of the searches for a cut have found none."""
    has_milp_bound: bool = False
    """Whether `cost` includes the bound of the dispatch MILP, which is the last thing tried."""


class BranchAndBound:
    """A heap of boxes that covers every schedule, so that the cheapest is always a valid bound."""

    def __init__(
        self, problem: Problem, earliest: tuple[int, ...], cuts: DeadlineCuts, budget: WorkBudget
    ) -> None:
        self.cuts = cuts
        self.budget = budget
        self.greedy = GreedyRelaxation(problem)
        self.dispatch = DispatchRelaxation(problem, budget)
        root = Box(self.greedy.cost(earliest), earliest, (NEVER,) * len(earliest))
        self.boxes = [self._with_lp_bound(root)]

    @property
    def bound(self) -> float:
        """The dollars of shed load that no schedule can go below, as proved so far."""
        return self.boxes[0].cost

    def tighten(self, cutoff: float, separations: Sequence[Separation]) -> None:
        """Raise the bound until it reaches `cutoff` dollars, the budget is spent, or it is stuck.

        The cheapest box gets the quickest search for a cut, then the dispatch LP, then the other
        `separations` in order, and last the dispatch MILP.
        """
        self.boxes = sorted(box._replace(has_milp_bound=False) for box in self.boxes)
        while self.bound < cutoff and not self.budget.spent:
            box = self.boxes[0]
            work_before = self.greedy.work
            if box.failed_separations and not box.has_lp_bound:
                children = [self._with_lp_bound(box)]
            elif box.failed_separations < len(separations):
                children = self._cut_and_branch(box, separations[box.failed_separations])
            elif not box.has_milp_bound:
                cost = self.dispatch.milp_cost(box.earliest)
                children = [box._replace(cost=max(box.cost, cost), has_milp_bound=True)]
            else:
                return
            if not children and len(self.boxes) == 1:
                return  # the scenario has no schedule at all
            heapq.heappop(self.boxes)
            for child in children:
                heapq.heappush(self.boxes, child)
            self.budget.charge(self.greedy.work - work_before + _WORK_PER_BOX * len(children))

    def _with_lp_bound(self, box: Box) -> Box:
        cost = self.dispatch.lp_cost(box.earliest)
        return box._replace(cost=max(box.cost, cost), has_lp_bound=True)

    def _cut_and_branch(self, box: Box, separation: Separation) -> list[Box]:
        """Return the children of a box if a cut rules out its earliest corner, or else the box."""
        cut = self.cuts.find(np.array(box.earliest), np.array(box.latest), separation)
        if cut is None:
            return [box._replace(failed_separations=box.failed_separations + 1)]
        return list(self._branch(box, cut.tolist()))

    def _branch(self, box: Box, cut: list[int]) -> Iterator[Box]:
        """Yield disjoint boxes, one for each deadline of a cut that can be the first one missed."""
        branches = []
        for zone, deadline in enumerate(cut):
            if deadline < box.latest[zone]:
                earliest = (*box.earliest[:zone], deadline + 1, *box.earliest[zone + 1 :])
                branches.append((self.greedy.cost(earliest), zone, earliest))
        latest = list(box.latest)
        # Costly boxes are seldom opened, so they go first and narrow the cheap ones.
        for cost, zone, earliest in sorted(branches, reverse=True):
            yield Box(max(box.cost, cost), earliest, tuple(latest))
            latest[zone] = cut[zone]
