"""Routes to start from, the best routes so far, and the solves that try to better them."""

import time
from collections.abc import Sequence
from dataclasses import replace

from optimizer.milp.choices import ArcPlan, Restriction, exactly, same_order, unrestricted
from optimizer.milp.models import IMPROVEMENT, CrewModel, SingleModel, Solution
from optimizer.milp.work import Effort, Work
from optimizer.operation.ending import PATIENCE_HOURS
from optimizer.solvers.backends import SolverError
from optimizer.state.routes import Routes

# The first routes need a good operation, not a proof that it is the best.
_PRICING_GAP = 5e-3
_SPARE_STEPS = 3


class PriorityIncumbent:
    """Under the priority objective, which knows nothing of the network."""

    def __init__(self, work: Work, weights: Sequence[float], first: ArcPlan, effort: Effort):
        self.model = CrewModel(work, weights)
        self.best = _required(self.model.solve(exactly(first), effort))
        self.proved = False

    def improve(self, restriction: Restriction, effort: Effort) -> bool:
        found = _required(self.model.solve(restriction, effort, self.best))
        self.proved = self.model.program.proved
        if better := found.objective < self.best.objective - IMPROVEMENT:
            self.best = found
        return better


class CostIncumbent:
    """Under the single model, whose horizon grows until no cost of the best plan lies beyond it."""

    model: SingleModel
    best: Solution

    def __init__(self, work: Work, first: ArcPlan, effort: Effort, open_ended: bool = False):
        self.work, self.open_ended, self.may_drop = work, open_ended, False
        self.proved, self.bound = False, -float("inf")
        """Of the last call to `improve`."""
        self._patience = work.scenario.clock.first_step_from(PATIENCE_HOURS)
        # The open end admits later plans. Without it, one spare step gives the search room.
        self._adopt([first], self._last_repair(first) + (not open_ended), effort)

    @property
    def is_exact(self) -> bool:
        """Whether the objective is the whole cost, and nothing but cost."""
        return self.best.restored and not self.may_drop

    def improve(self, restriction: Restriction, effort: Effort) -> bool:
        before, deadline = self.best.objective, time.monotonic() + effort.seconds
        self.proved, self.bound = False, -float("inf")
        while (seconds := deadline - time.monotonic()) > 0:
            found = _required(
                self.model.solve(restriction, replace(effort, seconds=seconds), self.best)
            )
            self.bound = max(self.bound, self.model.bound)
            no_better = found.objective > self.best.objective - IMPROVEMENT
            if no_better or self._is_settled(found, self.model.last_step):
                self.best = min(self.best, found, key=lambda solution: solution.objective)
                self.proved = self.model.proved
                break
            last_step = max(self.model.last_step + 1, self._last_repair(found.arc_plan))
            left = replace(effort, seconds=deadline - time.monotonic())
            if left.seconds > 0:
                self._adopt([self.best.arc_plan, found.arc_plan], last_step, left)
        return self.best.objective < before - IMPROVEMENT

    def _adopt(self, arc_plans: Sequence[ArcPlan], last_step: int, effort: Effort) -> None:
        """Build a model that is long enough for the cheapest of these, and start from that."""
        deadline, options = time.monotonic() + effort.seconds, self.work.snapshot.problem.options
        while True:
            model = SingleModel(
                self.work, last_step, options, open_ended=self.open_ended, may_drop=self.may_drop
            )
            priced = [
                model.solve(exactly(arc_plan), Effort(deadline - time.monotonic(), _PRICING_GAP))
                for arc_plan in arc_plans
            ]
            best = min(filter(None, priced), key=lambda found: found.objective, default=None)
            if best is None and not self.may_drop:
                self.may_drop = True
            elif self._is_settled(best := _required(best), last_step):
                self.model, self.best = model, best
                return
            else:
                spare = last_step - self._last_repair(best.arc_plan)
                last_step += _SPARE_STEPS if spare < _SPARE_STEPS else self._patience - spare

    def _is_settled(self, solution: Solution, last_step: int) -> bool:
        """Restored, or kept off by stated limits for so long that waiting will not help."""
        overdue = last_step - self._last_repair(solution.arc_plan)
        return solution.restored or overdue >= self._patience

    def _last_repair(self, arc_plan: ArcPlan) -> int:
        snapshot = self.work.snapshot
        return max(snapshot.grid.step, *snapshot.problem.zone_ready_steps(arc_plan.finish_h))


def _required(solution: Solution | None) -> Solution:
    if solution is None:
        raise SolverError("the model has no solution for routes that are known to be feasible")
    return solution


def soonest(
    work: Work, restriction: Restriction, effort: Effort, ready: Sequence[int] = ()
) -> ArcPlan | None:
    """Routes that start the repairs early, and have each zone whole by its step in `ready`."""
    zones, step_hours = work.snapshot.problem.zone_of_job, work.scenario.clock.step_hours
    deadlines_h = [ready[zone] * step_hours for zone in zones] if ready else []
    try:
        found = CrewModel(work, [1.0] * len(zones), deadlines_h).solve(restriction, effort)
    except SolverError:  # every caller has other routes to fall back on
        return None
    return found.arc_plan if found else None


def following(work: Work, routes: Routes, effort: Effort) -> ArcPlan | None:
    """These routes in the model's terms, or the nearest that it can express."""
    order = same_order(work, routes)
    return (
        soonest(work, order, effort, work.snapshot.ready_steps(routes))
        or soonest(work, order, effort)
        or soonest(work, unrestricted, effort)
    )
