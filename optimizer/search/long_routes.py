"""Moves within one long route: 2-opt, or-opt and block exchange, toward near neighbours.

Sums along the route value each in constant time, as a weighted latency with no waits or reloads
(after Silva, Subramanian, Vidal and Ochi, EJOR 2012). Only one that looks good is scored in full.
"""

import numpy as np

from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays, Situation, drive_hours
from optimizer.search.proposer import Proposer, below, uniform

# The columns of `Proposer.sums`: a stop's own times, and sums over those before it
_START, _FINISH, _WEIGHT, _STARTS, _FINISHES, _SQUARES = range(6)


@inner
def rearrange(
    situation: Situation, routes: RouteArrays, proposer: Proposer, crew: int, bar: float
) -> bool:
    """Exchange two adjacent blocks of the saved route, if any tried looks to be under `bar`."""
    order, length, sums = proposer.saved.order[0], routes.length[crew], proposer.sums
    _add_up(situation, proposer, crew, length)
    for _ in range(proposer.odds.tries_per_stop * length):
        if uniform(proposer) < proposer.odds.long_drives:
            i, j, k, turn_first, turn_second = _cuts_at_long_drives(proposer, length)
        else:
            one = below(proposer, length)
            if order[one] >= len(proposer.near):
                continue
            neighbour = proposer.near[order[one], below(proposer, proposer.near.shape[1])]
            other = proposer.position[neighbour]
            if other >= length or order[other] != neighbour:
                continue
            low, high = min(one, other), max(one, other)
            i, j, k, turn_first, turn_second = _cuts(proposer, low, high, length)
        if not (0 <= i <= j < k <= length and k - i > 1):
            continue
        here, now_h = (order[i - 1], sums[i - 1, _FINISH]) if i else (situation.stop[crew], 0.0)
        second, here, now_h = _placed(situation, order, sums, j, k, turn_second, here, now_h)
        first, here, now_h = _placed(situation, order, sums, i, j, turn_first, here, now_h)
        rest, here, now_h = _placed(situation, order, sums, k, length, False, here, now_h)
        if first + second + rest - (sums[length, _FINISHES] - sums[i, _FINISHES]) <= bar:
            for n in range(k - j):
                routes.order[crew, i + n] = order[k - 1 - n if turn_second else j + n]
            for n in range(j - i):
                routes.order[crew, i + k - j + n] = order[j - 1 - n if turn_first else i + n]
            return True
    return False


@inner
def _cuts(proposer: Proposer, low: int, high: int, length: int) -> tuple[int, int, int, bool, bool]:
    """Blocks i to j and j to k whose exchange puts these two positions side by side, and whether
    each is reversed. With an empty first block, that is 2-opt.
    """
    kind, draw = below(proposer, 9), uniform(proposer)
    size = 1 + int(draw * 6 if draw < 0.5 else (2 * draw - 1) ** 2 * length)
    if kind == 0:
        return low + 1, low + 1, high + 1, False, True
    if kind == 1:
        return low, low, high, False, True
    if kind == 2:
        return low + 1, high, min(high + size, length), False, False
    if kind == 3:
        return low + 1, high + 1 - size, high + 1, False, True
    if kind == 4:
        return low, high + 1 - size, high + 1, False, False
    if kind == 5:
        return low, low + size, high + 1, False, False
    if kind == 6:
        return low + 1 - size, low + 1, high, False, False
    if kind == 7:
        return low + 1 - size, low + 1, high + 1, True, False
    return low + 1, high, length, draw < 0.5, False  # what lay between them is left to the end


@inner
def _cuts_at_long_drives(proposer: Proposer, length: int) -> tuple[int, int, int, bool, bool]:
    """Whole clusters change places, which no near neighbour would suggest."""
    one, two = (
        proposer.by_drive[below(proposer, length)],
        proposer.by_drive[below(proposer, length)],
    )
    turns = below(proposer, 16)
    three = proposer.by_drive[below(proposer, length)] if turns < 12 else length
    i, k = min(one, two, three), max(one, two, three)
    return i, one + two + three - i - k, k, turns % 2 == 1, turns % 4 > 1


@inner
def _add_up(situation: Situation, proposer: Proposer, crew: int, length: int) -> None:
    sums, here, now_h, squares = proposer.sums, situation.stop[crew], 0.0, 0.0
    for position in range(length):
        stop = proposer.saved.order[0, position]
        start_h, weight = now_h + drive_hours(situation, here, stop), proposer.weight[stop]
        hours = situation.hours[stop] if stop < len(situation.hours) else 0.0
        squares += (start_h - now_h) ** 2
        sums[position, _SQUARES] = squares
        here, now_h = stop, start_h + hours / situation.speed[crew]
        proposer.position[stop] = position
        sums[position, _START], sums[position, _FINISH] = start_h, now_h
        sums[position + 1, _WEIGHT] = sums[position, _WEIGHT] + weight
        sums[position + 1, _STARTS] = sums[position, _STARTS] + weight * start_h
        sums[position + 1, _FINISHES] = sums[position, _FINISHES] + weight * now_h
    position = 0
    for share in range(length):
        while position < length - 1 and sums[position, _SQUARES] * length < (share + 0.5) * squares:
            position += 1
        proposer.by_drive[share] = position


@inner
def _placed(
    situation: Situation,
    order: np.ndarray,
    sums: np.ndarray,
    first: int,
    end: int,
    turned: bool,
    here: int,
    now_h: float,
) -> tuple[float, int, float]:
    """The weighted finishing times of a block that comes next, and where and when it ends."""
    if first == end:
        return 0.0, here, now_h
    entry, leaving = (order[end - 1], order[first]) if turned else (order[first], order[end - 1])
    start_h, weight = (
        now_h + drive_hours(situation, here, entry),
        sums[end, _WEIGHT] - sums[first, _WEIGHT],
    )
    if turned:
        cost = (
            weight * (start_h + sums[end - 1, _FINISH]) - sums[end, _STARTS] + sums[first, _STARTS]
        )
    else:
        cost = (
            weight * (start_h - sums[first, _START]) + sums[end, _FINISHES] - sums[first, _FINISHES]
        )
    return cost, int(leaving), start_h + sums[end - 1, _FINISH] - sums[first, _START]
