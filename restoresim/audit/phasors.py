"""The AC power flow of one step: Kirchhoff's laws as one sparse matrix, solved repeatedly.

Voltages are in per unit, so a current is in kVA at nominal voltage.
"""

import numpy as np
from scipy.sparse.linalg import splu

from restoresim.audit.circuit import Circuit

_SETTLED_PU = 1e-11
# The iteration slows down on the brink of collapse, and wanders beyond it.
_MOST_ROUNDS, _PATIENCE = 5000, 20


def solve(
    circuit: Circuit,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The current through each conductor's impedance, and each node's voltage, as phasors.

    The `carrying` conductors form trees, each with one node in `root_pu`. A node in none of them
    has NaN. None if there is no solution.
    """
    roots = list(root_pu)
    voltage = np.full(len(circuit.nodes), np.nan, dtype=complex)
    voltage[roots] = circuit.unit_phasor[roots] * list(root_pu.values())
    current = np.zeros(len(carrying), dtype=complex)
    if not carrying.any():
        return current, voltage
    others = circuit.nodes_beyond(roots, carrying)

    # Along every conductor, V_head - ratio V_tail = -Z I. The transpose sums a node's currents.
    rise = circuit.incidence(carrying, ratio)
    # A tree's factors have no dense blocks, and treating any as such slows each solve.
    kirchhoff = splu(rise[:, others].astype(complex), relax=1, panel_size=1)
    impedance = circuit.impedance_pu[carrying][:, carrying]
    held, drawn = rise[:, roots] @ voltage[roots], drawn_kva[others]

    # Starting from no load leads to the upper of the two solutions, which is the stable one.
    guess = kirchhoff.solve(-held)
    least, stalled = np.inf, 0
    for _ in range(_MOST_ROUNDS):
        current[carrying] = kirchhoff.solve(np.conj(drawn / guess), "T")
        guess, before = kirchhoff.solve(-held - impedance @ current[carrying]), guess
        change = abs(guess - before).max()
        if change <= _SETTLED_PU:
            voltage[others] = guess
            return current, voltage
        least, stalled = (change, 0) if change < least else (least, stalled + 1)
        if stalled > _PATIENCE:
            break
    return None
