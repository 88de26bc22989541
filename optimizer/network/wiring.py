"""Every conductor of a network as arrays, and the trees that the closed ones make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feeders.model.network import Branch
from optimizer.compiled import compiled, kernel
from optimizer.network.topology import Topology

DEAD = -1
PHASOR = np.exp(-2j * np.pi / 3 * np.arange(3))


class Conductor(NamedTuple):
    """One phase of a branch."""

    branch: Branch
    phase: int
    from_node: int
    to_node: int


class Wiring(NamedTuple):
    """Voltages are per unit and powers in kVA, so a current is the kVA that it is at 1 pu."""

    # By conductor
    ends: np.ndarray
    ratios: np.ndarray
    """The least and the most."""
    rating_kva: np.ndarray
    beside: np.ndarray
    """The conductors of its branch, itself included. It also fills the unused places."""
    impedance: np.ndarray
    """To each of those, and zero in the unused places."""
    charging: np.ndarray
    """The susceptance to each of those at either end: half of the line's."""
    # By regulator whose phases cannot each take a ratio of their own
    gangs: np.ndarray
    """Its conductors of phases A, B and C, and DEAD for those that it lacks."""
    dependent_phase: np.ndarray
    """DEAD if all have one gain. In an open delta, the phase that gets the mean of the others'."""
    # By node
    phasor: np.ndarray
    held_pu: np.ndarray
    """A substation's voltage, and zero elsewhere."""
    first_touching: np.ndarray
    """Where its conductors start in `touching`."""
    touching: np.ndarray
    references: np.ndarray
    """The nodes that can hold an island's voltage. The first of them in a tree does."""


class Trees(NamedTuple):
    outward: np.ndarray
    """The live nodes, each after its parent."""
    # By node
    root: np.ndarray
    parent: np.ndarray
    feed: np.ndarray
    """The conductor from its parent."""


def conductors_of(topology: Topology) -> list[Conductor]:
    """Switches come first, so that a link and its conductor have the same index."""
    network, node = topology.network, topology.node
    return [
        Conductor(branch, phase, node[branch.from_bus, phase], node[branch.to_bus, phase])
        for branch in (*network.switches, *(b for b in network.branches if b.kind != "switch"))
        for phase in branch.phases
    ]


def is_gang(branch: Branch) -> bool:
    """Whether a branch is a ganged regulator or an open delta, whose phases are set together."""
    if branch.common_phase is not None:
        return not branch.min_ratio == branch.max_ratio == 1
    return branch.ganged and len(branch.phases) > 1 and branch.min_ratio < branch.max_ratio


def wiring_of(topology: Topology, conductors: Sequence[Conductor]) -> Wiring:
    network, nodes = topology.network, len(topology.node)
    beside = np.repeat(np.arange(len(conductors))[:, None], 3, axis=1)
    impedance = np.zeros(beside.shape, dtype=complex)
    charging = np.zeros(beside.shape)
    gangs: dict[str, list[int]] = {}
    for k, (branch, phase, _, _) in enumerate(conductors):
        row, base_ohm = branch.phases.index(phase), 1000 * network.bus[branch.to_bus].base_kv ** 2
        for column in range(len(branch.phases) if branch.r_ohm or branch.x_ohm else 0):
            r_ohm, x_ohm = (m[row][column] if m else 0.0 for m in (branch.r_ohm, branch.x_ohm))
            beside[k, column] = k - row + column
            impedance[k, column] = complex(r_ohm, x_ohm) / base_ohm
        for column, microsiemens in enumerate(branch.b_us[row] if branch.b_us else ()):
            beside[k, column] = k - row + column
            charging[k, column] = microsiemens * 1e-6 * base_ohm / 2
        if is_gang(branch):
            gangs.setdefault(branch.name, [DEAD] * 3)[phase] = k
    ends = np.array([(c.from_node, c.to_node) for c in conductors], dtype=np.int64).reshape(-1, 2)
    ratios = [(c.branch.min_ratio, c.branch.max_ratio) for c in conductors]
    held_pu = np.zeros(nodes)
    for substation in network.substations:
        held_pu[topology.nodes_at(substation.bus)] = substation.voltage_pu
    held = [node for unit in network.substations for node in topology.nodes_at(unit.bus)]
    return Wiring(
        ends=ends,
        ratios=np.array(ratios, dtype=float).reshape(-1, 2),
        rating_kva=np.array([c.branch.rating_kva for c in conductors], dtype=float),
        beside=beside,
        impedance=impedance,
        charging=charging,
        gangs=np.array(list(gangs.values()), dtype=np.int64).reshape(-1, 3),
        dependent_phase=np.full(len(gangs), DEAD),
        phasor=PHASOR[[phase for _, phase in topology.node]],
        held_pu=held_pu,
        first_touching=np.cumsum([0, *np.bincount(ends.ravel(), minlength=nodes)]),
        touching=np.argsort(ends.ravel(), kind="stable") // 2,
        references=np.array([*held, *topology.forming_nodes]),
    )


@compiled
def grow_trees(wiring: Wiring, closed: np.ndarray, live: np.ndarray, roots: np.ndarray) -> Trees:
    """From each live one of `roots` that no earlier one reaches. `closed` is by link."""
    root, parent, feed = np.full((3, len(live)), DEAD)
    outward, count, done = np.empty(len(live), dtype=np.int64), 0, 0
    for start in roots:
        if live[start] and root[start] == DEAD:
            root[start] = outward[count] = start
            count += 1
        while done < count:
            node = outward[done]
            done += 1
            for place in range(wiring.first_touching[node], wiring.first_touching[node + 1]):
                k = wiring.touching[place]
                child = wiring.ends[k, 0] + wiring.ends[k, 1] - node
                if (k >= len(closed) or closed[k]) and live[child] and root[child] == DEAD:
                    root[child], parent[child], feed[child] = start, node, k
                    outward[count] = child
                    count += 1
    return Trees(outward[:count], root, parent, feed)


@kernel
def spread_outward(trees: Trees, marked: np.ndarray) -> None:
    for node in trees.outward:
        if trees.parent[node] != DEAD and marked[trees.parent[node]]:
            marked[node] = True
