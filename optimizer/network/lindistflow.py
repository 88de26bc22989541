"""The paper's unbalanced, lossless power flow, in squared per-unit voltage."""

import numpy as np

from optimizer.compiled import compiled
from optimizer.network.wiring import DEAD, Trees, Wiring

_LOSS_SWEEPS = 2


@compiled
def carry(wiring: Wiring, trees: Trees, drawn_kva: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flow on each conductor, and what is drawn at and beyond each node."""
    kva, beyond = np.zeros(len(wiring.ends), dtype=np.complex128), drawn_kva.copy()
    for node in trees.outward[::-1]:
        parent, k = trees.parent[node], trees.feed[node]
        if parent != DEAD:
            along = 1.0 if parent == wiring.ends[k, 0] else -1.0
            kva[k] = along * beyond[node]
            beyond[parent] += beyond[node]
    return kva, beyond


def drop_per_kva(wiring: Wiring) -> np.ndarray:
    """Times the flows `beside` a conductor, the real part is its fall in squared voltage."""
    phasor = wiring.phasor[wiring.ends[:, 0]]
    return 2 * wiring.impedance.conj() * phasor[:, None] / phasor[wiring.beside]


def with_losses(
    wiring: Wiring, trees: Trees, drawn_kva: np.ndarray, kva: np.ndarray, per_kva: np.ndarray
) -> np.ndarray:
    """The flows after sweeps that draw half of each conductor's loss at either end.

    Islands stay lossless: which of their sources makes up a loss is not decided.
    """
    root = trees.root[wiring.ends[:, 0]]
    fed = (root != DEAD) & (wiring.held_pu[root] > 0)
    for _ in range(_LOSS_SWEEPS):
        loss = (per_kva * kva[wiring.beside]).sum(axis=1).conj() * kva / 2 * fed
        loaded = drawn_kva.copy()
        np.add.at(loaded, wiring.ends, loss[:, None] / 2)
        kva, _ = carry(wiring, trees, loaded)
    return kva
