"""What routes are worth to the search."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.pricing.contraction import GridArrays
from optimizer.pricing.estimator import Estimator
from optimizer.pricing.islanding import Islands, empty_islands, outage_cost
from optimizer.pricing.reach import Paths, all_reached
from optimizer.scheduling.arrays import RouteArrays, Situation
from optimizer.scheduling.timing import (
    Times,
    initial_times,
    mark_stale,
    of_sample,
    time_stale_routes,
)
from optimizer.search.objective import Objective
from optimizer.search.totals import COST, LATENESS, Totals, add_afresh, catch_up
from optimizer.search.tuning import Screening

_PRIME = np.uint64(0x9E3779B97F4A7C15)
_REMEMBERED_COSTS = 2**17

TRIAL, CURRENT = 0, 1
_STOPS, _CHANGES = 0, 1


class Scorer(NamedTuple):
    """It follows the routes last scored, whether or not they were accepted."""

    screening: Screening
    grid: GridArrays
    paths: Paths
    islands: Islands
    times: Times
    totals: Totals
    tallies: np.ndarray
    """By crew and then for all: the stops, and whether the next is not as advised."""
    # Of the TRIAL and of the CURRENT routes, and by sample
    changes: np.ndarray
    cost: np.ndarray
    lateness: np.ndarray
    stepped_cost: np.ndarray
    current_ready: np.ndarray
    """Of the regions that are priced step by step."""
    # Their costs by a hash of the ready steps, since most moves lead to some seen before
    known_keys: np.ndarray
    known_costs: np.ndarray
    no_record: np.ndarray


def empty_scorer(
    situation: Situation, samples: int, estimator: Estimator, screening: Screening
) -> Scorer:
    grid, regions = estimator.grid, estimator.contraction.regions
    return Scorer(
        screening=screening,
        grid=grid,
        paths=estimator.paths,
        islands=empty_islands(grid),
        times=Times(*(np.tile(row, (samples, 1)) for row in initial_times(situation))),
        totals=Totals(
            sums=np.zeros((samples, 2)),
            counted=np.zeros((samples, len(situation.hours), 2)),
            ready_h=np.zeros((samples, regions.count)),
            reach=all_reached(estimator.paths, regions.count, grid.first_step, samples),
        ),
        tallies=np.zeros((len(situation.stop) + 1, 2), dtype=np.int64),
        changes=np.zeros(2, dtype=np.int64),
        cost=np.zeros((2, samples)),
        lateness=np.zeros((2, samples)),
        stepped_cost=np.zeros((2, samples)),
        current_ready=np.zeros((samples, regions.stepped), dtype=np.int64),
        known_keys=np.zeros(_REMEMBERED_COSTS, dtype=np.uint64),
        known_costs=np.zeros(_REMEMBERED_COSTS),
        no_record=np.zeros((0, 0)),
    )


@inner
def note_change(routes: RouteArrays, objective: Objective, scorer: Scorer, crew: int) -> None:
    """After a crew's route has changed, or been changed back."""
    tallies, everyone = scorer.tallies, len(routes.length)
    strays = objective.change_cost > 0 and routes.next_stop[crew] != objective.advised_stop[crew]
    tallies[everyone, _STOPS] += routes.length[crew] - tallies[crew, _STOPS]
    tallies[everyone, _CHANGES] += strays - tallies[crew, _CHANGES]
    tallies[crew, _STOPS], tallies[crew, _CHANGES] = routes.length[crew], strays
    for sample in range(len(objective.futures.hours)):
        mark_stale(of_sample(scorer.times, sample), crew)


@kernel
def score(
    situation: Situation,
    routes: RouteArrays,
    objective: Objective,
    scorer: Scorer,
    slope: float,
    bar: float,
) -> tuple[float, float]:
    """The cost, and a lateness in hours that slopes across the cost's plateaus.

    Both are infinite if cost + slope × lateness is more than `bar` above the current routes',
    or looks so from the lateness or the first samples. With no bar, any route may have changed.
    """
    samples, screening, totals = len(objective.futures.hours), scorer.screening, scorer.totals
    for index in range(len(situation.crew_order) if bar == math.inf else 0):
        note_change(routes, objective, scorer, situation.crew_order[index])
    scorer.changes[TRIAL] = changes = scorer.tallies[len(routes.length), _CHANGES]
    bar -= objective.change_cost * (changes - scorer.changes[CURRENT])
    stops_h = screening.stop_hours * scorer.tallies[len(routes.length), _STOPS]
    cost = lateness = worse = 0.0
    for sample in range(samples):
        times = of_sample(scorer.times, sample)
        if not time_stale_routes(situation, routes, objective.futures.hours[sample], times):
            return math.inf, math.inf
        catch_up(objective, scorer.grid, scorer.paths, times, totals, sample)
        if bar == math.inf:
            add_afresh(objective, scorer.paths, totals, sample)
        trial_cost, trial_lateness = (
            totals.sums[sample, COST],
            totals.sums[sample, LATENESS] + stops_h,
        )
        current_cost, seen = scorer.cost[CURRENT, sample], sample + 1
        later_h = trial_lateness - scorer.lateness[CURRENT, sample]
        stepped_cost = scorer.stepped_cost[CURRENT, sample]
        worse += slope * later_h + trial_cost + stepped_cost - current_cost
        doubt = screening.sample_doubt * current_cost * math.sqrt(seen * (1 - seen / samples))
        allowed = bar * seen + doubt
        if objective.prices_outage and len(scorer.grid.block_cost):
            # With no region sooner the cost cannot fall, so a late move need not be priced.
            ready = totals.reach.ready[sample, : scorer.current_ready.shape[1]]
            if (
                not (objective.foresees or _sooner_anywhere(scorer, ready, sample))
                and worse > allowed
            ):
                return math.inf, math.inf
            hidden = screening.lateness_tells * slope * (later_h - screening.harmless_hours)
            stepped_cost = _remembered_cost(scorer, ready, worse + hidden <= allowed)
            worse += stepped_cost - scorer.stepped_cost[CURRENT, sample]
            trial_cost += stepped_cost
        if trial_cost == math.inf or (seen < samples and worse > allowed):
            return math.inf, math.inf
        scorer.cost[TRIAL, sample], scorer.lateness[TRIAL, sample] = trial_cost, trial_lateness
        scorer.stepped_cost[TRIAL, sample] = stepped_cost
        cost, lateness = cost + trial_cost, lateness + trial_lateness
    return cost / samples + objective.change_cost * changes, lateness / samples


@inner
def accept_trial(scorer: Scorer) -> None:
    scorer.changes[CURRENT] = scorer.changes[TRIAL]
    for sample in range(len(scorer.current_ready)):
        scorer.cost[CURRENT, sample] = scorer.cost[TRIAL, sample]
        scorer.lateness[CURRENT, sample] = scorer.lateness[TRIAL, sample]
        scorer.stepped_cost[CURRENT, sample] = scorer.stepped_cost[TRIAL, sample]
        for region in range(scorer.current_ready.shape[1]):
            scorer.current_ready[sample, region] = scorer.totals.reach.ready[sample, region]


@inner
def _sooner_anywhere(scorer: Scorer, ready: np.ndarray, sample: int) -> bool:
    sooner = False
    for region in range(len(ready)):
        sooner |= ready[region] < scorer.current_ready[sample, region]
    return sooner


@inner
def _remembered_cost(scorer: Scorer, ready: np.ndarray, promising: bool) -> float:
    key = _PRIME
    for step in ready:
        key = (key ^ (key >> np.uint64(29)) ^ np.uint64(step)) * _PRIME
    slot = (key >> np.uint64(32)) & np.uint64(len(scorer.known_keys) - 1)
    if scorer.known_keys[slot] != key:
        if not promising:
            return math.inf
        scorer.known_keys[slot] = key
        scorer.known_costs[slot] = outage_cost(scorer.grid, scorer.islands, ready, scorer.no_record)
    return scorer.known_costs[slot]
