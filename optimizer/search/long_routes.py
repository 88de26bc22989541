"""Guided moves within one long route: 2-opt, or-opt and block exchange, toward near neighbours.

Prefix sums along the route value each move in constant time, as a weighted latency with no waits
or reloads (after Silva, Subramanian, Vidal and Ochi, EJOR 2012). Only a move that looks good by
that measure is made and scored in full.
"""

from typing import NamedTuple

from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays, Situation, drive_hours
from optimizer.search import tuning
from optimizer.search.neighbourhood import (
    FINISH,
    SQUARED_DRIVES,
    START,
    WEIGHTED_FINISHES,
    WEIGHTED_STARTS,
    WEIGHTS,
    Neighbourhood,
    below,
    uniform,
)


class Exchange(NamedTuple):
    """A move in which the blocks of stops `[start:middle]` and `[middle:end]` change places.

    With an empty first block and a reversed second one it is 2-opt, and with a short block or-opt.
    """

    start: int
    middle: int
    end: int
    reverses_first: bool
    reverses_second: bool


@inner
def exchange_blocks(
    situation: Situation,
    routes: RouteArrays,
    neighbourhood: Neighbourhood,
    crew: int,
    threshold: float,
) -> bool:
    """Make the first random exchange whose rise in weighted latency is within `threshold`.

    Return whether one was found. The crew's route must be in row 0 of `neighbourhood.saved`.
    """
    old = neighbourhood.saved.order[0]
    length = routes.length[crew]
    _fill_sums(situation, neighbourhood, crew, length)
    for _ in range(tuning.GUIDED_TRIES_PER_STOP * length):
        if uniform(neighbourhood) < tuning.LONG_DRIVE_CHANCE:
            move = _exchange_at_long_drives(neighbourhood, length)
        else:
            one = below(neighbourhood, length)
            if old[one] >= len(neighbourhood.nearest):
                continue  # a depot has no neighbours
            neighbour = neighbourhood.nearest[old[one], below(neighbourhood, tuning.NEIGHBOURS)]
            other = neighbourhood.position[neighbour]
            if other >= length or old[other] != neighbour:
                continue  # it is on another crew's route
            move = _exchange_joining(neighbourhood, min(one, other), max(one, other), length)
        start, middle, end, reverses_first, reverses_second = move
        is_valid = 0 <= start <= middle < end <= length and end - start > 1
        if is_valid and _latency_change(situation, neighbourhood, crew, move, length) <= threshold:
            for offset in range(end - middle):
                source = end - 1 - offset if reverses_second else middle + offset
                routes.order[crew, start + offset] = old[source]
            for offset in range(middle - start):
                source = middle - 1 - offset if reverses_first else start + offset
                routes.order[crew, start + end - middle + offset] = old[source]
            return True
    return False


@inner
def _exchange_joining(neighbourhood: Neighbourhood, low: int, high: int, length: int) -> Exchange:
    """Draw one of nine exchanges that put the stops at positions `low` and `high` side by side."""
    kind = below(neighbourhood, 9)
    # Half of the blocks are short. The rest have any length, with the shorter more likely.
    draw = 2 * uniform(neighbourhood)
    size = 1 + int(draw * tuning.SEGMENT_STOPS if draw < 1 else (draw - 1) ** 2 * length)
    if kind == 0:  # 2-opt brings `high` to just after `low`
        return Exchange(low + 1, low + 1, high + 1, False, True)
    if kind == 1:  # 2-opt brings `low` to just before `high`
        return Exchange(low, low, high, False, True)
    if kind == 2:  # the block that starts at `high` goes after `low`
        return Exchange(low + 1, high, min(high + size, length), False, False)
    if kind == 3:  # the block that ends at `high` goes after `low`, reversed
        return Exchange(low + 1, high + 1 - size, high + 1, False, True)
    if kind == 4:  # the block that ends at `high` goes before `low`
        return Exchange(low, high + 1 - size, high + 1, False, False)
    if kind == 5:  # the block that starts at `low` goes after `high`
        return Exchange(low, low + size, high + 1, False, False)
    if kind == 6:  # the block that ends at `low` goes before `high`
        return Exchange(low + 1 - size, low + 1, high, False, False)
    if kind == 7:  # the block that ends at `low` goes after `high`, reversed
        return Exchange(low + 1 - size, low + 1, high + 1, True, False)
    return Exchange(low + 1, high, length, draw < 1, False)  # the stops between them go last


@inner
def _exchange_at_long_drives(neighbourhood: Neighbourhood, length: int) -> Exchange:
    """Draw an exchange of whole clusters of stops, which no near neighbour would suggest."""
    one = neighbourhood.cut_points[below(neighbourhood, length)]
    two = neighbourhood.cut_points[below(neighbourhood, length)]
    # One draw gives four ways to reverse the blocks, and one chance in four to cut at the end.
    quarter, reversals = divmod(below(neighbourhood, 16), 4)
    three = length if quarter == 3 else neighbourhood.cut_points[below(neighbourhood, length)]
    start = min(one, two, three)
    end = max(one, two, three)
    middle = one + two + three - start - end
    return Exchange(start, middle, end, reversals % 2 == 1, reversals >= 2)


@inner
def _fill_sums(situation: Situation, neighbourhood: Neighbourhood, crew: int, length: int) -> None:
    """Set `position`, `sums` and `cut_points` for the saved route, with times counted from 0."""
    sums = neighbourhood.sums
    here = situation.stop[crew]
    finish_h = 0.0
    squares = 0.0
    for position in range(length):
        stop = neighbourhood.saved.order[0, position]
        weight = neighbourhood.weight[stop]
        start_h = finish_h + drive_hours(situation, here, stop)
        squares += (start_h - finish_h) ** 2
        work_hours = situation.hours[stop] if stop < len(situation.hours) else 0.0
        finish_h = start_h + work_hours / situation.speed[crew]
        here = stop
        neighbourhood.position[stop] = position
        sums[position, START] = start_h
        sums[position, FINISH] = finish_h
        sums[position, SQUARED_DRIVES] = squares
        sums[position + 1, WEIGHTS] = sums[position, WEIGHTS] + weight
        sums[position + 1, WEIGHTED_STARTS] = sums[position, WEIGHTED_STARTS] + weight * start_h
        sums[position + 1, WEIGHTED_FINISHES] = (
            sums[position, WEIGHTED_FINISHES] + weight * finish_h
        )
    # Evenly spaced quantiles of the squared drives
    position = 0
    for index in range(length):
        quantile = (index + 0.5) * squares
        while position < length - 1 and sums[position, SQUARED_DRIVES] * length < quantile:
            position += 1
        neighbourhood.cut_points[index] = position


@inner
def _latency_change(
    situation: Situation, neighbourhood: Neighbourhood, crew: int, move: Exchange, length: int
) -> float:
    """Return the change that an exchange makes in the route's weighted finishing times."""
    sums = neighbourhood.sums
    start, middle, end, reverses_first, reverses_second = move
    # `at` is the stop at which the crew is, and the hour at which it leaves.
    at = int(situation.stop[crew]), 0.0
    if start:
        at = int(neighbourhood.saved.order[0, start - 1]), sums[start - 1, FINISH]
    second, at = _append_block(situation, neighbourhood, at, middle, end, reverses_second)
    first, at = _append_block(situation, neighbourhood, at, start, middle, reverses_first)
    rest, at = _append_block(situation, neighbourhood, at, end, length, False)
    before = sums[length, WEIGHTED_FINISHES] - sums[start, WEIGHTED_FINISHES]
    return first + second + rest - before


@inner
def _append_block(
    situation: Situation,
    neighbourhood: Neighbourhood,
    at: tuple[int, float],
    start: int,
    end: int,
    is_reversed: bool,
) -> tuple[float, tuple[int, float]]:
    """Return the weighted finishing times of a block that comes next, and where and when it ends.

    `at` is the stop and the hour from which the crew sets out for the block `[start:end]`.
    """
    if start == end:
        return 0.0, at
    sums = neighbourhood.sums
    first_stop = neighbourhood.saved.order[0, start]
    last_stop = neighbourhood.saved.order[0, end - 1]
    if is_reversed:
        first_stop, last_stop = last_stop, first_stop
    here, leave_h = at
    start_h = leave_h + drive_hours(situation, here, first_stop)
    weight = sums[end, WEIGHTS] - sums[start, WEIGHTS]
    if is_reversed:  # each stop finishes as long after the start as it once began before the end
        cost = weight * (start_h + sums[end - 1, FINISH])
        cost = cost - sums[end, WEIGHTED_STARTS] + sums[start, WEIGHTED_STARTS]
    else:  # every stop is shifted by the same time
        cost = weight * (start_h - sums[start, START])
        cost = cost + sums[end, WEIGHTED_FINISHES] - sums[start, WEIGHTED_FINISHES]
    return cost, (int(last_stop), start_h + sums[end - 1, FINISH] - sums[start, START])
