"""Simulated annealing over the neighbourhood."""

import math
from typing import NamedTuple

from optimizer.compiled import inner, kernel
from optimizer.field.arrays import RouteArrays, Situation
from optimizer.field.loading import Truck, load_route, release_parts
from optimizer.field.timing import mark_stale
from optimizer.search.elite import Elite, offer
from optimizer.search.moves import (
    NO_MOVE,
    Proposer,
    drop_idle_calls,
    propose,
    restore_route,
    uniform,
)
from optimizer.search.scoring import TRIAL, Objective, Scorer, accept_trial, score

# Dollars for an hour of lateness when the elite are ranked: enough only to break ties.
TIE_BREAK = 1e-3


class Cooling(NamedTuple):
    """The first and last temperature, and the price of an hour's lateness, in units of cost."""

    moves: int
    hot: float
    cold: float
    slope: float


@kernel
def anneal(
    situation: Situation,
    routes: RouteArrays,
    objective: Objective,
    scorer: Scorer,
    proposer: Proposer,
    truck: Truck,
    elite: Elite,
    cooling: Cooling,
) -> None:
    """Walk on from `routes`, offering the elite all that it meets."""
    temperature, slope = cooling.hot, cooling.slope
    decay = (cooling.cold / cooling.hot) ** (1 / max(1, cooling.moves))
    current, bar, feasible, a, b = 0.0, math.inf, True, 0, 0
    for move in range(cooling.moves + 1):
        if move:  # the start is scored first, as a move that changes nothing
            temperature *= decay
            bar = -temperature * math.log(1 - uniform(proposer))
            a, b = propose(situation, routes, proposer)
            if a == NO_MOVE:
                continue
            feasible = _reload(situation, routes, truck, a, b)
        if feasible:
            mark_stale(situation, scorer.times, a)
            mark_stale(situation, scorer.times, b)
            cost, lateness = score(situation, routes, objective, scorer, slope, bar)
            if cost < math.inf:
                rank = cost + TIE_BREAK * lateness
                offer(elite, routes, rank, scorer.ready[TRIAL, 0], scorer.changes[TRIAL])
                if cost + slope * lateness - current <= bar:
                    current = cost + slope * lateness
                    accept_trial(scorer)
                    continue
            mark_stale(situation, scorer.times, a)
            mark_stale(situation, scorer.times, b)
        for row in range(1 + (a != b)):
            restore_route(routes, b if row else a, proposer.saved, row)


@inner
def _reload(situation: Situation, routes: RouteArrays, truck: Truck, a: int, b: int) -> bool:
    if a != b and situation.carries[a]:
        release_parts(routes, a)
    for row in range(1 + (a != b)):
        crew = a if row else b
        drop_idle_calls(situation, routes, crew)
        if load_route(situation, routes, truck, crew) < 0:
            return False
    return True
