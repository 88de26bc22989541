"""The three-phase AC power flow of one step, by a backward-forward sweep in matrix form.

Kirchhoff's laws on a radial network make one sparse matrix, which is factorised once. Each sweep
solves with its transpose for the currents, and then with the matrix itself for the voltages.
Voltages are in per unit, so a current is in kVA at nominal voltage.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from restoresim.audit.circuit import Circuit

_TOLERANCE_PU = 1e-11
# The sweeps converge slowly on the brink of voltage collapse, and wander beyond it.
_MAX_SWEEPS = 5000
_MAX_SWEEPS_WITHOUT_PROGRESS = 20


class Phasors(NamedTuple):
    """A solution of the AC power flow. A node that no root reaches has NaN for its voltages."""

    voltage: np.ndarray
    """By node, the voltage to neutral in pu."""
    across_devices: np.ndarray
    """By node, the voltage in pu across its load, sources and capacitors."""
    shifted_kva: np.ndarray
    """By node, the power that a floating star point passes from it to the bus's other phases."""
    into_tail: np.ndarray
    """By conductor, the current that enters at its tail."""
    out_of_head: np.ndarray
    """By conductor, the current that leaves at its head."""


def solve(
    circuit: Circuit,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
    banks_kvar: np.ndarray,
) -> Phasors | None:
    """Solve the AC power flow, or return None if it has no solution.

    The `carrying` conductors must form trees, each with one node in `root_pu`, which gives that
    node's voltage. `ratio` is by conductor. Each node draws `drawn_kva` at any voltage, and gives
    `banks_kvar` times the square of its voltage.
    """
    roots = list(root_pu)
    voltage = np.full(len(circuit.nodes), np.nan, dtype=complex)
    voltage[roots] = circuit.unit_phasor[roots] * list(root_pu.values())
    into_tail, out_of_head = np.zeros((2, len(carrying)), dtype=complex)
    if not carrying.any():
        return Phasors(voltage, voltage, np.zeros_like(voltage), into_tail, out_of_head)
    others = circuit.nodes_beyond(roots, carrying)
    tails = _selection(circuit.tail[carrying], len(voltage))
    heads = _selection(circuit.head[carrying], len(voltage))
    gain = _gain(circuit, ratio)[carrying][:, carrying]
    impedance = circuit.impedance_pu[carrying][:, carrying]
    charging = circuit.half_charging_pu[carrying][:, carrying]

    # Along every conductor, V_head - gain V_tail = -Z I. The transpose sums a node's currents.
    rise = (heads - gain @ tails).tocsc()
    # A tree's factors have no dense blocks, and treating any as such slows each solve.
    kirchhoff = splu(rise[:, others].astype(complex), relax=1, panel_size=1)
    from_roots = rise[:, roots] @ voltage[roots]
    shunt = (tails.T @ charging @ tails + heads.T @ charging @ heads).tocsr()[others]
    load_kva = drawn_kva[others]
    bank_admittance = 1j * banks_kvar[others]
    floating = np.searchsorted(others, circuit.floating(others))

    # Starting from no load leads to the upper of the two solutions, which is the stable one.
    latest = kirchhoff.solve(-from_roots)
    voltage[others] = latest
    least_change = np.inf
    sweeps_without_progress = 0
    for _ in range(_MAX_SWEEPS):
        before = latest
        across = _without_zero_sequence(before, floating)
        device_current = np.conj(load_kva / across) + bank_admittance * across
        node_current = _without_zero_sequence(device_current, floating)
        current = kirchhoff.solve(node_current + shunt @ voltage, "T")
        latest = kirchhoff.solve(-from_roots - impedance @ current)
        voltage[others] = latest
        change = abs(latest - before).max()
        if change <= _TOLERANCE_PU:
            break
        if change < least_change:
            least_change = change
            sweeps_without_progress = 0
        else:
            sweeps_without_progress += 1
        if sweeps_without_progress > _MAX_SWEEPS_WITHOUT_PROGRESS:
            return None
    else:
        return None

    into_tail[carrying] = gain.T @ current + charging @ (tails @ voltage)
    out_of_head[carrying] = current - charging @ (heads @ voltage)
    across_devices = voltage.copy()
    across_devices[others] = across
    shifted_kva = np.zeros_like(voltage)
    shifted_kva[others] = before * node_current.conj() - across * device_current.conj()
    return Phasors(voltage, across_devices, shifted_kva, into_tail, out_of_head)


def _without_zero_sequence(phasors: np.ndarray, triples: np.ndarray) -> np.ndarray:
    """Return the phasors with the mean subtracted from each three that a row of `triples` names."""
    phasors = phasors.copy()
    phasors[triples] -= phasors[triples].mean(axis=1, keepdims=True)
    return phasors


def _selection(nodes: np.ndarray, node_count: int) -> sparse.csr_array:
    """Return the matrix that picks these nodes' values out of those of all nodes."""
    rows = np.arange(len(nodes))
    return sparse.csr_array((np.ones(len(nodes)), (rows, nodes)), shape=(len(nodes), node_count))


def _gain(circuit: Circuit, ratio: np.ndarray) -> sparse.csr_array:
    """Return the matrix that takes the conductors' voltages through their ratios.

    An open-delta unit gives V_common + ratio (V - V_common), and any other conductor ratio V.
    """
    count = len(ratio)
    diagonal = np.arange(count)
    units = np.flatnonzero(circuit.is_open_delta_unit)
    values = np.r_[ratio, 1 - ratio[units]]
    rows = np.r_[diagonal, units]
    columns = np.r_[diagonal, circuit.common[units]]
    return sparse.csr_array((values, (rows, columns)), shape=(count, count))
