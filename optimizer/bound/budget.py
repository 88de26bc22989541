"""When to stop tightening, and solving within that."""

import time

import mip

from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget, Program, value

_LINEAR_WORK, _INTEGER_WORK = 30, 200  # for each variable
_NODES, _GAP = 50, 1e-4


class WorkBudget:
    """A count of work, so that the bound repeats exactly. A unit is about a microsecond."""

    def __init__(self, work: float) -> None:
        self._work, self._started = work, time.monotonic()
        self._ends: float | None = None

    def extend(self, seconds: float) -> None:
        """Stop counting, and go on until so many seconds from the start."""
        self._ends = self._started + seconds

    @property
    def seconds(self) -> float | None:
        return None if self._ends is None else max(self._ends - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        return self._work <= 0 if self._ends is None else not self.seconds

    def charge(self, work: float) -> None:
        self._work -= work


def least_cost(program: Program, budget: WorkBudget) -> float:
    """What the solver proves of a program's optimum, which is zero if it fails."""
    if budget.spent:
        return 0.0
    # Solvers differ on whether their bound includes the objective's constant, so it has none.
    cost = program.variable()
    program.require(cost >= program.cost)
    program.cost = mip.LinExpr([cost], [1.0])
    budget.charge(program.model.num_cols * (_INTEGER_WORK if program.binaries else _LINEAR_WORK))
    nodes = _NODES if budget.seconds is None else mip.INT_MAX
    try:
        if not program.solve(Budget(budget.seconds, _GAP, nodes=nodes)):
            return 0.0
    except SolverError:
        return 0.0
    if program.binaries:
        return min(program.model.objective_bound or 0.0, value(cost))
    return value(cost) if program.proved else 0.0
