"""Making a dispatch meet its loads and losses exactly, and finding the limits that it breaks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.network.power_flow import Band, Flow
from optimizer.network.problem import Problem
from optimizer.network.state import Output
from optimizer.network.topology import Flags
from optimizer.network.wiring import DEAD

_MOST_SHIFTS, _SLACK_KVA = 12, 1e-5
# A switched bank that gives less than this share of its rating is off.
_LEAST_ON = 0.01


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
        """Return what each node draws, less what it is given. Banks count at their ratings."""
        return self._net_and_banks(demand_kva, outputs)[0]

    def flow(
        self,
        demand_kva: np.ndarray,
        outputs: Sequence[Output],
        band: Band | None = None,
        share: float = 1.0,
    ) -> Flow:
        """Return the power flow of this demand and dispatch, or of a `share` of both."""
        net_kva, bank_kvar = self._net_and_banks(demand_kva, outputs)
        return self.problem.flow(share * net_kva, self.closed, self.live, band, share * bank_kvar)

    def _net_and_banks(
        self, demand_kva: np.ndarray, outputs: Sequence[Output]
    ) -> tuple[np.ndarray, np.ndarray]:
        net_kva, bank_kvar = demand_kva.copy(), np.zeros(len(demand_kva))
        ratings = self._bank_ratings(outputs)
        for index, output in enumerate(outputs):
            node = self.node(output)
            if index in ratings:
                bank_kvar[node] += ratings[index]
            net_kva[node] -= complex(output.kw, ratings.get(index, output.kvar))
        return net_kva, bank_kvar

    def _bank_ratings(self, outputs: Sequence[Output]) -> dict[int, float]:
        """Return, by index, the rating of each output of a fixed or switched bank, or 0 if off.

        A switched bank is on if this dispatch has it give anything.
        """
        banks = self.problem.banks
        own = {n: o for n, o in enumerate(outputs) if o.kind == "capacitor" and o.source in banks}
        on = {
            name
            for name, _, _, phase, _, kvar in own.values()
            if banks[name].control == "fixed" or kvar > _LEAST_ON * banks[name].kvar[phase]
        }
        return {
            index: banks[o.source].kvar[o.phase]
            if o.source in on and self.live[self.node(o)]
            else 0.0
            for index, o in own.items()
        }

    def node(self, output: Output) -> int:
        return self.problem.topology.node[output.bus, output.phase]

    def balanced(self, demand_kva: np.ndarray, proposed: Sequence[Output]) -> Balanced:
        """The sources at each root make up what is missing there, and then the others."""
        outputs = list(proposed)
        for _ in range(_MOST_SHIFTS):
            flow = self.flow(demand_kva, outputs)
            if not flow.solved:
                return Balanced(tuple(outputs), flow, ())
            self._record_banks(outputs, flow)
            stray_kw = self._stray_kw(demand_kva, outputs, flow)
            missing, flows_changed = self._shift(outputs, flow, stray_kw)
            if not flows_changed:
                unmet = np.flatnonzero(np.abs(missing) > 10 * _SLACK_KVA).tolist()
                return Balanced(tuple(outputs), flow, (*unmet, *self._fed_back(outputs)))
        return Balanced(tuple(outputs), flow, tuple(np.flatnonzero(flow.missing_kva).tolist()))

    def _record_banks(self, outputs: list[Output], flow: Flow) -> None:
        """Put in what the fixed and switched banks really give in this flow."""
        for index, kvar in self._bank_ratings(outputs).items():
            multiple = float(flow.bank_output[self.node(outputs[index])])
            outputs[index] = outputs[index]._replace(kvar=kvar * multiple)

    def _stray_kw(
        self, demand_kva: np.ndarray, outputs: list[Output], flow: Flow
    ) -> dict[int, float]:
        """Return, by an island's root, the kW that its source may give or take whatever its range.

        Line charging has losses and moves a little active power between phases, even with no load.
        """
        stray_kw: dict[int, float] = {}
        for root in self.problem.topology.forming_nodes:
            if flow.trees.root[root] != root or self.problem.power_flow.wiring.held_pu[root]:
                continue
            island = flow.trees.root == root
            if charging_kva := abs(flow.charging_kva[island].sum()):
                lost_kva = flow.missing_kva[root] - self.net_kva(demand_kva, outputs)[island].sum()
                stray_kw[root] = min(charging_kva, abs(lost_kva.real))
        return stray_kw

    def _shift(
        self, outputs: list[Output], flow: Flow, stray_kw: dict[int, float]
    ) -> tuple[np.ndarray, bool]:
        missing, roots, flows_changed = flow.missing_kva.copy(), flow.trees.root, False
        nodes = [self.node(output) for output in outputs]
        for index in sorted(range(len(nodes)), key=lambda i: flow.trees.parent[nodes[i]] != DEAD):
            node, output = nodes[index], outputs[index]
            root = node if roots[node] == DEAD else roots[node]
            if node != root and abs(missing[root]) < _SLACK_KVA:
                continue
            least, most = self._range(output)
            if node in stray_kw and output.kind in ("generator", "solar"):
                least = complex(-stray_kw[node], least.imag)
                most = complex(max(most.real, stray_kw[node]), most.imag)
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
        if output.kind == "capacitor" and output.source in self.problem.banks:
            return complex(0, kvar), complex(0, kvar)
        return complex(min(kw, 0), min(kvar, 0)), complex(max(kw, 0), max(kvar, 0))

    def _fed_back(self, outputs: Sequence[Output]) -> Iterator[int]:
        by_substation = defaultdict(list)
        for output in outputs:
            if output.kind == "substation":
                by_substation[output.bus].append(output)
        for phases in by_substation.values():
            if sum(output.kw for output in phases) < -10 * _SLACK_KVA:
                yield from map(self.node, phases)
