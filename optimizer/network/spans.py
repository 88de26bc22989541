"""LinDistFlow as sparse matrices that hold for every state of the switches and taps."""

import numpy as np
from scipy import sparse

from optimizer.network.lindistflow import drop_per_kva
from optimizer.network.wiring import DEAD, Trees, Wiring, grow_trees


class Spans:
    """The matrices from which the operation model builds its lazy voltage and rating constraints.

    A *span* is a connected stretch of one phase with no switch or voltage ratio in it. A node's
    squared voltage is that of its span's root, less drops that depend on the flows alone.
    """

    def __init__(self, wiring: Wiring, link_count: int) -> None:
        """Build the matrices of a wiring whose first `link_count` conductors are switches."""
        conductors = np.arange(len(wiring.ends))
        not_switch = conductors >= link_count
        has_ratio = (wiring.ratios != 1).any(axis=1)
        all_live = np.ones(len(wiring.phasor), dtype=bool)
        roots = substations_then_all(wiring)
        sections = grow_trees(wiring, not_switch, all_live, roots)
        spans = grow_trees(wiring, not_switch & ~has_ratio, all_live, roots)
        self.tapped: list[int] = np.flatnonzero(has_ratio).tolist()
        """The conductors whose voltage ratio can differ from 1."""
        self.of_node = spans.root
        """By node, the root of its span."""
        self.paths = _path_matrix(wiring, spans)
        """Maps the conductors' drops to how far each node is below its span's root, in pu²."""
        self.flows = _path_matrix(wiring, sections).T.tocsr()
        """Maps the nodes' demands, with what leaves by switches, to conductor flows in kVA."""
        entries = np.repeat(conductors, 3), wiring.coupled.ravel()
        shape = len(conductors), len(conductors)
        self.drops = sparse.csr_array((drop_per_kva(wiring).ravel(), entries), shape=shape)
        """Maps conductor flows in kVA to numbers whose real parts are their drops in pu²."""


def substations_then_all(wiring: Wiring) -> np.ndarray:
    """Return candidate roots for lossless trees: the substations' nodes, and then every node."""
    return np.concatenate([np.flatnonzero(wiring.held_pu), np.arange(len(wiring.held_pu))])


def _path_matrix(wiring: Wiring, trees: Trees) -> sparse.csr_array:
    """Return, by node and conductor, 1 if the path from the root runs along it or -1 if against."""
    rows = []
    columns = []
    signs = []
    # All nodes walk toward their roots together, one conductor in each round.
    nodes = positions = np.arange(len(trees.root))
    while len(positions):
        is_walking = trees.parent[positions] != DEAD
        nodes = nodes[is_walking]
        positions = positions[is_walking]
        rows.append(nodes)
        columns.append(trees.feed[positions])
        signs.append(np.where(wiring.ends[columns[-1], 1] == positions, 1.0, -1.0))
        positions = trees.parent[positions]
    entries = np.concatenate(rows), np.concatenate(columns)
    shape = len(trees.root), len(wiring.ends)
    return sparse.csr_array((np.concatenate(signs), entries), shape=shape)
