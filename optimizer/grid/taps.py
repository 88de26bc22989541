"""Choosing the taps and each island's level, so that every voltage is within limits if it can be.

All is in squared per-unit voltage, for drops that are given.
"""

import math

import numpy as np

from optimizer.compiled import compiled, inner
from optimizer.grid.wiring import DEAD, Trees, Wiring

_HEADROOM = 0.03


@compiled
def choose_taps(
    wiring: Wiring, trees: Trees, drop: np.ndarray, min_pu: float, max_pu: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's squared voltage, NaN where dead, and each conductor's ratio."""
    # Inward: the voltages at each node that would suit all beyond it.
    low, high = np.full(len(trees.root), min_pu**2), np.full(len(trees.root), max_pu**2)
    for node in trees.outward[::-1]:
        parent = trees.parent[node]
        if parent != DEAD:
            least, most = _across(wiring, trees.feed[node], node, drop, low[node], high[node])
            low[parent], high[parent] = max(low[parent], least), min(high[parent], most)

    squared, ratio = np.full(len(trees.root), np.nan), wiring.ratios[:, 0].copy()
    for node in trees.outward:
        aim, parent, k = _aim(low[node], high[node]), trees.parent[node], trees.feed[node]
        if parent == DEAD:
            squared[node] = wiring.held_pu[node] ** 2 if wiring.held_pu[node] else aim
            continue
        least, most = _across(wiring, k, parent, drop, squared[parent], squared[parent])
        squared[node] = min(max(aim, least), most)
        if wiring.ratios[k, 0] < wiring.ratios[k, 1]:
            before, after = squared[wiring.ends[k, 0]], squared[wiring.ends[k, 1]] + drop[k]
            wanted = math.sqrt(after / before) if min(before, after) > 0 else math.inf
            ratio[k] = min(max(wanted, wiring.ratios[k, 0]), wiring.ratios[k, 1])
    return squared, ratio


@inner
def _across(
    wiring: Wiring, k: int, end: int, drop: np.ndarray, low: float, high: float
) -> tuple[float, float]:
    """The voltages that a conductor's other end can have, given those of this one."""
    least, most = wiring.ratios[k, 0] ** 2, wiring.ratios[k, 1] ** 2
    if end == wiring.ends[k, 0]:
        return least * low - drop[k], most * high - drop[k]
    return (low + drop[k]) / most, (high + drop[k]) / least


@inner
def _aim(low: float, high: float) -> float:
    """Near the top of the band, as a regulator would, where the losses are least."""
    return max((low + high) / 2, high - _HEADROOM)
