"""What the grid will cost from now on, by the operation model, for given zone-ready steps."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState
from optimizer.operation.arrays import GridArrays, grid_arrays
from optimizer.operation.estimate import empty_islands, outage_cost
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.schedule import rolling_operation
from optimizer.operation.ties import Ties
from optimizer.program import Budget, value
from optimizer.solvers import SolverError


class Pricer:
    """Remembers its prices, since rival plans and later replannings share ready steps."""

    def __init__(self, problem: Problem, ties: Ties | None = None) -> None:
        self.problem, self.ties = problem, ties or Ties(problem)
        self.troubles: list[str] = []
        self.operation = lru_cache(maxsize=16)(partial(rolling_operation, problem))
        """The real thing: switching, whole loads, voltages and ratings."""
        self._arrays = lru_cache(maxsize=1)(partial(grid_arrays, problem))
        self._floor = lru_cache(maxsize=256)(self._relaxed_cost)

    def grid_arrays(self, state: GridState) -> GridArrays:
        """With what is known of the ties by now."""
        tie_kw = self.ties.kw.copy()
        return self._arrays(state)._replace(tie_kw=tie_kw, ties_bind=bool(self.ties.known))

    def floor(self, state: GridState, ready: Sequence[int]) -> float:
        """By a linear program over islands, which leaves out switching, voltages and ratings."""
        return self._floor(state, tuple(max(step, state.step) for step in ready))

    def price(self, state: GridState, ready: Sequence[int]) -> float:
        """That, and what the ties' limits add to the estimate."""
        if not self.ties.known:
            return self.floor(state, ready)
        unlimited = _estimate(self._arrays(state), ready)
        return self.floor(state, ready) + self.estimate(state, ready) - unlimited

    def estimate(self, state: GridState, ready: Sequence[int]) -> float:
        """The search's own greedy stand-in for the price, a thousand times quicker."""
        return _estimate(self.grid_arrays(state), ready)

    def _relaxed_cost(self, state: GridState, ready: tuple[int, ...]) -> float:
        try:
            return value(solve_horizon(self.problem, state, ready, Budget(), 0).program.cost)
        except SolverError as error:
            self.troubles.append(f"{error}; a plan was priced by the search's own estimate")
            return _estimate(self._arrays(state), ready)


def _estimate(grid: GridArrays, ready: Sequence[int]) -> float:
    return outage_cost(grid, empty_islands(grid), np.array(ready), np.zeros((0, 0)))
