"""Choosing the taps and each island's level, so that every voltage is within limits if it can be.

All is in the squared per-unit voltages that the limits judge, for drops that are given.
A conductor's *gain* multiplies the voltage that is judged. It is the ratio, but in an open delta.
"""

import math

import numpy as np

from optimizer.compiled import compiled, inner
from optimizer.grid.wiring import DEAD, Trees, Wiring

_HEADROOM = 0.03
# Keeps a division finite where the voltage has collapsed.
_LEAST_SQUARED_PU = 1e-6


@compiled
def choose_taps(
    wiring: Wiring, trees: Trees, drop: np.ndarray, min_pu: float, max_pu: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's squared voltage, NaN where dead, and each conductor's gain.

    Gangs are set from the sources outward. Until its turn, a gang's phases count as free.
    """
    ranges = wiring.ratios.copy() if len(wiring.gangs) else wiring.ratios
    turns = _turns(wiring, trees)
    turn = 0
    while True:
        low, high = _suitable_voltages(wiring, trees, ranges, drop, min_pu, max_pu)
        squared, gain = _set_each_phase(wiring, trees, ranges, drop, low, high)
        if not (turns >= turn).any():
            return squared, gain
        for gang in range(len(turns)):
            if turns[gang] == turn:
                _set_gang(wiring, trees, gang, ranges, drop, low, high, squared)
        turn += 1


@compiled
def _turns(wiring: Wiring, trees: Trees) -> np.ndarray:
    """Return, for each gang, how many others lie between it and the source, or DEAD."""
    turns = np.full(len(wiring.gangs), DEAD)
    if not len(turns):
        return turns
    gang_of = np.full(len(wiring.ends) + 1, DEAD)  # The last entry is for a root's feed.
    for gang in range(len(turns)):
        for k in wiring.gangs[gang]:
            if k != DEAD:
                gang_of[k] = gang
    crossed = np.zeros(len(trees.root) + 1, dtype=np.int64)
    for node in trees.outward:
        crossed[node] = crossed[trees.parent[node]]
        gang = gang_of[trees.feed[node]]
        if gang != DEAD:
            turns[gang] = max(turns[gang], crossed[node])
            crossed[node] += 1
    return turns


@compiled
def _suitable_voltages(
    wiring: Wiring, trees: Trees, ranges: np.ndarray, drop: np.ndarray, min_pu: float, max_pu: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest voltage at each node that would suit all beyond it."""
    low, high = np.full(len(trees.root), min_pu**2), np.full(len(trees.root), max_pu**2)
    for node in trees.outward[::-1]:
        parent, k = trees.parent[node], trees.feed[node]
        if parent != DEAD:
            least, most = _across(wiring, ranges, k, node, drop, low[node], high[node])
            low[parent], high[parent] = max(low[parent], least), min(high[parent], most)
    return low, high


@compiled
def _set_each_phase(
    wiring: Wiring,
    trees: Trees,
    ranges: np.ndarray,
    drop: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    squared, gain = np.full(len(trees.root), np.nan), ranges[:, 0].copy()
    for node in trees.outward:
        aim, parent, k = _aim(low[node], high[node]), trees.parent[node], trees.feed[node]
        if parent == DEAD:
            squared[node] = wiring.held_pu[node] ** 2 if wiring.held_pu[node] else aim
            continue
        least, most = _across(wiring, ranges, k, parent, drop, squared[parent], squared[parent])
        squared[node] = min(max(aim, least), most)
        if ranges[k, 0] < ranges[k, 1]:
            before, after = squared[wiring.ends[k, 0]], squared[wiring.ends[k, 1]] + drop[k]
            wanted = math.sqrt(after / before) if min(before, after) > 0 else math.inf
            gain[k] = min(max(wanted, ranges[k, 0]), ranges[k, 1])
    return squared, gain


@compiled
def _set_gang(
    wiring: Wiring,
    trees: Trees,
    gang: int,
    ranges: np.ndarray,
    drop: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    squared: np.ndarray,
) -> None:
    """Narrow the range of each of a gang's conductors to one gain."""
    # By phase, the squared gains that would suit all beyond it.
    least, most = np.full(3, -math.inf), np.full(3, math.inf)
    is_fed_backward = False
    lowest = highest = 1.0
    for phase, k in enumerate(wiring.gangs[gang]):
        if k == DEAD:
            continue
        lowest, highest = ranges[k, 0] ** 2, ranges[k, 1] ** 2
        before, after = wiring.ends[k, 0], wiring.ends[k, 1]
        if trees.feed[after] == k:
            least[phase] = (low[after] + drop[k]) / max(squared[before], _LEAST_SQUARED_PU)
            most[phase] = (high[after] + drop[k]) / max(squared[before], _LEAST_SQUARED_PU)
        elif trees.feed[before] == k:
            is_fed_backward = True
            least[phase] = (squared[after] + drop[k]) / max(high[before], _LEAST_SQUARED_PU)
            most[phase] = (squared[after] + drop[k]) / low[before]

    dependent = wiring.dependent_phase[gang]
    if dependent == DEAD:
        chosen = np.full(3, _aim_gain(least.max(), most.min(), is_fed_backward))
    else:
        chosen = _open_delta_gains(least, most, lowest, highest, dependent, is_fed_backward)
    for phase, k in enumerate(wiring.gangs[gang]):
        if k != DEAD:
            gain = math.sqrt(max(chosen[phase], 0.0))
            ranges[k, 0] = ranges[k, 1] = min(max(gain, ranges[k, 0]), ranges[k, 1])


@compiled
def _open_delta_gains(
    least: np.ndarray,
    most: np.ndarray,
    lowest: float,
    highest: float,
    dependent: int,
    is_fed_backward: bool,
) -> np.ndarray:
    """Return three squared gains. Two units set a line voltage each, and the third gets their mean.

    Both units stand equally far along the ranges that suit their own line voltages.
    """
    start, width = np.zeros(3), np.zeros(3)
    for phase in range(3):
        if phase != dependent:
            middle = (least[phase] + most[phase]) / 2
            start[phase] = min(max(min(least[phase], middle), lowest), highest)
            width[phase] = min(max(max(most[phase], middle), lowest), highest) - start[phase]
    mean_start, mean_width = start.sum() / 2, width.sum() / 2
    mean = _aim_gain(
        max(least[dependent], mean_start),
        min(most[dependent], mean_start + mean_width),
        is_fed_backward,
    )
    along = min(max((mean - mean_start) / mean_width, 0.0), 1.0) if mean_width else 0.0
    chosen = start + along * width
    chosen[dependent] = chosen.sum() / 2
    return chosen


@inner
def _across(
    wiring: Wiring, ranges: np.ndarray, k: int, end: int, drop: np.ndarray, low: float, high: float
) -> tuple[float, float]:
    """The voltages that a conductor's other end can have, given those of this one."""
    least, most = ranges[k, 0] ** 2, ranges[k, 1] ** 2
    if end == wiring.ends[k, 0]:
        return least * low - drop[k], most * high - drop[k]
    return (low + drop[k]) / most, (high + drop[k]) / least


@inner
def _aim(low: float, high: float) -> float:
    """Near the top of the band, as a regulator would, where the losses are least."""
    return max((low + high) / 2, high - _HEADROOM)


@inner
def _aim_gain(least: float, most: float, is_fed_backward: bool) -> float:
    """A regulator that is fed backward gives its highest voltage at its least gain."""
    return -_aim(-most, -least) if is_fed_backward else _aim(least, most)
