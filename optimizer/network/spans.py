"""The linear power flow as matrices, whatever the switches and taps.

A *span* is a stretch of one phase with no switch or ratio in it, so its voltages are one level
less drops that depend on the flows alone.
"""

import numpy as np
from scipy import sparse

from optimizer.network.lindistflow import drop_per_kva
from optimizer.network.wiring import DEAD, Trees, Wiring, grow_trees


class Spans:
    def __init__(self, wiring: Wiring, links: int) -> None:
        """The first `links` conductors are switches."""
        size, nodes = len(wiring.ends), len(wiring.phasor)
        fixed, has_ratio = np.arange(size) >= links, (wiring.ratios != 1).any(axis=1)
        roots, live = np.r_[np.flatnonzero(wiring.held_pu), :nodes], np.ones(nodes, dtype=bool)
        sections = grow_trees(wiring, fixed, live, roots)
        spans = grow_trees(wiring, fixed & ~has_ratio, live, roots)
        self.tapped: list[int] = np.flatnonzero(has_ratio).tolist()
        self.of_node = spans.root
        self.paths = _paths(wiring, spans)
        """Times the conductors' drops, how far each node lies below its span's level."""
        self.flows = _paths(wiring, sections).T.tocsr()
        """Times what the nodes draw, their switches' flows included, each conductor's flow."""
        places = np.repeat(np.arange(size), 3), wiring.beside.ravel()
        self.drops = sparse.csr_array((drop_per_kva(wiring).ravel(), places), shape=(size, size))
        """Times the flows, the real part is each conductor's drop."""


def _paths(wiring: Wiring, trees: Trees) -> sparse.csr_array:
    """By node, the conductors on the way from its root: 1 along one, and -1 against it."""
    nodes = here = np.arange(len(trees.root))
    rows, columns, signs = [], [], []
    while len(here):
        onward = trees.parent[here] != DEAD
        nodes, here = nodes[onward], here[onward]
        rows.append(nodes)
        columns.append(trees.feed[here])
        signs.append(np.where(wiring.ends[columns[-1], 1] == here, 1.0, -1.0))
        here = trees.parent[here]
    places = np.concatenate(rows), np.concatenate(columns)
    shape = len(trees.root), len(wiring.ends)
    return sparse.csr_array((np.concatenate(signs), places), shape=shape)
