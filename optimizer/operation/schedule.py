"""Deciding the next step, or all of them. There is always an answer, whatever the solver does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.grid.fitting import fitted, greedy_step, least_harmful, safe_step
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState, GridStep
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.ending import is_last
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.model import OperationModel
from optimizer.operation.step import StepNetwork
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.program import Budget
from optimizer.solvers import SolverError

# Sizes in blocks times steps: of a decision's exact steps, and of the horizons that a plan and
# `operate` solve in one piece.
_NEAR_SIZE, _PLAN_SIZE, _WHOLE_SIZE = 72, 300, 2000
# In AC the lossless steps after the first are only a guide, and not worth many.
_MOST_NEAR_STEPS = {"linear": 8, "ac": 3}
_NEAR_BUDGET = Budget(gap=1e-4, gap_dollars=1e-2, nodes=100, rounds_pickups=True)
_WHOLE_BUDGET = Budget(gap=1e-4, gap_dollars=1e-2, nodes=2000)


@dataclass(frozen=True)
class Operation:
    steps: tuple[GridStep, ...]
    cost: float


def horizon_size(problem: Problem, state: GridState, ready: Sequence[int]) -> int:
    """In blocks times steps."""
    return problem.block_count * (max(state.step, *ready) - state.step + 1)


def next_step(problem: Problem, state: GridState, ready: Sequence[int]) -> GridStep:
    """The near steps are exact. The far ones are relaxed, but keep storage from being wasted."""
    if problem.is_hopeless and not state.switches_held:
        return safe_step(problem, state, ready, "")
    try:
        model = _near_model(problem, state, ready)
    except SolverError as error:
        return safe_step(problem, state, ready, str(error))
    step = _steps(model)[0]
    if model.is_exact and not problem.is_ac:
        return step
    step = fitted(problem, state, ready, step)
    uses_ties = np.greater(step.closed, problem.topology.normal).any()
    if all(step.served) or state.switches_held or not (problem.is_ac and uses_ties):
        return step
    # A corrected model can choose ties that the AC flow then has no use for.
    normal = problem.topology.isolating([zone_ready <= state.step for zone_ready in ready])
    return least_harmful(problem, state, [step, greedy_step(problem, state, ready, normal)])


def _near_model(problem: Problem, state: GridState, ready: Sequence[int]) -> OperationModel:
    scenario = problem.scenario
    most = _MOST_NEAR_STEPS[scenario.limits.power_flow]
    near = min(max(1, _NEAR_SIZE // problem.block_count), most)
    try:
        return solve_horizon(problem, state, ready, _NEAR_BUDGET, near)
    except SolverError:
        if not problem.is_ac or problem.options.grid_time_limit:
            raise
    # Losses measured at one load can rule out every other. The lossless step can still be fitted.
    lossless = replace(scenario, limits=replace(scenario.limits, power_flow="linear"))
    return solve_horizon(problem.knowing(lossless), state, ready, _NEAR_BUDGET, near)


def rolling_operation(problem: Problem, state: GridState, ready: Sequence[int]) -> Operation:
    """Step by step, as the grid process would if nothing surprised it, unless it is small."""
    if horizon_size(problem, state, ready) <= _PLAN_SIZE:
        return best_operation(problem, state, ready)
    return _step_by_step(problem, state, ready)


def best_operation(
    problem: Problem,
    state: GridState,
    ready: Sequence[int],
    network: type[StepNetwork] = ZoneNetwork,
) -> Operation:
    """The whole horizon as one model, or step by step where that is too large or does better.

    In AC it is step by step, since each step's losses settle what the next starts from.
    """
    is_large = horizon_size(problem, state, ready) > _WHOLE_SIZE
    if problem.is_ac or problem.is_hopeless or (is_large and network is not BusNetwork):
        return _step_by_step(problem, state, ready)
    try:
        model = solve_horizon(problem, state, ready, _WHOLE_BUDGET, network=network)
    except SolverError as error:
        fallback = _step_by_step(problem, state, ready)
        first, *rest = fallback.steps
        trouble = first.trouble or f"{error}; the steps were solved one at a time instead"
        return replace(fallback, steps=(replace(first, trouble=trouble), *rest))
    steps = _steps(model)
    count = next((n for n, step in enumerate(steps, 1) if is_last(problem, ready, step)), None)
    if count is None:
        return _step_by_step(problem, state, ready)
    whole = _operation(problem, state, steps[:count])
    if model.program.proved:
        return whole
    return min(whole, _step_by_step(problem, state, ready), key=lambda found: found.cost)


def _step_by_step(problem: Problem, start: GridState, ready: Sequence[int]) -> Operation:
    steps, state = [next_step(problem, start, ready)], start
    while not is_last(problem, ready, steps[-1]):
        state = state.after(problem, steps[-1])
        steps.append(next_step(problem, state, ready))
    return _operation(problem, start, steps)


def _operation(problem: Problem, state: GridState, steps: Sequence[GridStep]) -> Operation:
    before = [state.closed, *(step.closed for step in steps)]
    cost = sum(
        step.shed_cost(problem) + step.switching_cost(problem, closed)
        for step, closed in zip(steps, before, strict=False)
    )
    return Operation(tuple(steps), cost)


def _steps(model: OperationModel) -> list[GridStep]:
    first, *rest = model.solution()
    if model.problem.options.grid_time_limit and not model.program.proved:
        first = replace(first, trouble="the solver stopped at a limit; its best so far is used")
    return [first, *rest]
