"""Telling the linear model what the AC power flow makes of its first step."""

from collections.abc import Sequence

import numpy as np

from optimizer.network.balance import Balanced, Circuit
from optimizer.network.power_flow import Flow
from optimizer.network.state import Output
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.program import total, value, weighted_sum

# After so many corrections the step is left to `fitted`. Each doubles the margin.
_MOST_CORRECTIONS, _FIRST_MARGIN = 5, 0.001
_BISECTIONS = 5


class AcRows:
    def __init__(self, network: ZoneNetwork) -> None:
        self.network, self.model, self.step = network, network.model, network.step
        self.problem, self.corrections = network.model.problem, 0

    def correct(self, circuit: Circuit, outputs: Sequence[Output]) -> bool:
        """Add or shift rows against the last solution. False if it holds, or there is no more."""
        if self.corrections == _MOST_CORRECTIONS:
            return False
        multiples = np.zeros(len(self.problem.load_blocks))
        for index, drawn in self.step.drawn.items():
            multiples[[load for load, _ in self.step.blocks[index].shares]] = value(drawn)
        demand_kva = self.problem.drawn_kva(multiples)
        if (found := circuit.balanced(demand_kva, outputs)).holds:
            return False
        margin = _FIRST_MARGIN * 2**self.corrections
        self.corrections += 1
        if found.flow.solved:
            self._set_losses_aside(circuit, demand_kva, found, margin)
            if self.problem.has_fixed_shunts or self.problem.banks:
                self._limit_surplus_kvar(circuit, demand_kva, found, margin)
        if not found.flow.within_limits:
            net_kva = circuit.net_kva(demand_kva, found.outputs)
            share, ac = self._at_the_limit(circuit, demand_kva, found.outputs)
            band = self.problem.voltage_limits
            linear = self.problem.power_flow.linear(
                share * net_kva, circuit.closed, circuit.live, band
            )
            self.network.rating_rows.add_circles(share, linear, ac, margin)
            if not found.flow.voltages_hold or self.network.voltage_rows.squared:
                self.network.voltage_rows.add_ac(linear, ac, margin)
        return True

    def _at_the_limit(
        self, circuit: Circuit, demand_kva: np.ndarray, outputs: Sequence[Output]
    ) -> tuple[float, Flow]:
        """The share of these draws that just breaks a limit, and its flow.

        The next solution will lie near there, and losses further out would be far too high.
        """

        def flow_at(share: float) -> Flow:
            return circuit.flow(demand_kva, outputs, share=share)

        holds, breaks = 0.0, 1.0
        for _ in range(_BISECTIONS):
            share = (holds + breaks) / 2
            holds, breaks = (share, breaks) if flow_at(share).within_limits else (holds, share)
        flow = flow_at(breaks)
        return (breaks, flow) if flow.solved else (holds, flow_at(holds))

    def _limit_surplus_kvar(
        self, circuit: Circuit, demand_kva: np.ndarray, found: Balanced, margin: float
    ) -> None:
        """Where an island's sources cannot absorb what its banks and cables give, ask for less."""
        step, flow = self.step, circuit.flow(demand_kva, found.outputs)
        for root in sorted(step.losses.keys() & set(found.unmet)):
            if (surplus_kvar := -flow.missing_kva[root].imag) <= 0:
                continue
            island = flow.trees.root == root
            # The model's generators absorb by way of the kvar that it sets aside for losses.
            terms = [(1.0, kvar) for node, (_, kvar) in step.losses.items() if island[node]]
            for output in step.outputs:
                if island[circuit.node(output)] and output.kind in ("generator", "solar"):
                    terms.append((-1.0, output.kvar))
            for node in np.flatnonzero(island & (flow.charging_kva != 0)).tolist():
                terms.append((-float(flow.charging_kva[node].imag), step.live[node]))
            absorbed = weighted_sum(terms)
            most_kvar = value(absorbed) - float(surplus_kvar) * (1 + margin)
            self.model.program.require_at_most(absorbed, max(most_kvar, 0.0))

    def _set_losses_aside(
        self, circuit: Circuit, demand_kva: np.ndarray, found: Balanced, margin: float
    ) -> None:
        """In proportion to what a short island's sources give, now and in the steps to come."""
        program, root_of = self.model.program, found.flow.trees.root
        net_kva = circuit.net_kva(demand_kva, found.outputs)
        raw = circuit.flow(demand_kva, found.outputs)
        for root in sorted(self.step.losses.keys() & set(found.unmet)):
            island = root_of == root
            lost_kva = complex(raw.missing_kva[root] - net_kva[island].sum())
            given_kw = sum(o.kw for o in found.outputs if island[circuit.node(o)] and o.kw > 0)
            for step in self.model.steps if given_kw else ():
                given = total(
                    o.kw for o in step.outputs if island[circuit.node(o)] and o.kind != "substation"
                )
                for aside, lost in zip(
                    step.losses.get(root, ()), (lost_kva.real, lost_kva.imag), strict=False
                ):
                    program.require_at_least(
                        aside, given, max(lost, 0.0) / given_kw * (1 + 20 * margin)
                    )
