"""The computing budget of the lower bound, and solving a relaxation within it."""

import time

import mip

from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget, Program, value

_WORK_PER_LP_VARIABLE = 30
_WORK_PER_MILP_VARIABLE = 200
_NODES_WITHOUT_TIME_LIMIT = 50
_GAP = 1e-4


class WorkBudget:
    """A budget that counts work instead of time, so that the bound repeats exactly.

    A unit of work takes about a microsecond.
    """

    def __init__(self, work: float) -> None:
        self._work_left = work
        self._start_time = time.monotonic()
        self._stop_time: float | None = None

    def charge(self, work: float) -> None:
        """Take so many units of work off the budget."""
        self._work_left -= work

    def extend(self, seconds: float) -> None:
        """Stop counting work, and last until so many seconds after the budget was made."""
        self._stop_time = self._start_time + seconds

    @property
    def seconds(self) -> float | None:
        """The seconds that are left, or None while the budget counts work."""
        return None if self._stop_time is None else max(self._stop_time - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        """Whether the work, or after `extend` the time, has run out."""
        return self._work_left <= 0 if self._stop_time is None else not self.seconds


def proven_cost(program: Program, budget: WorkBudget) -> float:
    """Return an LP's optimum or a MILP's dual bound in dollars, or zero if the solver fails."""
    if budget.spent:
        return 0.0
    # Solvers differ on whether their bound includes the objective's constant, so it has none.
    cost = program.variable()
    program.require(cost >= program.cost)
    program.cost = mip.LinExpr([cost], [1.0])
    work_per_variable = _WORK_PER_MILP_VARIABLE if program.binaries else _WORK_PER_LP_VARIABLE
    budget.charge(program.model.num_cols * work_per_variable)
    nodes = _NODES_WITHOUT_TIME_LIMIT if budget.seconds is None else mip.INT_MAX
    try:
        if not program.solve(Budget(budget.seconds, _GAP, nodes=nodes)):
            return 0.0
    except SolverError:
        return 0.0
    if program.binaries:
        return min(program.model.objective_bound or 0.0, value(cost))
    return value(cost) if program.proved else 0.0
