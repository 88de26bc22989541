"""The three-phase AC power flow of radial trees, by backward and forward sweeps.

Every node draws constant power, beside its shunts. A branch is an ideal ratio and then its
impedance matrix. The taps are chosen again in each sweep, so the solution is one for the taps that
it reports.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import compiled, inner, kernel
from optimizer.network.condensed import Condensed
from optimizer.network.shunts import charging_currents
from optimizer.network.taps import choose_taps, gang_turns
from optimizer.network.wiring import DEAD, Trees, Wiring

_MOST_SWEEPS, _SETTLED_PU = 200, 1e-9
_COLLAPSED_PU, _RUNAWAY_PU = 0.3, 3.0
# A tap on one phase moves two line voltages, so taps that aim at those are slow to come to rest.
# They are held after so many sweeps, or once the voltages change by less than this.
_MOST_TAP_SWEEPS, _TAPS_SETTLED_PU = 40, 1e-6


class Phasors(NamedTuple):
    """A solution of the AC power flow, which means nothing unless it is `solved`."""

    solved: bool
    # By node
    volts: np.ndarray
    """Zero where dead."""
    across: np.ndarray
    """The voltage that its loads, sources and banks see."""
    beyond: np.ndarray
    """The current into all at and beyond it."""
    charging: np.ndarray
    """The current that line charging draws."""
    # By conductor
    ratio: np.ndarray
    gain: np.ndarray
    entering: np.ndarray
    """The current at its `from_bus`."""
    leaving: np.ndarray
    """The current at its `to_bus`."""


def sweep(
    wiring: Wiring,
    trees: Trees,
    short: Condensed,
    drawn_kva: np.ndarray,
    bank_kvar: np.ndarray,
    band: tuple[float, float],
) -> Phasors:
    """Solve the condensed network, and work the whole network's currents out from its voltages.

    `bank_kvar` is by node, and given at 1 pu. `drawn_kva` does not include it.
    """
    kw, kvar, short_banks = (
        np.bincount(short.node, part[trees.outward])
        for part in (drawn_kva.real, drawn_kva.imag, bank_kvar)
    )
    solved, short_volts, short_ratio, short_gain, short_current = _settle(
        short, gang_turns(short.wiring, short.trees), kw + 1j * kvar, short_banks, *band
    )
    volts = np.zeros_like(drawn_kva)
    volts[trees.outward] = short_volts[short.node]
    # The last entries take what the roots' conductors have.
    ratio, gain = np.ones((2, len(wiring.ends) + 1))
    ratio[short.conductor] = short_ratio
    gain[short.conductor] = short_gain

    # What enters a conductor without passing through its impedance, and what does not leave it.
    tapped_off, kept_back = np.zeros((2, len(wiring.ends)), dtype=complex)
    across, beyond, charging = np.zeros((3, len(volts)), dtype=complex)
    _device_currents(
        trees.outward, short.whole_floating, drawn_kva, bank_kvar, volts, across, beyond
    )
    if len(short.charging.at):
        tapped_off, kept_back = charging_currents(wiring, volts) * (volts[wiring.ends[:, 0]] != 0)
        np.add.at(charging, wiring.ends[:, 0], tapped_off)
        np.add.at(charging, wiring.ends[:, 1], kept_back)
        beyond += charging
    for unit, short_common in zip(*short.units, strict=True):
        common, returning = (
            short.conductor[short_common],
            (1 - short_ratio[unit]) * short_current[unit],
        )
        tapped_off[common] += returning
        beyond[wiring.ends[common, 0]] += returning
    current = np.zeros(len(wiring.ends), dtype=complex)
    _backward(wiring, trees, ratio, beyond, current)
    entering, leaving = ratio[:-1] * current + tapped_off, current - kept_back
    return Phasors(
        solved, volts, across, beyond, charging, ratio[:-1], gain[:-1], entering, leaving
    )


@compiled
def _settle(
    short: Condensed,
    turns: np.ndarray | None,
    drawn_kva: np.ndarray,
    bank_kvar: np.ndarray,
    min_pu: float,
    max_pu: float,
) -> tuple[bool, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return whether the sweeps settle, and the voltages, ratios, gains and series currents."""
    wiring, trees = short.wiring, short.trees
    volts, gain = wiring.phasor.copy(), wiring.ratios.sum(axis=1) / 2
    current, fall = np.zeros((2, len(wiring.ends)), dtype=np.complex128)
    beyond, drop = np.zeros_like(drawn_kva), np.zeros(len(wiring.ends))
    ratio, squared = np.ones_like(gain), np.ones(len(volts))
    _ratios_of(short, gain, ratio)
    across = np.zeros_like(volts)
    taps_move = True
    for sweeps in range(_MOST_SWEEPS):
        _device_currents(trees.outward, short.floating, drawn_kva, bank_kvar, volts, across, beyond)
        _add_shunt_currents(short, volts, ratio, current, beyond)
        _backward(wiring, trees, ratio, beyond, current)
        _falls(wiring, trees, volts, current, fall, drop)
        if taps_move:
            _coupled_drops(short, volts, gain, drop)
            squared, gain = choose_taps(wiring, trees, turns, drop, min_pu, max_pu)
            _ratios_of(short, gain, ratio)
        _open_delta_falls(short, volts, ratio, fall)
        change = _forward(wiring, trees, squared, ratio, fall, volts)
        if change < _SETTLED_PU or change == math.inf:
            break
        if len(short.coupled) and (sweeps == _MOST_TAP_SWEEPS or change < _TAPS_SETTLED_PU):
            taps_move = False
    return change < _SETTLED_PU, volts, ratio, gain, current


@inner
def _ratios_of(short: Condensed, gain: np.ndarray, ratio: np.ndarray) -> None:
    for k in range(len(ratio)):
        ratio[k] = 1.0 if short.gain_from[k] == DEAD else gain[short.gain_from[k]]


@kernel
def _device_currents(
    nodes: np.ndarray,
    floating: np.ndarray,
    drawn_kva: np.ndarray,
    bank_kvar: np.ndarray,
    volts: np.ndarray,
    across: np.ndarray,
    drawn: np.ndarray,
) -> None:
    """Set the voltage `across` the loads, sources and banks of each node, and the current `drawn`.

    On a floating bus they form a star of their own, whose currents add up to zero.
    """
    for node in nodes:
        across[node] = volts[node]
    _take_off_means(floating, across)
    for node in nodes:
        admittance = drawn_kva[node].conjugate() * (1 / _squared(across[node]))
        drawn[node] = (admittance + 1j * bank_kvar[node]) * across[node]
    _take_off_means(floating, drawn)


@inner
def _take_off_means(buses: np.ndarray, phasors: np.ndarray) -> None:
    for bus in range(len(buses)):
        mean = (phasors[buses[bus, 0]] + phasors[buses[bus, 1]] + phasors[buses[bus, 2]]) / 3
        for phase in range(3):
            phasors[buses[bus, phase]] -= mean


@inner
def _add_shunt_currents(
    short: Condensed, volts: np.ndarray, ratio: np.ndarray, current: np.ndarray, drawn: np.ndarray
) -> None:
    """Add what line charging draws, and what open deltas draw on their common phase."""
    charging, units = short.charging, short.units
    for n in range(len(charging.at)):
        drawn[charging.at[n]] += 1j * charging.susceptance[n] * volts[charging.across[n]]
    for n in range(len(units.conductor)):
        k = units.conductor[n]
        drawn[short.wiring.ends[units.common[n], 0]] += (1 - ratio[k]) * current[k]


@inner
def _open_delta_falls(
    short: Condensed, volts: np.ndarray, ratio: np.ndarray, fall: np.ndarray
) -> None:
    """A unit's ratio multiplies only the voltage to the common phase, so take the rest off."""
    units = short.units
    for n in range(len(units.conductor)):
        k = units.conductor[n]
        fall[k] += (ratio[k] - 1) * volts[short.wiring.ends[units.common[n], 0]]


@inner
def _coupled_drops(short: Condensed, volts: np.ndarray, gain: np.ndarray, drop: np.ndarray) -> None:
    """Where other phases move the judged voltage, take the drop that the last sweep showed."""
    for k in short.coupled:
        before = _judged_squared(short, volts, short.wiring.ends[k, 0])
        drop[k] = gain[k] ** 2 * before - _judged_squared(short, volts, short.wiring.ends[k, 1])


@inner
def _judged_squared(short: Condensed, volts: np.ndarray, node: int) -> float:
    partner = short.partner[node]
    return _squared(volts[node]) if partner == DEAD else _squared(volts[node] - volts[partner]) / 3


@kernel
def _backward(
    wiring: Wiring, trees: Trees, ratio: np.ndarray, beyond: np.ndarray, current: np.ndarray
) -> None:
    """Sum the currents inward. `beyond` comes with what each node itself draws."""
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
