"""The last word on a step: what the power flow cannot carry is shed, and what it can is added."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.grid.balance import Balanced, Circuit
from optimizer.grid.plain import idle_outputs, plain_dispatches
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState, GridStep, Output
from optimizer.grid.wiring import DEAD

_SHED_AT_ONCE = 0.2


def fitted(problem: Problem, state: GridState, ready: Sequence[int], step: GridStep) -> GridStep:
    """The same switching, with a dispatch and loads that keep every limit."""
    fitting = _Fitting(problem, state, ready, step.closed, step.outputs)
    if fitting.shed_from(np.array(step.served, dtype=bool)):
        fitting.top_up(np.array(step.served, dtype=bool))
        return replace(fitting.step(), trouble=step.trouble)
    return safe_step(problem, state, ready, "no dispatch keeps the chosen switching within limits")


def safe_step(problem: Problem, state: GridState, ready: Sequence[int], trouble: str) -> GridStep:
    """The better of the steps that need no solver, with the ties open and with them in use."""
    topology, healthy = problem.topology, [step <= state.step for step in ready]
    choices = topology.isolating(healthy), topology.reaching_all(healthy, state.closed)
    steps = [greedy_step(problem, state, ready, closed) for closed in dict.fromkeys(choices)]
    if trouble:
        trouble += "; damage is isolated and only what the substations reach is served"
    return replace(least_harmful(problem, state, steps), trouble=trouble)


def greedy_step(
    problem: Problem, state: GridState, ready: Sequence[int], closed: tuple[bool, ...]
) -> GridStep:
    """As much as the substations can carry through these switches."""
    healthy = [step <= state.step for step in ready]
    closed = problem.topology.sparing_the_dead(healthy, closed, state.closed)
    fitting = _Fitting(problem, state, ready, closed, idle_outputs(problem))
    if fitting.shed_from(fitting.on_substations):
        fitting.top_up(fitting.on_substations)
    return fitting.step()


def least_harmful(problem: Problem, state: GridState, steps: Sequence[GridStep]) -> GridStep:
    """The one that sheds the fewest served loads, and then costs least."""

    def harm(step: GridStep) -> tuple[int, float]:
        dropped = np.count_nonzero(np.array(state.steps_on) * ~np.array(step.served, dtype=bool))
        away = np.not_equal(step.closed, state.closed) & np.not_equal(step.closed, normal)
        switching = 2 * away.sum() * problem.scenario.costs.switch_operation
        return int(dropped), step.shed_cost(problem) + switching

    normal = problem.topology.normal
    return min(steps, key=harm)


class _Fitting:
    def __init__(
        self,
        problem: Problem,
        state: GridState,
        ready: Sequence[int],
        closed: tuple[bool, ...],
        outputs: Sequence[Output],
    ) -> None:
        topology, healthy = problem.topology, [step <= state.step for step in ready]
        self.problem, self.state, self.closed, self.proposed = problem, state, closed, outputs
        self.weather = state.expected_weather(problem, state.step)
        live = topology.live_nodes(healthy, closed)
        self.circuit = Circuit(problem, closed, live, self.weather.irradiance_w_m2)
        fed = topology.fed_by_substation(topology.islands(healthy, closed))
        self.on_substations = np.array(problem.loads_within(fed), dtype=bool)
        damaged = {zone for zone, whole in enumerate(healthy) if not whole}
        self.normally_fed = np.array(problem.normally_fed(damaged), dtype=bool)
        self.multiples = np.array(state.surge(problem)) * self.weather.demand_factor
        self.was_on = np.array(state.steps_on) > 0
        priorities = np.array([load.priority for load in problem.network.loads])
        self.dearest_first = np.lexsort((self.multiples, -priorities, ~self.was_on))

    def shed_from(self, wanted: np.ndarray) -> bool:
        """False if the limits are broken even with every load off."""
        self.served = wanted.copy()
        self.found = self._tried(self.served, self.proposed)
        while not self.found.holds and self.served.any():
            near, along = (self.served & self.problem.loads_at(n) for n in self._blamed())
            new = ~self.was_on
            suspects = next(
                s for s in (near & new, along & new, near, along, self.served) if s.any()
            )
            ranked = self.dearest_first[suspects[self.dearest_first]]
            self.served[ranked[-math.ceil(_SHED_AT_ONCE * len(ranked)) :]] = False
            self.found = self._tried(self.served, self.proposed)
        return self.found.holds

    def top_up(self, wanted: np.ndarray) -> None:
        """Try the loads left off in ever smaller groups, for as long as one bisection takes.

        Those beyond a tie or on an island are left to the operation model, which looks ahead.
        """
        due = wanted | (self.on_substations & (self.normally_fed | self.was_on))
        off = self.dearest_first[(due & ~self.served)[self.dearest_first]]
        groups = [off] if len(off) else []
        for _ in range(2 * len(off).bit_length() + 1):
            if not groups:
                return
            group, served = groups.pop(), self.served.copy()
            served[group] = True
            if (found := self._tried(served, self.found.outputs)).holds:
                self.served, self.found = served, found
            elif len(group) > 1:
                groups += reversed(np.array_split(group, 2))

    def step(self) -> GridStep:
        outputs, flow = self.found.outputs, self.found.flow
        return GridStep(
            step=self.state.step,
            weather=self.weather,
            closed=self.closed,
            served=tuple(self.served.tolist()),
            outputs=outputs,
            stored_kwh=self.state.stored_after(self.problem, outputs),
            voltage_pu=flow.voltage_pu,
            ratios=self.problem.power_flow.taps(flow),
        )

    def _tried(self, served: np.ndarray, outputs: Sequence[Output]) -> Balanced:
        """With this dispatch, or else with a plain one that holds."""
        circuit, demand_kva = self.circuit, self.problem.drawn_kva(served * self.multiples)
        if (found := circuit.balanced(demand_kva, outputs)).holds:
            return found
        others = (
            circuit.balanced(demand_kva, d) for d in plain_dispatches(circuit, demand_kva, outputs)
        )
        return next((other for other in others if other.holds), found)

    def _blamed(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes at or beyond a broken limit, and all in the same trees."""
        flow, near = self.found.flow, np.zeros(len(self.circuit.live), dtype=bool)
        if not flow.solved:
            return near, self.circuit.live
        near[[*flow.too_low, *flow.too_high, *self.found.unmet]] = True
        near |= np.isin(flow.trees.feed, flow.overloaded)
        parent = flow.trees.parent
        for node in flow.trees.outward[parent[flow.trees.outward] != DEAD].tolist():
            near[node] |= near[parent[node]]
        return near, np.isin(flow.trees.root, flow.trees.root[near]) & self.circuit.live
