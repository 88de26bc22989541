"""The paper's solution methods as dispatch policies, which read the snapshot's options."""

import math
import random

from optimizer.milp.assignment import clusters
from optimizer.milp.base import Incumbent, MilpPolicy
from optimizer.milp.choices import ArcPlan, fix_nothing, neighbourhood
from optimizer.milp.incumbent import CostIncumbent, PriorityIncumbent
from optimizer.milp.work import RemainingWork
from optimizer.policies.list_scheduling import PriorityList
from optimizer.policies.priority_classes import priority_weights
from optimizer.policies.reoptimize import Reoptimize
from optimizer.snapshot import Snapshot

# Algorithm 1's ss0, h1 and h2.
_FIRST_SAMPLE_SIZE = 3
_FAILURES_TO_GROW = 3
_FURTHER_FAILURES_TO_STOP = 3

_EXACT_GAP = 1e-7


class Exact(MilpPolicy):
    """The policy `exact`, which solves the full DSRRP to proven optimality if time allows.

    With `warm_start` it starts from the plan of `reoptimize`, and otherwise from a priority list.
    """

    def __init__(self, warm_start: bool = True) -> None:
        super().__init__()
        self.warm_start = warm_start

    def _solve(self, work: RemainingWork) -> None:
        snapshot = work.snapshot
        if self.warm_start:
            routes = Reoptimize().plan(snapshot)
        else:
            routes = snapshot.routes or PriorityList().plan(snapshot)
        first = self._start_from_routes(work, routes)
        incumbent = CostIncumbent(work, first, self._budget(), open_ended=True)
        self._improve(incumbent, fix_nothing, self._budget(gap=_EXACT_GAP))
        if _admits_every_plan(work) and incumbent.is_exact and incumbent.bound > -math.inf:
            self.lower_bound = min(incumbent.bound, incumbent.best.objective)
        self._break_ties(work)


def _admits_every_plan(work: RemainingWork) -> bool:
    """Return whether the MILP cuts off no feasible plan, so that its bound holds for them all.

    Its arcs cannot express every way to move scarce parts. Its constraints for losses and for
    ganged regulators are conservative, and its lossless limits are not those of the AC power flow.
    """
    problem = work.snapshot.problem
    has_losses = problem.is_ac or problem.scenario.limits.loss_correction
    has_gangs = len(problem.power_flow.wiring.gangs) > 0
    return not (work.stock_may_bind or has_losses or has_gangs)


class Assignment(MilpPolicy):
    """The policy `assignment`, or A-DSRRP: the DSRRP with crews kept to their assigned jobs."""

    def _solve(self, work: RemainingWork) -> None:
        self._solve_assigned(work, self._assign(work))

    def _seconds_for(self, snapshot: Snapshot) -> float:
        return min(super()._seconds_for(snapshot), snapshot.problem.options.lns_start_seconds)


class Cluster(MilpPolicy):
    """The policy `cluster`, or C-DSRRP: the DSRRP with crews kept to their depot's cluster."""

    def _solve(self, work: RemainingWork) -> None:
        self._solve_assigned(work, clusters(work, self._quick_budget()))


class MilpLns(MilpPolicy):
    """The policy `milp-lns`, or Algorithm 1: A-DSRRP followed by a large neighbourhood search.

    When it replans, it starts from the crews' present routes instead of a new assignment.
    """

    _random: random.Random | None = None

    def _solve(self, work: RemainingWork) -> None:
        if routes := work.snapshot.routes:
            incumbent = self._incumbent(work, self._start_from_routes(work, routes))
        else:
            first, restriction = self._start_from_assignment(work, self._assign(work))
            incumbent = self._incumbent(work, first)
            seconds = work.snapshot.problem.options.lns_start_seconds
            self._improve(incumbent, restriction, self._budget(seconds))
        self._search_neighbourhoods(work, incumbent)
        if isinstance(incumbent, CostIncumbent):
            self._break_ties(work)

    def _incumbent(self, work: RemainingWork, first: ArcPlan) -> Incumbent:
        problem = work.snapshot.problem
        if problem.options.lns_objective == "cost":
            return CostIncumbent(work, first, self._budget())
        return PriorityIncumbent(work, priority_weights(problem), first, self._quick_budget())

    def _search_neighbourhoods(self, work: RemainingWork, incumbent: Incumbent) -> None:
        """Free the arcs at a random sample of sites and solve, until that stops paying.

        These are steps 12 to 26 of Algorithm 1.
        """
        options = work.snapshot.problem.options
        self._random = self._random or random.Random(options.search_seed)
        sites = sorted({*work.open["line"], *work.open["tree"], *work.depots})
        sample_size = min(_FIRST_SAMPLE_SIZE, len(sites))
        failures = 0
        while not self.out_of_time and failures < _FAILURES_TO_GROW + _FURTHER_FAILURES_TO_STOP:
            sample = self._random.sample(sites, sample_size)
            restriction = neighbourhood(work, incumbent.best.arc_plan, sample)
            improved = self._improve(incumbent, restriction, self._budget(options.lns_move_seconds))
            failures = 0 if improved else failures + 1
            if sample_size == len(sites):  # nothing was fixed, so no later solve can do better
                break
            if failures == _FAILURES_TO_GROW:
                sample_size += 1
