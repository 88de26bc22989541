"""Simulated annealing over the neighbourhood."""

import math
from typing import NamedTuple

from optimizer.compiled import inner, kernel
from optimizer.scheduling.arrays import RouteArrays, Situation
from optimizer.scheduling.loading import Truck, load_route, release_parts
from optimizer.search.elite import Elite, offer
from optimizer.search.moves import (
    NO_MOVE,
    drop_idle_calls,
    propose,
    restore_route,
)
from optimizer.search.objective import Objective
from optimizer.search.proposer import Proposer, uniform
from optimizer.search.scoring import TRIAL, Scorer, accept_trial, note_change, score

# Dollars for an hour of lateness when the elite are ranked: enough only to break ties.
TIE_BREAK = 1e-3
_PAUSE_DIVISOR = 2000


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
    # Copying all the routes is dear in a large storm, where one move changes little.
    pause, next_offer = len(situation.hours) ** 2 // _PAUSE_DIVISOR, 0
    current = 0.0
    for move in range(cooling.moves + 2):
        bar, feasible, a, b = math.inf, True, 0, 0
        if 0 < move <= cooling.moves:  # the start and the end are scored as they stand
            temperature *= decay
            bar = -temperature * math.log(1 - uniform(proposer))
            a, b = propose(situation, routes, proposer, bar)
            if a == NO_MOVE:
                continue
            feasible = _reload(situation, routes, truck, a, b)
        if feasible:
            note_change(routes, objective, scorer, a)
            note_change(routes, objective, scorer, b)
            cost, lateness = score(situation, routes, objective, scorer, slope, bar)
            if cost < math.inf:
                rank, ready = cost + TIE_BREAK * lateness, scorer.totals.reach.ready[0]
                is_due = move >= next_offer or move > cooling.moves
                if is_due and offer(elite, routes, rank, ready, scorer.changes[TRIAL]):
                    next_offer = move + pause
                if cost + slope * lateness - current <= bar:
                    current = cost + slope * lateness
                    accept_trial(scorer)
                    continue
        for row in range(1 + (a != b) if bar < math.inf else 0):
            restore_route(routes, b if row else a, proposer.saved, row)
            note_change(routes, objective, scorer, b if row else a)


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
