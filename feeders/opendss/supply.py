"""Which primary bus and phases supply each node, behind any connection of transformers.

With no load, a node's voltage is a sum of three parts, one from each primary phase. They are
found from OpenDSS's admittance matrix. A transformer passes power unchanged, so a device draws
from each phase in proportion to that phase's part of the voltage across it.
"""

from collections.abc import Iterable
from itertools import compress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from feeders.model.phases import PHASORS
from feeders.model.zones import Node
from feeders.opendss.links import GROUND
from feeders.opendss.solved import Shunt, ShuntLeg, Solved
from feeders.opendss.tracing import Trace

LIVE_VOLTS = 20.0
_NEGLIGIBLE_SHARE = 0.005
# This much of each device stays in the matrix, to place the star points that only it connects.
_ANCHOR = 1e-3
_LEAK = 1e-12


class PhaseSupply:
    def __init__(self, solved: Solved, found: Trace) -> None:
        self.solved, self.found = solved, found
        primary = {bus.casefold(): bus for bus in found.base_kv}
        self._buses = [primary.get(bus) for bus, _ in solved.nodes]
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
        parts = self._primary_voltages()
        parts[unknown] = _no_load_voltages(admittance, parts, unknown)

        self._parts: list[list[complex]] = parts.tolist()
        self._live: list[bool] = (abs(parts.sum(axis=1)) > LIVE_VOLTS).tolist()
        self._nearest: list[int] = nearest.tolist()
        self._live_buses = {bus for bus, _ in compress(solved.nodes, self._live)}

    def _classify(self, node: int, bus: str, number: int) -> None:
        """Sort a node of a primary bus. One that fits no kind is solved for, like a secondary."""
        phase = self.found.phase(bus, number)
        if phase is not None:
            self._traced.append(node)
        if bus in self.found.behind_open_bank or self.found.is_two_wire(bus):
            return
        if phase is not None:
            self.phase[node] = phase
        elif number <= 3:
            self._dead.add(node)
        elif (bus, number) in self.found.wired:
            self._neutrals.add(node)

    def _primary_voltages(self) -> np.ndarray:
        parts = np.zeros((len(self._buses), 3), dtype=complex)
        for node, bus in enumerate(self._buses):
            if bus and (phase := self.phase.get(node)) is not None:
                parts[node, phase] = 1000 * self.found.base_kv[bus] * PHASORS[phase]
        return parts

    def reaches(self, bus: str) -> bool:
        return bus in self.found.base_kv or bus.casefold() in self._live_buses

    def primary_bus(self, shunt: Shunt) -> str | None:
        """The nearest one that supplies a device, if any does."""
        for node in shunt.nodes:
            if self._live[node]:
                return self._buses[node] or self._buses[self._nearest[node]]
        return None

    def phases(self, bus: str) -> set[int]:
        return set(self.found.phases[bus].values())

    def phases_of(self, shunt: Shunt, bus: str) -> tuple[int, ...]:
        """Return the phases of its primary bus that a device is connected to."""
        if shunt.phases == 1:
            pairs = [(shunt.nodes[0], shunt.nodes[1])]
        else:
            pairs = [(node, 0) for node in shunt.nodes if self._live[node]]
        parts = [self.by_phase(bus, [(node, other_node, 1 + 0j)]) for node, other_node in pairs]
        return tuple(phase for phase in range(3) if any(part[phase] for part in parts))

    def buses_using_a_neutral(self) -> set[str | None]:
        """Return the primary buses that supply a one-phase device or transformer to ground."""
        pairs = [shunt.nodes for shunt in self.solved.shunts if shunt.phases == 1]
        pairs += [transformer.nodes[:2] for transformer in self.solved.transformers]
        return {self._buses[max(pair)] for pair in pairs if GROUND in pair}

    def volts(self, leg: ShuntLeg) -> float:
        """The nominal voltage across a leg, or 0 if it has none."""
        if leg.node in self._dead or leg.other_node in self._dead:
            return 0.0
        volts = abs(sum(self._parts[leg.node]) - sum(self._parts[leg.other_node]))
        return volts if volts > LIVE_VOLTS else 0.0

    def by_phase(self, bus: str, draws: Iterable[tuple[int, int, complex]]) -> list[complex]:
        """What a primary bus supplies on each phase, for powers drawn between pairs of nodes."""
        phases, total = self.phases(bus), [0j, 0j, 0j]
        for node, other_node, kva in draws:
            across = {p: self._parts[node][p] - self._parts[other_node][p] for p in phases}
            least = _NEGLIGIBLE_SHARE * abs(sum(across.values()))
            across = {p: volts for p, volts in across.items() if abs(volts) > least}
            whole = sum(across.values())
            if abs(whole) < LIVE_VOLTS:  # Fed from phases that this bus lacks.
                across, whole = dict.fromkeys(phases, 1), len(phases)
            for phase, volts in across.items():
                total[phase] += kva * volts / whole
        return total

    def by_node(self, draws: dict[str, list[tuple[int, int, complex]]]) -> dict[Node, complex]:
        """As `by_phase`, for the draws of several primary buses."""
        return {
            (bus, phase): kva
            for bus, at_bus in draws.items()
            for phase, kva in enumerate(self.by_phase(bus, at_bus))
        }

    def given_by(self, shunt: Shunt) -> list[tuple[int, int, complex]]:
        """Return a device's output in OpenDSS's solution, shared evenly among its live legs."""
        legs = [leg for leg in shunt.legs if self.volts(leg)]
        return [(leg.node, leg.other_node, -sum(shunt.solved_kva) / len(legs)) for leg in legs]


def _unloaded(solved: Solved) -> sparse.csr_matrix:
    """The admittance matrix without the devices."""
    legs = [leg for shunt in solved.shunts for leg in shunt.legs]
    ends = np.array([(leg.node, leg.other_node) for leg in legs], dtype=int).reshape(-1)
    signs, rows = np.tile([1.0, -1.0], len(legs)), np.arange(len(legs)).repeat(2)
    shape = len(legs), len(solved.nodes)
    incidence = sparse.csr_matrix((signs * (ends > 0), (rows, ends)), shape=shape)
    siemens = np.array([leg.siemens for leg in legs], dtype=complex)
    devices = incidence.T @ incidence.multiply(siemens[:, None])
    unloaded = sparse.csr_matrix(solved.admittance - (1 - _ANCHOR) * devices)
    unloaded.eliminate_zeros()
    return unloaded


def _nearest(admittance: sparse.csr_matrix, sources: list[int]) -> np.ndarray:
    """For each node, the one of `sources` that is fewest elements away, or a negative number."""
    *_, nearest = dijkstra(
        abs(admittance), indices=sources, unweighted=True, min_only=True, return_predecessors=True
    )
    return nearest


def _no_load_voltages(
    admittance: sparse.csr_matrix, parts: np.ndarray, unknown: np.ndarray
) -> np.ndarray:
    if not unknown.any():
        return parts[unknown]
    rows = admittance[unknown]
    among = rows[:, unknown]
    # A delta winding has no voltage to ground of its own, which would leave the matrix singular.
    among = among + sparse.diags(_LEAK * (abs(among.diagonal()) + 1))
    return splu(among.tocsc()).solve(-(rows @ parts))
