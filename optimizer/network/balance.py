"""Making a dispatch meet its loads and losses exactly, and finding the limits that it breaks.

Each energised tree of one phase has a *root*, the node whose source holds its voltage. A *bank* is
a fixed or switched capacitor, whose output follows the voltage and cannot be chosen.
"""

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

# Moving power to a source away from the root changes the losses, so balancing is repeated.
_MAX_ROUNDS = 12
_TOLERANCE_KVA = 1e-5
# A switched bank that gives less than this share of its rating is off.
_LEAST_SHARE_ON = 0.01


@dataclass(frozen=True)
class BalancedDispatch:
    """A dispatch that meets its loads and losses as far as it can, with its power flow."""

    outputs: tuple[Output, ...]
    """What each source gives on each phase."""
    flow: Flow
    """The power flow of the loads and these outputs."""
    unbalanced_roots: tuple[int, ...]
    """The roots whose sources cannot give what is missing, or take what is left over."""

    @property
    def is_feasible(self) -> bool:
        """Whether every tree is balanced, and every voltage and flow is within its limits."""
        return self.flow.within_limits and not self.unbalanced_roots

    @cached_property
    def at_fault(self) -> np.ndarray:
        """By node: whether it is at or beyond a broken limit, or in an unbalanced tree."""
        return self.flow.at_fault(*self.unbalanced_roots)


class Circuit:
    """The network with one state of its switches, in one step's sunshine.

    `closed` is by switch. `live`, and `demand_kva` in each method, are by node.
    """

    def __init__(
        self, problem: Problem, closed: Flags, live: np.ndarray, irradiance_w_m2: float
    ) -> None:
        self.problem = problem
        self.closed = np.asarray(closed, dtype=bool)
        self.live = live
        self.sun = irradiance_w_m2 / 1000
        """The share of its rated kW that PV can give."""

    def node(self, output: Output) -> int:
        """Return the node that an output is connected to."""
        return self.problem.topology.node[output.bus, output.phase]

    def is_bank(self, output: Output) -> bool:
        """Return whether an output is that of a fixed or switched capacitor."""
        return output.kind == "capacitor" and output.source in self.problem.banks

    def net_kva(self, demand_kva: np.ndarray, outputs: Sequence[Output]) -> np.ndarray:
        """Return what each node draws, less what it is given. Banks count at their ratings."""
        return self._net_kva_and_bank_kvar(demand_kva, outputs)[0]

    def flow(
        self,
        demand_kva: np.ndarray,
        outputs: Sequence[Output],
        band: Band | None = None,
        share: float = 1.0,
    ) -> Flow:
        """Return the power flow of this demand and dispatch, or of a `share` of both.

        `band` is the lowest and highest voltage in per unit, and by default the scenario's.
        """
        net_kva, bank_kvar = self._net_kva_and_bank_kvar(demand_kva, outputs)
        return self.problem.flow(share * net_kva, self.closed, self.live, band, share * bank_kvar)

    def balanced(self, demand_kva: np.ndarray, proposed: Sequence[Output]) -> BalancedDispatch:
        """Return the proposed outputs, changed so that they meet the demand and its losses.

        The sources at the root of each tree make up what is missing, and then its other sources.
        """
        outputs = list(proposed)
        for _ in range(_MAX_ROUNDS):
            flow = self.flow(demand_kva, outputs)
            if not flow.solved:
                return BalancedDispatch(tuple(outputs), flow, ())
            for index, rating_kvar in self._bank_ratings(outputs).items():
                multiple = float(flow.bank_output[self.node(outputs[index])])
                outputs[index] = outputs[index]._replace(kvar=rating_kvar * multiple)
            stray_kw = self._stray_kw(demand_kva, outputs, flow)
            missing_kva, flows_changed = self._make_up_missing(outputs, flow, stray_kw)
            if not flows_changed:
                short = np.flatnonzero(np.abs(missing_kva) > 10 * _TOLERANCE_KVA).tolist()
                return BalancedDispatch(tuple(outputs), flow, (*short, *self._backfed(outputs)))
        unsettled = np.flatnonzero(flow.missing_kva).tolist()
        return BalancedDispatch(tuple(outputs), flow, tuple(unsettled))

    def _net_kva_and_bank_kvar(
        self, demand_kva: np.ndarray, outputs: Sequence[Output]
    ) -> tuple[np.ndarray, np.ndarray]:
        net_kva = demand_kva.copy()
        bank_kvar = np.zeros(len(demand_kva))
        ratings = self._bank_ratings(outputs)
        for index, output in enumerate(outputs):
            node = self.node(output)
            if index in ratings:
                bank_kvar[node] += ratings[index]
            net_kva[node] -= complex(output.kw, ratings.get(index, output.kvar))
        return net_kva, bank_kvar

    def _bank_ratings(self, outputs: Sequence[Output]) -> dict[int, float]:
        """Return, by index, the rating in kvar of each output of a bank, or 0 if it is off or dead.

        A switched bank is on if this dispatch has it give anything.
        """
        banks = self.problem.banks
        of_banks = {index: output for index, output in enumerate(outputs) if self.is_bank(output)}
        banks_on = {
            name
            for name, _, _, phase, _, kvar in of_banks.values()
            if banks[name].control == "fixed" or kvar > _LEAST_SHARE_ON * banks[name].kvar[phase]
        }
        ratings = {}
        for index, output in of_banks.items():
            is_on = output.source in banks_on and self.live[self.node(output)]
            ratings[index] = banks[output.source].kvar[output.phase] if is_on else 0.0
        return ratings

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

    def _make_up_missing(
        self, outputs: list[Output], flow: Flow, stray_kw: dict[int, float]
    ) -> tuple[np.ndarray, bool]:
        """Change `outputs` in place to make up what each tree is missing in this flow.

        Returns the kVA still missing by root, and whether a source away from a root has changed,
        so that the power flow must be solved again.
        """
        missing = flow.missing_kva.copy()
        flows_changed = False
        nodes = [self.node(output) for output in outputs]
        roots_first = sorted(range(len(nodes)), key=lambda i: flow.trees.parent[nodes[i]] != DEAD)
        for index in roots_first:
            node = nodes[index]
            root = node if flow.trees.root[node] == DEAD else flow.trees.root[node]
            if node != root and abs(missing[root]) < _TOLERANCE_KVA:
                continue
            output = outputs[index]
            least, most = self._range_kva(output)
            if node in stray_kw and output.kind in ("generator", "solar"):
                least = complex(-stray_kw[node], least.imag)
                most = complex(max(most.real, stray_kw[node]), most.imag)
            kw = min(max(output.kw + missing[root].real, least.real), most.real)
            kvar = min(max(output.kvar + missing[root].imag, least.imag), most.imag)
            change = complex(kw - output.kw, kvar - output.kvar)
            outputs[index] = output._replace(kw=float(kw), kvar=float(kvar))
            missing[root] -= change
            flows_changed |= node != root and abs(change) > _TOLERANCE_KVA / 2
        return missing, flows_changed

    def _range_kva(self, output: Output) -> tuple[complex, complex]:
        """Return the least and the most that an output may be changed to, as kW + j kvar."""
        is_live = self.live[self.node(output)]
        if output.kind == "substation" and is_live:
            return complex(-math.inf, -math.inf), complex(math.inf, math.inf)
        if output.kind == "generator":
            unit = self.problem.sources[output.source]
            least_kvar = -unit.kvar_per_phase if self.problem.is_ac else 0.0
            return complex(0, least_kvar), complex(unit.kw_per_phase, unit.kvar_per_phase)
        if output.kind == "solar" and is_live:
            pv = self.problem.sources[output.source]
            phase_share = 1 / len(self.problem.network.phases_of(pv))
            available_kw = min(pv.kva, pv.kw * self.sun)
            spare_kvar = phase_share * math.sqrt(pv.kva**2 - available_kw**2)
            return complex(0, -spare_kvar), complex(phase_share * available_kw, spare_kvar)
        if self.is_bank(output):
            return complex(0, output.kvar), complex(0, output.kvar)
        # Any other may only do less than was proposed, which spares a battery's energy.
        least = complex(min(output.kw, 0), min(output.kvar, 0))
        return least, complex(max(output.kw, 0), max(output.kvar, 0))

    def _backfed(self, outputs: Sequence[Output]) -> Iterator[int]:
        """Yield the nodes of each substation that takes active power back in total."""
        by_substation = defaultdict(list)
        for output in outputs:
            if output.kind == "substation":
                by_substation[output.bus].append(output)
        for phases in by_substation.values():
            if sum(output.kw for output in phases) < -10 * _TOLERANCE_KVA:
                yield from map(self.node, phases)
