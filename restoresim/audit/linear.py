"""The linear three-phase power flow of one step, as two sparse linear systems."""

import numpy as np
from scipy.sparse.linalg import splu

from restoresim.audit.circuit import Circuit

_LOSS_SWEEPS = 2


def solve(
    circuit: Circuit,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
    lossy: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each conductor's lossless flow in kVA, and each node's voltage (NaN if no root reaches it).

    The `carrying` conductors form trees, each with one node in `root_pu`. The losses of the
    `lossy` ones count towards the voltages.
    """
    squared = np.full(len(circuit.nodes), np.nan)
    roots = list(root_pu)
    squared[roots] = np.square(list(root_pu.values()))
    if not carrying.any():
        return np.zeros(len(carrying), dtype=complex), np.sqrt(squared)
    others = circuit.nodes_beyond(roots, carrying)

    # At every node but a root, what flows in less what flows out is what the node draws.
    balance = splu(circuit.incidence(carrying, np.ones_like(ratio))[:, others].T.tocsc())

    def flows(drawn: np.ndarray) -> np.ndarray:
        flow = np.zeros(len(carrying), dtype=complex)
        flow[carrying] = balance.solve(drawn[others].real) + 1j * balance.solve(drawn[others].imag)
        return flow

    flow_kva = loaded_kva = flows(drawn_kva)
    if lossy is not None:
        for _ in range(_LOSS_SWEEPS):
            loaded_kva = flows(drawn_kva + _losses_by_node(circuit, loaded_kva, lossy))

    # Along every conductor, U_head - ratio² U_tail is minus the drop.
    drop = (circuit.drop_per_kva @ loaded_kva).real[carrying]
    rise = circuit.incidence(carrying, ratio**2)
    squared[others] = splu(rise[:, others]).solve(-drop - rise[:, roots] @ squared[roots])
    return flow_kva, np.sqrt(np.maximum(squared, 0))


def _losses_by_node(circuit: Circuit, flow_kva: np.ndarray, lossy: np.ndarray) -> np.ndarray:
    """Each conductor's loss at nominal voltage, drawn half at each of its ends."""
    loss_kva = np.conj(circuit.drop_per_kva @ flow_kva) * flow_kva / 2 * lossy
    drawn = np.zeros(len(circuit.nodes), dtype=complex)
    for end in (circuit.tail, circuit.head):
        np.add.at(drawn, end, loss_kva / 2)
    return drawn
