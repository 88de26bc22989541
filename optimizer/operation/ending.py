"""When a restoration is over, and why any load is still off then."""

from collections.abc import Sequence

import numpy as np

from optimizer.grid.intact import Intact
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridStep

# After the last repair: a day has every demand and sunshine, and a week is time for any staging.
PATIENCE_HOURS, _STAGING_HOURS = 24, 168
_TRIED_LOADS = 3


def is_last(problem: Problem, ready: Sequence[int], step: GridStep) -> bool:
    """Whether the feeder is back to normal in this step, or never will be."""
    overdue, steps_in = step.step - max(ready), problem.scenario.clock.first_step_from
    if overdue < steps_in(PATIENCE_HOURS):
        return overdue >= 0 and all(step.served) and step.closed == problem.topology.normal
    return overdue >= steps_in(_STAGING_HOURS) or all(obstacles(problem, step).values())


def obstacles(problem: Problem, step: GridStep) -> dict[str, str]:
    """By bus, for the dearest loads that are off: the limit broken even at the lightest hour."""
    intact, blocks, found = Intact(problem), problem.load_blocks, {}
    off = [load for load, on in enumerate(step.served) if not on]
    for load in sorted(off, key=lambda load: -blocks[load].cost_per_hour)[:_TRIED_LOADS]:
        multiples = np.array(step.served, dtype=float)
        multiples[load] = blocks[load].surge
        found[blocks[load].bus] = intact.obstacle(min(problem.scenario.demand_factor) * multiples)
    return found
