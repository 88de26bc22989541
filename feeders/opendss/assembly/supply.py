"""Find the primary bus and phases that supply each node, behind any connection of transformers.

With no load, a node's voltage is a sum of three components, one from each primary phase. They are
found from OpenDSS's admittance matrix. A transformer passes power unchanged, so a device draws
from each phase in proportion to that phase's component of the voltage across it.

A node here is an index into `SolvedCircuit.nodes`.
"""

from collections.abc import Iterable
from itertools import compress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from feeders.model.phases import PHASORS
from feeders.model.zones import Node
from feeders.opendss.assembly.tracing import PrimaryTrace
from feeders.opendss.elements.links import GROUND
from feeders.opendss.elements.solution import Shunt, ShuntLeg, SolvedCircuit

Draw = tuple[int, int, complex]
"""Two nodes, and the power in kVA that is drawn between them."""

LIVE_VOLTS = 20.0
"""The voltage below which a node counts as dead."""
_NEGLIGIBLE_SHARE = 0.005
# This much of each device stays in the matrix, to place the star points that only it connects.
_DEVICE_SHARE_KEPT = 1e-3
_LEAK = 1e-12


class PhaseSupply:
    """Refers the nodes and devices of a solved circuit to the primary's buses and phases."""

    def __init__(self, solved: SolvedCircuit, trace: PrimaryTrace) -> None:
        self.solved = solved
        self.trace = trace
        primary = {bus.casefold(): bus for bus in trace.base_kv}
        self._buses = [primary.get(bus) for bus, _ in solved.nodes]
        """By node, its bus if that is on the primary, or else None."""
        self.phase: dict[int, int] = {}
        """The phase of each node whose voltage is simply that of a primary phase."""
        self._dead: set[int] = set()
        self._neutrals: set[int] = set()
        self._traced: list[int] = []
        for node, (_, number) in enumerate(solved.nodes):
            if bus := self._buses[node]:
                self._classify(node, bus, number)

        admittance = _unloaded(solved)
        nearest = _nearest(admittance, self._traced)
        unknown = nearest >= 0
        unknown[[*self.phase, *self._dead, *self._neutrals]] = False
        components = self._primary_voltages()
        components[unknown] = _no_load_voltages(admittance, components, unknown)

        self._components: list[list[complex]] = components.tolist()
        self._live: list[bool] = (abs(components.sum(axis=1)) > LIVE_VOLTS).tolist()
        self._nearest: list[int] = nearest.tolist()
        self._live_buses = {bus for bus, _ in compress(solved.nodes, self._live)}

    def _classify(self, node: int, bus: str, number: int) -> None:
        """Record a node of a primary bus as a phase, a dead conductor or a neutral.

        A node that is none of these has its voltage solved for, as a secondary's is.
        """
        phase = self.trace.phase(bus, number)
        if phase is not None:
            self._traced.append(node)
        if bus in self.trace.behind_open_bank or self.trace.is_two_wire(bus):
            return
        if phase is not None:
            self.phase[node] = phase
        elif number <= 3:
            self._dead.add(node)
        elif (bus, number) in self.trace.wired:
            self._neutrals.add(node)

    def _primary_voltages(self) -> np.ndarray:
        """Return each node's three components in volts, filled in for the primary's phases only."""
        components = np.zeros((len(self._buses), 3), dtype=complex)
        for node, bus in enumerate(self._buses):
            if bus and (phase := self.phase.get(node)) is not None:
                components[node, phase] = 1000 * self.trace.base_kv[bus] * PHASORS[phase]
        return components

    def reaches(self, bus: str) -> bool:
        """Return whether a bus, on the primary or a secondary, has a path to a source."""
        return bus in self.trace.base_kv or bus.casefold() in self._live_buses

    def primary_bus(self, shunt: Shunt) -> str | None:
        """Return the nearest primary bus that supplies a device, or None if it has no supply."""
        for node in shunt.nodes:
            if self._live[node]:
                return self._buses[node] or self._buses[self._nearest[node]]
        return None

    def phases(self, bus: str) -> set[int]:
        """Return the phases of a primary bus."""
        return set(self.trace.phases[bus].values())

    def phases_of(self, shunt: Shunt, bus: str) -> tuple[int, ...]:
        """Return the phases of its primary bus that a device is connected to."""
        if shunt.phases == 1:
            pairs = [(shunt.nodes[0], shunt.nodes[1])]
        else:
            pairs = [(node, GROUND) for node in shunt.nodes if self._live[node]]
        shares = [self.by_phase(bus, [(node, other_node, 1 + 0j)]) for node, other_node in pairs]
        return tuple(phase for phase in range(3) if any(share[phase] for share in shares))

    def buses_using_a_neutral(self) -> set[str | None]:
        """Return the primary buses that supply a one-phase device or transformer to ground."""
        pairs = [shunt.nodes for shunt in self.solved.shunts if shunt.phases == 1]
        pairs += [transformer.nodes[:2] for transformer in self.solved.transformers]
        # Ground is node 0, so the greater of the two nodes is the live one.
        return {self._buses[max(pair)] for pair in pairs if GROUND in pair}

    def volts(self, leg: ShuntLeg) -> float:
        """Return the nominal voltage across a device's leg, or 0 if it has no supply."""
        if leg.node in self._dead or leg.other_node in self._dead:
            return 0.0
        volts = abs(sum(self._components[leg.node]) - sum(self._components[leg.other_node]))
        return volts if volts > LIVE_VOLTS else 0.0

    def by_phase(self, bus: str, draws: Iterable[Draw]) -> list[complex]:
        """Return the kVA that a primary bus supplies on phases A, B and C for these draws."""
        phases = self.phases(bus)
        supplied_kva = [0j, 0j, 0j]
        for node, other_node, kva in draws:
            near = self._components[node]
            far = self._components[other_node]
            across = {phase: near[phase] - far[phase] for phase in phases}
            negligible = _NEGLIGIBLE_SHARE * abs(sum(across.values()))
            across = {phase: volts for phase, volts in across.items() if abs(volts) > negligible}
            total = sum(across.values())
            if abs(total) < LIVE_VOLTS:  # It is fed from phases that this bus lacks.
                across = dict.fromkeys(phases, 1)
                total = len(phases)
            for phase, volts in across.items():
                supplied_kva[phase] += kva * volts / total
        return supplied_kva

    def by_node(self, draws: dict[str, list[Draw]]) -> dict[Node, complex]:
        """Return the kVA supplied by bus and phase, for draws that are listed by primary bus."""
        return {
            (bus, phase): kva
            for bus, at_bus in draws.items()
            for phase, kva in enumerate(self.by_phase(bus, at_bus))
        }

    def output_of(self, shunt: Shunt) -> list[Draw]:
        """Return a device's output in OpenDSS's solution, shared evenly among its live legs."""
        legs = [leg for leg in shunt.legs if self.volts(leg)]
        return [(leg.node, leg.other_node, -sum(shunt.solved_kva) / len(legs)) for leg in legs]


def _unloaded(solved: SolvedCircuit) -> sparse.csr_matrix:
    """Return the circuit's admittance matrix with nearly all of each device taken out."""
    legs = [leg for shunt in solved.shunts for leg in shunt.legs]
    ends = np.array([(leg.node, leg.other_node) for leg in legs], dtype=int).reshape(-1)
    # Each leg has a row, with 1 at its first node and -1 at its second. Ground gets no entry.
    signs = np.tile([1.0, -1.0], len(legs))
    signs[ends == GROUND] = 0.0
    rows = np.arange(len(legs)).repeat(2)
    incidence = sparse.csr_matrix((signs, (rows, ends)), shape=(len(legs), len(solved.nodes)))
    siemens = np.array([leg.siemens for leg in legs], dtype=complex)
    devices = incidence.T @ incidence.multiply(siemens[:, None])
    unloaded = sparse.csr_matrix(solved.admittance - (1 - _DEVICE_SHARE_KEPT) * devices)
    unloaded.eliminate_zeros()
    return unloaded


def _nearest(admittance: sparse.csr_matrix, sources: list[int]) -> np.ndarray:
    """Return, for each node, the one of `sources` fewest elements away, or a negative number."""
    *_, nearest = dijkstra(
        abs(admittance), indices=sources, unweighted=True, min_only=True, return_predecessors=True
    )
    return nearest


def _no_load_voltages(
    admittance: sparse.csr_matrix, components: np.ndarray, unknown: np.ndarray
) -> np.ndarray:
    """Solve for the voltage components of the `unknown` nodes, given those of all the others."""
    if not unknown.any():
        return components[unknown]
    rows = admittance[unknown]
    among = rows[:, unknown]
    # A delta winding has no voltage to ground of its own, which would leave the matrix singular.
    among = among + sparse.diags(_LEAK * (abs(among.diagonal()) + 1))
    return splu(among.tocsc()).solve(-(rows @ components))
