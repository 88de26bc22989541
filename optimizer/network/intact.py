"""What the whole, repaired network can carry, with its switches normal."""

from collections.abc import Callable, Iterator

import numpy as np

from optimizer.network.balance import Circuit
from optimizer.network.power_flow import Band, Flow
from optimizer.network.problem import Problem
from optimizer.network.simple_dispatch import idle_outputs, plain_dispatches


class Intact:
    """`multiples` are of each load's nominal demand."""

    def __init__(self, problem: Problem) -> None:
        topology, self.problem = problem.topology, problem
        live = topology.live_nodes([True] * topology.zone_count, topology.normal)
        self._circuit = Circuit(problem, topology.normal, live, 0.0)
        self._idle = idle_outputs(problem)
        self.peak = max(problem.scenario.demand_factor) * (1 + problem.scenario.noise.demand)
        self.warm = np.ones(len(problem.load_blocks))
        self.cold = problem.load_table.surge

    def flows(
        self, multiples: np.ndarray, band: Band | None = None, generators: bool = True
    ) -> Iterator[Flow]:
        """One for each plain dispatch."""
        circuit, demand_kva = self._circuit, self.problem.drawn_kva(multiples)
        for outputs in plain_dispatches(circuit, demand_kva, self._idle, generators):
            yield circuit.flow(demand_kva, outputs, band)

    def carries(self, multiples: np.ndarray) -> bool:
        return any(flow.within_limits for flow in self.flows(multiples))

    def obstacle(self, multiples: np.ndarray) -> str:
        """The limit that these loads would break, or nothing."""
        problem, flows = self.problem, list(self.flows(multiples))
        if any(flow.within_limits for flow in flows):
            return ""
        if not (solved := [flow for flow in flows if flow.solved]):
            return "the voltage would collapse"
        flow = min(solved, key=lambda flow: (len(flow.overloaded), -np.nanmin(flow.squared)))
        if len(flow.overloaded):
            worst = int((flow.loading_kva / problem.power_flow.wiring.rating_kva).argmax())
            branch = problem.power_flow.conductors[worst].branch
            return (
                f"{branch.name} would carry {flow.loading_kva[worst]:,.1f} kVA on a phase, "
                f"above its rating of {branch.rating_kva:,g}"
            )
        low, high = problem.voltage_limits
        if len(flow.too_low):
            return self._at(flow, flow.too_low, min, f"under min_voltage_pu = {low:g}")
        return self._at(flow, flow.too_high, max, f"above max_voltage_pu = {high:g}")

    def _at(self, flow: Flow, nodes: np.ndarray, worst: Callable, limit: str) -> str:
        node = worst(nodes, key=flow.squared.__getitem__)
        bus, _ = list(self.problem.topology.node)[node]
        return f"bus {bus} would be at {flow.voltage_pu[node]:.4f} pu, {limit}"
