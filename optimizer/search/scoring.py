"""What a solution is worth to the search."""

import math
from typing import NamedTuple

import numpy as np

from feeders.scenario import MOMENT_H
from optimizer.compiled import inner, kernel
from optimizer.field.arrays import Durations, RouteArrays, Situation
from optimizer.field.timing import Times, time_routes
from optimizer.operation.arrays import GridArrays
from optimizer.operation.estimate import Islands, outage_cost

_PRIME = np.uint64(0x9E3779B97F4A7C15)
# The lateness of a stop, so that a depot call that costs no time is still left out.
_STOP_HOURS = 1e-4
# How far, as a share of its value, one sample may mislead about a move.
_SAMPLE_DOUBT = 0.03
# Lateness beyond the harmless is taken to cost this many slopes, to skip pricing hopeless moves.
_LATENESS_TELLS, _HARMLESS_HOURS = 2.0, 0.1

TRIAL, CURRENT = 0, 1


class Objective(NamedTuple):
    """The mean over sampled durations of the outage's cost, weighted starts or hours overdue."""

    durations: Durations
    prices_outage: bool
    start_weight: np.ndarray
    """By job."""
    due_h: np.ndarray
    """By job: each hour beyond it costs 1."""
    zone_of_job: np.ndarray
    urgency: np.ndarray
    """By zone: the lateness that an hour's delay there makes."""


class Scorer(NamedTuple):
    supply: GridArrays
    islands: Islands
    times: Times
    ready_h: np.ndarray
    # Of the TRIAL and of the CURRENT solution, by sample
    ready: np.ndarray
    cost: np.ndarray
    lateness: np.ndarray
    # Outage costs by a hash of the ready steps, since most moves lead to some seen before
    known_keys: np.ndarray
    known_costs: np.ndarray
    no_record: np.ndarray


@kernel
def score(
    situation: Situation,
    solution: RouteArrays,
    objective: Objective,
    scorer: Scorer,
    slope: float,
    bar: float,
) -> tuple[float, float]:
    """The cost, and a lateness in hours that slopes across the cost's plateaus.

    Both are infinite if cost + slope × lateness is more than `bar` above the current solution's,
    or looks so from its lateness or its first samples.
    """
    samples = len(objective.durations.repair)
    cost = lateness = worse = 0.0
    for sample in range(samples):
        time_routes(situation, solution, objective.durations, sample, scorer.times)
        trial_cost, trial_lateness = _timeliness(solution, objective, scorer)
        current_cost, seen = scorer.cost[CURRENT, sample], sample + 1
        later_h = trial_lateness - scorer.lateness[CURRENT, sample]
        worse += slope * later_h
        doubt = _SAMPLE_DOUBT * current_cost * math.sqrt(seen * (1 - seen / samples))
        if objective.prices_outage:
            # With no zone sooner the cost cannot fall, so a late move need not be priced.
            if not _sooner_anywhere(scorer, sample) and worse > bar * seen + doubt:
                return math.inf, math.inf
            likely_worse = worse + _LATENESS_TELLS * slope * (later_h - _HARMLESS_HOURS)
            promising = likely_worse <= bar * seen + doubt
            trial_cost += _remembered_cost(scorer, scorer.ready[TRIAL, sample], promising)
        worse += trial_cost - current_cost
        if trial_cost == math.inf or (seen < samples and worse > bar * seen + doubt):
            return math.inf, math.inf
        scorer.cost[TRIAL, sample], scorer.lateness[TRIAL, sample] = trial_cost, trial_lateness
        cost, lateness = cost + trial_cost, lateness + trial_lateness
    return cost / samples, lateness / samples


@inner
def accept_trial(scorer: Scorer) -> None:
    for sample in range(scorer.ready.shape[1]):
        scorer.cost[CURRENT, sample] = scorer.cost[TRIAL, sample]
        scorer.lateness[CURRENT, sample] = scorer.lateness[TRIAL, sample]
        for zone in range(scorer.ready.shape[2]):
            scorer.ready[CURRENT, sample, zone] = scorer.ready[TRIAL, sample, zone]


@inner
def _timeliness(solution: RouteArrays, objective: Objective, scorer: Scorer) -> tuple[float, float]:
    """The cost of the times themselves, and the lateness. Fills in when each zone is ready."""
    times, ready_h, jobs = scorer.times, scorer.ready_h, len(objective.zone_of_job)
    for zone in range(len(ready_h)):
        ready_h[zone] = 0.0
    cost = lateness = 0.0
    for job in range(jobs):
        zone = objective.zone_of_job[job]
        ready_h[zone] = max(ready_h[zone], times.finish_h[job])
        lateness += times.finish_h[job] + 0.25 * times.cleared_h[job]
        cost += objective.start_weight[job] * times.start_h[job]
        cost += max(0.0, times.finish_h[job] - objective.due_h[job])
    lateness /= jobs
    for length in solution.length:
        lateness += _STOP_HOURS * length
    if objective.prices_outage:
        for zone in range(len(ready_h)):
            lateness += objective.urgency[zone] * ready_h[zone]
    return cost, lateness


@inner
def _sooner_anywhere(scorer: Scorer, sample: int) -> bool:
    """Round the trial's ready times up to steps, and compare them with the current solution's."""
    first_step, per_hour = scorer.supply.first_step, 1 / scorer.supply.step_hours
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
        scorer.known_costs[slot] = outage_cost(
            scorer.supply, scorer.islands, ready, scorer.no_record
        )
    return scorer.known_costs[slot]
