"""The neighbourhood moves, which change one or two routes, and how they are undone.

Within a route they are swap, 2-opt, relocate and a change of depot calls. Between two routes of
the same skill they are relocate, swap, cross-exchange and 2-opt*.
"""

import numpy as np

from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays, Situation, drive_hours
from optimizer.search import tuning
from optimizer.search.long_routes import exchange_blocks
from optimizer.search.neighbourhood import Neighbourhood, below, uniform

NO_MOVE = -1


@inner
def propose(
    situation: Situation, routes: RouteArrays, neighbourhood: Neighbourhood, threshold: float
) -> tuple[int, int]:
    """Make a random move in `routes.order`, and return the two crews whose routes it changed.

    They are the same crew if only one route changed, and NO_MOVE if none did. Their old routes are
    in rows 0 and 1 of `neighbourhood.saved`. `threshold` is the rise in cost that will be accepted.
    """
    skill = 0
    draw = uniform(neighbourhood)
    while draw >= neighbourhood.skill_odds[skill]:
        skill += 1
    crew = _draw_crew(situation, neighbourhood, skill)
    while routes.length[crew] == 0:
        crew = _draw_crew(situation, neighbourhood, skill)
    length = routes.length[crew]
    position = below(neighbourhood, length)
    kind = uniform(neighbourhood)
    save_route(routes, crew, neighbourhood.saved, 0)

    if kind < tuning.DEPOT_MOVE_BELOW and situation.carries[crew] and len(situation.sizes):
        _change_depot_call(situation, routes, neighbourhood, crew, position)
        return crew, crew

    other, target = _draw_target(situation, routes, neighbourhood, skill, crew, position)
    if other != crew and kind >= tuning.WITHIN_ROUTE_BELOW:
        save_route(routes, other, neighbourhood.saved, 1)
        _exchange_between(routes, neighbourhood, kind, crew, position, other, target)
        return crew, other

    # The longer a route is, the more of its moves are guided.
    is_long = neighbourhood.has_long_routes[skill] and length > tuning.SHORT_ROUTE_STOPS
    if is_long and uniform(neighbourhood) * length > tuning.SHORT_ROUTE_STOPS:
        has_moved = exchange_blocks(situation, routes, neighbourhood, crew, threshold)
    else:
        has_moved = _reorder(routes, neighbourhood, crew, position)
    return (crew, crew) if has_moved else (NO_MOVE, NO_MOVE)


@inner
def _draw_crew(situation: Situation, neighbourhood: Neighbourhood, skill: int) -> int:
    first = neighbourhood.skill_starts[skill]
    count = neighbourhood.skill_starts[skill + 1] - first
    return situation.crew_order[first + below(neighbourhood, count)]


@inner
def _draw_target(
    situation: Situation,
    routes: RouteArrays,
    neighbourhood: Neighbourhood,
    skill: int,
    crew: int,
    position: int,
) -> tuple[int, int]:
    """Return a crew, and a position on its route, to which the stop at `position` could move.

    Among many crews most places are too far away, so the nearest of a few random ones is taken.
    """
    crews = neighbourhood.skill_starts[skill + 1] - neighbourhood.skill_starts[skill]
    most_draws = min(1 + crews // tuning.CREWS_PER_TARGET, tuning.MOST_TARGETS)
    best = crew, position
    least_hours = np.inf
    for _ in range(1 + below(neighbourhood, most_draws)):
        other = _draw_crew(situation, neighbourhood, skill)
        target = below(neighbourhood, routes.length[other] + 1)
        if neighbourhood.has_long_routes[skill] and abs(target - position) > tuning.FURTHEST_SHIFT:
            beside = position - 1 + below(neighbourhood, 3)
            target = min(max(beside, 0), routes.length[other])
        previous = routes.order[other, target - 1] if target else situation.stop[other]
        hours = drive_hours(situation, previous, routes.order[crew, position])
        if hours < least_hours:
            best = other, target
            least_hours = hours
    return best


@inner
def _exchange_between(
    routes: RouteArrays,
    neighbourhood: Neighbourhood,
    kind: float,
    crew: int,
    position: int,
    other: int,
    target: int,
) -> None:
    """Exchange stops from `position` on one route for stops from `target` on the other."""
    given = routes.length[crew] - position  # the whole tails, which is 2-opt*
    taken = routes.length[other] - target
    if kind < tuning.RELOCATE_BELOW:
        given = 1
        taken = 0
    elif kind < tuning.SWAP_BELOW:
        given = 1
        taken = min(taken, 1)
    elif kind < tuning.CROSS_EXCHANGE_BELOW:
        given = min(given, 1 + below(neighbourhood, tuning.SEGMENT_STOPS))
        taken = min(taken, below(neighbourhood, tuning.SEGMENT_STOPS))
    if max(routes.length[crew] + taken, routes.length[other] + given) <= routes.order.shape[1]:
        _splice(routes, neighbourhood.saved, crew, 0, position, given, target, taken)
        _splice(routes, neighbourhood.saved, other, 1, target, taken, position, given)


@inner
def _splice(
    routes: RouteArrays,
    saved: RouteArrays,
    crew: int,
    row: int,
    position: int,
    removed: int,
    source: int,
    inserted: int,
) -> None:
    """Rebuild a crew's route from its saved `row`, with stops from the other saved row.

    `removed` stops at `position` give way to `inserted` stops from position `source` of the other.
    """
    for offset in range(inserted):
        routes.order[crew, position + offset] = saved.order[1 - row, source + offset]
    for old in range(position + removed, saved.length[row]):
        routes.order[crew, old - removed + inserted] = saved.order[row, old]
    routes.length[crew] = saved.length[row] - removed + inserted


@inner
def _reorder(routes: RouteArrays, neighbourhood: Neighbourhood, crew: int, position: int) -> bool:
    """Move a stop within its route, and say whether anything changed."""
    target = below(neighbourhood, routes.length[crew])
    if target == position:
        return False
    order = routes.order
    old = neighbourhood.saved.order
    kind = uniform(neighbourhood)
    if kind < tuning.SWAP_WITHIN_BELOW:
        order[crew, position] = old[0, target]
        order[crew, target] = old[0, position]
    elif kind < tuning.TWO_OPT_BELOW:
        for index in range(min(position, target), max(position, target) + 1):
            order[crew, index] = old[0, position + target - index]
    else:  # relocate
        direction = 1 if target > position else -1
        for index in range(position, target, direction):
            order[crew, index] = old[0, index + direction]
        order[crew, target] = old[0, position]
    return True


@inner
def _change_depot_call(
    situation: Situation,
    routes: RouteArrays,
    neighbourhood: Neighbourhood,
    crew: int,
    position: int,
) -> None:
    """Drop the depot call at `position` or move it to another depot, or add one before a task."""
    order = routes.order
    length = routes.length[crew]
    first_depot = len(situation.hours)
    depot = first_depot + below(neighbourhood, len(situation.stock))
    is_depot_call = order[crew, position] >= first_depot
    if is_depot_call and uniform(neighbourhood) < tuning.DROP_DEPOT_CALL_CHANCE:
        for index in range(position + 1, length):
            order[crew, index - 1] = order[crew, index]
        routes.length[crew] -= 1
    elif is_depot_call:
        order[crew, position] = depot
    elif length < order.shape[1]:
        for index in range(length, position, -1):
            order[crew, index] = order[crew, index - 1]
        order[crew, position] = depot
        routes.length[crew] += 1


@inner
def drop_idle_calls(situation: Situation, routes: RouteArrays, crew: int) -> None:
    """Remove the calls at a depot that the crew is already at, and those that no task follows."""
    here = situation.stop[crew]
    kept = 0
    up_to_last_task = 0
    for position in range(routes.length[crew]):
        stop = routes.order[crew, position]
        is_task = stop < len(situation.hours)
        if is_task or stop != here:
            routes.order[crew, kept] = here = stop
            kept += 1
            up_to_last_task = kept if is_task else up_to_last_task
    routes.length[crew] = up_to_last_task


@inner
def save_route(routes: RouteArrays, crew: int, saved: RouteArrays, row: int) -> None:
    """Copy a crew's route, and the parts that it takes, to a row of `saved`."""
    _copy_stops(routes, crew, saved, row)
    for depot in range(routes.taken.shape[1]):
        for resource in range(routes.taken.shape[2]):
            saved.taken[row, depot, resource] = routes.taken[crew, depot, resource]


@inner
def restore_route(routes: RouteArrays, crew: int, saved: RouteArrays, row: int) -> None:
    """Give a crew its saved route back, and correct the unclaimed stock to match."""
    _copy_stops(saved, row, routes, crew)
    for depot in range(routes.taken.shape[1]):
        for resource in range(routes.taken.shape[2]):
            units = saved.taken[row, depot, resource]
            routes.unclaimed[depot, resource] += routes.taken[crew, depot, resource] - units
            routes.taken[crew, depot, resource] = units


@inner
def _copy_stops(source: RouteArrays, from_row: int, target: RouteArrays, to_row: int) -> None:
    target.length[to_row] = source.length[from_row]
    target.task_count[to_row] = source.task_count[from_row]
    target.next_stop[to_row] = source.next_stop[from_row]
    for position in range(source.length[from_row]):
        target.order[to_row, position] = source.order[from_row, position]
    for position in range(source.task_count[from_row]):
        target.tasks[to_row, position] = source.tasks[from_row, position]
        target.drive_hours[to_row, position] = source.drive_hours[from_row, position]
