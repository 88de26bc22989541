"""The conductors of a network as arrays, and the radial trees that the energised ones form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feeders.model.network import Branch
from optimizer.compiled import compiled, kernel
from optimizer.network.topology import Topology

DEAD = -1
"""Stands in for the index of a node or conductor that is de-energised, or that does not exist."""
PHASOR = np.exp(-2j * np.pi / 3 * np.arange(3))
"""The balanced voltages of phases A, B and C, in pu."""


class Conductor(NamedTuple):
    """One phase of a branch, with the node at each of its ends."""

    branch: Branch
    phase: int
    from_node: int
    to_node: int


class Wiring(NamedTuple):
    """The electrical data of a network, in arrays that compiled code can read.

    Voltages are in pu and powers in kVA, so a current is the kVA that it carries at 1 pu.
    A *gang* is a regulator whose phases cannot each take a ratio of their own.
    """

    ends: np.ndarray
    """By conductor, its from-node and its to-node."""
    ratios: np.ndarray
    """By conductor, its lowest and highest voltage ratio in pu. Both are 1 on a line."""
    rating_kva: np.ndarray
    """By conductor, its thermal rating in kVA."""
    coupled: np.ndarray
    """By conductor, the three conductors of its branch. It fills any unused place itself."""
    impedance: np.ndarray
    """By conductor, its self or mutual impedance to each of `coupled`, in pu per kVA."""
    charging: np.ndarray
    """By conductor, half the shunt susceptance to each of `coupled`, in kvar at 1 pu."""
    gangs: np.ndarray
    """By gang, its conductors on phases A, B and C, with DEAD for a phase that it lacks."""
    dependent_phase: np.ndarray
    """By gang, the open delta's phase that gets the mean of the other gains, or else DEAD."""
    phasor: np.ndarray
    """By node, the balanced voltage of its phase, in pu."""
    held_pu: np.ndarray
    """By node, the voltage in pu that a substation holds there, and zero elsewhere."""
    first_incident: np.ndarray
    """By node, where its conductors start in `incident`."""
    incident: np.ndarray
    """The conductors that end at each node, node after node."""
    slack_nodes: np.ndarray
    """The nodes that can be an island's slack, in order of preference: substations come first."""


class Trees(NamedTuple):
    """The energised network as radial trees, one for each phase of each island."""

    outward: np.ndarray
    """The energised nodes, each listed after its parent."""
    root: np.ndarray
    """By node, the root of its tree, or DEAD if it is de-energised."""
    parent: np.ndarray
    """By node, the next node toward its root, or DEAD."""
    feed: np.ndarray
    """By node, the conductor from its parent, or DEAD."""


def conductors_of(topology: Topology) -> list[Conductor]:
    """Return all conductors with the switches first, so that a link has its conductor's index."""
    node = topology.node
    other_branches = [branch for branch in topology.network.branches if branch.kind != "switch"]
    return [
        Conductor(branch, phase, node[branch.from_bus, phase], node[branch.to_bus, phase])
        for branch in (*topology.network.switches, *other_branches)
        for phase in branch.phases
    ]


def is_gang(branch: Branch) -> bool:
    """Return whether a branch is a ganged or open-delta regulator, whose taps move together."""
    if branch.common_phase is not None:
        return not branch.min_ratio == branch.max_ratio == 1
    return branch.ganged and len(branch.phases) > 1 and branch.min_ratio < branch.max_ratio


def wiring_of(topology: Topology, conductors: Sequence[Conductor]) -> Wiring:
    """Return the arrays of these conductors, with ohms and siemens converted to per unit."""
    node_count = len(topology.node)
    ends = np.array([(c.from_node, c.to_node) for c in conductors], dtype=np.int64).reshape(-1, 2)
    ratios = [(c.branch.min_ratio, c.branch.max_ratio) for c in conductors]
    coupled, impedance, charging = _phase_matrices(topology, conductors)
    gangs: dict[str, list[int]] = {}
    for index, (branch, phase, _, _) in enumerate(conductors):
        if is_gang(branch):
            gangs.setdefault(branch.name, [DEAD] * 3)[phase] = index
    held_pu = np.zeros(node_count)
    substation_nodes = []
    for substation in topology.network.substations:
        held_pu[topology.nodes_at(substation.bus)] = substation.voltage_pu
        substation_nodes += topology.nodes_at(substation.bus)
    return Wiring(
        ends=ends,
        ratios=np.array(ratios, dtype=float).reshape(-1, 2),
        rating_kva=np.array([c.branch.rating_kva for c in conductors], dtype=float),
        coupled=coupled,
        impedance=impedance,
        charging=charging,
        gangs=np.array(list(gangs.values()), dtype=np.int64).reshape(-1, 3),
        dependent_phase=np.full(len(gangs), DEAD),
        phasor=PHASOR[[phase for _, phase in topology.node]],
        held_pu=held_pu,
        first_incident=np.cumsum([0, *np.bincount(ends.ravel(), minlength=node_count)]),
        incident=np.argsort(ends.ravel(), kind="stable") // 2,
        slack_nodes=np.array([*substation_nodes, *topology.forming_nodes]),
    )


def _phase_matrices(
    topology: Topology, conductors: Sequence[Conductor]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `Wiring.coupled`, `impedance` and `charging`: a row of its branch's matrices each."""
    coupled = np.repeat(np.arange(len(conductors))[:, None], 3, axis=1)
    impedance = np.zeros(coupled.shape, dtype=complex)
    charging = np.zeros(coupled.shape)
    for index, (branch, phase, _, _) in enumerate(conductors):
        if not (branch.r_ohm or branch.x_ohm or branch.b_us):
            continue
        row = branch.phases.index(phase)
        base_ohm = 1000 * topology.network.bus[branch.to_bus].base_kv ** 2
        for column in range(len(branch.phases)):
            r_ohm = branch.r_ohm[row][column] if branch.r_ohm else 0.0
            x_ohm = branch.x_ohm[row][column] if branch.x_ohm else 0.0
            microsiemens = branch.b_us[row][column] if branch.b_us else 0.0
            coupled[index, column] = index - row + column
            impedance[index, column] = complex(r_ohm, x_ohm) / base_ohm
            charging[index, column] = microsiemens * 1e-6 * base_ohm / 2
    return coupled, impedance, charging


@compiled
def grow_trees(wiring: Wiring, closed: np.ndarray, live: np.ndarray, roots: np.ndarray) -> Trees:
    """Search breadth first from each live node of `roots` that no earlier one has reached.

    `live` is by node. `closed` is by conductor, and conductors beyond its end count as closed.
    """
    root, parent, feed = np.full((3, len(live)), DEAD)
    outward = np.empty(len(live), dtype=np.int64)
    reached = expanded = 0
    for start in roots:
        if live[start] and root[start] == DEAD:
            root[start] = outward[reached] = start
            reached += 1
        while expanded < reached:
            node = outward[expanded]
            expanded += 1
            for place in range(wiring.first_incident[node], wiring.first_incident[node + 1]):
                conductor = wiring.incident[place]
                other_end = wiring.ends[conductor, 0] + wiring.ends[conductor, 1] - node
                is_closed = conductor >= len(closed) or closed[conductor]
                if is_closed and live[other_end] and root[other_end] == DEAD:
                    root[other_end] = start
                    parent[other_end] = node
                    feed[other_end] = conductor
                    outward[reached] = other_end
                    reached += 1
    return Trees(outward[:reached], root, parent, feed)


@kernel
def mark_downstream(trees: Trees, marked: np.ndarray) -> None:
    """Mark, in place, every node that is downstream of a marked node."""
    for node in trees.outward:
        if trees.parent[node] != DEAD and marked[trees.parent[node]]:
            marked[node] = True
