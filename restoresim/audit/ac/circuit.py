"""Write one state of a network as an OpenDSS circuit, and solve its AC power flow."""

import math
from collections.abc import Container, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeders.model.network import Branch, Network
from feeders.opendss.engine import Engine, complex_values, engine_error
from restoresim.audit.ac.branches import (
    HERTZ,
    IDEAL_TRANSFORMER,
    BranchElements,
    DssBus,
    End,
    branch_elements,
    ideal_ohm,
)
from restoresim.audit.circuit import Node

# Near collapse each iteration gains little, so a small change may still be far from the solution.
_OPTIONS = "maxiterations=2000 tolerance=1e-7"
_STAR_NODE = 4


@dataclass(frozen=True)
class AcState:
    """The switching, taps and powers of one step. A node is the name of a bus and a phase."""

    energised: Set[Node]
    """The live nodes. Each tree of them has one slack node."""
    open_switches: Set[str]
    """The names of the switches that are open."""
    ratios: Mapping[tuple[str, int], float]
    """The voltage ratio by branch and phase, wherever it can be chosen."""
    drawn_kva: Mapping[Node, complex]
    """Each node's load less its sources' output, all at constant power."""
    slack_pu: Mapping[Node, float]
    """The voltage that each slack node holds."""
    banks_on: Set[str] = frozenset()
    """The capacitors to build as admittances. `drawn_kva` leaves them out."""


@dataclass(frozen=True)
class AcFlow:
    """OpenDSS's solution of one step."""

    phasor_pu: dict[Node, complex]
    """The line-to-neutral voltage of each energised node."""
    slack_kva: dict[Node, complex]
    """What each slack node supplies beyond `drawn_kva`."""
    carried_kva: dict[tuple[str, int], float]
    """By branch and phase, the current or the apparent power, whichever is more at either end."""

    @cached_property
    def voltage_pu(self) -> dict[Node, float]:
        """The magnitude of each energised node's line-to-neutral voltage."""
        return {node: abs(phasor) for node, phasor in self.phasor_pu.items()}


class AcSolver:
    """Solves states of one network in an OpenDSS engine.

    Buses and elements are numbered, so that no user's name is read as an OpenDSS command.
    """

    def __init__(self, dss: Engine, network: Network) -> None:
        self.dss = dss
        self.network = network
        self._label = {bus.name: f"b{index}" for index, bus in enumerate(network.buses)}
        self._built: dict[tuple[object, ...], BranchElements] = {}

    def solve(self, state: AcState) -> AcFlow | None:
        """Build and solve the circuit of a state, or return None if it does not converge."""
        dss = self.dss
        branches = dict(self._live_branches(state))
        dss("\n".join(self._script(state, branches)))
        try:
            dss.Solution.Solve()
        except engine_error():
            return None
        phasors = complex_values(dss.Circuit.AllBusVolts()).tolist()
        volts = dict(zip(dss.Circuit.AllNodeNames(), phasors, strict=True))
        if not dss.Solution.Converged() or not np.isfinite(phasors).all():
            return None
        supplied = {}
        for index, node in enumerate(state.slack_pu):
            dss.Circuit.SetActiveElement(f"vsource.s{index}")
            supplied[node] = -complex(*dss.CktElement.Powers()[:2])
        pu = {node: volts[self._at(node)] / 1000 / self._kv(node[0]) for node in state.energised}
        return AcFlow(pu, supplied, dict(self._carried(branches, pu)))

    def _carried(
        self, branches: dict[str, BranchElements], pu: dict[Node, complex]
    ) -> Iterator[tuple[tuple[str, int], float]]:
        """Yield each conductor's branch and phase, with the kVA that its rating must bound."""
        elements = self.dss.PDElements
        if not elements.Count():
            return
        amps = complex_values(elements.AllCurrents()).tolist()
        sizes = np.multiply(elements.AllNumConductors(), elements.AllNumTerminals())
        # The engine lists the currents of all elements in one row, element after element.
        offset = dict(zip(elements.AllNames(), (sizes.cumsum() - sizes).tolist(), strict=True))

        def kva(node: Node, end: End) -> float:
            current = sum(amps[offset[element] + conductor] for element, conductor in end)
            return abs(current) * self._kv(node[0]) * max(1, abs(pu[node]))

        for name, built in branches.items():
            branch = self.network.branch[name]
            for phase, start in built.at_from_bus.items():
                at_start = kva((branch.from_bus, phase), start)
                at_end = kva((branch.to_bus, phase), built.at_to_bus[phase])
                yield (name, phase), max(at_start, at_end)

    def _live_branches(self, state: AcState) -> Iterator[tuple[str, BranchElements]]:
        """Yield the name of each closed branch, with the elements for its energised phases."""
        for index, branch in enumerate(self.network.branches):
            live = [p for p in branch.phases if (branch.from_bus, p) in state.energised]
            if live and branch.name not in state.open_switches:
                ratios = {p: state.ratios.get((branch.name, p), branch.min_ratio) for p in live}
                yield branch.name, self._elements(index, branch, ratios)

    def _elements(self, index: int, branch: Branch, ratios: dict[int, float]) -> BranchElements:
        """Return a branch's elements. They are cached, since most are the same in every step."""
        key = (index, *ratios.items())
        if key not in self._built:
            start = DssBus(self._label[branch.from_bus], self._kv(branch.from_bus))
            end = DssBus(self._label[branch.to_bus], self._kv(branch.to_bus))
            self._built[key] = branch_elements(f"e{index}", branch, ratios, start, end)
        return self._built[key]

    def _script(self, state: AcState, branches: dict[str, BranchElements]) -> Iterator[str]:
        """Yield the OpenDSS commands that define the circuit of a state."""
        yield "Clear"
        yield f"Set DefaultBaseFrequency={HERTZ}"
        yield "New Circuit.step bus1=unused"
        yield f"Set {_OPTIONS}"
        # Or OpenDSS looks for each new name among all the earlier ones. These are all different.
        yield "Set AllowDuplicates=yes"
        yield from self._slacks(state)
        for built in branches.values():
            yield from built.commands
        floating = self._floating_buses(state)
        yield from map(self._star_point, floating)
        yield from self._banks(state, floating)
        yield from self._loads(state, floating)

    def _slacks(self, state: AcState) -> Iterator[str]:
        for index, ((bus, phase), pu) in enumerate(state.slack_pu.items()):
            ohm = ideal_ohm(self._kv(bus))
            yield (
                f"New Vsource.s{index} phases=1 bus1={self._at((bus, phase))} "
                f"basekv={self._kv(bus)} pu={pu} angle={-120 * phase} r1=0 r0=0 x1={ohm} x0={ohm}"
            )

    def _loads(self, state: AcState, floating: Container[str]) -> Iterator[str]:
        for index, (node, kva) in enumerate(state.drawn_kva.items()):
            if kva and node in state.energised:
                bus, _ = node
                star = _STAR_NODE if bus in floating else 0
                yield (
                    f"New Load.l{index} phases=1 bus1={self._at(node)}.{star} "
                    f"kv={self._kv(bus)} kw={kva.real} kvar={kva.imag} "
                    "vminpu=0 vlowpu=0 vmaxpu=10"  # It draws constant power at any voltage.
                )

    def _floating_buses(self, state: AcState) -> dict[str, None]:
        """Return the three-wire buses whose devices meet in a star point, and not at ground."""
        in_use = {bus for (bus, _), kva in state.drawn_kva.items() if kva}
        in_use |= {bank.bus for bank in self.network.capacitors if bank.name in state.banks_on}

        def is_fed(node: Node) -> bool:
            return node in state.energised and node not in state.slack_pu

        return dict.fromkeys(
            bus.name
            for bus in self.network.buses
            if bus.three_wire
            and bus.name in in_use
            and all(is_fed((bus.name, phase)) for phase in range(3))
        )

    def _star_point(self, bus: str) -> str:
        """Return an idle wye-delta transformer that holds a star point at its phases' mean."""
        label = self._label[bus]
        kv = math.sqrt(3) * self._kv(bus)
        return (
            f"New Transformer.{label}_star phases=3 conns=[wye delta] kvs=[{kv} {kv}] "
            f"buses=[{label}.1.2.3.{_STAR_NODE} {label}_idle.1.2.0] {IDEAL_TRANSFORMER}"
        )

    def _banks(self, state: AcState, floating: Container[str]) -> Iterator[str]:
        for index, bank in enumerate(self.network.capacitors):
            if bank.name not in state.banks_on:
                continue
            star = _STAR_NODE if bank.bus in floating else 0
            for phase, kvar in enumerate(bank.kvar):
                if kvar and (node := (bank.bus, phase)) in state.energised:
                    yield (
                        f"New Capacitor.c{index}_{phase} phases=1 bus1={self._at(node)} "
                        f"bus2={self._label[bank.bus]}.{star} kv={self._kv(bank.bus)} kvar={kvar}"
                    )

    def _at(self, node: Node) -> str:
        """Return a node's name in OpenDSS, such as `b7.1`."""
        bus, phase = node
        return f"{self._label[bus]}.{phase + 1}"

    def _kv(self, bus: str) -> float:
        return self.network.bus[bus].base_kv
