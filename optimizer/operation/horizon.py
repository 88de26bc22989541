"""The operation model up to full restoration, when the step each zone is ready at is given."""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState
from optimizer.operation.island_network import IslandNetwork
from optimizer.operation.model import OperationModel, StepNetwork
from optimizer.operation.solve import Budget, solve_within_limits
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.program import Program, value
from optimizer.solvers import SolverError

# Load that stated limits keep off for a day after the last repair stays off for good.
PATIENCE_HOURS = 24


def build_model(
    problem: Problem,
    state: GridState,
    ready: Sequence[int],
    exact_steps: int | None = None,
    *,
    spare_steps: int = 0,
    may_drop: bool = False,
    network: type[StepNetwork] = ZoneNetwork,
) -> OperationModel:
    """The steps until every zone is ready, all or the first `exact_steps` of them exact."""
    steps = range(state.step, max(state.step, *ready) + spare_steps + 1)
    exact = len(steps) if exact_steps is None else min(exact_steps, len(steps))
    healthy = [[float(zone_ready <= step) for zone_ready in ready] for step in steps]
    networks = [network] * exact + [IslandNetwork] * (len(steps) - exact)
    program = Program(problem.options)
    if network is ZoneNetwork:
        program.skip_heuristics()
    return OperationModel(program, problem, state, healthy, networks, may_drop)


def solve_horizon(
    problem: Problem,
    state: GridState,
    ready: Sequence[int],
    budget: Budget,
    exact_steps: int | None = None,
    network: type[StepNetwork] = ZoneNetwork,
) -> OperationModel:
    """The solved model, over a horizon long enough for all load to come back if it can."""
    budget = replace(budget, seconds=problem.options.grid_time_limit)
    patience = problem.scenario.clock.first_step_from(PATIENCE_HOURS)
    # One decision needs no more than a glimpse beyond the last repair.
    for spare_steps in (0, 3, patience) if exact_steps is None else (0, 3):
        for may_drop in (False, True):
            model = build_model(
                problem, state, ready, exact_steps,
                spare_steps=spare_steps, may_drop=may_drop, network=network,
            )  # fmt: skip
            if solved := solve_within_limits(model, budget):
                break
        if not solved:
            raise SolverError("no switching keeps the network within its limits")
        if model.steps[-1].relaxed or all(value(on) > 0.5 for on in model.steps[-1].served):
            break
    return model
