"""Deciding all the steps for given repairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.ending import is_last
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.stages import next_step
from optimizer.operation.step import StepNetwork
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget

# In blocks and switches times steps: the horizons that a plan and `operate` solve in one piece.
_PLAN_SIZE, _WHOLE_SIZE = 400, 2500
_WHOLE_BUDGET = Budget(gap=1e-4, gap_dollars=1e-2, nodes=2000)


@dataclass(frozen=True)
class Operation:
    steps: tuple[GridStep, ...]
    cost: float


def horizon_size(problem: Problem, state: GridState, ready: Sequence[int]) -> int:
    """In blocks and switches times steps."""
    return (problem.block_count + len(state.closed)) * (max(state.step, *ready) - state.step + 1)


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
    if (
        problem.is_ac
        or problem.is_infeasible_when_intact
        or (is_large and network is not BusNetwork)
    ):
        return _step_by_step(problem, state, ready)
    try:
        model = solve_horizon(problem, state, ready, _WHOLE_BUDGET, network=network)
    except SolverError as error:
        fallback = _step_by_step(problem, state, ready)
        first, *rest = fallback.steps
        trouble = first.trouble or f"{error}; the steps were solved one at a time instead"
        return replace(fallback, steps=(replace(first, trouble=trouble), *rest))
    steps = model.solution()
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
