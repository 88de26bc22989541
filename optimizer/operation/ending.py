"""When a restoration is over, and why any load is still off then."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.network.intact import Intact
from optimizer.network.problem import Problem, Weather
from optimizer.network.state import GridState, GridStep
from optimizer.operation.stages import next_step

# After the last repair: a day has every demand and sunshine, and a week is time for any staging.
PATIENCE_HOURS, _STAGING_HOURS = 24, 168
_TRIED_LOADS = 3


def is_last(problem: Problem, ready: Sequence[int], step: GridStep) -> bool:
    """Whether the feeder is back to normal in this step, or never will be."""
    overdue, steps_in = step.step - max(ready), problem.scenario.clock.first_step_from
    if overdue < steps_in(PATIENCE_HOURS):
        return overdue >= 0 and all(step.served) and step.closed == problem.topology.normal
    if problem.is_infeasible_when_intact or overdue >= steps_in(_STAGING_HOURS):
        return True
    return all(obstacles(problem, step, min(problem.scenario.demand_factor)).values())


def obstacles(problem: Problem, step: GridStep, demand_factor: float) -> dict[str, str]:
    """By bus, for the dearest loads that are off: the limit that each would break, if any."""
    intact, blocks, found = Intact(problem), problem.load_blocks, {}
    off = [load for load, on in enumerate(step.served) if not on]
    for load in sorted(off, key=lambda load: -blocks[load].cost_per_hour)[:_TRIED_LOADS]:
        multiples = np.array(step.served, dtype=float)
        multiples[load] = blocks[load].surge
        found[blocks[load].bus] = intact.obstacle(demand_factor * multiples)
    return found


def with_feasibility_checked(problem: Problem) -> Problem:
    """Return the problem, marked if even the repaired network cannot carry its load."""
    if _is_infeasible_when_intact(problem):
        return problem.marked_infeasible_when_intact()
    return problem


def _is_infeasible_when_intact(problem: Problem) -> bool:
    """Whether even the repaired network cannot carry its warm load, in any weather.

    It is not asked where the linear model decides each load, which is quick and exact.
    """
    scenario, loads = problem.scenario, len(problem.load_blocks)
    if not problem.is_ac and problem.block_count >= loads:
        return False
    intact, factors = Intact(problem), np.quantile(scenario.demand_factor, [0, 0.5, 1])
    if any(intact.carries(factor * intact.warm) for factor in factors):
        return False
    # The model has more ways to dispatch. Half the sun leaves inverters power of both kinds.
    weather = Weather(float(factors[0]), max(scenario.irradiance_w_m2) / 2)
    warm, ready = (max(1, scenario.cold_steps),) * loads, [0] * problem.topology.zone_count
    state = replace(GridState.after_storm(problem), steps_on=warm, weather=weather)
    return not all(next_step(problem, state, ready).served)
