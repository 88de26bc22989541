"""Correcting the first step of the LinDistFlow model by the AC power flow of its solutions."""

from collections.abc import Sequence

import numpy as np

from optimizer.network.balance import BalancedDispatch, Circuit
from optimizer.network.power_flow import Flow
from optimizer.network.state import Output
from optimizer.operation import tuning
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.program import total, value, weighted_sum


class AcCorrection:
    """The lazy constraints of a step in AC, shifted by what the AC flow adds to the linear one."""

    def __init__(self, network: ZoneNetwork) -> None:
        self.network = network
        self.model = network.model
        self.step = network.step
        self.corrections = 0

    def correct(self, circuit: Circuit, outputs: Sequence[Output]) -> bool:
        """Cut the last solution off if it breaks a limit in AC, and return whether it was cut off.

        `circuit` and `outputs` are that solution's. After a few corrections it is let stand, and
        left to the feasibility repair.
        """
        if self.corrections == tuning.MAX_AC_CORRECTIONS:
            return False
        problem = self.model.problem
        multiples = np.zeros(len(problem.load_blocks))
        for index, drawn in self.step.drawn.items():
            multiples[[load for load, _ in self.step.blocks[index].shares]] = value(drawn)
        demand_kva = problem.drawn_kva(multiples)
        dispatch = circuit.balanced(demand_kva, outputs)
        if dispatch.is_feasible:
            return False
        margin = tuning.FIRST_AC_MARGIN * 2**self.corrections
        self.corrections += 1
        net_kva = circuit.net_kva(demand_kva, dispatch.outputs)
        short_roots = sorted(self.step.losses.keys() & set(dispatch.unbalanced_roots))
        if short_roots and dispatch.flow.solved:
            flow = circuit.flow(demand_kva, dispatch.outputs)
            for root in short_roots:
                self._reserve_losses(circuit, dispatch, root, flow, net_kva, margin)
            if problem.has_fixed_shunts or problem.banks:
                for root in short_roots:
                    self._limit_surplus_kvar(circuit, root, flow, margin)
        if not dispatch.flow.within_limits:
            share, ac = _flow_at_the_limit(circuit, demand_kva, dispatch.outputs)
            linear = problem.power_flow.linear(
                share * net_kva, circuit.closed, circuit.live, problem.voltage_limits
            )
            self.network.ratings.add_ac(share, linear, ac, margin)
            if not dispatch.flow.voltages_hold or self.network.voltages.squared:
                self.network.voltages.add_ac(linear, ac, margin)
        return True

    def _reserve_losses(
        self,
        circuit: Circuit,
        dispatch: BalancedDispatch,
        root: int,
        flow: Flow,
        net_kva: np.ndarray,
        margin: float,
    ) -> None:
        """Reserve an island's losses in every step, in proportion to what its sources give."""
        island = flow.trees.root == root
        lost_kva = complex(flow.missing_kva[root] - net_kva[island].sum())
        given_kw = sum(o.kw for o in dispatch.outputs if island[circuit.node(o)] and o.kw > 0)
        if not given_kw:
            return
        for step in self.model.steps:
            given = total(
                o.kw for o in step.outputs if island[circuit.node(o)] and o.kind != "substation"
            )
            reserves = step.losses.get(root, ())
            for reserve, lost in zip(reserves, (lost_kva.real, lost_kva.imag), strict=False):
                share = max(lost, 0.0) / given_kw * (1 + tuning.ISLAND_LOSS_MARGINS * margin)
                self.model.program.require_at_least(reserve, given, share)

    def _limit_surplus_kvar(self, circuit: Circuit, root: int, flow: Flow, margin: float) -> None:
        """Ask for less from an island's banks and cables, if its sources cannot absorb it all."""
        surplus_kvar = float(-flow.missing_kva[root].imag)
        if surplus_kvar <= 0:
            return
        island = flow.trees.root == root
        # The model's generators absorb by way of the kvar that it reserves for losses.
        terms = [(1.0, kvar) for node, (_, kvar) in self.step.losses.items() if island[node]]
        for output in self.step.outputs:
            if island[circuit.node(output)] and output.kind in ("generator", "solar"):
                terms.append((-1.0, output.kvar))
        for node in np.flatnonzero(island & (flow.charging_kva != 0)).tolist():
            terms.append((-float(flow.charging_kva[node].imag), self.step.live[node]))
        absorbed = weighted_sum(terms)
        most_kvar = value(absorbed) - surplus_kvar * (1 + margin)
        self.model.program.require_at_most(absorbed, max(most_kvar, 0.0))


def _flow_at_the_limit(
    circuit: Circuit, demand_kva: np.ndarray, outputs: Sequence[Output]
) -> tuple[float, Flow]:
    """Return the share of this demand and dispatch that just breaks a limit, and its AC flow.

    The next solution will lie near there, and losses further out would be far too high.
    """
    holds = 0.0
    breaks = 1.0
    for _ in range(tuning.AC_LIMIT_BISECTIONS):
        share = (holds + breaks) / 2
        if circuit.flow(demand_kva, outputs, share=share).within_limits:
            holds = share
        else:
            breaks = share
    flow = circuit.flow(demand_kva, outputs, share=breaks)
    if flow.solved:
        return breaks, flow
    return holds, circuit.flow(demand_kva, outputs, share=holds)
