"""LinDistFlow: the paper's linear, lossless power flow of an unbalanced radial network.

A conductor carries the sum of all demand downstream of it. The squared voltage magnitude falls
along it in proportion to the flows on its branch's phases (the paper's `voltage1` and `voltage2`).
"""

import numpy as np

from optimizer.compiled import compiled
from optimizer.network.wiring import DEAD, Trees, Wiring

_LOSS_ITERATIONS = 2


@compiled
def lossless_flows(
    wiring: Wiring, trees: Trees, drawn_kva: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each conductor's flow, and the demand at and downstream of each node, in kVA.

    `drawn_kva` is each node's net demand. A flow is positive from the from-node to the to-node.
    """
    flow_kva = np.zeros(len(wiring.ends), dtype=np.complex128)
    downstream_kva = drawn_kva.copy()
    for node in trees.outward[::-1]:
        parent = trees.parent[node]
        if parent != DEAD:
            conductor = trees.feed[node]
            direction = 1.0 if parent == wiring.ends[conductor, 0] else -1.0
            flow_kva[conductor] = direction * downstream_kva[node]
            downstream_kva[parent] += downstream_kva[node]
    return flow_kva, downstream_kva


def drop_per_kva(wiring: Wiring) -> np.ndarray:
    """Return LinDistFlow's complex coefficients in pu² per kVA, shaped as `wiring.coupled` is.

    A conductor's drop in squared voltage is the real part of its coefficients times the flows on
    its coupled conductors. They assume that the phase voltages are 120° apart.
    """
    phasor = wiring.phasor[wiring.ends[:, 0]]
    return 2 * wiring.impedance.conj() * phasor[:, None] / phasor[wiring.coupled]


def flows_with_losses(
    wiring: Wiring,
    trees: Trees,
    drawn_kva: np.ndarray,
    flow_kva: np.ndarray,
    coefficients: np.ndarray,
) -> np.ndarray:
    """Return the lossless `flow_kva` corrected for losses, half drawn at each end of a conductor.

    `coefficients` come from `drop_per_kva`. Islands without a substation stay lossless, because
    nothing decides which of their sources would supply a loss.
    """
    root = trees.root[wiring.ends[:, 0]]
    is_fed = (root != DEAD) & (wiring.held_pu[root] > 0)
    for _ in range(_LOSS_ITERATIONS):
        complex_drop = (coefficients * flow_kva[wiring.coupled]).sum(axis=1)
        loss_kva = complex_drop.conj() * flow_kva / 2 * is_fed
        demand_and_loss_kva = drawn_kva.copy()
        np.add.at(demand_and_loss_kva, wiring.ends, loss_kva[:, None] / 2)
        flow_kva, _ = lossless_flows(wiring, trees, demand_and_loss_kva)
    return flow_kva
