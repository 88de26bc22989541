"""Choosing the taps and each island's level, so that every voltage is within limits if it can be.

All is in the squared per-unit voltages that the limits judge, for drops that are given.
A conductor's *gain* multiplies the voltage that is judged. It is the ratio, but in an open delta.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import compiled, inner, kernel
from optimizer.network.wiring import DEAD, Trees, Wiring

_HEADROOM = 0.03
# Keeps a division finite where the voltage has collapsed.
_LEAST_SQUARED_PU = 1e-6


class _Choice(NamedTuple):
    """Working memory."""

    # By conductor
    ranges: np.ndarray
    """The least and most gain, which become equal once its gang is set."""
    drop: np.ndarray
    # By node
    low: np.ndarray
    high: np.ndarray
    """With `low`, the voltages that would suit all beyond it."""
    squared: np.ndarray
    # By conductor
    gain: np.ndarray


def gang_turns(wiring: Wiring, trees: Trees) -> np.ndarray | None:
    """Return, for each gang, how many others lie between it and its source, or DEAD.

    It is None for a network without gangs, so that their code need not be compiled.
    """
    if not len(wiring.gangs):
        return None
    # The last entries are for what is DEAD.
    gang_of = np.full(len(wiring.ends) + 1, DEAD)
    gang_of[wiring.gangs] = np.arange(len(wiring.gangs))[:, None]
    gang_of[DEAD] = DEAD
    turns = np.full(len(wiring.gangs), DEAD)
    _count_turns(trees, gang_of, np.zeros(len(trees.root) + 1, dtype=np.int64), turns)
    return turns


@kernel
def _count_turns(trees: Trees, gang_of: np.ndarray, crossed: np.ndarray, turns: np.ndarray) -> None:
    for node in trees.outward:
        crossed[node] = crossed[trees.parent[node]]
        gang = gang_of[trees.feed[node]]
        if gang != DEAD:
            turns[gang] = max(turns[gang], crossed[node])
            crossed[node] += 1


@compiled
def choose_taps(
    wiring: Wiring,
    trees: Trees,
    turns: np.ndarray | None,
    drop: np.ndarray,
    min_pu: float,
    max_pu: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's squared voltage, NaN where dead, and each conductor's gain.

    Gangs are set in their `turns`, from the sources outward. Until then their phases count as free.
    """
    nodes = len(trees.root)
    choice = _Choice(
        wiring.ratios.copy(),
        drop,
        np.full(nodes, min_pu**2),
        np.full(nodes, max_pu**2),
        np.full(nodes, np.nan),
        wiring.ratios[:, 0].copy(),
    )
    _set_each_phase(wiring, trees, choice)
    if turns is not None:
        for turn in range(turns.max() + 1):
            for gang in range(len(turns)):
                if turns[gang] == turn:
                    _set_gang(wiring, trees, choice, gang)
            _set_each_phase(wiring, trees, choice)
    return choice.squared, choice.gain


@inner
def _set_each_phase(wiring: Wiring, trees: Trees, choice: _Choice) -> None:
    """Find inward which voltages would suit all beyond each node, and then set the taps outward."""
    ranges, drop, low, high, squared, gain = choice
    for node in trees.outward[::-1]:
        parent, k = trees.parent[node], trees.feed[node]
        if parent != DEAD:
            least, most = _across(wiring, choice, k, node, low[node], high[node])
            low[parent], high[parent] = max(low[parent], least), min(high[parent], most)

    for node in trees.outward:
        aim, parent, k = _aim(low[node], high[node]), trees.parent[node], trees.feed[node]
        if parent == DEAD:
            squared[node] = wiring.held_pu[node] ** 2 if wiring.held_pu[node] else aim
            continue
        least, most = _across(wiring, choice, k, parent, squared[parent], squared[parent])
        squared[node] = min(max(aim, least), most)
        gain[k] = ranges[k, 0]
        if ranges[k, 0] < ranges[k, 1]:
            before, after = squared[wiring.ends[k, 0]], squared[wiring.ends[k, 1]] + drop[k]
            wanted = math.sqrt(after / before) if min(before, after) > 0 else math.inf
            gain[k] = min(max(wanted, ranges[k, 0]), ranges[k, 1])


@inner
def _set_gang(wiring: Wiring, trees: Trees, choice: _Choice, gang: int) -> None:
    """Narrow the range of each of a gang's conductors to one gain."""
    conductors, dependent = wiring.gangs[gang], wiring.dependent_phase[gang]
    if dependent != DEAD:
        one, other = conductors[(dependent + 1) % 3], conductors[(dependent + 2) % 3]
        _set_open_delta(wiring, trees, choice, one, other, conductors[dependent])
        return
    least, most, is_fed_backward = -math.inf, math.inf, False
    for k in conductors:
        if k != DEAD:
            own_least, own_most = _suitable_gains(wiring, trees, choice, k)
            least, most = max(least, own_least), min(most, own_most)
            is_fed_backward |= trees.feed[wiring.ends[k, 0]] == k
    for k in conductors:
        if k != DEAD:
            _hold(choice, k, _aim_gain(least, most, is_fed_backward))


@inner
def _set_open_delta(
    wiring: Wiring, trees: Trees, choice: _Choice, one: int, other: int, dependent: int
) -> None:
    """Two units set a line voltage each, and the third line voltage gets the mean of their gains.

    Both units stand equally far along the ranges that suit their own line voltages.
    """
    one_start, one_width = _unit_range(wiring, trees, choice, one)
    other_start, other_width = _unit_range(wiring, trees, choice, other)
    start, width = (one_start + other_start) / 2, (one_width + other_width) / 2
    least, most = _suitable_gains(wiring, trees, choice, dependent)
    is_fed_backward = trees.feed[wiring.ends[dependent, 0]] == dependent
    mean = _aim_gain(max(least, start), min(most, start + width), is_fed_backward)
    along = min(max((mean - start) / width, 0.0), 1.0) if width else 0.0
    _hold(choice, one, one_start + along * one_width)
    _hold(choice, other, other_start + along * other_width)
    _hold(choice, dependent, start + along * width)


@inner
def _unit_range(wiring: Wiring, trees: Trees, choice: _Choice, k: int) -> tuple[float, float]:
    """Return the start and width of the squared gains that suit a unit, or else come nearest."""
    least, most = _suitable_gains(wiring, trees, choice, k)
    if least > most:
        least = most = (least + most) / 2
    lowest, highest = choice.ranges[k, 0] ** 2, choice.ranges[k, 1] ** 2
    start = min(max(least, lowest), highest)
    return start, min(max(most, lowest), highest) - start


@inner
def _suitable_gains(wiring: Wiring, trees: Trees, choice: _Choice, k: int) -> tuple[float, float]:
    """Return the least and most squared gain of a conductor that would suit all beyond it."""
    _, drop, low, high, squared, _ = choice
    before, after = wiring.ends[k, 0], wiring.ends[k, 1]
    if trees.feed[after] == k:
        given = max(squared[before], _LEAST_SQUARED_PU)
        return (low[after] + drop[k]) / given, (high[after] + drop[k]) / given
    if trees.feed[before] == k:
        given = squared[after] + drop[k]
        return given / max(high[before], _LEAST_SQUARED_PU), given / low[before]
    return -math.inf, math.inf


@inner
def _hold(choice: _Choice, k: int, squared_gain: float) -> None:
    gain = min(max(math.sqrt(max(squared_gain, 0.0)), choice.ranges[k, 0]), choice.ranges[k, 1])
    choice.ranges[k, 0] = choice.ranges[k, 1] = gain


@inner
def _across(
    wiring: Wiring, choice: _Choice, k: int, end: int, low: float, high: float
) -> tuple[float, float]:
    """The voltages that a conductor's other end can have, given those of this one."""
    drop = choice.drop
    least, most = choice.ranges[k, 0] ** 2, choice.ranges[k, 1] ** 2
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
