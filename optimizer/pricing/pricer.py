"""What the grid will cost from now on, by the operation model, for given zone-ready steps."""

from collections.abc import Sequence
from functools import lru_cache, partial

from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.operation.schedule import rolling_operation
from optimizer.pricing.contraction import Contraction
from optimizer.pricing.estimator import Estimator
from optimizer.pricing.ties import Ties


class Pricer:
    """Remembers its prices, since rival plans and later replannings share ready steps."""

    def __init__(self, problem: Problem, ties: Ties | None = None) -> None:
        self.problem, self.ties = problem, ties or Ties(problem)
        self.operation = lru_cache(maxsize=16)(partial(rolling_operation, problem))
        """The real thing: switching, whole loads, voltages and ratings."""
        self._contraction = lru_cache(maxsize=3)(self._contract)
        self._estimator = lru_cache(maxsize=3)(self._new_estimator)

    def estimator(self, state: GridState, doubtful: Sequence[int] = ()) -> Estimator:
        """With what is known of the ties by now."""
        return self._estimator(state, self.ties.known, tuple(doubtful))

    def estimate(self, state: GridState, ready: Sequence[int]) -> float:
        """The search's own greedy stand-in for the operated cost."""
        return self.estimator(state).cost(ready)

    def _contract(self, ties_known: int, doubtful: tuple[int, ...]) -> Contraction:
        return Contraction(self.problem, self.ties, doubtful)

    def _new_estimator(
        self, state: GridState, ties_known: int, doubtful: tuple[int, ...]
    ) -> Estimator:
        contraction = self._contraction(ties_known, doubtful)
        return Estimator(contraction, *contraction.at(state))
