"""Tap selection: regulator taps and island voltages that keep every node within limits if any can.

The voltage drops are taken as given. A backward pass finds, for each node, the range of voltages
from which everything downstream can stay within limits. A forward pass then sets each tap so as to
land in that range.

Voltages and drops are squared magnitudes in pu², of the voltage that the limits apply to. A
conductor's *gain* is the factor on that voltage, which is its tap ratio except in an open delta.
A *gang* is a regulator whose phases cannot each take a tap of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import compiled, inner, kernel
from optimizer.network.wiring import DEAD, Trees, Wiring

# How far below the top of its feasible range a regulated voltage is set.
_HEADROOM_SQUARED_PU = 0.03
# Keeps a division finite where the voltage has collapsed.
_LEAST_SQUARED_PU = 1e-6


class _Selection(NamedTuple):
    """The working arrays of one tap selection."""

    gain_range: np.ndarray
    """By conductor, its lowest and highest gain. They become equal once its gang is set."""
    drop: np.ndarray
    """By conductor, the drop across its impedance, in pu²."""
    low: np.ndarray
    """By node, the lowest voltage that keeps all downstream within limits, in pu²."""
    high: np.ndarray
    """By node, the highest voltage that keeps all downstream within limits, in pu²."""
    squared: np.ndarray
    """By node, the voltage that the selected taps give, in pu²."""
    gain: np.ndarray
    """By conductor, the selected gain."""


def gang_depths(wiring: Wiring, trees: Trees) -> np.ndarray | None:
    """Return, by gang, how many other gangs are upstream of it, or DEAD if it is de-energised.

    Return None for a network without gangs, so that Numba need not compile the code for them.
    """
    if not len(wiring.gangs):
        return None
    # The extra last entry of each array answers for the index DEAD, which is -1.
    gang_of_conductor = np.full(len(wiring.ends) + 1, DEAD)
    gang_of_conductor[wiring.gangs] = np.arange(len(wiring.gangs))[:, None]
    gang_of_conductor[DEAD] = DEAD
    gangs_upstream = np.zeros(len(trees.root) + 1, dtype=np.int64)
    depths = np.full(len(wiring.gangs), DEAD)
    _count_gangs(trees, gang_of_conductor, gangs_upstream, depths)
    return depths


@kernel
def _count_gangs(
    trees: Trees, gang_of_conductor: np.ndarray, gangs_upstream: np.ndarray, depths: np.ndarray
) -> None:
    for node in trees.outward:
        gangs_upstream[node] = gangs_upstream[trees.parent[node]]
        gang = gang_of_conductor[trees.feed[node]]
        if gang != DEAD:
            depths[gang] = max(depths[gang], gangs_upstream[node])
            gangs_upstream[node] += 1


@compiled
def select_taps(
    wiring: Wiring,
    trees: Trees,
    depths: np.ndarray | None,
    drop: np.ndarray,
    min_pu: float,
    max_pu: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's squared voltage in pu², NaN if de-energised, and each conductor's gain.

    `drop` is by conductor, in pu², and `depths` comes from `gang_depths`. Gangs are set from the
    sources outward. Until a gang is set, its phases count as independent.
    """
    node_count = len(trees.root)
    selection = _Selection(
        wiring.ratios.copy(),
        drop,
        np.full(node_count, min_pu**2),
        np.full(node_count, max_pu**2),
        np.full(node_count, np.nan),
        wiring.ratios[:, 0].copy(),
    )
    _set_independent_taps(wiring, trees, selection)
    if depths is not None:
        for depth in range(depths.max() + 1):
            for gang in range(len(depths)):
                if depths[gang] == depth:
                    _set_gang(wiring, trees, selection, gang)
            _set_independent_taps(wiring, trees, selection)
    return selection.squared, selection.gain


@inner
def _set_independent_taps(wiring: Wiring, trees: Trees, selection: _Selection) -> None:
    """Find each node's feasible voltages inward, and then set each conductor's gain outward."""
    gain_range, drop, low, high, squared, gain = selection
    for node in trees.outward[::-1]:
        parent = trees.parent[node]
        if parent != DEAD:
            conductor = trees.feed[node]
            least, most = _other_end(wiring, selection, conductor, node, low[node], high[node])
            low[parent] = max(low[parent], least)
            high[parent] = min(high[parent], most)

    for node in trees.outward:
        parent = trees.parent[node]
        conductor = trees.feed[node]
        target = _target(low[node], high[node])
        if parent == DEAD:
            squared[node] = wiring.held_pu[node] ** 2 if wiring.held_pu[node] else target
            continue
        upstream = squared[parent]
        least, most = _other_end(wiring, selection, conductor, parent, upstream, upstream)
        squared[node] = _clip(target, least, most)
        gain[conductor] = gain_range[conductor, 0]
        if gain_range[conductor, 0] < gain_range[conductor, 1]:
            primary = squared[wiring.ends[conductor, 0]]
            secondary = squared[wiring.ends[conductor, 1]] + drop[conductor]
            wanted = math.sqrt(secondary / primary) if min(primary, secondary) > 0 else math.inf
            gain[conductor] = _clip(wanted, gain_range[conductor, 0], gain_range[conductor, 1])


@inner
def _set_gang(wiring: Wiring, trees: Trees, selection: _Selection, gang: int) -> None:
    """Fix the gain of each of a gang's conductors, so as to suit all its phases if possible."""
    conductors = wiring.gangs[gang]
    dependent_phase = wiring.dependent_phase[gang]
    if dependent_phase != DEAD:
        one = conductors[(dependent_phase + 1) % 3]
        other = conductors[(dependent_phase + 2) % 3]
        _set_open_delta(wiring, trees, selection, one, other, conductors[dependent_phase])
        return
    least = -math.inf
    most = math.inf
    is_back_fed = False
    for conductor in conductors:
        if conductor != DEAD:
            own_least, own_most = _feasible_gains(wiring, trees, selection, conductor)
            least = max(least, own_least)
            most = min(most, own_most)
            is_back_fed |= trees.feed[wiring.ends[conductor, 0]] == conductor
    for conductor in conductors:
        if conductor != DEAD:
            _fix_gain(selection, conductor, _target_gain(least, most, is_back_fed))


@inner
def _set_open_delta(
    wiring: Wiring, trees: Trees, selection: _Selection, one: int, other: int, dependent: int
) -> None:
    """Fix the gains of an open delta's three conductors.

    Two units set one line-to-line voltage each, and the `dependent` one gets the mean of their
    squared gains. Both units go the same fraction of the way along their own feasible ranges.
    """
    one_start, one_width = _unit_range(wiring, trees, selection, one)
    other_start, other_width = _unit_range(wiring, trees, selection, other)
    start = (one_start + other_start) / 2
    width = (one_width + other_width) / 2
    least, most = _feasible_gains(wiring, trees, selection, dependent)
    is_back_fed = trees.feed[wiring.ends[dependent, 0]] == dependent
    mean = _target_gain(max(least, start), min(most, start + width), is_back_fed)
    fraction = _clip((mean - start) / width, 0.0, 1.0) if width else 0.0
    _fix_gain(selection, one, one_start + fraction * one_width)
    _fix_gain(selection, other, other_start + fraction * other_width)
    _fix_gain(selection, dependent, start + fraction * width)


@inner
def _unit_range(
    wiring: Wiring, trees: Trees, selection: _Selection, conductor: int
) -> tuple[float, float]:
    """Return the start and width of a unit's feasible squared gains, or of the nearest it has."""
    least, most = _feasible_gains(wiring, trees, selection, conductor)
    if least > most:
        least = most = (least + most) / 2
    lowest = selection.gain_range[conductor, 0] ** 2
    highest = selection.gain_range[conductor, 1] ** 2
    start = _clip(least, lowest, highest)
    return start, _clip(most, lowest, highest) - start


@inner
def _feasible_gains(
    wiring: Wiring, trees: Trees, selection: _Selection, conductor: int
) -> tuple[float, float]:
    """Return a conductor's lowest and highest squared gain that keep all downstream in limits."""
    _, drop, low, high, squared, _ = selection
    from_node = wiring.ends[conductor, 0]
    to_node = wiring.ends[conductor, 1]
    own_drop = drop[conductor]
    if trees.feed[to_node] == conductor:
        primary = max(squared[from_node], _LEAST_SQUARED_PU)
        return (low[to_node] + own_drop) / primary, (high[to_node] + own_drop) / primary
    if trees.feed[from_node] == conductor:
        secondary = squared[to_node] + own_drop
        return secondary / max(high[from_node], _LEAST_SQUARED_PU), secondary / low[from_node]
    return -math.inf, math.inf


@inner
def _fix_gain(selection: _Selection, conductor: int, squared_gain: float) -> None:
    gain_range = selection.gain_range
    wanted = math.sqrt(max(squared_gain, 0.0))
    gain = _clip(wanted, gain_range[conductor, 0], gain_range[conductor, 1])
    gain_range[conductor, 0] = gain_range[conductor, 1] = gain


@inner
def _other_end(
    wiring: Wiring, selection: _Selection, conductor: int, end: int, low: float, high: float
) -> tuple[float, float]:
    """Return the range of pu² at a conductor's other end, if `end` is from `low` to `high`."""
    drop = selection.drop[conductor]
    least = selection.gain_range[conductor, 0] ** 2
    most = selection.gain_range[conductor, 1] ** 2
    if end == wiring.ends[conductor, 0]:
        return least * low - drop, most * high - drop
    return (low + drop) / most, (high + drop) / least


@inner
def _target(low: float, high: float) -> float:
    """Return a point near the top of a feasible range, where the losses are least."""
    return max((low + high) / 2, high - _HEADROOM_SQUARED_PU)


@inner
def _target_gain(least: float, most: float, is_back_fed: bool) -> float:
    """Return a squared gain near the end of a feasible range that gives the highest voltage."""
    return -_target(-most, -least) if is_back_fed else _target(least, most)


@inner
def _clip(number: float, least: float, most: float) -> float:
    return min(max(number, least), most)
