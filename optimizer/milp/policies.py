"""The paper's methods as policies. Each takes its settings from the snapshot's options."""

import random

import mip

from optimizer.milp.assignment import clusters
from optimizer.milp.base import Incumbent, MilpPolicy
from optimizer.milp.choices import ArcPlan, around, unrestricted
from optimizer.milp.incumbent import CostIncumbent, PriorityIncumbent, following
from optimizer.milp.work import Work
from optimizer.policies.classes import priority_weights
from optimizer.policies.listing import PriorityList
from optimizer.policies.reoptimize import Reoptimize
from optimizer.snapshot import Snapshot

FIRST_SAMPLE_SIZE = FAILURES_TO_GROW = FURTHER_FAILURES_TO_STOP = 3
"""Algorithm 1's ss0, h1 and h2."""

_EXACT_GAP = 1e-7


class Exact(MilpPolicy):
    """The single model. With `warm_start` it starts from the neighbourhood search's plan."""

    def __init__(self, warm_start: bool = True) -> None:
        super().__init__()
        self.warm_start = warm_start

    def _solve(self, work: Work) -> None:
        snapshot = work.snapshot
        if self.warm_start:
            routes = Reoptimize().plan(snapshot)
        else:
            routes = snapshot.routes or PriorityList().plan(snapshot)
        first = self._start_with(following(work, routes, self._quick_effort()))
        incumbent = CostIncumbent(work, first, self._effort(), open_ended=True)
        self._improve(incumbent, unrestricted, self._effort(gap=_EXACT_GAP))
        # The rows that allow for losses are cautious, and the lossless limits are not those of AC.
        has_losses = snapshot.problem.is_ac or snapshot.scenario.limits.loss_correction
        # So are the rows of a ganged regulator.
        has_gangs = len(snapshot.problem.power_flow.wiring.gangs) > 0
        holds_for_all = not (work.stock_may_bind or has_losses or has_gangs)
        if holds_for_all and incumbent.is_exact and incumbent.bound > -mip.INF:
            self.lower_bound = min(incumbent.bound, incumbent.best.objective)
        self._finish_early(work)


class Assignment(MilpPolicy):
    """A-DSRRP: the assignment MILP, then the single model with each crew kept to its jobs."""

    def _solve(self, work: Work) -> None:
        self._solve_within(work, self._assign(work))

    def _seconds_for(self, snapshot: Snapshot) -> float:
        return min(super()._seconds_for(snapshot), snapshot.problem.options.lns_start_seconds)


class Cluster(MilpPolicy):
    """C-DSRRP: the single model with each depot's crews kept to the damage clustered to it."""

    def _solve(self, work: Work) -> None:
        self._solve_within(work, clusters(work, self._quick_effort()))


class MilpLns(MilpPolicy):
    """Algorithm 1: A-DSRRP, then the single model again and again with most paths held."""

    _random: random.Random | None = None

    def _solve(self, work: Work) -> None:
        snapshot, options = work.snapshot, work.snapshot.problem.options
        if snapshot.routes:
            first = self._start_with(following(work, snapshot.routes, self._quick_effort()))
            incumbent = self._incumbent(work, first)
        else:
            first, assigned = self._start_within(work, self._assign(work))
            incumbent = self._incumbent(work, first)
            self._improve(incumbent, assigned, self._effort(options.lns_start_seconds))
        self._neighbourhood_search(work, incumbent)
        if isinstance(incumbent, CostIncumbent):
            self._finish_early(work)

    def _incumbent(self, work: Work, first: ArcPlan) -> Incumbent:
        problem = work.snapshot.problem
        if problem.options.lns_objective == "cost":
            return CostIncumbent(work, first, self._effort())
        return PriorityIncumbent(work, priority_weights(problem), first, self._quick_effort())

    def _neighbourhood_search(self, work: Work, incumbent: Incumbent) -> None:
        """Steps 12 to 26."""
        options = work.snapshot.problem.options
        self._random = self._random or random.Random(options.search_seed)
        nodes = sorted({*work.open["line"], *work.open["tree"], *work.depots})
        size, failures = min(FIRST_SAMPLE_SIZE, len(nodes)), 0
        while not self.out_of_time and failures < FAILURES_TO_GROW + FURTHER_FAILURES_TO_STOP:
            freed = around(work, incumbent.best.arc_plan, self._random.sample(nodes, size))
            better = self._improve(incumbent, freed, self._effort(options.lns_move_seconds))
            failures = 0 if better else failures + 1
            if size == len(nodes):
                break
            size += failures == FAILURES_TO_GROW
