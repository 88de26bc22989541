"""What routes are worth to the search."""

import math
from typing import NamedTuple

import numpy as np

from feeders.scenario import MOMENT_H
from optimizer.compiled import inner, kernel
from optimizer.field.arrays import NONE, RouteArrays, Situation
from optimizer.field.timing import Times, initial_times, mark_all_stale, time_stale_routes
from optimizer.operation.arrays import GridArrays
from optimizer.operation.estimate import Islands, empty_islands, outage_cost
from optimizer.search.futures import Futures, add_hidden_work
from optimizer.search.tuning import Screening

_PRIME = np.uint64(0x9E3779B97F4A7C15)
_REMEMBERED_COSTS = 2**17

TRIAL, CURRENT = 0, 1


class Objective(NamedTuple):
    """The mean over sampled durations of the outage's cost, weighted starts or hours overdue."""

    futures: Futures
    prices_outage: bool
    foresees: bool
    start_weight: np.ndarray
    """By job."""
    due_h: np.ndarray
    overdue_cost: np.ndarray
    """By job: the cost of each hour beyond `due_h`."""
    zone_of_job: np.ndarray
    """NONE for one that has yet to fail."""
    urgency: np.ndarray
    """By zone: the lateness that an hour's delay there makes."""
    advised_stop: np.ndarray
    """By crew: its next stop in the plan in force. Each other choice costs `change_cost`."""
    change_cost: float


class Scorer(NamedTuple):
    screening: Screening
    grid: GridArrays
    islands: Islands
    times: Times
    ready_h: np.ndarray
    # Of the TRIAL and of the CURRENT routes, and by sample
    changes: np.ndarray
    ready: np.ndarray
    cost: np.ndarray
    lateness: np.ndarray
    # Outage costs by a hash of the ready steps, since most moves lead to some seen before
    known_keys: np.ndarray
    known_costs: np.ndarray
    no_record: np.ndarray


def empty_scorer(
    situation: Situation, objective: Objective, grid: GridArrays, screening: Screening
) -> Scorer:
    samples, zones = len(objective.futures.hours), len(objective.urgency)
    return Scorer(
        screening=screening,
        grid=grid,
        islands=empty_islands(grid),
        times=initial_times(situation),
        ready_h=np.zeros(zones),
        changes=np.zeros(2, dtype=np.int64),
        ready=np.zeros((2, samples, zones), dtype=np.int64),
        cost=np.zeros((2, samples)),
        lateness=np.zeros((2, samples)),
        known_keys=np.zeros(_REMEMBERED_COSTS, dtype=np.uint64),
        known_costs=np.zeros(_REMEMBERED_COSTS),
        no_record=np.zeros((0, 0)),
    )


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
    or looks so from the lateness or the first samples. Only stale routes are timed again.
    """
    samples, screening = len(objective.futures.hours), scorer.screening
    scorer.changes[TRIAL] = changes = _changes(routes, objective)
    bar -= objective.change_cost * (changes - scorer.changes[CURRENT])
    cost = lateness = worse = 0.0
    for sample in range(samples):
        if bar == math.inf or samples > 1:
            mark_all_stale(scorer.times)
        if not time_stale_routes(situation, routes, objective.futures.hours[sample], scorer.times):
            return math.inf, math.inf
        trial_cost, trial_lateness = _timeliness(situation, routes, objective, scorer, sample)
        current_cost, seen = scorer.cost[CURRENT, sample], sample + 1
        later_h = trial_lateness - scorer.lateness[CURRENT, sample]
        worse += slope * later_h
        doubt = screening.sample_doubt * current_cost * math.sqrt(seen * (1 - seen / samples))
        allowed = bar * seen + doubt
        if objective.prices_outage:
            # With no zone sooner the cost cannot fall, so a late move need not be priced.
            sooner = _sooner_anywhere(scorer, sample)
            if not (sooner or objective.foresees) and worse > allowed:
                return math.inf, math.inf
            hidden = screening.lateness_tells * slope * (later_h - screening.harmless_hours)
            promising = worse + hidden <= allowed
            trial_cost += _remembered_cost(scorer, scorer.ready[TRIAL, sample], promising)
        worse += trial_cost - current_cost
        if trial_cost == math.inf or (seen < samples and worse > allowed):
            return math.inf, math.inf
        scorer.cost[TRIAL, sample], scorer.lateness[TRIAL, sample] = trial_cost, trial_lateness
        cost, lateness = cost + trial_cost, lateness + trial_lateness
    return cost / samples + objective.change_cost * changes, lateness / samples


@inner
def accept_trial(scorer: Scorer) -> None:
    scorer.changes[CURRENT] = scorer.changes[TRIAL]
    for sample in range(scorer.ready.shape[1]):
        scorer.cost[CURRENT, sample] = scorer.cost[TRIAL, sample]
        scorer.lateness[CURRENT, sample] = scorer.lateness[TRIAL, sample]
        for zone in range(scorer.ready.shape[2]):
            scorer.ready[CURRENT, sample, zone] = scorer.ready[TRIAL, sample, zone]


@inner
def _changes(routes: RouteArrays, objective: Objective) -> int:
    """The crews whose next stop is not as advised, if that has a price."""
    changes = 0
    for crew in range(len(routes.next_stop) if objective.change_cost else 0):
        changes += routes.next_stop[crew] != objective.advised_stop[crew]
    return changes


@inner
def _timeliness(
    situation: Situation, routes: RouteArrays, objective: Objective, scorer: Scorer, sample: int
) -> tuple[float, float]:
    """The cost of the times themselves, and the lateness. Fills in when each zone is ready."""
    times, ready_h, screening = scorer.times, scorer.ready_h, scorer.screening
    for zone in range(len(ready_h)):
        ready_h[zone] = 0.0
    cost = lateness = 0.0
    for job in range(len(situation.last_task)):
        task, zone = situation.last_task[job], objective.zone_of_job[job]
        finish_h, earlier_h = times.finish_h[task], times.finish_h[situation.before[task]]
        if zone != NONE:
            ready_h[zone] = max(ready_h[zone], finish_h)
        lateness += finish_h + screening.earlier_task_weight * earlier_h
        cost += objective.start_weight[job] * times.start_h[task]
        cost += objective.overdue_cost[job] * max(0.0, finish_h - objective.due_h[job])
    lateness /= len(situation.last_task)
    for length in routes.length:
        lateness += screening.stop_hours * length
    if objective.prices_outage:
        add_hidden_work(objective.futures, sample, ready_h)
        for zone in range(len(ready_h)):
            lateness += objective.urgency[zone] * ready_h[zone]
    return cost, lateness


@inner
def _sooner_anywhere(scorer: Scorer, sample: int) -> bool:
    """Round the trial's ready times up to steps, and compare them with the current routes'."""
    first_step, per_hour = scorer.grid.first_step, 1 / scorer.grid.step_hours
    sooner = False
    for zone in range(len(scorer.ready_h)):
        step = max(first_step, math.ceil((scorer.ready_h[zone] - MOMENT_H) * per_hour))
        scorer.ready[TRIAL, sample, zone] = step
        sooner |= step < scorer.ready[CURRENT, sample, zone]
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
