"""The periods of a rolling horizon: single steps at first, and then longer with distance."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from optimizer.network.problem import Problem, Weather
from optimizer.network.state import GridState
from optimizer.operation import tuning


@dataclass(frozen=True)
class Period:
    """Consecutive steps for which the operation model makes one decision."""

    first: int
    """The index of its first step."""
    steps: int
    """How many steps it has."""
    weather: Weather
    """The mean demand factor and irradiance of its steps."""
    load_factor: float = 1.0
    """Its mean demand over its peak demand. A source can average only this share of its rating."""

    @property
    def middle(self) -> int:
        """The step by which a zone must be repaired to count as undamaged in this period."""
        return self.first + self.steps // 2


def periods_until(
    problem: Problem, state: GridState, last: int, single: int = 0, most: int | None = None
) -> list[Period]:
    """Return periods that cover each step from the state's to `last` once.

    The first `single` periods and the last are one step each. At most `most` lie between them,
    and their lengths grow geometrically.
    """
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
    sampled = np.unique(np.linspace(first, end - 1, tuning.WEATHER_SAMPLES).round().astype(int))
    demand, irradiance = np.array([problem.forecast(step) for step in sampled.tolist()]).T
    load_factor = float(demand.mean() / demand.max()) if demand.max() else 1.0
    weather = Weather(float(demand.mean()), float(irradiance.mean()))
    return Period(first, end - first, weather, load_factor)
