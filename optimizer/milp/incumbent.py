"""The incumbent, which is the best solution so far, and the solves that find and improve it."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from optimizer.milp.choices import ArcPlan, Restriction, fix_all, fix_nothing, fix_order
from optimizer.milp.models import LEAST_IMPROVEMENT, CrewModel, SingleModel, Solution
from optimizer.milp.work import MilpBudget, RemainingWork
from optimizer.operation.ending import PATIENCE_HOURS
from optimizer.solvers.backends import SolverError
from optimizer.state.effects import zone_ready_steps
from optimizer.state.routes import Routes

# The first routes need a good operation, not a proof that it is the best.
_PRICING_GAP = 5e-3
# The first extension of a horizon that ends with load still off.
_SPARE_STEPS = 3


class PriorityIncumbent:
    """The best solution so far of the priority-based model, which ignores the network."""

    proved = False
    """Whether the last call to `improve` reached its optimality gap."""

    def __init__(
        self, work: RemainingWork, weights: Sequence[float], first: ArcPlan, budget: MilpBudget
    ) -> None:
        self.model = CrewModel(work, weights)
        self.best = _required(self.model.solve(fix_all(first), budget))

    def improve(self, restriction: Restriction, budget: MilpBudget) -> bool:
        """Solve under a restriction, and return whether that gave a new incumbent."""
        found = _required(self.model.solve(restriction, budget, self.best))
        self.proved = self.model.program.proved
        if is_better := found.objective < self.best.objective - LEAST_IMPROVEMENT:
            self.best = found
        return is_better


class CostIncumbent:
    """The DSRRP's best solution so far, in a model whose horizon grows to hold all its cost."""

    model: SingleModel
    best: Solution
    may_drop = False
    """Whether the model may shed a served load again, because it was infeasible otherwise."""
    proved = False
    """Whether the last call to `improve` reached its optimality gap."""
    bound = -math.inf
    """The lower bound in dollars that the last call to `improve` proved."""

    def __init__(
        self, work: RemainingWork, first: ArcPlan, budget: MilpBudget, open_ended: bool = False
    ) -> None:
        self.work = work
        self.open_ended = open_ended
        self._patience_steps = work.scenario.clock.first_step_from(PATIENCE_HOURS)
        # The open end admits later plans. Without it, one spare step gives the search room.
        spare_steps = 0 if open_ended else 1
        self._rebuild([first], self._last_repair_step(first) + spare_steps, budget.seconds)

    @property
    def is_exact(self) -> bool:
        """Whether the incumbent's objective is its full cost, with no penalty added."""
        return self.best.restored and not self.may_drop

    def improve(self, restriction: Restriction, budget: MilpBudget) -> bool:
        """Solve under a restriction, and return whether that gave a new incumbent.

        If a better solution has cost beyond the horizon, lengthen the horizon and solve again.
        """
        objective_before = self.best.objective
        stop_time = time.monotonic() + budget.seconds
        self.proved = False
        self.bound = -math.inf
        while (seconds := stop_time - time.monotonic()) > 0:
            budget_left = replace(budget, seconds=seconds)
            found = _required(self.model.solve(restriction, budget_left, self.best))
            self.bound = max(self.bound, self.model.bound)
            no_better = found.objective > self.best.objective - LEAST_IMPROVEMENT
            if no_better or self._fits_horizon(found, self.model.last_step):
                self.best = min(self.best, found, key=lambda solution: solution.objective)
                self.proved = self.model.proved
                break
            last_step = max(self.model.last_step + 1, self._last_repair_step(found.arc_plan))
            if (seconds := stop_time - time.monotonic()) > 0:
                self._rebuild([self.best.arc_plan, found.arc_plan], last_step, seconds)
        return self.best.objective < objective_before - LEAST_IMPROVEMENT

    def _rebuild(self, arc_plans: Sequence[ArcPlan], last_step: int, seconds: float) -> None:
        """Build a model long enough for the cheapest of these plans, and make it the incumbent."""
        stop_time = time.monotonic() + seconds
        options = self.work.snapshot.problem.options
        while True:
            model = SingleModel(
                self.work, last_step, options, open_ended=self.open_ended, may_drop=self.may_drop
            )
            priced = [
                model.solve(fix_all(plan), MilpBudget(stop_time - time.monotonic(), _PRICING_GAP))
                for plan in arc_plans
            ]
            cheapest = min(filter(None, priced), key=lambda found: found.objective, default=None)
            if cheapest is None and not self.may_drop:
                self.may_drop = True
                continue
            cheapest = _required(cheapest)
            if self._fits_horizon(cheapest, last_step):
                self.model = model
                self.best = cheapest
                return
            last_repair = self._last_repair_step(cheapest.arc_plan)
            if last_step < last_repair + _SPARE_STEPS:
                last_step += _SPARE_STEPS
            else:
                last_step = last_repair + self._patience_steps

    def _fits_horizon(self, solution: Solution, last_step: int) -> bool:
        """Return whether all is restored, or limits have kept load off too long to wait longer."""
        steps_waited = last_step - self._last_repair_step(solution.arc_plan)
        return solution.restored or steps_waited >= self._patience_steps

    def _last_repair_step(self, arc_plan: ArcPlan) -> int:
        snapshot = self.work.snapshot
        return max(snapshot.grid.step, *zone_ready_steps(snapshot.problem, arc_plan.finish_h))


def _required(solution: Solution | None) -> Solution:
    if solution is None:
        raise SolverError("the model has no solution for routes that are known to be feasible")
    return solution


def earliest_routes(
    work: RemainingWork, restriction: Restriction, budget: MilpBudget, ready: Sequence[int] = ()
) -> ArcPlan | None:
    """Return routes with the least sum of the repairs' starting hours, or None if none is found.

    If `ready` is given, each zone must be repaired by its step there.
    """
    zones = work.snapshot.problem.zone_of_job
    deadlines_h = [ready[zone] * work.scenario.clock.step_hours for zone in zones] if ready else []
    try:
        found = CrewModel(work, [1.0] * len(zones), deadlines_h).solve(restriction, budget)
    except SolverError:  # every caller has other routes to fall back on
        return None
    return found.arc_plan if found else None


def as_arc_plan(work: RemainingWork, routes: Routes, budget: MilpBudget) -> ArcPlan | None:
    """Return these routes as the MILP's decisions, or the nearest routes that it can express.

    The timing is given up first, and then the order. Return None if no routes are found at all.
    """
    same_order = fix_order(work, routes)
    return (
        earliest_routes(work, same_order, budget, work.snapshot.ready_steps(routes))
        or earliest_routes(work, same_order, budget)
        or earliest_routes(work, fix_nothing, budget)
    )
