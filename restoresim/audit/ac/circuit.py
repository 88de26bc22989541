"""One state of a network as an OpenDSS circuit, and its AC power flow."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

import numpy as np
from opendssdirect import DSSException

from feeders.network import Branch, Network
from feeders.opendss.branches import impedance
from feeders.opendss.engine import Engine, complex_values
from restoresim.audit.circuit import Node

# OpenDSS needs some impedance in every element. This much drops 0.00001 pu at 10 MVA a phase.
_IDEAL_PU = 1e-6
# Near collapse each iteration gains little, so a small change may still be far from the solution.
_OPTIONS = "maxiterations=2000 tolerance=1e-7"

Phases = tuple[int, ...]


@dataclass(frozen=True)
class AcState:
    """What is switched, tapped and drawn. Each tree of `energised` nodes has one slack node."""

    energised: Set[Node]
    open_switches: Set[str]
    ratios: Mapping[tuple[str, int], float]
    """By branch and phase, wherever the ratio can be chosen."""
    drawn_kva: Mapping[Node, complex]
    """Loads less sources, all at constant power."""
    slack_pu: Mapping[Node, float]


@dataclass(frozen=True)
class AcFlow:
    voltage_pu: dict[Node, float]
    slack_kva: dict[Node, complex]
    """What each slack node supplies beyond `drawn_kva`."""
    carried_kva: dict[tuple[str, int], float]
    """By branch and phase, the current or the apparent power, whichever is more at either end."""


class AcSolver:
    """Buses and elements are numbered, so that no user's name is read as an OpenDSS command."""

    def __init__(self, dss: Engine, network: Network) -> None:
        self.dss, self.network = dss, network
        self._label = {bus.name: f"b{index}" for index, bus in enumerate(network.buses)}
        self._lines: dict[tuple[str, Phases], str] = {}

    def solve(self, state: AcState) -> AcFlow | None:
        """None if the power flow does not converge."""
        dss = self.dss
        dss("\n".join(self._script(state)))
        try:
            dss.Solution.Solve()
        except DSSException:
            return None
        volts = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True))
        if not dss.Solution.Converged() or not np.isfinite(list(volts.values())).all():
            return None
        supplied = {}
        for index, node in enumerate(state.slack_pu):
            dss.Circuit.SetActiveElement(f"vsource.s{index}")
            supplied[node] = -complex(*dss.CktElement.Powers()[:2])
        pu = {node: volts[self._at(node)] / 1000 / self._kv(node[0]) for node in state.energised}
        return AcFlow(pu, supplied, dict(self._carried(state, pu)))

    def _carried(
        self, state: AcState, pu: dict[Node, float]
    ) -> Iterator[tuple[tuple[str, int], float]]:
        elements = self.dss.PDElements
        if not elements.Count():
            return
        # An element lists the conductors of its first terminal, and then those of its second.
        amps = abs(complex_values(elements.AllCurrents())).tolist()
        sizes = np.multiply(elements.AllNumConductors(), elements.AllNumTerminals())
        first = dict(zip(elements.AllNames(), (sizes.cumsum() - sizes).tolist(), strict=True))
        for name, branch, live in self._live_branches(state):
            for at, phase in enumerate(live, first[f"Line.{name}"]):
                start = first.get(f"Transformer.{name}_{phase}", at)
                ends = (branch.from_bus, start), (branch.to_bus, at + len(live))
                kva = (amps[i] * self._kv(bus) * max(1, pu[bus, phase]) for bus, i in ends)
                yield (branch.name, phase), max(kva)

    def _live_branches(self, state: AcState) -> Iterator[tuple[str, Branch, Phases]]:
        """Each with its name in OpenDSS and its energised phases."""
        for index, branch in enumerate(self.network.branches):
            live = tuple(p for p in branch.phases if (branch.from_bus, p) in state.energised)
            if live and branch.name not in state.open_switches:
                yield f"e{index}", branch, live

    def _script(self, state: AcState) -> Iterator[str]:
        yield "Clear"
        yield "New Circuit.step bus1=unused"
        yield f"Set {_OPTIONS}"
        # Or OpenDSS looks for each new name among all the earlier ones. These are all different.
        yield "Set AllowDuplicates=yes"
        for index, (node, pu) in enumerate(state.slack_pu.items()):
            ohm = self._ideal_ohm(node[0])
            yield (
                f"New Vsource.s{index} phases=1 bus1={self._at(node)} basekv={self._kv(node[0])} "
                f"pu={pu} angle={-120 * node[1]} r1=0 r0=0 x1={ohm} x0={ohm}"
            )
        for name, branch, live in self._live_branches(state):
            yield from self._branch(name, branch, live, state)
        for index, (node, kva) in enumerate(state.drawn_kva.items()):
            if kva and node in state.energised:
                yield (
                    f"New Load.l{index} phases=1 bus1={self._at(node)} kv={self._kv(node[0])} "
                    f"kw={kva.real} kvar={kva.imag} vminpu=0 vlowpu=0 vmaxpu=10"
                )

    def _branch(self, name: str, branch: Branch, live: Phases, state: AcState) -> Iterator[str]:
        """An ideal transformer on each phase if the voltage changes, then the impedance."""
        start = self._label[branch.from_bus]
        from_kv, to_kv = self._kv(branch.from_bus), self._kv(branch.to_bus)
        if from_kv != to_kv or (branch.min_ratio, branch.max_ratio) != (1, 1):
            for phase in live:
                ratio = state.ratios.get((branch.name, phase), branch.min_ratio)
                yield (
                    f"New Transformer.{name}_{phase} phases=1 "
                    f"buses=[{start}.{phase + 1} {name}.{phase + 1}] "
                    f"kvs=[{from_kv} {to_kv * ratio}] kvas=[1000 1000] "
                    f"xhl={100 * _IDEAL_PU} %loadloss=0 ppm=0"
                )
            start = name
        if (name, live) not in self._lines:
            self._lines[name, live] = self._line(name, start, branch, live)
        yield self._lines[name, live]

    def _line(self, name: str, start: str, branch: Branch, live: Phases) -> str:
        end = self._label[branch.to_bus]
        rows = [branch.phases.index(phase) for phase in live]
        z_ohm = impedance(branch)[np.ix_(rows, rows)]
        least = self._ideal_ohm(branch.to_bus)
        if np.abs(z_ohm.diagonal()).min() < least:
            z_ohm = z_ohm + 1j * least * np.eye(len(live))
        nodes = "".join(f".{phase + 1}" for phase in live)
        return (
            f"New Line.{name} phases={len(live)} bus1={start}{nodes} bus2={end}{nodes} length=1 "
            f"rmatrix={_triangle(z_ohm.real)} xmatrix={_triangle(z_ohm.imag)} "
            f"cmatrix={_triangle(np.zeros(z_ohm.shape))}"
        )

    def _at(self, node: Node) -> str:
        return f"{self._label[node[0]]}.{node[1] + 1}"

    def _kv(self, bus: str) -> float:
        return self.network.bus[bus].base_kv

    def _ideal_ohm(self, bus: str) -> float:
        return _IDEAL_PU * self._kv(bus) ** 2


def _triangle(matrix: np.ndarray) -> str:
    rows = (" ".join(map(str, row[: i + 1])) for i, row in enumerate(matrix.tolist()))
    return f"[{' | '.join(rows)}]"
