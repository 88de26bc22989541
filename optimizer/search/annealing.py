"""One run of simulated annealing."""

import math
from typing import NamedTuple

from optimizer.compiled import inner, kernel
from optimizer.scheduling.arrays import RouteArrays, Situation
from optimizer.scheduling.loading import Truck, load_route, release_parts
from optimizer.search import tuning
from optimizer.search.elite import ElitePool, offer
from optimizer.search.moves import NO_MOVE, drop_idle_calls, propose, restore_route
from optimizer.search.neighbourhood import Neighbourhood, uniform
from optimizer.search.objective import Objective
from optimizer.search.scoring import TRIAL, Scorer, accept_trial, note_change, score


class Cooling(NamedTuple):
    """The geometric cooling schedule of one run. Temperatures are in the objective's units."""

    moves: int
    first_temperature: float
    last_temperature: float
    lateness_price: float
    """What an hour of lateness adds to the objective during this run."""


@kernel
def anneal(
    situation: Situation,
    routes: RouteArrays,
    objective: Objective,
    scorer: Scorer,
    neighbourhood: Neighbourhood,
    truck: Truck,
    elite: ElitePool,
    cooling: Cooling,
) -> None:
    """Anneal `routes` in place, and offer the plans that are met on the way to the elite pool.

    The Metropolis test is drawn before each move, as an acceptance threshold on the rise in the
    objective. That lets a bad move be given up before it has been priced in full.
    """
    temperature = cooling.first_temperature
    decay = (cooling.last_temperature / temperature) ** (1 / max(1, cooling.moves))
    moves_between_offers = len(situation.hours) ** 2 // tuning.TASKS_SQUARED_PER_SKIPPED_OFFER
    next_offer = 0
    current_value = 0.0
    # The first and last turns make no move: they score and offer the routes as they stand.
    for turn in range(cooling.moves + 2):
        is_move = 0 < turn <= cooling.moves
        threshold = math.inf
        crew = other = 0
        if is_move:
            temperature *= decay
            threshold = -temperature * math.log(1 - uniform(neighbourhood))
            crew, other = propose(situation, routes, neighbourhood, threshold)
            if crew == NO_MOVE:
                continue
        if not is_move or load_trucks(situation, routes, truck, crew, other):
            note_change(routes, objective, scorer, crew)
            note_change(routes, objective, scorer, other)
            cost, lateness_h = score(
                situation, routes, objective, scorer, cooling.lateness_price, threshold
            )
            if cost < math.inf:
                rank = cost + tuning.TIE_BREAK_PER_HOUR * lateness_h
                ready = scorer.totals.paths.ready[0]
                is_due = turn >= next_offer or not is_move
                if is_due and offer(elite, routes, rank, ready, scorer.redirections[TRIAL]):
                    next_offer = turn + moves_between_offers
                value = cost + cooling.lateness_price * lateness_h
                if value - current_value <= threshold:
                    current_value = value
                    accept_trial(scorer)
                    continue
        if is_move:
            for row in range(1 if crew == other else 2):
                restore_route(routes, other if row else crew, neighbourhood.saved, row)
                note_change(routes, objective, scorer, other if row else crew)


@inner
def load_trucks(
    situation: Situation, routes: RouteArrays, truck: Truck, crew: int, other: int
) -> bool:
    """Work out the reloads of the one or two changed routes. Return False if parts run out."""
    if crew != other and situation.carries[crew]:
        release_parts(routes, crew)  # the other crew is loaded first, and may need them
    for turn in range(1 if crew == other else 2):
        loaded = crew if turn else other
        drop_idle_calls(situation, routes, loaded)
        if load_route(situation, routes, truck, loaded) < 0:
            return False
    return True
