"""The last word on a step: what the power flow cannot carry is shed, and what it can is added.

Each power flow tries a change in every group of feeders at once.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.network.balance import Balanced, Circuit
from optimizer.network.groups import Groups
from optimizer.network.problem import Problem
from optimizer.network.simple_dispatch import idle_outputs, plain_dispatches
from optimizer.network.state import GridState, GridStep, Output
from optimizer.network.topology import Flags

_SHED_AT_ONCE = 0.2
_FEW_GROUPS = 2
# Once other dispatches have failed to fit so many lots of loads in a row, they are not tried.
_MOST_MISSES = 2


def fitted(problem: Problem, state: GridState, groups: Groups, step: GridStep) -> GridStep:
    """The same switching, with a dispatch and loads that keep every limit."""
    fitting = _Fitting(problem, state, groups, step.closed)
    if fitting.fit(np.array(step.served, dtype=bool), step.outputs):
        return replace(fitting.step(), trouble=step.trouble)
    return safe_step(problem, state, groups, "no dispatch keeps the chosen switching within limits")


def safe_step(problem: Problem, state: GridState, groups: Groups, trouble: str) -> GridStep:
    """The better of the steps that need no solver, with the ties open and with them in use."""
    topology, healthy = problem.topology, groups.healthy
    choices = np.array([topology.isolating(healthy), topology.reaching_all(healthy, state.closed)])
    steps = [greedy_step(problem, state, groups, closed) for closed in np.unique(choices, axis=0)]
    if trouble:
        trouble += "; damage is isolated and only what the substations reach is served"
    return replace(least_harmful(problem, state, steps), trouble=trouble)


def greedy_step(problem: Problem, state: GridState, groups: Groups, closed: Flags) -> GridStep:
    """As much as the substations can carry through these switches."""
    closed = problem.topology.sparing_the_dead(groups.healthy, closed, state.closed)
    fitting = _Fitting(problem, state, groups, closed)
    demand_kva = problem.drawn_kva(fitting.on_substations * fitting.multiples)
    outputs = next(plain_dispatches(fitting.circuit, demand_kva, idle_outputs(problem)))
    if not fitting.fit(fitting.on_substations, outputs) and problem.has_fixed_shunts:
        # Shedding does not stop what banks and cables give, so the zones at fault are cut off.
        topology = problem.topology
        sections = np.bincount(
            topology.node_sections, fitting.found.at_fault & fitting.circuit.live
        )
        bounds_fault = topology.in_zones(sections)[topology.switch_zones].any(axis=1)
        if (opened := closed & bounds_fault & ~topology.is_locked).any():
            return greedy_step(problem, state, groups, closed & ~opened)
    return fitting.step()


def least_harmful(problem: Problem, state: GridState, steps: Sequence[GridStep]) -> GridStep:
    """The one that sheds the fewest served loads, and then costs least."""

    def harm(step: GridStep) -> tuple[int, float]:
        dropped = np.count_nonzero(np.array(state.steps_on) * ~np.array(step.served, dtype=bool))
        switching = 2 * step.departures(problem, state).sum() * price
        return int(dropped), step.shed_cost(problem) + switching

    price = problem.scenario.costs.switch_operation
    return min(steps, key=harm)


class _Fitting:
    def __init__(self, problem: Problem, state: GridState, groups: Groups, closed: Flags) -> None:
        self.problem, self.state, self.groups = problem, state, groups
        self.weather = state.expected_weather(problem, state.step)
        live = problem.topology.live_nodes(groups.healthy, closed)
        self.circuit = Circuit(problem, closed, live, self.weather.irradiance_w_m2)
        self.on_substations = problem.loads_fed(groups.healthy, self.circuit.closed)
        self.multiples = state.surge(problem) * self.weather.demand_factor
        self.was_on = np.array(state.steps_on) > 0
        self.dearest_first = np.lexsort(
            (self.multiples, -problem.load_table.priority, ~self.was_on)
        )

    def fit(self, wanted: np.ndarray, outputs: Sequence[Output]) -> bool:
        """False if the limits are broken even with every load off."""
        if not self._shed_from(wanted, outputs):
            return False
        # Loads beyond a tie or on an island are left to the operation model, which looks ahead.
        normal = self.problem.loads_within(self.groups.normally_fed)
        self._top_up(wanted | (self.on_substations & (normal | self.was_on)))
        return True

    def step(self) -> GridStep:
        outputs, flow = self.found.outputs, self.found.flow
        return GridStep(
            step=self.state.step,
            weather=self.weather,
            closed=tuple(self.circuit.closed.tolist()),
            served=tuple(self.served.tolist()),
            outputs=outputs,
            stored_kwh=self.state.stored_after(self.problem, outputs),
            voltage_pu=flow.voltage_pu,
            ratios=self.problem.power_flow.taps(flow),
            to_neutral_pu=flow.to_neutral_pu,
        )

    def _shed_from(self, wanted: np.ndarray, outputs: Sequence[Output]) -> bool:
        self.served, of_load = wanted.copy(), self.groups.of_load
        self.found = self._tried(self.served, outputs)
        while not self.found.holds and self.served.any():
            near, along = self._blamed(self.found)
            blamed = self.groups.any(self.groups.of_node, near)
            near, along = (self.served & self.problem.loads_at(nodes) for nodes in (near, along))
            if not (along & blamed[of_load]).any():
                blamed[:], along = True, along if along.any() else self.served
            suspects, new = np.zeros_like(self.served), ~self.was_on
            for choice in (near & new, along & new, near, along):
                suspects |= choice & (blamed & ~self.groups.any(of_load, suspects))[of_load]
            for ranked in self._by_group(suspects).values():
                self.served[ranked[-math.ceil(_SHED_AT_ONCE * len(ranked)) :]] = False
            self.found = self._tried(self.served, outputs)
        return self.found.holds

    def _top_up(self, due: np.ndarray) -> None:
        """Try the loads left off in ever smaller lots, for as long as one bisection takes."""
        lots = {group: [off] for group, off in self._by_group(due & ~self.served).items()}
        most, hoped = max((len(off) for (off,) in lots.values()), default=0), self.served
        misses = 0
        for _ in range(2 * most.bit_length() + 1):
            if not (tried := {group: left.pop() for group, left in lots.items() if left}):
                break
            served = hoped.copy()
            served[np.concatenate(list(tried.values()))] = True
            if (found := self._tried(served, self.found.outputs, misses < _MOST_MISSES)).holds:
                self.served, self.found, hoped, misses = served, found, served, 0
                continue
            blamed, misses = self._groups_blamed(found), misses + 1
            failed = [group for group in tried if blamed[group] or not found.flow.solved]
            for group in failed or tried:
                served[tried[group]] = False
                if len(tried[group]) > 1:
                    lots[group] += reversed(np.array_split(tried[group], 2))
            hoped = served
        # What a group added while another broke a limit has yet to be seen to hold.
        if (hoped != self.served).any() and (found := self._tried(hoped, self.found.outputs)).holds:
            self.served, self.found = hoped, found

    def _by_group(self, loads: np.ndarray) -> dict[int, np.ndarray]:
        """The marked loads of each group that has any, the dearest first."""
        ranked = self.dearest_first[loads[self.dearest_first]]
        of_ranked = self.groups.of_load[ranked]
        return {group: ranked[of_ranked == group] for group in np.unique(of_ranked).tolist()}

    def _tried(
        self, served: np.ndarray, outputs: Sequence[Output], or_plain: bool = True
    ) -> Balanced:
        """With this dispatch, or else with a plain one that holds."""
        circuit, demand_kva = self.circuit, self.problem.drawn_kva(served * self.multiples)
        found = circuit.balanced(demand_kva, outputs)
        if found.holds or not or_plain:
            return found
        if self._groups_blamed(found).sum() > _FEW_GROUPS and served.any():
            return found  # no one dispatch is likely to mend many groups at once
        plain = plain_dispatches(circuit, demand_kva, outputs, with_idle=True)
        dispatches = (dispatch for dispatch in plain if dispatch != outputs)
        others = (circuit.balanced(demand_kva, dispatch) for dispatch in dispatches)
        return next((other for other in others if other.holds), found)

    def _groups_blamed(self, found: Balanced) -> np.ndarray:
        return self.groups.any(self.groups.of_node, found.at_fault)

    def _blamed(self, found: Balanced) -> tuple[np.ndarray, np.ndarray]:
        """The nodes at or beyond a broken limit, and all in the same trees."""
        live, root = self.circuit.live, found.flow.trees.root
        near = found.at_fault
        return near, live & (np.isin(root, root[near]) | (not found.flow.solved))
