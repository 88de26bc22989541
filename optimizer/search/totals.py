"""The cost and lateness of each sample, updated from the tasks whose times have changed.

The totals leave out the cost of the stepped regions, which cannot be updated in parts. Those only
get their ready steps here, and `scoring` prices them.
"""

import math
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.compiled import inner
from optimizer.pricing.contraction import SteppedGrid
from optimizer.pricing.supply_paths import SupplyGraph, SupplyPaths, set_ready, waiting_cost
from optimizer.scheduling.arrays import NONE
from optimizer.scheduling.timing import MOVED, Times
from optimizer.search.objective import Objective

COST, LATENESS = range(2)


class Totals(NamedTuple):
    """Running totals, with a row for each sample. COST and LATENESS index the last axis."""

    sums: np.ndarray
    by_task: np.ndarray
    """What each task adds to the sums by itself."""
    ready_h: np.ndarray
    """The hour at which each region is repaired."""
    paths: SupplyPaths


@inner
def update_totals(
    objective: Objective,
    grid: SteppedGrid,
    graph: SupplyGraph,
    times: Times,
    totals: Totals,
    sample: int,
) -> None:
    """Bring one sample's totals up to date with the tasks in `times.moved`, and empty that list."""
    added_cost = added_lateness = 0.0
    for index in range(times.counts[MOVED]):
        task = times.moved[index]
        times.has_moved[task] = False
        finish_h = times.finish_h[task]
        cost = objective.start_weight[task] * times.start_h[task]
        cost += objective.overdue_cost[task] * max(0.0, finish_h - objective.due_h[task])
        lateness = objective.lateness_weight[task] * finish_h
        added_cost += cost - totals.by_task[sample, task, COST]
        added_lateness += lateness - totals.by_task[sample, task, LATENESS]
        totals.by_task[sample, task, COST] = cost
        totals.by_task[sample, task, LATENESS] = lateness

        region = objective.region[task]
        if objective.prices_outage and region != NONE:
            cost, lateness = _update_region(objective, grid, graph, times, totals, sample, region)
            added_cost += cost
            added_lateness += lateness
    times.counts[MOVED] = 0
    totals.sums[sample, COST] += added_cost
    totals.sums[sample, LATENESS] += added_lateness


@inner
def recount_totals(objective: Objective, graph: SupplyGraph, totals: Totals, sample: int) -> None:
    """Add one sample's sums up from their parts, to clear the rounding that many updates leave."""
    totals.sums[sample, COST] = waiting_cost(graph, _paths_of(totals, sample))
    totals.sums[sample, LATENESS] = 0.0
    for task in range(totals.by_task.shape[1]):
        totals.sums[sample, COST] += totals.by_task[sample, task, COST]
        totals.sums[sample, LATENESS] += totals.by_task[sample, task, LATENESS]
    for region in range(len(objective.urgency)):
        totals.sums[sample, LATENESS] += objective.urgency[region] * totals.ready_h[sample, region]


@inner
def _update_region(
    objective: Objective,
    grid: SteppedGrid,
    graph: SupplyGraph,
    times: Times,
    totals: Totals,
    sample: int,
    region: int,
) -> tuple[float, float]:
    """Find when a region is ready, and return the changes in cost and in lateness."""
    ready_h = 0.0
    for member in range(objective.repairs.first[region], objective.repairs.first[region + 1]):
        ready_h = max(ready_h, times.finish_h[objective.repairs.members[member]])
    added_lateness = objective.urgency[region] * (ready_h - totals.ready_h[sample, region])
    totals.ready_h[sample, region] = ready_h

    step = max(grid.first_step, math.ceil((ready_h - MOMENT_H) * (1 / grid.step_hours)))
    is_stepped = region < len(grid.tie_kw)
    if is_stepped or step == totals.paths.ready[sample, region]:
        totals.paths.ready[sample, region] = step
        return 0.0, added_lateness
    return set_ready(graph, _paths_of(totals, sample), region, step), added_lateness


@inner
def _paths_of(totals: Totals, sample: int) -> SupplyPaths:
    """Return a view of one sample's paths. All samples share the working memory."""
    ready, supplied, predecessor, delayed, stack, is_stacked = totals.paths
    return SupplyPaths(
        ready[sample], supplied[sample], predecessor[sample], delayed, stack, is_stacked
    )
