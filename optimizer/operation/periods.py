"""The periods of a rolling horizon: single steps, or longer ones where the horizon is long."""

from collections.abc import Sequence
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
    problem: Problem,
    state: GridState,
    last: int,
    single: int = 0,
    most: int | None = None,
    changes: Sequence[int] = (),
) -> list[Period]:
    """Return periods that cover each step from the state's to `last` once.

    The first `single` periods and the last are one step each. So are those between them, unless
    that would make more than `most`. They then end where the supply of an island changes: at the
    next dawns and dusks, and at the nearest `changes`, such as the steps of repairs and closings.
    """
    start = min(state.step + single, last)
    cuts: Sequence[int] = range(start + 1, last)
    if most is not None and last - start > most:
        nearest = sorted(step for step in changes if step in cuts)
        by_importance = dict.fromkeys([*_dawns_and_dusks(problem, start, last), *nearest])
        cuts = list(by_importance)[: most - 1]
    firsts = sorted({*range(state.step, start + 1), *cuts, last, last + 1})
    return [_period(problem, state, first, end) for first, end in pairwise(firsts)]


def _dawns_and_dusks(problem: Problem, start: int, last: int) -> list[int]:
    """Return the next few steps after `start` at which PV starts or stops giving much.

    A period has its mean sunshine throughout. One that mixed day and night would let PV serve
    the night without passing through a battery, and loads would be picked up only to be dropped.
    """
    if not problem.network.solar:
        return []
    scenario = problem.scenario
    dim_w_m2 = tuning.DAYLIGHT_SHARE * max(scenario.irradiance_w_m2)
    steps = range(start, min(last, start + scenario.clock.first_step_from(tuning.DAYLIGHT_HOURS)))
    is_day = {step: problem.forecast(step).irradiance_w_m2 > dim_w_m2 for step in steps}
    return [step for step in steps[1:] if is_day[step] != is_day[step - 1]]


def _period(problem: Problem, state: GridState, first: int, end: int) -> Period:
    if end == first + 1:
        return Period(first, 1, state.expected_weather(problem, first))
    sampled = np.unique(np.linspace(first, end - 1, tuning.WEATHER_SAMPLES).round().astype(int))
    demand, irradiance = np.array([problem.forecast(step) for step in sampled.tolist()]).T
    load_factor = float(demand.mean() / demand.max()) if demand.max() else 1.0
    weather = Weather(float(demand.mean()), float(irradiance.mean()))
    return Period(first, end - first, weather, load_factor)
