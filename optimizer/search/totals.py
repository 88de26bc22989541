"""The cost and lateness of one sample, kept up to date by the tasks that have moved.

The regions that are priced step by step only get their ready steps here.
"""

import math
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.compiled import inner
from optimizer.pricing.contraction import GridArrays
from optimizer.pricing.reach import Paths, Reach, reach_cost, set_ready
from optimizer.scheduling.arrays import NONE
from optimizer.scheduling.timing import MOVED, Times
from optimizer.search.futures import hidden_until
from optimizer.search.objective import Objective

COST, LATENESS = 0, 1


class Totals(NamedTuple):
    """Each array but the working memory of `reach` has a row for each sample."""

    sums: np.ndarray
    counted: np.ndarray
    """By task, its part of the sums."""
    ready_h: np.ndarray
    """By region."""
    reach: Reach


@inner
def catch_up(
    objective: Objective, grid: GridArrays, paths: Paths, times: Times, totals: Totals, sample: int
) -> None:
    cost = lateness = 0.0
    for index in range(times.counts[MOVED]):
        task = times.moved[index]
        finish_h, times.has_moved[task] = times.finish_h[task], False
        own_cost = objective.start_weight[task] * times.start_h[task]
        own_cost += objective.overdue_cost[task] * max(0.0, finish_h - objective.due_h[task])
        own_lateness = objective.lateness_weight[task] * finish_h
        cost += own_cost - totals.counted[sample, task, COST]
        lateness += own_lateness - totals.counted[sample, task, LATENESS]
        totals.counted[sample, task, COST] = own_cost
        totals.counted[sample, task, LATENESS] = own_lateness
        region = objective.region[task]
        if objective.prices_outage and region != NONE:
            # The region itself, and then the dark ones that its repair would show
            first = objective.shows.first[region]
            for place in range(first - 1, objective.shows.first[region + 1]):
                each = region if place < first else objective.shows.members[place]
                dollars, hours = _settle(objective, grid, paths, times, totals, sample, each)
                cost, lateness = cost + dollars, lateness + hours
    times.counts[MOVED] = 0
    totals.sums[sample, COST] += cost
    totals.sums[sample, LATENESS] += lateness


@inner
def add_afresh(objective: Objective, paths: Paths, totals: Totals, sample: int) -> None:
    """Without the rounding that many changes leave."""
    cost, lateness = reach_cost(paths, _reach(totals, sample)), 0.0
    for task in range(totals.counted.shape[1]):
        cost += totals.counted[sample, task, COST]
        lateness += totals.counted[sample, task, LATENESS]
    for region in range(len(objective.urgency)):
        lateness += objective.urgency[region] * totals.ready_h[sample, region]
    totals.sums[sample, COST], totals.sums[sample, LATENESS] = cost, lateness


@inner
def _settle(
    objective: Objective,
    grid: GridArrays,
    paths: Paths,
    times: Times,
    totals: Totals,
    sample: int,
    region: int,
) -> tuple[float, float]:
    """Find when a region is ready. Gives the change in cost and in lateness."""
    ready_h, repairs = 0.0, objective.repairs
    for place in range(repairs.first[region], repairs.first[region + 1]):
        ready_h = max(ready_h, times.finish_h[repairs.members[place]])
    if objective.dark[region] != NONE:
        shown_by = objective.shown_by[region]
        shown_h = ready_h if shown_by == region else totals.ready_h[sample, shown_by]
        ready_h = max(
            ready_h, hidden_until(objective.futures, sample, objective.dark[region], shown_h)
        )
    later_h = objective.urgency[region] * (ready_h - totals.ready_h[sample, region])
    totals.ready_h[sample, region] = ready_h
    step = max(grid.first_step, math.ceil((ready_h - MOMENT_H) * (1 / grid.step_hours)))
    if region < len(grid.tie_kw) or step == totals.reach.ready[sample, region]:
        totals.reach.ready[sample, region] = step
        return 0.0, later_h
    return set_ready(paths, _reach(totals, sample), region, step), later_h


@inner
def _reach(totals: Totals, n: int) -> Reach:
    reach = totals.reach
    return Reach(
        reach.ready[n], reach.step[n], reach.via[n], reach.raised, reach.queue, reach.queued
    )
