"""What the operation model finds that ties can carry, for the search to price routes by."""

from collections.abc import Sequence

import numpy as np

from optimizer.grid.balance import Circuit
from optimizer.grid.plain import idle_outputs, plain_dispatches
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState, GridStep
from optimizer.operation.schedule import next_step

# Load worth less than this in a step may be off only to save switching.
_SWITCH_OPERATIONS = 4
_NONE = -1

Healthy = tuple[bool, ...]


class Ties:
    """It holds for the network, whatever the damage."""

    def __init__(self, problem: Problem) -> None:
        self.kw = np.full(problem.topology.zone_count, np.inf)
        """By zone: what can reach the whole zones just below it while it is damaged."""
        self._fits: dict[Healthy, bool] = {}

    @property
    def known(self) -> int:
        """How many limits have been found."""
        return int(np.isfinite(self.kw).sum())

    def study(self, problem: Problem, state: GridState, ready: Sequence[int]) -> bool:
        """Whether a voltage or a rating may hold load back on the way to these ready steps.

        A power flow tries each stage. The operation model is asked only where that fails.
        """
        if problem.is_hopeless:
            return False
        topology, strained, was_on = problem.topology, False, np.array(state.steps_on) > 0
        for step in sorted({max(state.step, zone_ready) for zone_ready in ready}):
            healthy = tuple(zone_ready <= step for zone_ready in ready)
            if healthy not in self._fits:
                stage = _Stage(problem, step, healthy)
                earlier = topology.islands([zone_ready < step for zone_ready in ready])
                was_fed = np.array(problem.loads_within(topology.fed_by_substation(earlier)))
                self._fits[healthy] = stage.fits(was_on | (was_fed & (step > state.step)))
                if not self._fits[healthy]:
                    self._learn(stage, state)
            strained |= not self._fits[healthy]
        return strained

    def _learn(self, stage: "_Stage", state: GridState) -> None:
        problem, head_of_load = stage.problem, stage.heads[stage.problem.zone_of_load]
        heads = [h for h in np.unique(head_of_load[stage.by_ties]) if self.kw[h] == np.inf]
        if not heads:
            return
        step, scenario = stage.operated(state), problem.scenario
        blocks, served = problem.load_blocks, np.array(step.served)
        drawn_kw = np.array([b.kw * b.surge for b in blocks]) * step.weather.demand_factor
        cost = np.array([b.cost_per_hour for b in blocks]) * step.weather.demand_factor
        for head in heads:
            below = stage.by_ties & (head_of_load == head)
            if cost[below & ~served].sum() > _SWITCH_OPERATIONS * scenario.costs.switch_operation:
                zone_of = problem.topology.zone_of_bus
                own_kw = sum(o.kw for o in step.outputs if stage.heads[zone_of[o.bus]] == head)
                self.kw[head] = max(0.0, drawn_kw[below & served].sum() - own_kw)


class _Stage:
    """A step in which these zones are whole, with every tie closed that can be."""

    def __init__(self, problem: Problem, step: int, healthy: Healthy) -> None:
        topology, self.problem, self.step, self.healthy = problem.topology, problem, step, healthy
        self.closed = topology.reaching_all(healthy)
        fed = topology.fed_by_substation(topology.islands(healthy, self.closed))
        self.fed = np.array(problem.loads_within(fed), dtype=bool)
        self.heads = np.full(topology.zone_count, _NONE)
        """By whole zone, the nearest damaged one on its normal way to a substation."""
        for zone, above in topology.parent_zone.items():
            if healthy[zone]:
                self.heads[zone] = self.heads[above] if healthy[above] else above
        self.by_ties = self.fed & (self.heads[problem.zone_of_load] != _NONE)

    def fits(self, warm: np.ndarray) -> bool:
        """Whether the substations can pick up all that they reach."""
        problem, live = self.problem, self.problem.topology.live_nodes(self.healthy, self.closed)
        surge = np.where(warm, 1.0, [block.surge for block in problem.load_blocks])
        demand_kva = problem.drawn_kva(self.fed * surge * problem.forecast(self.step).demand_factor)
        circuit = Circuit(problem, self.closed, live, 0.0)
        return any(
            problem.flow(circuit.net_kva(demand_kva, outputs), self.closed, live).within_limits
            for outputs in plain_dispatches(circuit, demand_kva, idle_outputs(problem))
        )

    def operated(self, state: GridState) -> GridStep:
        """With the rest of the load warm, and no thought for later steps."""
        warm = (self.fed & ~self.by_ties) * max(1, self.problem.scenario.cold_steps)
        before = GridState(self.step, self.closed, tuple(warm.tolist()), state.stored_kwh)
        return next_step(self.problem, before, [self.step + (not whole) for whole in self.healthy])
