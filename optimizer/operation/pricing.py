"""What the grid will cost from now on, by the operation model, for given zone-ready steps."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState
from optimizer.operation.arrays import grid_arrays
from optimizer.operation.estimate import empty_islands, outage_cost
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.schedule import rolling_operation
from optimizer.program import Budget, value
from optimizer.solvers import SolverError


class Pricer:
    """Remembers its prices, since rival plans and later replannings share ready steps."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.troubles: list[str] = []
        self.operation = lru_cache(maxsize=16)(partial(rolling_operation, problem))
        """The real thing: switching, whole loads, voltages and ratings."""
        self.grid_arrays = lru_cache(maxsize=1)(partial(grid_arrays, problem))
        self._price = lru_cache(maxsize=256)(self._relaxed_cost)

    def price(self, state: GridState, ready: Sequence[int]) -> float:
        """By a linear program over islands, which leaves out switching, voltages and ratings."""
        return self._price(state, tuple(max(step, state.step) for step in ready))

    def estimate(self, state: GridState, ready: Sequence[int]) -> float:
        """The search's own greedy stand-in for that program, a thousand times quicker."""
        grid = self.grid_arrays(state)
        return outage_cost(grid, empty_islands(grid), np.array(ready), np.zeros((0, 0)))

    def _relaxed_cost(self, state: GridState, ready: tuple[int, ...]) -> float:
        try:
            return value(solve_horizon(self.problem, state, ready, Budget(), 0).program.cost)
        except SolverError as error:
            self.troubles.append(f"{error}; a plan was priced by the search's own estimate")
            return self.estimate(state, ready)
