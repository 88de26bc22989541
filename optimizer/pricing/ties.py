"""What the operation model finds that ties can carry, for the search to price routes by."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optimizer.network.balance import Circuit
from optimizer.network.problem import Problem
from optimizer.network.simple_dispatch import idle_outputs, plain_dispatches
from optimizer.network.state import GridState, GridStep
from optimizer.operation.stages import next_step

# Load worth less than this in a step may be off only to save switching.
_SWITCH_OPERATIONS = 4
_NONE = -1
# Work is counted in nodes of a power flow. A grid step is worth so many flows.
_FIRST_WORK, _WORK_PER_STUDY, _FLOWS_PER_STEP = 1_000_000, 20_000, 30


class Ties:
    """It holds for the network, whatever the damage."""

    def __init__(self, problem: Problem) -> None:
        self.kw = np.full(problem.topology.zone_count, np.inf)
        """By zone: what can reach the whole zones just below it while it is damaged."""
        self._is_behind = False
        """Whether a stage has ever been left untried, for want of work."""
        self._fits: dict[bytes, bool] = {}
        self._work_left = _FIRST_WORK

    @property
    def known(self) -> int:
        """How many limits have been found, and one more once the rest are guessed from them."""
        found = int(np.isfinite(self.kw).sum())
        return found + (self._is_behind and found > 0)

    def shares(self, problem: Problem) -> np.ndarray:
        """By zone: what can reach all the zones below it, as a share of their peak load.

        Where there is no work left to try every stage, the search would lean on the untried ties.
        Those are then taken to carry what the tried ones do on average.
        """
        topology, kw, found = problem.topology, self.kw, np.isfinite(self.kw)
        if not found.any():
            return np.ones(len(kw))
        if self._is_behind:
            kw = np.where(found, kw, kw[found].mean())
        own = np.bincount(problem.zone_of_load, problem.load_table.kw.sum(axis=1), len(kw))
        below = (topology.with_all_beyond(own) - own) * max(problem.scenario.demand_factor)
        return np.divide(kw, below, out=np.ones(len(kw)), where=below > kw)

    def study(self, problem: Problem, state: GridState, ready: Sequence[int]) -> bool:
        """Whether a voltage or a rating may hold load back on the way to these ready steps.

        A power flow tries each stage, and the grid is operated only where that fails. Stages that
        there is no work left for are taken to fail, and teach nothing.
        """
        if problem.is_infeasible_when_intact:
            return False
        strained, was_on, steps = False, np.array(state.steps_on) > 0, np.array(ready)
        self._work_left += _WORK_PER_STUDY
        for step in np.unique(steps.clip(min=state.step)).tolist():
            if (key := np.packbits(steps <= step).tobytes()) not in self._fits:
                if self._work_left < 0:
                    self._is_behind = True
                    return True
                self._work_left -= len(problem.topology.node)
                stage = _Stage(problem, step, steps <= step)
                was_fed = problem.loads_fed(steps < step) & (step > state.step)
                self._fits[key] = stage.fits(was_on | was_fed)
                if not self._fits[key]:
                    self._learn(stage, state)
            strained |= not self._fits[key]
        return strained

    def _learn(self, stage: "_Stage", state: GridState) -> None:
        problem, head_of_load = stage.problem, stage.heads[stage.problem.zone_of_load]
        by_ties = stage.fed & (head_of_load != _NONE)
        if not (heads := [h for h in np.unique(head_of_load[by_ties]) if self.kw[h] == np.inf]):
            return
        self._work_left -= _FLOWS_PER_STEP * len(problem.topology.node)
        step, loads = stage.operated(state, stage.fed & ~by_ties), problem.load_table
        served, warm_kw = np.array(step.served), loads.kw.sum(axis=1) * step.weather.demand_factor
        least = _SWITCH_OPERATIONS * problem.scenario.costs.switch_operation
        for head in heads:
            below = by_ties & (head_of_load == head)
            if loads.cost[below & ~served].sum() * step.weather.demand_factor > least:
                zone_of = problem.topology.zone_of_bus
                own_kw = sum(o.kw for o in step.outputs if stage.heads[zone_of[o.bus]] == head)
                self.kw[head] = max(0.0, (warm_kw * loads.surge)[below & served].sum() - own_kw)


class _Stage:
    """A step in which these zones are whole, with every tie closed that can be."""

    def __init__(self, problem: Problem, step: int, healthy: np.ndarray) -> None:
        self.problem, self.step, self.healthy = problem, step, healthy
        self.closed = problem.topology.reaching_all(healthy)
        self.fed = problem.loads_fed(healthy, self.closed)

    @cached_property
    def heads(self) -> np.ndarray:
        """By whole zone, the nearest damaged one on its normal way to a substation."""
        heads, healthy = [_NONE] * len(self.healthy), self.healthy.tolist()
        for zone, above in self.problem.topology.parent_zone.items():
            if healthy[zone]:
                heads[zone] = heads[above] if healthy[above] else above
        return np.array(heads)

    def fits(self, warm: np.ndarray) -> bool:
        """Whether the substations can pick up all that they reach."""
        problem, live = self.problem, self.problem.topology.live_nodes(self.healthy, self.closed)
        surge = np.where(warm, 1.0, problem.load_table.surge)
        demand_kva = problem.drawn_kva(self.fed * surge * problem.forecast(self.step).demand_factor)
        circuit = Circuit(problem, self.closed, live, 0.0)
        return any(
            circuit.flow(demand_kva, outputs).within_limits
            for outputs in plain_dispatches(circuit, demand_kva, idle_outputs(problem))
        )

    def operated(self, state: GridState, warm: np.ndarray) -> GridStep:
        """With no thought for later steps."""
        steps_on = tuple((warm * max(1, self.problem.scenario.cold_steps)).tolist())
        before = GridState(self.step, tuple(self.closed.tolist()), steps_on, state.stored_kwh)
        return next_step(self.problem, before, (self.step + ~self.healthy).tolist())
