"""The AC power flow of one step: Kirchhoff's laws as one sparse matrix, solved repeatedly.

Voltages are in per unit, so a current is in kVA at nominal voltage.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from restoresim.audit.circuit import Circuit

_SETTLED_PU = 1e-11
# The iteration slows down on the brink of collapse, and wanders beyond it.
_MOST_ROUNDS, _PATIENCE = 5000, 20


class Phasors(NamedTuple):
    """The solution. A node that no root reaches has NaN for its voltages."""

    voltage: np.ndarray
    across_devices: np.ndarray
    """By node, the voltage that its load, sources and capacitors see."""
    shifted_kva: np.ndarray
    """By node, what they take from it for the other phases, at a floating star point."""
    into_tail: np.ndarray
    out_of_head: np.ndarray
    """By conductor, the current at each of its ends."""


def solve(
    circuit: Circuit,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
    banks_kvar: np.ndarray,
) -> Phasors | None:
    """Solve the power flow, or return None if it has no solution.

    The `carrying` conductors form trees, each with one node in `root_pu`.
    Each node draws `drawn_kva` at any voltage, and gives `banks_kvar` times its voltage squared.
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
    held = rise[:, roots] @ voltage[roots]
    shunt = (tails.T @ charging @ tails + heads.T @ charging @ heads).tocsr()[others]
    drawn, banks = drawn_kva[others], 1j * banks_kvar[others]
    floating = np.searchsorted(others, circuit.floating(others))

    # Starting from no load leads to the upper of the two solutions, which is the stable one.
    voltage[others] = guess = kirchhoff.solve(-held)
    least, stalled = np.inf, 0
    for _ in range(_MOST_ROUNDS):
        across = _without_zero_sequence(guess, floating)
        wanted = np.conj(drawn / across) + banks * across
        taken = _without_zero_sequence(wanted, floating)
        current = kirchhoff.solve(taken + shunt @ voltage, "T")
        before = guess
        voltage[others] = guess = kirchhoff.solve(-held - impedance @ current)
        change = abs(guess - before).max()
        if change <= _SETTLED_PU:
            into_tail[carrying] = gain.T @ current + charging @ (tails @ voltage)
            out_of_head[carrying] = current - charging @ (heads @ voltage)
            across_devices, shifted_kva = voltage.copy(), np.zeros_like(voltage)
            across_devices[others] = across
            shifted_kva[others] = before * taken.conj() - across * wanted.conj()
            return Phasors(voltage, across_devices, shifted_kva, into_tail, out_of_head)
        least, stalled = (change, 0) if change < least else (least, stalled + 1)
        if stalled > _PATIENCE:
            break
    return None


def _without_zero_sequence(phasors: np.ndarray, triples: np.ndarray) -> np.ndarray:
    """Take their mean off each three phasors that a row of `triples` names."""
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
    every = np.arange(len(ratio))
    units = np.flatnonzero((circuit.common >= 0) & ~circuit.is_common)
    places = np.r_[every, units], np.r_[every, circuit.common[units]]
    return sparse.csr_array((np.r_[ratio, 1 - ratio[units]], places), shape=(len(ratio),) * 2)
