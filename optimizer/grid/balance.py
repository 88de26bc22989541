"""Making a dispatch meet its loads and losses exactly, and finding the limits that it breaks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.grid.power_flow import Flow
from optimizer.grid.problem import Problem
from optimizer.grid.state import Output
from optimizer.grid.topology import Flags
from optimizer.grid.wiring import DEAD

_MOST_SHIFTS, _SLACK_KVA = 12, 1e-5


@dataclass(frozen=True)
class Balanced:
    outputs: tuple[Output, ...]
    flow: Flow
    unmet: tuple[int, ...]
    """The roots whose sources cannot give what is missing, or take what is left over."""

    @property
    def holds(self) -> bool:
        return self.flow.within_limits and not self.unmet

    @cached_property
    def at_fault(self) -> np.ndarray:
        """By node."""
        return self.flow.at_fault(*self.unmet)


class Circuit:
    """One state of the switches, in one step's sunshine. `live` is by node."""

    def __init__(
        self, problem: Problem, closed: Flags, live: np.ndarray, irradiance_w_m2: float
    ) -> None:
        self.problem, self.closed, self.live = problem, np.asarray(closed, dtype=bool), live
        self.sun = irradiance_w_m2 / 1000

    def net_kva(self, demand_kva: np.ndarray, outputs: Sequence[Output]) -> np.ndarray:
        net_kva = demand_kva.copy()
        for output in outputs:
            net_kva[self.node(output)] -= complex(output.kw, output.kvar)
        return net_kva

    def node(self, output: Output) -> int:
        return self.problem.topology.node[output.bus, output.phase]

    def balanced(self, demand_kva: np.ndarray, proposed: Sequence[Output]) -> Balanced:
        """The sources at each root make up what is missing there, and then the others."""
        outputs = list(proposed)
        for _ in range(_MOST_SHIFTS):
            flow = self.problem.flow(self.net_kva(demand_kva, outputs), self.closed, self.live)
            if not flow.solved:
                return Balanced(tuple(outputs), flow, ())
            missing, flows_changed = self._shift(outputs, flow)
            if not flows_changed:
                unmet = np.flatnonzero(np.abs(missing) > 10 * _SLACK_KVA).tolist()
                return Balanced(tuple(outputs), flow, (*unmet, *self._fed_back(outputs)))
        return Balanced(tuple(outputs), flow, tuple(np.flatnonzero(flow.missing_kva).tolist()))

    def _shift(self, outputs: list[Output], flow: Flow) -> tuple[np.ndarray, bool]:
        missing, roots, flows_changed = flow.missing_kva.copy(), flow.trees.root, False
        nodes = [self.node(output) for output in outputs]
        for index in sorted(range(len(nodes)), key=lambda i: flow.trees.parent[nodes[i]] != DEAD):
            node, output = nodes[index], outputs[index]
            root = node if roots[node] == DEAD else roots[node]
            if node != root and abs(missing[root]) < _SLACK_KVA:
                continue
            least, most = self._range(output)
            kw = min(max(output.kw + missing[root].real, least.real), most.real)
            kvar = min(max(output.kvar + missing[root].imag, least.imag), most.imag)
            shift = complex(kw - output.kw, kvar - output.kvar)
            outputs[index] = output._replace(kw=float(kw), kvar=float(kvar))
            missing[root] -= shift
            flows_changed |= node != root and abs(shift) > _SLACK_KVA / 2
        return missing, flows_changed

    def _range(self, output: Output) -> tuple[complex, complex]:
        """The least and most kW and kvar. A battery may only do less, which spares its energy."""
        network, is_live = self.problem.network, self.live[self.node(output)]
        if output.kind == "substation" and is_live:
            return complex(-math.inf, -math.inf), complex(math.inf, math.inf)
        if output.kind == "generator":
            unit = self.problem.sources[output.source]
            absorbed = unit.kvar_per_phase * self.problem.is_ac
            return complex(0, -absorbed), complex(unit.kw_per_phase, unit.kvar_per_phase)
        if output.kind == "solar" and is_live:
            pv = self.problem.sources[output.source]
            share = 1 / len(network.phases_of(pv))
            kw = min(pv.kva, pv.kw * self.sun)
            kvar = share * math.sqrt(pv.kva**2 - kw**2)
            return complex(0, -kvar), complex(share * kw, kvar)
        kw, kvar = output.kw, output.kvar
        return complex(min(kw, 0), min(kvar, 0)), complex(max(kw, 0), max(kvar, 0))

    def _fed_back(self, outputs: Sequence[Output]) -> Iterator[int]:
        by_substation = defaultdict(list)
        for output in outputs:
            if output.kind == "substation":
                by_substation[output.bus].append(output)
        for phases in by_substation.values():
            if sum(output.kw for output in phases) < -10 * _SLACK_KVA:
                yield from map(self.node, phases)
