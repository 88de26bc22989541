"""The three-phase AC power flow of radial trees, by backward and forward sweeps.

Every node draws constant power. A branch is an ideal ratio and then its impedance matrix. The taps
are chosen again in each sweep, so the solution is one for the taps that it reports.
"""

import math

import numpy as np

from optimizer.compiled import compiled, inner, kernel
from optimizer.grid.condensed import Condensed
from optimizer.grid.taps import choose_taps
from optimizer.grid.wiring import DEAD, Trees, Wiring

_MOST_SWEEPS, _SETTLED_PU = 200, 1e-9
_COLLAPSED_PU, _RUNAWAY_PU = 0.3, 3.0


def sweep(
    wiring: Wiring, trees: Trees, short: Condensed, drawn_kva: np.ndarray, band: tuple[float, float]
) -> tuple[bool, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Whether there is a solution, the voltages, the ratios, and two kinds of current.

    Those are through each conductor's impedance, and into all at and beyond each node.
    """
    drawn = drawn_kva[trees.outward]
    kw, kvar = (np.bincount(short.node, part) for part in (drawn.real, drawn.imag))
    solved, short_volts, short_ratio = _settle(short.wiring, short.trees, kw + 1j * kvar, *band)
    volts, ratio = wiring.phasor.copy(), np.r_[wiring.ratios[:, 0], 1.0]
    volts[trees.outward], ratio[short.conductor] = short_volts[short.node], short_ratio
    current, beyond = np.zeros(len(wiring.ends), dtype=complex), np.zeros_like(drawn_kva)
    _backward(wiring, trees, drawn_kva, volts, ratio, beyond, current)
    return solved, volts, ratio[:-1], current, beyond


@compiled
def _settle(
    wiring: Wiring, trees: Trees, drawn_kva: np.ndarray, min_pu: float, max_pu: float
) -> tuple[bool, np.ndarray, np.ndarray]:
    volts, ratio = wiring.phasor.copy(), wiring.ratios.sum(axis=1) / 2
    current, fall = np.zeros((2, len(wiring.ends)), dtype=np.complex128)
    beyond, drop = np.zeros_like(drawn_kva), np.zeros(len(wiring.ends))
    for _ in range(_MOST_SWEEPS):
        _backward(wiring, trees, drawn_kva, volts, ratio, beyond, current)
        _falls(wiring, trees, volts, current, fall, drop)
        squared, ratio = choose_taps(wiring, trees, drop, min_pu, max_pu)
        change = _forward(wiring, trees, squared, ratio, fall, volts)
        if change < _SETTLED_PU or change == math.inf:
            break
    return change < _SETTLED_PU, volts, ratio


@kernel
def _backward(
    wiring: Wiring,
    trees: Trees,
    drawn_kva: np.ndarray,
    volts: np.ndarray,
    ratio: np.ndarray,
    beyond: np.ndarray,
    current: np.ndarray,
) -> None:
    for node in trees.outward:
        beyond[node] = drawn_kva[node].conjugate() * volts[node] * (1 / _squared(volts[node]))
    for place in range(len(trees.outward) - 1, -1, -1):
        node = trees.outward[place]
        parent, k = trees.parent[node], trees.feed[node]
        if parent == DEAD:
            continue
        if parent == wiring.ends[k, 0]:
            current[k] = beyond[node]
            beyond[parent] += ratio[k] * current[k]
        else:
            current[k] = beyond[node] * (-1 / ratio[k])
            beyond[parent] -= current[k]


@inner
def _falls(
    wiring: Wiring,
    trees: Trees,
    volts: np.ndarray,
    current: np.ndarray,
    fall: np.ndarray,
    drop: np.ndarray,
) -> None:
    """Across each impedance: the `fall` of the phasor, and the `drop` of its squared magnitude."""
    for node in trees.outward:
        k = trees.feed[node]
        if k != DEAD:
            across = 0j
            for column in range(3):
                across += wiring.impedance[k, column] * current[wiring.beside[k, column]]
            after = volts[wiring.ends[k, 1]]
            fall[k], drop[k] = across, _squared(after + across) - _squared(after)


@inner
def _forward(
    wiring: Wiring,
    trees: Trees,
    squared: np.ndarray,
    ratio: np.ndarray,
    fall: np.ndarray,
    volts: np.ndarray,
) -> float:
    """The largest change of a voltage, or infinity once one has collapsed."""
    change = 0.0
    for node in trees.outward:
        parent, k = trees.parent[node], trees.feed[node]
        if parent == DEAD:
            new = math.sqrt(max(squared[node], 0.0)) * wiring.phasor[node]
        elif parent == wiring.ends[k, 0]:
            new = ratio[k] * volts[parent] - fall[k]
        else:
            new = (volts[parent] + fall[k]) * (1 / ratio[k])
        if not _COLLAPSED_PU**2 < _squared(new) < _RUNAWAY_PU**2:
            return math.inf
        change, volts[node] = max(change, _squared(new - volts[node])), new
    return math.sqrt(change)


@inner
def _squared(phasor: complex) -> float:
    return phasor.real**2 + phasor.imag**2
