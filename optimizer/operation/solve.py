"""Solving an operation model until its solution keeps every limit."""

import time
from dataclasses import dataclass

import mip

from optimizer.operation.model import OperationModel
from optimizer.solvers import SolverError

_MOST_ROUNDS, _MOST_ROUNDINGS, _MANY_PICKUPS = 50, 6, 150


@dataclass(frozen=True)
class Budget:
    gap: float = 1e-6
    gap_dollars: float = 1e-4
    nodes: int = mip.INT_MAX
    seconds: float | None = None
    rounds_pickups: bool = False
    """Among many loads, branch only on those that the relaxation serves in part."""


def solve_within_limits(model: OperationModel, budget: Budget) -> bool:
    """Solve, add the voltage, rating and loop rows that are broken, and solve again.

    False if the model has no solution.
    """
    deadline = budget.seconds and time.monotonic() + budget.seconds
    pickups = [on for step in model.exact_steps for on in step.served if isinstance(on, mip.Var)]
    for _ in range(
        _MOST_ROUNDINGS if budget.rounds_pickups and len(pickups) > _MANY_PICKUPS else 0
    ):
        with model.program.relaxed(pickups):
            if not _solve(model, budget, deadline):
                return False
        settled = [on for on in pickups if abs(on.x - round(on.x)) < 1e-6]
        with model.program.fixed(settled):
            if _solve(model, budget, deadline):
                return True
    return _solve(model, budget, deadline)


def _solve(model: OperationModel, budget: Budget, deadline: float | None) -> bool:
    program = model.program
    for _ in range(_MOST_ROUNDS):
        seconds = deadline and max(deadline - time.monotonic(), 1e-3)
        if not program.solve(
            gap=budget.gap, gap_dollars=budget.gap_dollars, nodes=budget.nodes, seconds=seconds
        ):
            return False
        if not model.exact_steps or _redispatch(model):
            return True
    raise SolverError(f"limits were still broken after {_MOST_ROUNDS} rounds")


def _redispatch(model: OperationModel) -> bool:
    """Find a dispatch within limits for the chosen switches and loads, if there is one.

    Most broken limits need only other reactive power, which a linear program finds. It also
    settles the merit order, and clears the flow that rounding leaves on open switches.
    """
    program, proved = model.program, model.program.proved
    with program.fixed(program.binaries):
        for _ in range(_MOST_ROUNDS):
            if not program.solve():
                return False
            if not model.enforce_limits():
                program.proved = proved
                return True
    return False
