"""What the grid will cost from now on, by the operation model, for given zone-ready steps."""

from collections.abc import Sequence
from functools import lru_cache, partial

from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.schedule import rolling_operation
from optimizer.pricing.contraction import Contraction
from optimizer.pricing.estimator import Estimator
from optimizer.pricing.ties import Ties
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget, value

# In nodes times steps: the most that a linear program is built over, to price one plan.
_PROGRAM_SIZE = 20_000


class Pricer:
    """Remembers its prices, since rival plans and later replannings share ready steps."""

    def __init__(self, problem: Problem, ties: Ties | None = None) -> None:
        self.problem, self.ties = problem, ties or Ties(problem)
        self.troubles: list[str] = []
        self.operation = lru_cache(maxsize=16)(partial(rolling_operation, problem))
        """The real thing: switching, whole loads, voltages and ratings."""
        self._contraction = lru_cache(maxsize=3)(self._contract)
        self._estimator = lru_cache(maxsize=3)(self._new_estimator)
        self._floor = lru_cache(maxsize=256)(self._relaxed_cost)

    def estimator(self, state: GridState, doubtful: Sequence[int] = ()) -> Estimator:
        """With what is known of the ties by now."""
        return self._estimator(state, self.ties.known, tuple(doubtful))

    def floor(self, state: GridState, ready: Sequence[int]) -> float:
        """Without switching, voltages and ratings: by a linear program where that adds anything."""
        size = len(self.problem.topology.node) * (max(ready) - state.step)
        if size > _PROGRAM_SIZE or not self.problem.topology.self_supplied_buses:
            return self._unlimited(state, ready)
        return self._floor(state, tuple(max(step, state.step) for step in ready))

    def price(self, state: GridState, ready: Sequence[int]) -> float:
        """That, and what the ties' limits add to the estimate."""
        if not self.ties.known:
            return self.floor(state, ready)
        return (
            self.floor(state, ready) + self.estimate(state, ready) - self._unlimited(state, ready)
        )

    def estimate(self, state: GridState, ready: Sequence[int]) -> float:
        """The search's own greedy stand-in for the price, a thousand times quicker."""
        return self.estimator(state).cost(ready)

    def _unlimited(self, state: GridState, ready: Sequence[int]) -> float:
        return self._estimator(state, 0, ()).cost(ready)

    def _contract(self, ties_known: int, doubtful: tuple[int, ...]) -> Contraction:
        return Contraction(self.problem, self.ties if ties_known else Ties(self.problem), doubtful)

    def _new_estimator(
        self, state: GridState, ties_known: int, doubtful: tuple[int, ...]
    ) -> Estimator:
        contraction = self._contraction(ties_known, doubtful)
        return Estimator(contraction, *contraction.at(state))

    def _relaxed_cost(self, state: GridState, ready: tuple[int, ...]) -> float:
        try:
            return value(solve_horizon(self.problem, state, ready, Budget(), 0).program.cost)
        except SolverError as error:
            self.troubles.append(f"{error}; a plan was priced by the search's own estimate")
            return self._unlimited(state, ready)
