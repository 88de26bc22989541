"""The neighbourhood: small changes to one or two routes, and how to take them back."""

import numpy as np

from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays, Situation, drive_hours
from optimizer.search.long_routes import rearrange
from optimizer.search.proposer import Proposer, below, uniform

NO_MOVE = -1


@inner
def propose(situation: Situation, routes: RouteArrays, proposer: Proposer, bar: float) -> tuple:
    """Change the order of one or two routes, and give their crews, or NO_MOVE.

    The change will be accepted if it costs no more than `bar`.
    """
    skill, draw, odds = 0, uniform(proposer), proposer.odds
    while draw >= proposer.skill_odds[skill]:
        skill += 1
    first = proposer.skill_starts[skill]
    count = proposer.skill_starts[skill + 1] - first
    a = situation.crew_order[first + below(proposer, count)]
    while routes.length[a] == 0:
        a = situation.crew_order[first + below(proposer, count)]
    i, choice = below(proposer, routes.length[a]), uniform(proposer)
    save_route(routes, a, proposer.saved, 0)
    if choice < odds.reload and situation.carries[a] and len(situation.sizes):
        _change_reload(situation, routes, proposer, a, i)
        return a, a

    # Among many crews, most places are hopeless: take the nearest of a few.
    b, j, nearest, is_long = a, i, np.inf, proposer.has_long_routes[skill]
    for _ in range(1 + below(proposer, min(1 + count // 8, odds.most_places))):
        crew = situation.crew_order[first + below(proposer, count)]
        position = below(proposer, routes.length[crew] + 1)
        if (
            is_long and abs(position - i) > odds.furthest_shift
        ):  # and so are those much sooner or later
            position = min(max(i - 1 + below(proposer, 3), 0), routes.length[crew])
        before = routes.order[crew, position - 1] if position else situation.stop[crew]
        hours = drive_hours(situation, before, routes.order[a, i])
        if hours < nearest:
            b, j, nearest = crew, position, hours
    if a == b or choice < odds.reorder:
        length, short = routes.length[a], odds.short_route
        if is_long and length > short and uniform(proposer) * length > short:
            return (a, a) if rearrange(situation, routes, proposer, a, bar) else (NO_MOVE, NO_MOVE)
        j = below(proposer, length)
        if i == j:
            return NO_MOVE, NO_MOVE
        _reorder(routes, proposer, a, i, j)
        return a, a

    save_route(routes, b, proposer.saved, 1)
    given, taken = routes.length[a] - i, routes.length[b] - j  # the whole tails
    if choice < odds.relocate:
        given, taken = 1, 0
    elif choice < odds.swap:
        given, taken = 1, min(taken, 1)
    elif choice < odds.exchange:
        given, taken = min(given, 1 + below(proposer, 3)), min(taken, below(proposer, 3))
    if max(routes.length[a] + taken, routes.length[b] + given) <= routes.order.shape[1]:
        _splice(routes, proposer.saved, a, 0, i, given, j, taken)
        _splice(routes, proposer.saved, b, 1, j, taken, i, given)
    return a, b


@inner
def _splice(
    routes: RouteArrays,
    saved: RouteArrays,
    crew: int,
    row: int,
    at: int,
    cut: int,
    source: int,
    new: int,
) -> None:
    """Replace `cut` stops of a route by `new` stops of the other saved route."""
    for k in range(new):
        routes.order[crew, at + k] = saved.order[1 - row, source + k]
    for k in range(at + cut, saved.length[row]):
        routes.order[crew, k - cut + new] = saved.order[row, k]
    routes.length[crew] = saved.length[row] - cut + new


@inner
def _reorder(routes: RouteArrays, proposer: Proposer, crew: int, i: int, j: int) -> None:
    """Swap two stops, reverse the stretch between them, or move one to the other's place."""
    order, before, choice = routes.order, proposer.saved.order, uniform(proposer)
    if choice < 0.3:
        order[crew, i], order[crew, j] = before[0, j], before[0, i]
    elif choice < 0.5:
        for k in range(min(i, j), max(i, j) + 1):
            order[crew, k] = before[0, i + j - k]
    else:
        toward = 1 if j > i else -1
        for k in range(i, j, toward):
            order[crew, k] = before[0, k + toward]
        order[crew, j] = before[0, i]


@inner
def _change_reload(
    situation: Situation, routes: RouteArrays, proposer: Proposer, crew: int, i: int
) -> None:
    """Call at a depot before a task, or drop such a call, or make it at another depot."""
    order, length, first_depot = routes.order, routes.length[crew], len(situation.parts)
    depot = first_depot + below(proposer, len(situation.stock))
    if order[crew, i] >= first_depot and uniform(proposer) < 0.7:
        for k in range(i + 1, length):
            order[crew, k - 1] = order[crew, k]
        routes.length[crew] -= 1
    elif order[crew, i] >= first_depot:
        order[crew, i] = depot
    elif length < order.shape[1]:
        for k in range(length, i, -1):
            order[crew, k] = order[crew, k - 1]
        order[crew, i] = depot
        routes.length[crew] += 1


@inner
def drop_idle_calls(situation: Situation, routes: RouteArrays, crew: int) -> None:
    """Remove the depots that the crew is already at, or that no task follows."""
    here, kept, useful = situation.stop[crew], 0, 0
    for position in range(routes.length[crew]):
        stop = routes.order[crew, position]
        is_task = stop < len(situation.parts)
        if is_task or stop != here:
            routes.order[crew, kept] = here = stop
            kept += 1
            useful = kept if is_task else useful
    routes.length[crew] = useful


@inner
def save_route(source: RouteArrays, crew: int, target: RouteArrays, row: int) -> None:
    _copy_stops(source, crew, target, row)
    for depot in range(source.taken.shape[1]):
        for resource in range(source.taken.shape[2]):
            target.taken[row, depot, resource] = source.taken[crew, depot, resource]


@inner
def restore_route(routes: RouteArrays, crew: int, saved: RouteArrays, row: int) -> None:
    _copy_stops(saved, row, routes, crew)
    for depot in range(routes.taken.shape[1]):
        for resource in range(routes.taken.shape[2]):
            units = saved.taken[row, depot, resource]
            routes.unclaimed[depot, resource] += routes.taken[crew, depot, resource] - units
            routes.taken[crew, depot, resource] = units


@inner
def _copy_stops(source: RouteArrays, crew: int, target: RouteArrays, row: int) -> None:
    target.length[row], target.task_count[row] = source.length[crew], source.task_count[crew]
    target.next_stop[row] = source.next_stop[crew]
    for k in range(source.length[crew]):
        target.order[row, k] = source.order[crew, k]
    for k in range(source.task_count[crew]):
        target.tasks[row, k] = source.tasks[crew, k]
        target.drive_hours[row, k] = source.drive_hours[crew, k]
