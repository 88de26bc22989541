"""Building the operation model up to full restoration, and solving it within every limit."""

import time
from collections.abc import Sequence
from dataclasses import replace

import mip

from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.model import IslandNetwork, OperationModel
from optimizer.operation.periods import periods_until
from optimizer.operation.step import StepNetwork
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget, Program, value

_GLIMPSE = 3
_MOST_ROUNDS, _MOST_ROUNDINGS, _MANY_PICKUPS = 50, 6, 150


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
    """The steps until every zone is ready, all or the first `exact_steps` of them exact.

    What follows exact steps only guides them, so it takes a bounded number of periods.
    """
    last = max(state.step, *ready) + spare_steps
    most = problem.options.look_ahead if exact_steps else None
    periods = periods_until(problem, state, last, exact_steps or 0, most)
    exact = len(periods) if exact_steps is None else min(exact_steps, len(periods))
    healthy = [[float(step <= period.middle) for step in ready] for period in periods]
    networks = [network] * exact + [IslandNetwork] * (len(periods) - exact)
    program, is_real = Program(problem.options), network is ZoneNetwork and exact > 0
    if network is ZoneNetwork:
        program.use_heuristics(False)
    if is_real and problem.is_ac:
        program.favour_rounding()
    return OperationModel(
        program, problem, state, healthy, networks, may_drop, periods=periods, is_real=is_real
    )


def solve_horizon(
    problem: Problem,
    state: GridState,
    ready: Sequence[int],
    budget: Budget,
    exact_steps: int | None = None,
    network: type[StepNetwork] = ZoneNetwork,
) -> OperationModel:
    """The solved model, with a few steps beyond the last repair if load is still off by then."""
    budget = replace(budget, seconds=problem.options.grid_time_limit)
    for spare_steps in (0, _GLIMPSE):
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
        # From here on the rest comes back as it fits, which is sure only with the switches normal.
        if state.step >= max(ready) + _GLIMPSE * model.is_exact and not may_drop:
            break
    return model


def solve_within_limits(model: OperationModel, budget: Budget) -> bool:
    """Solve, add the voltage, rating and loop rows that are broken, and solve again.

    False if the model has no solution.
    """
    deadline = budget.seconds and time.monotonic() + budget.seconds
    pickups = [on for step in model.exact_steps for on in step.served if isinstance(on, mip.Var)]
    rounds_pickups = budget.rounds_pickups and len(pickups) > _MANY_PICKUPS
    for _ in range(_MOST_ROUNDINGS if rounds_pickups else 0):
        with model.program.relaxed(pickups):
            if not _solve(model, budget, deadline):
                return False
        settled = {on: round(on.x) for on in pickups if abs(on.x - round(on.x)) < 1e-6}
        with model.program.holding(settled):
            if _solve(model, budget, deadline):
                return True
    return _solve(model, budget, deadline)


def _solve(model: OperationModel, budget: Budget, deadline: float | None) -> bool:
    """Once a solve in AC has run out of nodes, corrections first try only the switches it moved."""
    program = model.program
    unmoved: dict[mip.Var, float] = {}
    for _ in range(_MOST_ROUNDS):
        left = replace(budget, seconds=deadline and deadline - time.monotonic())
        with program.holding(unmoved):
            is_solved = bool(unmoved) and _solve_persistently(program, left)
        if not is_solved and not _solve_persistently(program, left):
            return False
        if is_solved:
            program.proved = False  # for it tried only some switches
        elif model.is_ac and not program.proved:
            switches = zip(model.steps[0].closed, model.state.closed, strict=True)
            unmoved = {
                now: float(was)
                for now, was in switches
                if isinstance(now, mip.Var) and round(now.x) == was
            }
        if not model.exact_steps or _redispatch(model):
            return True
    raise SolverError(f"limits were still broken after {_MOST_ROUNDS} rounds")


def _solve_persistently(program: Program, budget: Budget) -> bool:
    """Branching alone can use up its nodes before it meets any solution."""
    try:
        return program.solve(budget)
    except SolverError:
        if budget.seconds is not None:
            raise
        program.use_heuristics(True)
        return program.solve(replace(budget, nodes=min(10 * budget.nodes, mip.INT_MAX)))


def _redispatch(model: OperationModel) -> bool:
    """Find a dispatch within limits for the chosen switches and loads, if there is one.

    Most broken limits need only other reactive power, which a linear program finds. It also
    settles the merit order, and clears the flow that rounding leaves on open switches.
    """
    program, proved = model.program, model.program.proved
    with program.holding({var: round(var.x) for var in program.binaries}):
        for _ in range(_MOST_ROUNDS):
            if not program.solve(Budget()):
                return False
            if not model.enforce_limits():
                program.proved = proved
                return True
    return False
