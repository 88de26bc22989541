"""The three-phase LinDistFlow of one step, solved as two sparse linear systems."""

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
    """Return each conductor's lossless flow in kVA, and each node's voltage in pu.

    The `carrying` conductors must form trees, each with one node in `root_pu`, which gives that
    node's voltage. `ratio` is by conductor, and `drawn_kva` by node. The losses of the `lossy`
    conductors add to the voltage drops, but not to the flows returned. A node that no root reaches
    has NaN for its voltage.
    """
    squared_pu = np.full(len(circuit.nodes), np.nan)
    roots = list(root_pu)
    squared_pu[roots] = np.square(list(root_pu.values()))
    if not carrying.any():
        return np.zeros(len(carrying), dtype=complex), np.sqrt(squared_pu)
    others = circuit.nodes_beyond(roots, carrying)

    # At every node but a root, what flows in less what flows out is what the node draws.
    balance = splu(circuit.incidence(carrying, np.ones_like(ratio))[:, others].T.tocsc())

    def flows(drawn: np.ndarray) -> np.ndarray:
        flow = np.zeros(len(carrying), dtype=complex)
        flow[carrying] = balance.solve(drawn[others].real) + 1j * balance.solve(drawn[others].imag)
        return flow

    flow_kva = flows(drawn_kva)
    with_losses_kva = flow_kva
    if lossy is not None:
        for _ in range(_LOSS_SWEEPS):
            loss_kva = _losses_by_node(circuit, with_losses_kva, lossy)
            with_losses_kva = flows(drawn_kva + loss_kva)

    # Along every conductor, U_head - ratio² U_tail = -drop, where U is the squared voltage.
    drop = (circuit.drop_per_kva @ with_losses_kva).real[carrying]
    rise = circuit.incidence(carrying, ratio**2)
    squared_pu[others] = splu(rise[:, others]).solve(-drop - rise[:, roots] @ squared_pu[roots])
    return flow_kva, np.sqrt(np.maximum(squared_pu, 0))


def _losses_by_node(circuit: Circuit, flow_kva: np.ndarray, lossy: np.ndarray) -> np.ndarray:
    """Return the losses in kVA at nominal voltage, with half of each conductor's at each end."""
    loss_kva = np.conj(circuit.drop_per_kva @ flow_kva) * flow_kva / 2 * lossy
    drawn = np.zeros(len(circuit.nodes), dtype=complex)
    for end in (circuit.tail, circuit.head):
        np.add.at(drawn, end, loss_kva / 2)
    return drawn
