"""The audit's own description of a network, as arrays.

A *node* is one phase of a bus, and a *conductor* is one phase of a branch. A conductor runs from
its *tail*, at the branch's `from_bus`, to its *head*. A set of nodes or of conductors is a boolean
mask over all of them.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from feeders.model.network import (
    PHASE_NAMES,
    Branch,
    Capacitor,
    Generator,
    Network,
    Solar,
    Storage,
    Substation,
)
from feeders.model.scenario import Damage

Node = tuple[str, int]
Source = Substation | Generator | Solar | Storage | Capacitor

_UNIT_PHASORS = np.exp(-2j * np.pi / 3 * np.arange(3))


class Circuit:
    """A network's nodes and conductors, numbered, with their topology and electrical data."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._number_nodes_and_conductors()
        self._read_regulators()
        self._locate_sources()
        self._three_wire_pairs = self._three_wire_neighbours()
        self._three_wire_triples = self._three_wire_buses()
        self.unit_phasor = _UNIT_PHASORS[[phase for _, phase in self.nodes]]
        """By node, its voltage at 1 pu in a balanced system."""
        self.demand_kva = self._demand_kva()
        self.impedance_pu = self._impedance_pu()
        self.half_charging_pu = self._half_charging_pu()
        self.drop_per_kva = self._drop_per_kva()
        self.zone = self._zones()

    def _number_nodes_and_conductors(self) -> None:
        network = self.network
        self.nodes = [(bus.name, phase) for bus in network.buses for phase in bus.phases]
        self.node = {node: index for index, node in enumerate(self.nodes)}
        """The number of each node, by the name of its bus and its phase."""
        self.conductors = [(b, phase) for b in network.branches for phase in b.phases]
        self.conductor = {(b.name, phase): i for i, (b, phase) in enumerate(self.conductors)}
        """The number of each conductor, by the name of its branch and its phase."""
        self.tail = np.array([self.node[b.from_bus, p] for b, p in self.conductors], dtype=int)
        self.head = np.array([self.node[b.to_bus, p] for b, p in self.conductors], dtype=int)
        self.normally_closed = self.by_conductor("normally_closed").astype(bool)

    def _read_regulators(self) -> None:
        self.common = np.array([self._common_of(b) for b, _ in self.conductors], dtype=int)
        """By conductor, the common conductor of its open-delta regulator, or else -1."""
        self.is_common = self.common == np.arange(len(self.conductors))
        self.is_open_delta_unit = (self.common >= 0) & ~self.is_common
        self.ratio_range = (
            np.where(self.is_common, 1.0, self.by_conductor("min_ratio")),
            np.where(self.is_common, 1.0, self.by_conductor("max_ratio")),
        )
        """The least and the greatest voltage ratio of each conductor."""

    def _locate_sources(self) -> None:
        network = self.network
        self.held_pu = {
            self.node[substation.bus, phase]: substation.voltage_pu
            for substation in network.substations
            for phase in network.bus[substation.bus].phases
        }
        """The voltage that a substation holds at each of its nodes."""
        self.substation = self.nodes_at(substation.bus for substation in network.substations)
        forming = self._terminals(network.generators)
        forming += self._terminals(pv for pv in network.solar if pv.kind == "grid-forming")
        hybrids = [pv for pv in network.solar if pv.kind == "hybrid"]
        self.hybrid_buses = {pv.bus for pv in hybrids}
        self.references = [*self.held_pu, *forming]
        """The nodes that can hold a voltage. The first one in an island is its reference."""
        self.grid_forming = self._mask_of(self.references)
        self.self_supplied = self._mask_of([*forming, *self._terminals(hybrids)])
        """The nodes with a source that may serve its own bus while the zone is dead."""

    def by_conductor(self, attribute: str) -> np.ndarray:
        """Return a numeric attribute of the branches, with a value for each conductor."""
        return np.array([getattr(branch, attribute) for branch, _ in self.conductors], dtype=float)

    def nodes_at(self, buses: Iterable[str]) -> np.ndarray:
        """Return the mask of the nodes at these buses."""
        wanted = set(buses)
        return np.array([bus in wanted for bus, _ in self.nodes])

    def islands(self, closed: np.ndarray) -> np.ndarray:
        """Return a label for each node, shared by those that the `closed` conductors join."""
        return components(len(self.nodes), self.tail[closed], self.head[closed])

    def incidence(self, carrying: np.ndarray, gain: np.ndarray) -> sparse.csc_array:
        """Return the incidence matrix of the `carrying` conductors (rows) and all nodes (columns).

        Each row has 1 at the conductor's head, and minus its `gain` at its tail.
        """
        rows = np.arange(carrying.sum())
        values = np.r_[np.ones(len(rows)), -gain[carrying]]
        columns = np.r_[self.head[carrying], self.tail[carrying]]
        shape = (len(rows), len(self.nodes))
        return sparse.csc_array((values, (np.r_[rows, rows], columns)), shape=shape)

    def nodes_beyond(self, roots: list[int], carrying: np.ndarray) -> np.ndarray:
        """Return the numbers of the nodes that `carrying` conductors touch, but for the roots."""
        beyond = np.zeros(len(self.nodes), dtype=bool)
        beyond[self.tail[carrying]] = beyond[self.head[carrying]] = True
        beyond[roots] = False
        return np.flatnonzero(beyond)

    def fed_by(self, sources: np.ndarray, closed: np.ndarray, undamaged: np.ndarray) -> np.ndarray:
        """Return the mask of the nodes that the `sources` reach through `undamaged` nodes alone."""
        intact = closed & undamaged[self.tail] & undamaged[self.head]
        return joined_to(sources & undamaged, self.islands(intact))

    def switched(self, closed: np.ndarray, operations: pd.DataFrame) -> np.ndarray:
        """Return the mask of the closed conductors after these rows of switching.csv."""
        closed = closed.copy()
        for name, action in zip(operations["switch"], operations["action"], strict=True):
            closed[self.conductors_of(name)] = action == "close"
        return closed

    def zone_of(self, job: Damage) -> int:
        """Return the label of the zone that a job keeps dead until it is repaired.

        For a damaged switch that is the zone on its far side from the substation, and for an open
        tie it is the zone of `to_bus`.
        """
        if not job.branch:
            return self.zone[self.node[job.bus, self.network.bus[job.bus].phases[0]]]
        own = self.conductors_of(job.branch)
        tail = self.tail[own[0]]
        head = self.head[own[0]]
        if self.zone[tail] != self.zone[head] and self.normally_closed[own[0]]:
            # A switch may be listed from either end, so open it and see which stays fed.
            others = self.normally_closed.copy()
            others[own] = False
            if joined_to(self.substation, self.islands(others))[head]:
                return self.zone[tail]
        return self.zone[head]

    def judged_pu(self, voltage: np.ndarray) -> np.ndarray:
        """Return the magnitude in pu that the voltage limits apply to, from each node's phasor.

        It is line to neutral, except at a three-wire bus, where phase A stands for A-B, B for B-C
        and C for C-A. A node there whose next phase is dead is judged against the phase before, and
        if that is dead too, against neutral.
        """
        judged = abs(voltage)
        for nodes, neighbours in self._three_wire_pairs:
            between = abs(voltage[nodes] - voltage[neighbours]) / np.sqrt(3)
            judged[nodes] = np.where(np.isnan(between), judged[nodes], between)
        return judged

    def floating(self, fed: np.ndarray) -> np.ndarray:
        """Return a row of the nodes A, B and C for each bus that has a floating star point.

        These are the three-wire buses with all three phases among `fed`, the energised nodes other
        than the references. Their loads, sources and capacitors return no current by the ground.
        """
        return self._three_wire_triples[np.isin(self._three_wire_triples, fed).all(axis=1)]

    def name(self, node: int) -> str:
        """Return a node's name for a message, such as "bus 7 phase A"."""
        bus, phase = self.nodes[node]
        return f"bus {bus} phase {PHASE_NAMES[phase]}"

    def conductors_of(self, branch: str) -> list[int]:
        """Return the numbers of a branch's conductors."""
        return [self.conductor[branch, phase] for phase in self.network.branch[branch].phases]

    def _common_of(self, branch: Branch) -> int:
        if branch.common_phase is None:
            return -1
        return self.conductor[branch.name, branch.common_phase]

    def _terminals(self, sources: Iterable[Generator | Solar]) -> list[int]:
        """Return the nodes that these sources are connected to, in their order."""
        phases_of = self.network.phases_of
        return [self.node[source.bus, phase] for source in sources for phase in phases_of(source)]

    def _mask_of(self, nodes: list[int]) -> np.ndarray:
        return np.isin(np.arange(len(self.nodes)), nodes)

    def _three_wire_neighbours(self) -> list[np.ndarray]:
        """Pair each node of a three-wire bus with the phase before it, and then with the next.

        Each of the two arrays has a row of nodes and a row of their partners.
        """
        buses = [bus for bus in self.network.buses if bus.three_wire]
        pairings = []
        for turn in (-1, 1):
            pairs = []
            for bus in buses:
                for phase in bus.phases:
                    other = (phase + turn) % 3
                    if other in bus.phases:
                        pairs.append((self.node[bus.name, phase], self.node[bus.name, other]))
            pairings.append(np.array(pairs, dtype=int).reshape(-1, 2).T)
        return pairings

    def _three_wire_buses(self) -> np.ndarray:
        """Return a row of three nodes for each three-wire bus that has all three phases."""
        triples = []
        for bus in self.network.buses:
            if bus.three_wire and len(bus.phases) == 3:
                triples.append([self.node[bus.name, phase] for phase in bus.phases])
        return np.array(triples, dtype=int).reshape(-1, 3)

    def _zones(self) -> np.ndarray:
        """Label each node with its zone: what stays connected with every operable switch open."""
        number = {bus.name: index for index, bus in enumerate(self.network.buses)}
        never_open = [
            branch
            for branch in self.network.branches
            if branch.kind != "switch" or (branch.locked and branch.normally_closed)
        ]
        tails = np.array([number[branch.from_bus] for branch in never_open], dtype=int)
        heads = np.array([number[branch.to_bus] for branch in never_open], dtype=int)
        zone_of_bus = components(len(number), tails, heads)
        return zone_of_bus[[number[bus] for bus, _ in self.nodes]]

    def _demand_kva(self) -> sparse.csr_array:
        """Return what each load (row) draws at each node (column), at a demand factor of 1."""
        entries = [
            (complex(load.kw[phase], load.kvar[phase]), row, self.node[load.bus, phase])
            for row, load in enumerate(self.network.loads)
            for phase in range(3)
            if load.kw[phase] or load.kvar[phase]
        ]
        return _matrix(entries, (len(self.network.loads), len(self.nodes)))

    def _impedance_pu(self) -> sparse.csr_array:
        """Return the series impedance matrix among the conductors, on a base of 1 kVA."""
        entries = []
        for branch in self.network.branches:
            base = 1000 * self.network.bus[branch.to_bus].base_kv ** 2
            own = self.conductors_of(branch.name)
            for i, j in np.ndindex(len(own), len(own)):
                r_ohm = branch.r_ohm[i][j] if branch.r_ohm else 0.0
                x_ohm = branch.x_ohm[i][j] if branch.x_ohm else 0.0
                entries.append((complex(r_ohm, x_ohm) / base, own[i], own[j]))
        return _matrix(entries, (len(self.conductors), len(self.conductors)))

    def _half_charging_pu(self) -> sparse.csr_array:
        """Return the shunt admittance at either end of the conductors, on a base of 1 kVA."""
        entries = []
        for branch in self.network.branches:
            if not branch.b_us:
                continue
            per_microsiemens = self.network.bus[branch.to_bus].base_kv ** 2 / 1000
            own = self.conductors_of(branch.name)
            for i, j in np.ndindex(len(own), len(own)):
                entries.append((0.5j * branch.b_us[i][j] * per_microsiemens, own[i], own[j]))
        return _matrix(entries, (len(self.conductors), len(self.conductors)))

    def _drop_per_kva(self) -> sparse.csr_array:
        """Return the LinDistFlow matrix among the conductors, for phases that are 120° apart.

        The real part of its product with the flows in kVA is each conductor's fall in squared
        per-unit voltage.
        """
        rotation = self.unit_phasor[self.tail]
        return (2 * self.impedance_pu.conj() * rotation[:, None] * rotation.conj()).tocsr()


def joined_to(nodes: np.ndarray, island: np.ndarray) -> np.ndarray:
    """Return the mask of the nodes that have the same `island` label as any of `nodes`."""
    return np.isin(island, island[nodes])


def sources_of(network: Network) -> dict[tuple[str, str], Source]:
    """Return every source and capacitor, by its kind and name in dispatch.csv."""
    groups: dict[str, tuple[Source, ...]] = {
        "substation": network.substations,
        "generator": network.generators,
        "solar": network.solar,
        "storage": network.storage,
        "capacitor": network.capacitors,
    }
    return {(kind, source.name): source for kind, group in groups.items() for source in group}


def components(size: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Return a label for each of `size` vertices, shared by those that the edges join."""
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _matrix(entries: list[tuple[complex, int, int]], shape: tuple[int, int]) -> sparse.csr_array:
    """Build a sparse matrix from entries of a value, a row and a column."""
    values = np.array([value for value, _, _ in entries], dtype=complex)
    rows = np.array([row for _, row, _ in entries], dtype=int)
    columns = np.array([column for _, _, column in entries], dtype=int)
    return sparse.csr_array((values, (rows, columns)), shape=shape)
