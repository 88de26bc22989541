"""The unbalanced linear power flow of a whole network, in squared per-unit voltage.

A *span* is a stretch of one phase with no switch or ratio in it, so its voltages are one level
less drops that depend on the flows alone. *Joints* (switches, regulators, transformers off their
nominal tap) tie the levels together. That leaves a small tree to walk for any switch state.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from feeders.network import Branch
from optimizer.grid.topology import Topology

_PHASOR = [cmath.exp(-2j * math.pi * phase / 3) for phase in range(3)]
_TOLERANCE, _HEADROOM = 1e-6, 0.03  # squared per unit


class Conductor(NamedTuple):
    """One phase of a branch."""

    branch: Branch
    phase: int
    from_node: int
    to_node: int


class Hop(NamedTuple):
    """A joint on the way out from the root of an island."""

    conductor: int
    parent_span: int
    child_span: int
    forward: bool


@dataclass(frozen=True)
class Flows:
    """`kva` and `drop` are by conductor, `sag` by node: how far it lies below its span's level."""

    kva: np.ndarray
    drop: np.ndarray
    sag: np.ndarray
    roots: list[int]
    hops: list[Hop]


@dataclass(frozen=True)
class Voltages:
    """`squared` is by node, NaN where dead. `ratios` is by conductor."""

    squared: np.ndarray
    ratios: dict[int, float]
    within_limits: bool

    @property
    def per_unit(self) -> np.ndarray:
        return np.sqrt(self.squared.clip(min=0))


class PowerFlow:
    def __init__(self, topology: Topology, loss_correction: bool = False) -> None:
        self.topology, self.loss_correction = topology, loss_correction
        network, node = topology.network, topology.node
        self.conductors = [
            Conductor(branch, phase, node[branch.from_bus, phase], node[branch.to_bus, phase])
            # Switches first, so that a link and its conductor have the same index.
            for branch in (*network.switches, *(b for b in network.branches if b.kind != "switch"))
            for phase in branch.phases
        ]
        fixed = range(len(topology.links), len(self.conductors))
        ratios = [(c.branch.min_ratio, c.branch.max_ratio) for c in self.conductors]
        self.tapped = [k for k in fixed if ratios[k] != (1, 1)]
        self.ends = np.array([(c.from_node, c.to_node) for c in self.conductors]).reshape(-1, 2)
        self.rating_kva = np.array([c.branch.rating_kva for c in self.conductors])
        self.section_paths, _ = self._paths(fixed)
        self.span_paths, self.span_of_node = self._paths(sorted(set(fixed) - set(self.tapped)))
        self.span_count = int(self.span_of_node.max()) + 1
        self.impedance = self._impedance()
        self.source_spans = self.span_of_node[topology.nodes_at(network.source_bus)].tolist()

    def flows(self, drawn_kva: np.ndarray, closed: Sequence[bool], live: np.ndarray) -> Flows:
        """The flows when each node draws `drawn_kva`, net of its sources. `live` is by node."""
        roots, hops = self._walk(closed, live)
        kva = self._carry(drawn_kva, hops)
        lossy = self._with_losses(drawn_kva, kva, roots, hops) if self.loss_correction else kva
        drop = (self.impedance @ lossy).real
        return Flows(kva, drop, self.span_paths @ drop, roots, hops)

    def voltages(self, flows: Flows, min_pu: float, max_pu: float) -> Voltages:
        """Choose taps and island levels that keep every node within the limits, if any do."""
        deepest, shallowest = np.zeros(self.span_count), np.zeros(self.span_count)
        np.maximum.at(deepest, self.span_of_node, flows.sag)
        np.minimum.at(shallowest, self.span_of_node, flows.sag)
        low, high = (min_pu**2 + deepest).tolist(), (max_pu**2 + shallowest).tolist()
        for hop in reversed(flows.hops):
            child, parent = hop.child_span, hop.parent_span
            least, most = self._across(
                flows, hop.conductor, not hop.forward, low[child], high[child]
            )
            low[parent], high[parent] = max(low[parent], least), min(high[parent], most)

        level = np.full(self.span_count, np.nan)
        for root in flows.roots:
            level[root] = _aim(low[root], high[root])
            if root in self.source_spans:
                level[root] = self.topology.network.source_pu**2
        for hop in flows.hops:
            child, above = hop.child_span, level[hop.parent_span]
            least, most = self._across(flows, hop.conductor, hop.forward, above, above)
            level[child] = min(max(_aim(low[child], high[child]), least), most)

        squared = level[self.span_of_node] - flows.sag
        outside = (squared < min_pu**2 - _TOLERANCE) | (squared > max_pu**2 + _TOLERANCE)
        return Voltages(squared, self._ratios(squared, flows), not outside.any())

    def overloaded(self, flows: Flows) -> list[int]:
        worst = np.maximum(np.abs(flows.kva.real), np.abs(flows.kva.imag))
        return np.flatnonzero(worst > self.rating_kva + 1e-4).tolist()

    def _across(
        self, flows: Flows, joint: int, forward: bool, low: float, high: float
    ) -> tuple[float, float]:
        """The levels that the span beyond a joint can have, given those on this side."""
        branch, _, a, b = self.conductors[joint]
        before, after = flows.sag[a], flows.sag[b] - flows.drop[joint]
        least, most = branch.min_ratio**2, branch.max_ratio**2
        if forward:
            return least * (low - before) + after, most * (high - before) + after
        return (low - after) / most + before, (high - after) / least + before

    def _ratios(self, squared: np.ndarray, flows: Flows) -> dict[int, float]:
        ratios = {}
        for k in self.tapped:
            branch, _, a, b = self.conductors[k]
            if branch.min_ratio < branch.max_ratio and not math.isnan(squared[a]):
                ratios[k] = math.sqrt(max(0.0, (squared[b] + flows.drop[k]) / squared[a]))
        return ratios

    def _walk(self, closed: Sequence[bool], live: np.ndarray) -> tuple[list[int], list[Hop]]:
        """The live spans outward from the substation, then from a source in each island."""
        topology, span = self.topology, self.span_of_node
        joints = [k for k, link in enumerate(topology.links) if closed[link.switch]] + self.tapped
        leaving = defaultdict(list)
        for k in joints:
            a, b = span[self.ends[k]].tolist()
            leaving[a].append(Hop(k, a, b, True))
            leaving[b].append(Hop(k, b, a, False))
        unseen = set(span[live].tolist())
        roots, hops = [], []
        for root in (*self.source_spans, *sorted(unseen)):
            if root in unseen:
                unseen.remove(root)
                roots.append(root)
                frontier = [root]
                while frontier:
                    for hop in leaving[frontier.pop()]:
                        if hop.child_span in unseen:
                            unseen.remove(hop.child_span)
                            hops.append(hop)
                            frontier.append(hop.child_span)
        return roots, hops

    def _carry(self, drawn_kva: np.ndarray, hops: list[Hop]) -> np.ndarray:
        beyond = np.zeros(self.span_count, dtype=complex)
        np.add.at(beyond, self.span_of_node, drawn_kva)
        drawn_kva, through_joints = drawn_kva.copy(), np.zeros(len(self.conductors), dtype=complex)
        for joint, parent, child, forward in reversed(hops):
            beyond[parent] += beyond[child]
            through_joints[joint] = kva = beyond[child] if forward else -beyond[child]
            drawn_kva[self.conductors[joint].from_node] += kva
            drawn_kva[self.conductors[joint].to_node] -= kva
        return through_joints + self.span_paths.T @ drawn_kva

    def _with_losses(
        self, drawn_kva: np.ndarray, kva: np.ndarray, roots: list[int], hops: list[Hop]
    ) -> np.ndarray:
        """The flows after two sweeps that draw half of each conductor's loss at either end.

        Islands stay lossless: which of their sources makes up a loss is not decided.
        """
        fed = np.zeros(self.span_count, dtype=bool)
        fed[[root for root in roots if root in self.source_spans]] = True
        for hop in hops:
            fed[hop.child_span] = fed[hop.parent_span]
        for _ in range(2):
            loss = np.conj(self.impedance @ kva) * kva / 2 * fed[self.span_of_node[self.ends[:, 0]]]
            with_losses = drawn_kva.copy()
            np.add.at(with_losses, self.ends, loss[:, None] / 2)
            kva = self._carry(with_losses, hops)
        return kva

    def _paths(self, conductors: Iterable[int]) -> tuple[sparse.csr_array, np.ndarray]:
        """The tree that these conductors put each node in, and the signed path from its root."""
        topology = self.topology
        graph: nx.Graph = nx.Graph()
        graph.add_nodes_from(
            [*topology.nodes_at(topology.network.source_bus), *topology.node.values()]
        )
        for k in conductors:
            graph.add_edge(self.conductors[k].from_node, self.conductors[k].to_node, conductor=k)
        tree_of_node = np.full(len(topology.node), -1)
        path: dict[int, tuple[list[int], list[int]]] = {}
        for tree, root in enumerate(node for node in graph if node not in path):
            tree_of_node[root], path[root] = tree, ([], [])
            for parent, child in nx.bfs_edges(graph, root):
                k = graph[parent][child]["conductor"]
                sign = 1 if self.conductors[k].from_node == parent else -1
                tree_of_node[child] = tree
                path[child] = ([*path[parent][0], k], [*path[parent][1], sign])
        rows = [path[node] for node in topology.node.values()]
        matrix = sparse.csr_array(
            (
                np.array([sign for _, signs in rows for sign in signs], dtype=float),
                np.array([k for columns, _ in rows for k in columns], dtype=int),
                np.cumsum([0, *(len(columns) for columns, _ in rows)]),
            ),
            shape=(len(rows), len(self.conductors)),
        )
        return matrix, tree_of_node

    def _impedance(self) -> sparse.csr_array:
        """The matrix whose product with the flows has each conductor's drop as its real part."""
        rows, columns, entries = [], [], []
        for k, (branch, phase, _, _) in enumerate(self.conductors):
            if branch.r_ohm:
                row = branch.phases.index(phase)
                per_unit = 2 / (1000 * self.topology.network.bus[branch.to_bus].base_kv ** 2)
                for column, other in enumerate(branch.phases):
                    conjugate = complex(branch.r_ohm[row][column], -branch.x_ohm[row][column])
                    rows.append(k)
                    columns.append(k - row + column)
                    entries.append(per_unit * conjugate * _PHASOR[phase] / _PHASOR[other])
        size = len(self.conductors)
        return sparse.csr_array((entries, (rows, columns)), shape=(size, size), dtype=complex)


def _aim(low: float, high: float) -> float:
    """Near the top of the band, as a regulator would: real voltages sag more than linear ones."""
    return max((low + high) / 2, high - _HEADROOM)
