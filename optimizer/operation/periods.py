"""The horizon in periods: single steps at first, and longer with distance where it is long."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from optimizer.network.problem import Problem, Weather
from optimizer.network.state import GridState

# Of a period, for its weather.
_SAMPLED_STEPS = 54


@dataclass(frozen=True)
class Period:
    first: int
    steps: int
    weather: Weather
    """The mean."""
    evenness: float = 1.0
    """Its mean demand over its highest. A source's power is worth only this much of its rating."""

    @property
    def middle(self) -> int:
        return self.first + self.steps // 2


def periods_until(
    problem: Problem, state: GridState, last: int, single: int = 0, most: int | None = None
) -> list[Period]:
    """The first `single` and the last are one step each. Between them lie at most `most`."""
    start = min(state.step + single, last)
    offsets = np.arange(last - start + 1)
    if most is not None and last - start > most:
        growing = np.geomspace(last - start, 1, most)[::-1].round().astype(int)
        offsets = np.maximum(offsets[: most + 1], [0, *growing])
    firsts = [*range(state.step, start), *(start + offsets).tolist(), last + 1]
    return [_period(problem, state, first, end) for first, end in pairwise(firsts)]


def _period(problem: Problem, state: GridState, first: int, end: int) -> Period:
    if end == first + 1:
        return Period(first, 1, state.expected_weather(problem, first))
    spread = np.unique(np.linspace(first, end - 1, _SAMPLED_STEPS).round().astype(int))
    demand, sun = np.array([problem.forecast(step) for step in spread.tolist()]).T
    evenness = float(demand.mean() / demand.max()) if demand.max() else 1.0
    return Period(first, end - first, Weather(float(demand.mean()), float(sun.mean())), evenness)
