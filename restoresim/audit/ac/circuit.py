"""One state of a network as an OpenDSS circuit, and its AC power flow."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

import numpy as np
from opendssdirect import DSSException

from feeders.network import Branch, Network
from feeders.opendss.branches import impedance
from feeders.opendss.engine import Engine
from restoresim.audit.circuit import Node

# OpenDSS needs some impedance in every element. This much drops 0.00001 pu at 10 MVA a phase.
_IDEAL_PU = 1e-6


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


class AcSolver:
    """Buses and elements are numbered, so that no user's name is read as an OpenDSS command."""

    def __init__(self, dss: Engine, network: Network) -> None:
        self.dss, self.network = dss, network
        self._label = {bus.name: f"b{index}" for index, bus in enumerate(network.buses)}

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
        return AcFlow(pu, supplied)

    def _script(self, state: AcState) -> Iterator[str]:
        yield "Clear"
        yield "New Circuit.step bus1=unused"
        yield "Set maxiterations=200 tolerance=1e-6"
        for index, (node, pu) in enumerate(state.slack_pu.items()):
            ohm = self._ideal_ohm(node[0])
            yield (
                f"New Vsource.s{index} phases=1 bus1={self._at(node)} basekv={self._kv(node[0])} "
                f"pu={pu} angle={-120 * node[1]} r1=0 r0=0 x1={ohm} x0={ohm}"
            )
        for index, branch in enumerate(self.network.branches):
            live = [p for p in branch.phases if (branch.from_bus, p) in state.energised]
            if live and branch.name not in state.open_switches:
                yield from self._branch(f"e{index}", branch, live, state)
        for index, (node, kva) in enumerate(state.drawn_kva.items()):
            if kva and node in state.energised:
                yield (
                    f"New Load.l{index} phases=1 bus1={self._at(node)} kv={self._kv(node[0])} "
                    f"kw={kva.real} kvar={kva.imag} vminpu=0 vlowpu=0 vmaxpu=10"
                )

    def _branch(self, name: str, branch: Branch, live: list[int], state: AcState) -> Iterator[str]:
        """An ideal transformer on each phase if the voltage changes, then the impedance."""
        start, end = self._label[branch.from_bus], self._label[branch.to_bus]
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
        rows = [branch.phases.index(phase) for phase in live]
        z_ohm = impedance(branch)[np.ix_(rows, rows)]
        least = self._ideal_ohm(branch.to_bus)
        if np.abs(z_ohm.diagonal()).min() < least:
            z_ohm = z_ohm + 1j * least * np.eye(len(live))
        nodes = "".join(f".{phase + 1}" for phase in live)
        yield (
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
