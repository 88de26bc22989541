"""Feasible routes for the single model to start from."""

from collections.abc import Sequence

from optimizer.field.routes import Routes
from optimizer.milp.choices import (
    ArcPlan,
    Restriction,
    same_order,
    unrestricted,
)
from optimizer.milp.models import CrewModel
from optimizer.milp.program import Effort
from optimizer.milp.work import Work
from optimizer.solvers import SolverError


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
