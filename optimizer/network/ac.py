"""The unbalanced AC power flow of a radial network, by the backward/forward sweep.

Each iteration finds the current that every node draws, sums the currents toward the sources (the
backward sweep), selects the taps, and updates the voltages outward (the forward sweep).

Loads and sources have constant power, and capacitor banks and line charging have constant
impedance. A branch is an ideal ratio followed by its impedance matrix. Voltages are phasors in pu,
and a current is the kVA that it carries at 1 pu.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import compiled, inner, kernel
from optimizer.network.reduction import ReducedNetwork
from optimizer.network.shunts import charging_currents
from optimizer.network.taps import gang_depths, select_taps
from optimizer.network.wiring import DEAD, Trees, Wiring

_MOST_ITERATIONS = 200
_CONVERGED_PU = 1e-9
# The iteration has diverged once a voltage leaves this range.
_COLLAPSED_PU = 0.3
_RUNAWAY_PU = 3.0
# A tap on one phase moves two line-to-line voltages, so taps that aim at those converge slowly.
# They are frozen after so many iterations, or once the voltages change by less than this.
_MOST_TAP_ITERATIONS = 40
_TAPS_CONVERGED_PU = 1e-6


class Phasors(NamedTuple):
    """A solution of the AC power flow, with voltages in pu and currents in kVA at 1 pu."""

    converged: bool
    """Whether the sweeps converged. If not, the other fields are no solution."""
    volts: np.ndarray
    """By node, the voltage to neutral, and zero where it is de-energised."""
    device_volts: np.ndarray
    """By node, the voltage across its loads, sources and capacitor banks."""
    downstream_current: np.ndarray
    """By node, the current drawn at it and downstream of it."""
    charging_current: np.ndarray
    """By node, the current that line charging draws."""
    ratio: np.ndarray
    """By conductor, its voltage ratio in pu."""
    gain: np.ndarray
    """By conductor, the factor on the limited voltage. It differs from `ratio` in open deltas."""
    from_current: np.ndarray
    """By conductor, the current that enters it at its from-node."""
    to_current: np.ndarray
    """By conductor, the current that leaves it at its to-node."""


def solve(
    wiring: Wiring,
    trees: Trees,
    reduced: ReducedNetwork,
    drawn_kva: np.ndarray,
    bank_kvar: np.ndarray,
    band: tuple[float, float],
) -> Phasors:
    """Solve the AC power flow on the reduced network, and expand it to the full network.

    `drawn_kva` is each node's constant-power demand, and `bank_kvar` is what its capacitor banks
    inject at 1 pu. The taps aim to keep every voltage within `band`, in pu.
    """
    kw, kvar, reduced_bank_kvar = (
        np.bincount(reduced.node, by_node[trees.outward])
        for by_node in (drawn_kva.real, drawn_kva.imag, bank_kvar)
    )
    depths = gang_depths(reduced.wiring, reduced.trees)
    converged, reduced_volts, reduced_ratio, reduced_gain, reduced_current = _iterate(
        reduced, depths, kw + 1j * kvar, reduced_bank_kvar, *band
    )

    volts = np.zeros_like(drawn_kva)
    volts[trees.outward] = reduced_volts[reduced.node]
    # The extra last entry takes the values of the roots' conductors, whose index is DEAD.
    ratio, gain = np.ones((2, len(wiring.ends) + 1))
    ratio[reduced.conductor] = reduced_ratio
    gain[reduced.conductor] = reduced_gain

    # One more backward sweep gives the currents of the conductors that the reduction left out.
    from_shunt, to_shunt = np.zeros((2, len(wiring.ends)), dtype=complex)
    device_volts, drawn_current, charging_current = np.zeros((3, len(volts)), dtype=complex)
    _device_currents(
        trees.outward, reduced.full_floating, drawn_kva, bank_kvar, volts,
        device_volts, drawn_current,
    )  # fmt: skip
    if len(reduced.charging.at):
        is_energised = volts[wiring.ends[:, 0]] != 0
        from_shunt, to_shunt = charging_currents(wiring, volts) * is_energised
        np.add.at(charging_current, wiring.ends[:, 0], from_shunt)
        np.add.at(charging_current, wiring.ends[:, 1], to_shunt)
        drawn_current += charging_current
    for unit, reduced_common in zip(*reduced.units, strict=True):
        common = reduced.conductor[reduced_common]
        return_current = (1 - reduced_ratio[unit]) * reduced_current[unit]
        from_shunt[common] += return_current
        drawn_current[wiring.ends[common, 0]] += return_current
    series_current = np.zeros(len(wiring.ends), dtype=complex)
    _backward_sweep(wiring, trees, ratio, drawn_current, series_current)
    return Phasors(
        converged=converged,
        volts=volts,
        device_volts=device_volts,
        downstream_current=drawn_current,
        charging_current=charging_current,
        ratio=ratio[:-1],
        gain=gain[:-1],
        from_current=ratio[:-1] * series_current + from_shunt,
        to_current=series_current - to_shunt,
    )


@compiled
def _iterate(
    network: ReducedNetwork,
    depths: np.ndarray | None,
    drawn_kva: np.ndarray,
    bank_kvar: np.ndarray,
    min_pu: float,
    max_pu: float,
) -> tuple[bool, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sweep from a flat start until the voltages converge or diverge.

    Return whether they converged, each node's voltage, and each conductor's ratio, gain and series
    current. The taps are selected anew in each iteration, so the solution is for those returned.
    """
    wiring = network.wiring
    trees = network.trees
    # By node
    volts = wiring.phasor.copy()
    device_volts = np.zeros_like(volts)
    drawn_current = np.zeros_like(drawn_kva)
    aimed_squared = np.ones(len(volts))
    # By conductor
    current, phasor_drop = np.zeros((2, len(wiring.ends)), dtype=np.complex128)
    squared_drop = np.zeros(len(wiring.ends))
    gain = wiring.ratios.sum(axis=1) / 2
    ratio = np.ones_like(gain)
    _ratios_from_gains(network, gain, ratio)

    taps_move = True
    for iteration in range(_MOST_ITERATIONS):
        _device_currents(
            trees.outward, network.floating, drawn_kva, bank_kvar, volts,
            device_volts, drawn_current,
        )  # fmt: skip
        _add_shunt_currents(network, volts, ratio, current, drawn_current)
        _backward_sweep(wiring, trees, ratio, drawn_current, current)
        _series_drops(wiring, trees, volts, current, phasor_drop, squared_drop)
        if taps_move:
            _line_to_line_drops(network, volts, gain, squared_drop)
            aimed_squared, gain = select_taps(wiring, trees, depths, squared_drop, min_pu, max_pu)
            _ratios_from_gains(network, gain, ratio)
        _add_open_delta_drops(network, volts, ratio, phasor_drop)
        change_pu = _forward_sweep(wiring, trees, aimed_squared, ratio, phasor_drop, volts)
        if change_pu < _CONVERGED_PU or change_pu == math.inf:
            break
        taps_are_done = iteration == _MOST_TAP_ITERATIONS or change_pu < _TAPS_CONVERGED_PU
        if len(network.line_to_line) and taps_are_done:
            taps_move = False
    return change_pu < _CONVERGED_PU, volts, ratio, gain, current


@kernel
def _device_currents(
    nodes: np.ndarray,
    floating: np.ndarray,
    drawn_kva: np.ndarray,
    bank_kvar: np.ndarray,
    volts: np.ndarray,
    device_volts: np.ndarray,
    drawn_current: np.ndarray,
) -> None:
    """Set `device_volts` and `drawn_current` for the loads, sources and banks of these nodes.

    On a `floating` bus they form an ungrounded wye, which sees no zero-sequence voltage and draws
    no zero-sequence current.
    """
    for node in nodes:
        device_volts[node] = volts[node]
    _remove_zero_sequence(floating, device_volts)
    for node in nodes:
        admittance = drawn_kva[node].conjugate() * (1 / _squared(device_volts[node]))
        drawn_current[node] = (admittance + 1j * bank_kvar[node]) * device_volts[node]
    _remove_zero_sequence(floating, drawn_current)


@inner
def _remove_zero_sequence(buses: np.ndarray, phasors: np.ndarray) -> None:
    for bus in range(len(buses)):
        mean = (phasors[buses[bus, 0]] + phasors[buses[bus, 1]] + phasors[buses[bus, 2]]) / 3
        for phase in range(3):
            phasors[buses[bus, phase]] -= mean


@inner
def _add_shunt_currents(
    network: ReducedNetwork,
    volts: np.ndarray,
    ratio: np.ndarray,
    current: np.ndarray,
    drawn_current: np.ndarray,
) -> None:
    """Add to `drawn_current` the line charging, and what open deltas draw on their common phase."""
    at, across, susceptance = network.charging
    for entry in range(len(at)):
        drawn_current[at[entry]] += 1j * susceptance[entry] * volts[across[entry]]
    for unit in range(len(network.units.conductor)):
        conductor = network.units.conductor[unit]
        common_node = network.wiring.ends[network.units.common[unit], 0]
        drawn_current[common_node] += (1 - ratio[conductor]) * current[conductor]


@kernel
def _backward_sweep(
    wiring: Wiring, trees: Trees, ratio: np.ndarray, drawn_current: np.ndarray, current: np.ndarray
) -> None:
    """Set each conductor's series `current` by Kirchhoff's current law, from the leaves inward.

    `drawn_current` comes with what each node draws, and leaves with all downstream of it added.
    """
    for place in range(len(trees.outward) - 1, -1, -1):
        node = trees.outward[place]
        parent = trees.parent[node]
        conductor = trees.feed[node]
        if parent == DEAD:
            continue
        if parent == wiring.ends[conductor, 0]:
            current[conductor] = drawn_current[node]
            drawn_current[parent] += ratio[conductor] * current[conductor]
        else:  # fed from its to-node
            current[conductor] = drawn_current[node] * (-1 / ratio[conductor])
            drawn_current[parent] -= current[conductor]


@inner
def _series_drops(
    wiring: Wiring,
    trees: Trees,
    volts: np.ndarray,
    current: np.ndarray,
    phasor_drop: np.ndarray,
    squared_drop: np.ndarray,
) -> None:
    """Set the drop across each conductor's impedance, as a phasor in pu and in pu² of magnitude."""
    for node in trees.outward:
        conductor = trees.feed[node]
        if conductor != DEAD:
            drop = 0j
            for column in range(3):
                coupled = wiring.coupled[conductor, column]
                drop += wiring.impedance[conductor, column] * current[coupled]
            to_volts = volts[wiring.ends[conductor, 1]]
            phasor_drop[conductor] = drop
            squared_drop[conductor] = _squared(to_volts + drop) - _squared(to_volts)


@inner
def _line_to_line_drops(
    network: ReducedNetwork, volts: np.ndarray, gain: np.ndarray, squared_drop: np.ndarray
) -> None:
    """Set `squared_drop` from the last iteration's voltages, where limits apply line to line."""
    for conductor in network.line_to_line:
        from_squared = _limited_squared(network, volts, network.wiring.ends[conductor, 0])
        to_squared = _limited_squared(network, volts, network.wiring.ends[conductor, 1])
        squared_drop[conductor] = gain[conductor] ** 2 * from_squared - to_squared


@inner
def _limited_squared(network: ReducedNetwork, volts: np.ndarray, node: int) -> float:
    """Return the squared voltage that the limits apply to at a node, in pu²."""
    partner = network.partner[node]
    return _squared(volts[node]) if partner == DEAD else _squared(volts[node] - volts[partner]) / 3


@inner
def _ratios_from_gains(network: ReducedNetwork, gain: np.ndarray, ratio: np.ndarray) -> None:
    for conductor in range(len(ratio)):
        source = network.gain_from[conductor]
        ratio[conductor] = 1.0 if source == DEAD else gain[source]


@inner
def _add_open_delta_drops(
    network: ReducedNetwork, volts: np.ndarray, ratio: np.ndarray, phasor_drop: np.ndarray
) -> None:
    """Correct `phasor_drop` for open-delta units, which boost only the voltage to the common phase.

    The forward sweep applies a ratio to the voltage to neutral, so the excess counts as a drop.
    """
    for unit in range(len(network.units.conductor)):
        conductor = network.units.conductor[unit]
        common_node = network.wiring.ends[network.units.common[unit], 0]
        phasor_drop[conductor] += (ratio[conductor] - 1) * volts[common_node]


@inner
def _forward_sweep(
    wiring: Wiring,
    trees: Trees,
    aimed_squared: np.ndarray,
    ratio: np.ndarray,
    phasor_drop: np.ndarray,
    volts: np.ndarray,
) -> float:
    """Update `volts` by Kirchhoff's voltage law, from roots held at `aimed_squared` outward.

    Return the largest change of a voltage in pu, or infinity if one has diverged.
    """
    squared_change = 0.0
    for node in trees.outward:
        parent = trees.parent[node]
        conductor = trees.feed[node]
        if parent == DEAD:
            new_volts = math.sqrt(max(aimed_squared[node], 0.0)) * wiring.phasor[node]
        elif parent == wiring.ends[conductor, 0]:
            new_volts = ratio[conductor] * volts[parent] - phasor_drop[conductor]
        else:  # fed from its to-node
            new_volts = (volts[parent] + phasor_drop[conductor]) * (1 / ratio[conductor])
        if not _COLLAPSED_PU**2 < _squared(new_volts) < _RUNAWAY_PU**2:
            return math.inf
        squared_change = max(squared_change, _squared(new_volts - volts[node]))
        volts[node] = new_volts
    return math.sqrt(squared_change)


@inner
def _squared(phasor: complex) -> float:
    return phasor.real**2 + phasor.imag**2
