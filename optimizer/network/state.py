"""The grid between steps, and what it does during one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from feeders.model.network import Storage
from feeders.model.scenario import Scenario
from optimizer.network.problem import Block, Problem, Weather


class Output(NamedTuple):
    """What a source gives on one phase."""

    source: str
    kind: str
    bus: str
    phase: int
    kw: float
    kvar: float


@dataclass(frozen=True)
class GridStep:
    """The switching and dispatch of one step, and the voltages that follow."""

    step: int
    weather: Weather
    closed: tuple[bool, ...]
    served: tuple[bool, ...]
    outputs: tuple[Output, ...]
    stored_kwh: tuple[float, ...]
    voltage_pu: np.ndarray
    """By node, as the limits judge it, and NaN where dead."""
    ratios: dict[int, float]
    """By conductor."""
    trouble: str = ""
    """Why this step is not the solver's best, if it is not."""
    to_neutral_pu: np.ndarray | None = None
    """By node, in AC. It differs from `voltage_pu` only on three-wire buses."""

    def shed_cost(self, problem: Problem) -> float:
        per_hour = float(problem.load_table.cost[~np.array(self.served, dtype=bool)].sum())
        return per_hour * self.weather.demand_factor * problem.scenario.clock.step_hours

    def switching_cost(self, problem: Problem, closed_before: tuple[bool, ...]) -> float:
        operations = sum(was != now for was, now in zip(closed_before, self.closed, strict=True))
        return operations * problem.scenario.costs.switch_operation

    def departures(self, problem: Problem, before: "GridState") -> np.ndarray:
        """By switch, whether it leaves its normal state, to which it will have to return."""
        return np.not_equal(self.closed, before.closed) & (problem.topology.is_tie == self.closed)


@dataclass(frozen=True)
class GridState:
    """The grid just before `step`. `weather` is that step's, once it has been revealed."""

    step: int
    closed: tuple[bool, ...]
    steps_on: tuple[int, ...]
    """For how many steps in a row each load has been served, counted no further than matters."""
    stored_kwh: tuple[float, ...]
    weather: Weather | None = None
    switches_held: bool = False
    """Whether the switches must stay as they are in that step."""

    @classmethod
    def after_storm(cls, problem: Problem) -> Self:
        healthy = np.ones(problem.topology.zone_count, dtype=bool)
        healthy[problem.zone_of_job] = False
        never_off = problem.loads_fed(healthy, problem.topology.normal).tolist()
        return cls(
            step=0,
            closed=problem.topology.normal,
            steps_on=tuple(_memory(problem.scenario) * on for on in never_off),
            stored_kwh=tuple(b.initial_charge * b.kwh for b in problem.network.storage),
        )

    def after(self, problem: Problem, done: GridStep) -> "GridState":
        state = self.having_served(problem.scenario, done.served)
        return replace(state, closed=done.closed, stored_kwh=done.stored_kwh)

    def having_served(self, scenario: Scenario, served: Sequence[bool]) -> "GridState":
        longest = _memory(scenario)
        steps_on = tuple(
            min(steps + 1, longest) if on else 0
            for steps, on in zip(self.steps_on, served, strict=True)
        )
        return replace(self, step=self.step + 1, steps_on=steps_on, weather=None)

    def stored_after(self, problem: Problem, outputs: Sequence[Output]) -> tuple[float, ...]:
        given_kw: dict[str, float] = defaultdict(float)
        for output in outputs:
            if output.kind == "storage":
                efficiency = problem.sources[output.source].efficiency
                given_kw[output.source] += output.kw * efficiency ** (-1 if output.kw > 0 else 1)
        hours = problem.scenario.clock.step_hours
        return tuple(
            within_charge(battery, kwh - hours * given_kw[battery.name])
            for battery, kwh in zip(problem.network.storage, self.stored_kwh, strict=True)
        )

    def expected_weather(self, problem: Problem, step: int) -> Weather:
        return self.weather if self.weather and step == self.step else problem.forecast(step)

    def share_served(self, block: Block, steps_ago: int) -> float:
        """How much of a block has been served without a break since so many steps ago."""
        on = [share for load, share in block.shares if self.steps_on[load] >= steps_ago]
        return 1.0 if len(on) == len(block.shares) else float(sum(on))

    def surge(self, problem: Problem) -> np.ndarray:
        """The multiple of its demand that each load draws if it is served in this step."""
        is_cold = np.array(self.steps_on) < problem.scenario.cold_steps
        return np.where(is_cold, problem.load_table.surge, 1.0)


def within_charge(battery: Storage, kwh: float) -> float:
    """Less the solver's rounding."""
    return min(max(kwh, battery.min_charge * battery.kwh), battery.max_charge * battery.kwh)


def _memory(scenario: Scenario) -> int:
    return max(1, scenario.cold_steps)
