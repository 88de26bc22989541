"""Building the operation model up to full restoration, and solving it with lazy constraints."""

import time
from collections.abc import Sequence
from dataclasses import replace

import mip

from optimizer.network.holds import Holds
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation import tuning
from optimizer.operation.model import IslandNetwork, OperationModel, is_exact
from optimizer.operation.periods import periods_until
from optimizer.operation.step import StepNetwork
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget, Program, value


def last_step(problem: Problem, state: GridState, ready: Sequence[int]) -> int:
    """Return the step by which every zone is `ready`, and held switches can be back to normal.

    A switch that nobody is to move back is not waited for. But an island behind one must be able
    to keep its loads on, so the horizon is then at least a day.
    """
    holds = Holds(problem, state)
    last = max(state.step, holds.restored_step(ready))
    stays_open = holds.is_off_normal & holds.has_no_end & ~problem.topology.is_tie
    if stays_open.any() and problem.topology.self_supplied_buses:
        a_day = problem.scenario.clock.first_step_from(tuning.OPEN_ENDED_HOURS)
        return max(last, state.step + a_day)
    return last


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
    """Return the operation model from `state` until `spare_steps` after all is restored.

    The first `exact_steps` steps are modelled on `network`, and the rest on islands in at most
    `look_ahead` periods. With None every step is exact. With 0 none is, and each is a period.
    """
    holds = Holds(problem, state)
    ready = holds.delayed(ready)
    last = last_step(problem, state, ready) + spare_steps
    changes = [*ready, *holds.closing_steps()]
    if problem.scenario.has_field_switching:
        # With its short steps, cold load outlasts the exact ones. A long period would average the
        # surge away, and islands would pick up loads only to drop them in the next step.
        changes.append(state.step + problem.scenario.cold_steps)
    most_periods = problem.options.look_ahead if exact_steps else None
    periods = periods_until(problem, state, last, exact_steps or 0, most_periods, changes)
    exact = len(periods) if exact_steps is None else min(exact_steps, len(periods))
    undamaged = [[float(step <= period.middle) for step in ready] for period in periods]
    networks = [network] * exact + [IslandNetwork] * (len(periods) - exact)
    program = Program(problem.options)
    is_operational = network is ZoneNetwork and exact > 0
    if network is ZoneNetwork:
        program.use_heuristics(False)
    if is_operational and problem.is_ac:
        program.favour_rounding()
    return OperationModel(
        program, problem, state, undamaged, networks, may_drop,
        periods=periods, is_operational=is_operational,
    )  # fmt: skip


def solve_horizon(
    problem: Problem,
    state: GridState,
    ready: Sequence[int],
    budget: Budget,
    exact_steps: int | None = None,
    network: type[StepNetwork] = ZoneNetwork,
) -> OperationModel:
    """Return the operation model from `state` until every zone is `ready`, solved.

    The first `exact_steps` steps, or all if it is None, have binary switches and pickups on
    `network`, and keep every voltage and rating. Later steps may serve loads in part.
    `budget` gives the solver's gap and nodes. Its seconds come from the option `grid_time_limit`.

    A served load is dropped only if the model is otherwise infeasible. If cold load cannot all be
    picked up by the last repair, the model is built again with a few more steps.
    Raises SolverError if any of these models is infeasible even with drops, or its time runs out.
    """
    budget = replace(budget, seconds=problem.options.grid_time_limit)
    for spare_steps in (0, tuning.STAGING_STEPS):
        for may_drop in (False, True):
            model = build_model(
                problem, state, ready, exact_steps,
                spare_steps=spare_steps, may_drop=may_drop, network=network,
            )  # fmt: skip
            if solve_within_limits(model, budget):
                break
        else:
            raise SolverError("no switching keeps the network within its limits")
        if not _needs_staging(model, ready):
            break
    return model


def _needs_staging(model: OperationModel, ready: Sequence[int]) -> bool:
    """Return whether a solved model leaves load off at its end that more steps should plan for."""
    last = model.steps[-1]
    if last.relaxed or all(value(served) > 0.5 for served in last.served):
        return False
    # Later on, the rest comes back as it fits, which is sure only with the switches normal.
    restored = model.holds.restored_step(ready)
    planned_until = restored + (tuning.STAGING_STEPS if is_exact(model.problem) else 0)
    return model.may_drop or model.state.step < planned_until


def solve_within_limits(model: OperationModel, budget: Budget) -> bool:
    """Solve a model, adding lazy constraints until it keeps every limit.

    Switches and loads are chosen again for as long as no dispatch makes them hold. Returns False
    if the model has no solution.
    """
    deadline = budget.seconds and time.monotonic() + budget.seconds
    for _ in range(tuning.MAX_LAZY_ROUNDS):
        left = replace(budget, seconds=deadline and deadline - time.monotonic())
        if not _solve_or_retry(model.program, left):
            return False
        if not model.exact_steps or _redispatch(model):
            return True
    raise SolverError(f"limits were still broken after {tuning.MAX_LAZY_ROUNDS} rounds")


def _solve_or_retry(program: Program, budget: Budget) -> bool:
    """Solve, and if the nodes run out before any solution, retry with heuristics and more nodes."""
    try:
        return program.solve(budget)
    except SolverError:
        if budget.seconds is not None:
            raise
        program.use_heuristics(True)
        return program.solve(replace(budget, nodes=min(10 * budget.nodes, mip.INT_MAX)))


def _redispatch(model: OperationModel) -> bool:
    """Find a dispatch within limits for the chosen switches and loads, and return if there is one.

    Most broken limits need only other reactive power, which a linear program finds. It also
    settles the merit order, and clears the flow that rounding leaves on open switches.
    """
    program = model.program
    proved = program.proved
    with program.holding({var: round(var.x) for var in program.binaries}):
        for _ in range(tuning.MAX_LAZY_ROUNDS):
            if not program.solve(Budget()):
                return False
            if not model.enforce_limits():
                program.proved = proved
                return True
    return False
