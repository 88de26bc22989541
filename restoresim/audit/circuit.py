"""The network as arrays. A node is one phase of a bus, and a conductor one phase of a branch."""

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
    def __init__(self, network: Network) -> None:
        self.network = network
        self.nodes = [(bus.name, phase) for bus in network.buses for phase in bus.phases]
        self.node = {node: index for index, node in enumerate(self.nodes)}
        self.conductors = [(b, phase) for b in network.branches for phase in b.phases]
        self.conductor = {(b.name, phase): i for i, (b, phase) in enumerate(self.conductors)}
        self.tail = np.array([self.node[b.from_bus, p] for b, p in self.conductors], dtype=int)
        self.head = np.array([self.node[b.to_bus, p] for b, p in self.conductors], dtype=int)
        self.normally_closed = self.by_conductor("normally_closed").astype(bool)
        # At an open-delta regulator, the conductor of the common phase. Elsewhere -1.
        self.common = np.array([self._common_of(b) for b, _ in self.conductors], dtype=int)
        self.is_common = self.common == np.arange(len(self.conductors))
        self.ratio_range = (
            np.where(self.is_common, 1.0, self.by_conductor("min_ratio")),
            np.where(self.is_common, 1.0, self.by_conductor("max_ratio")),
        )
        self.unit_phasor = _UNIT_PHASORS[[phase for _, phase in self.nodes]]
        self.held_pu = {
            self.node[substation.bus, phase]: substation.voltage_pu
            for substation in network.substations
            for phase in network.bus[substation.bus].phases
        }
        self.substation = self.nodes_at(substation.bus for substation in network.substations)
        forming = self._terminals(network.generators)
        forming += self._terminals(pv for pv in network.solar if pv.kind == "grid-forming")
        hybrids = [pv for pv in network.solar if pv.kind == "hybrid"]
        self.hybrid_buses = {pv.bus for pv in hybrids}
        # Of these nodes, the first in an island is its reference.
        self.references = [*self.held_pu, *forming]
        self.formers = self._marked(self.references)
        self.self_supplied = self._marked([*forming, *self._terminals(hybrids)])
        self.neighbours = self._three_wire_neighbours()
        three_phase = [bus for bus in network.buses if bus.three_wire and len(bus.phases) == 3]
        triples = [[self.node[bus.name, phase] for phase in bus.phases] for bus in three_phase]
        self._three_wire_triples = np.array(triples, dtype=int).reshape(-1, 3)
        self.demand_kva = self._demand_kva()
        self.impedance_pu = self._impedance_pu()
        self.half_charging_pu = self._half_charging_pu()
        self.drop_per_kva = self._drop_per_kva()
        self.zone = self._zones()

    def by_conductor(self, attribute: str) -> np.ndarray:
        return np.array([getattr(branch, attribute) for branch, _ in self.conductors], dtype=float)

    def nodes_at(self, buses: Iterable[str]) -> np.ndarray:
        wanted = set(buses)
        return np.array([bus in wanted for bus, _ in self.nodes])

    def islands(self, closed: np.ndarray) -> np.ndarray:
        """A label for each node, shared by those that the closed conductors join."""
        return _components(len(self.nodes), self.tail[closed], self.head[closed])

    def incidence(self, carrying: np.ndarray, gain: np.ndarray) -> sparse.csc_array:
        """A row for each carrying conductor: one at its head, and minus its gain at its tail."""
        rows = np.arange(carrying.sum())
        values = np.r_[np.ones(len(rows)), -gain[carrying]]
        places = np.r_[rows, rows], np.r_[self.head[carrying], self.tail[carrying]]
        return sparse.csc_array((values, places), shape=(len(rows), len(self.nodes)))

    def nodes_beyond(self, roots: list[int], carrying: np.ndarray) -> np.ndarray:
        """The nodes at either end of the carrying conductors, other than the roots."""
        beyond = np.zeros(len(self.nodes), dtype=bool)
        beyond[self.tail[carrying]] = beyond[self.head[carrying]] = True
        beyond[roots] = False
        return np.flatnonzero(beyond)

    def fed_by(self, sources: np.ndarray, closed: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """Which nodes these sources reach through sound nodes alone."""
        intact = closed & sound[self.tail] & sound[self.head]
        return joined_to(sources & sound, self.islands(intact))

    def switched(self, closed: np.ndarray, operations: pd.DataFrame) -> np.ndarray:
        """The closed conductors after these rows of switching.csv."""
        closed = closed.copy()
        for name, action in zip(operations["switch"], operations["action"], strict=True):
            closed[self._conductors_of(name)] = action == "close"
        return closed

    def zone_of(self, job: Damage) -> int:
        """The zone that a job keeps dead."""
        if not job.branch:
            return self.zone[self.node[job.bus, self.network.bus[job.bus].phases[0]]]
        own = self._conductors_of(job.branch)
        tail, head = self.tail[own[0]], self.head[own[0]]
        if self.zone[tail] != self.zone[head] and self.normally_closed[own[0]]:
            # A switch may be listed from either end, so open it and see which stays fed.
            others = self.normally_closed.copy()
            others[own] = False
            if joined_to(self.substation, self.islands(others))[head]:
                return self.zone[tail]
        return self.zone[head]

    def judged_pu(self, voltage: np.ndarray) -> np.ndarray:
        """Return the size of each node's phasor as the voltage limits see it.

        At a three-wire bus that is line to line: A-B for A, B-C for B and C-A for C.
        A node whose next phase is dead takes the one before, and if that is dead too, neutral.
        """
        judged = abs(voltage)
        for nodes, neighbours in self.neighbours:
            between = abs(voltage[nodes] - voltage[neighbours]) / np.sqrt(3)
            judged[nodes] = np.where(np.isnan(between), judged[nodes], between)
        return judged

    def floating(self, fed: np.ndarray) -> np.ndarray:
        """Return the nodes A, B and C, as a row, of each bus whose devices return no current.

        These are the three-wire buses with all three phases among `fed`, the energised nodes other
        than the references. Their loads, sources and capacitors meet in a star point of their own.
        """
        return self._three_wire_triples[np.isin(self._three_wire_triples, fed).all(axis=1)]

    def name(self, node: int) -> str:
        bus, phase = self.nodes[node]
        return f"bus {bus} phase {PHASE_NAMES[phase]}"

    def _conductors_of(self, branch: str) -> list[int]:
        return [self.conductor[branch, phase] for phase in self.network.branch[branch].phases]

    def _common_of(self, branch: Branch) -> int:
        if branch.common_phase is None:
            return -1
        return self.conductor[branch.name, branch.common_phase]

    def _terminals(self, sources: Iterable[Generator | Solar]) -> list[int]:
        """Return the nodes that these sources are connected to, in their order."""
        phases_of = self.network.phases_of
        return [self.node[source.bus, phase] for source in sources for phase in phases_of(source)]

    def _marked(self, nodes: list[int]) -> np.ndarray:
        return np.isin(np.arange(len(self.nodes)), nodes)

    def _three_wire_neighbours(self) -> list[np.ndarray]:
        """Pair the nodes of three-wire buses with the phase before, and then with the next one."""
        buses = [bus for bus in self.network.buses if bus.three_wire]
        pairings = []
        for turn in (-1, 1):
            pairs = [
                (self.node[bus.name, phase], self.node[bus.name, other])
                for bus in buses
                for phase in bus.phases
                if (other := (phase + turn) % 3) in bus.phases
            ]
            pairings.append(np.array(pairs, dtype=int).reshape(-1, 2).T)
        return pairings

    def _zones(self) -> np.ndarray:
        number = {bus.name: index for index, bus in enumerate(self.network.buses)}
        solid = [
            branch
            for branch in self.network.branches
            if branch.kind != "switch" or (branch.locked and branch.normally_closed)
        ]
        tails = np.array([number[branch.from_bus] for branch in solid], dtype=int)
        heads = np.array([number[branch.to_bus] for branch in solid], dtype=int)
        zone_of_bus = _components(len(number), tails, heads)
        return zone_of_bus[[number[bus] for bus, _ in self.nodes]]

    def _demand_kva(self) -> sparse.csr_array:
        """What each load (row) draws at each node (column), at a demand factor of one."""
        entries = [
            (complex(load.kw[phase], load.kvar[phase]), row, self.node[load.bus, phase])
            for row, load in enumerate(self.network.loads)
            for phase in range(3)
            if load.kw[phase] or load.kvar[phase]
        ]
        return _matrix(entries, (len(self.network.loads), len(self.nodes)))

    def _impedance_pu(self) -> sparse.csr_array:
        """Among the conductors, on a base of 1 kVA."""
        entries = []
        for branch in self.network.branches:
            base = 1000 * self.network.bus[branch.to_bus].base_kv ** 2
            own = self._conductors_of(branch.name)
            for i, j in np.ndindex(len(own), len(own)):
                r_ohm = branch.r_ohm[i][j] if branch.r_ohm else 0.0
                x_ohm = branch.x_ohm[i][j] if branch.x_ohm else 0.0
                entries.append((complex(r_ohm, x_ohm) / base, own[i], own[j]))
        return _matrix(entries, (len(self.conductors), len(self.conductors)))

    def _half_charging_pu(self) -> sparse.csr_array:
        """The shunt admittance at either end, among the conductors, on a base of 1 kVA."""
        entries = []
        for branch in self.network.branches:
            if not branch.b_us:
                continue
            per_microsiemens = self.network.bus[branch.to_bus].base_kv ** 2 / 1000
            own = self._conductors_of(branch.name)
            for i, j in np.ndindex(len(own), len(own)):
                entries.append((0.5j * branch.b_us[i][j] * per_microsiemens, own[i], own[j]))
        return _matrix(entries, (len(self.conductors), len(self.conductors)))

    def _drop_per_kva(self) -> sparse.csr_array:
        """The real part of this times the flows is each conductor's fall in squared voltage."""
        turn = self.unit_phasor[self.tail]
        return (2 * self.impedance_pu.conj() * turn[:, None] * turn.conj()).tocsr()


def joined_to(nodes: np.ndarray, island: np.ndarray) -> np.ndarray:
    """Which nodes share an island with any of these."""
    return np.isin(island, island[nodes])


def sources_of(network: Network) -> dict[tuple[str, str], Source]:
    """Every source, by its kind and name in dispatch.csv."""
    groups: dict[str, tuple[Source, ...]] = {
        "substation": network.substations,
        "generator": network.generators,
        "solar": network.solar,
        "storage": network.storage,
        "capacitor": network.capacitors,
    }
    return {(kind, source.name): source for kind, group in groups.items() for source in group}


def _components(size: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _matrix(entries: list[tuple[complex, int, int]], shape: tuple[int, int]) -> sparse.csr_array:
    values, rows, columns = zip(*entries, strict=True) if entries else ((), (), ())
    places = np.array(rows, dtype=int), np.array(columns, dtype=int)
    return sparse.csr_array((np.array(values, dtype=complex), places), shape=shape)
