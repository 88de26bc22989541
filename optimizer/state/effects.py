"""What a schedule does to the grid, as a list of timed effects.

The grid and the prices never see crews or routes. They see when each site fails and when it is
repaired, from which follows the step at which each zone may be energised.
"""

import math
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from feeders.model.scenario import Scenario
from optimizer.network.problem import Problem


class Effect(Enum):
    """A change at a site, which the storm or a finished task brings about."""

    FAILURE = "failure"
    """The site is damaged, and its zone cannot be energised."""
    ASSESSMENT = "assessment"
    """The hours and the parts that the job needs become known."""
    REPAIR = "repair"
    """The site no longer keeps its zone dead."""


class TimedEffect(NamedTuple):
    """An effect at a site, at a time in hours since the event."""

    time_h: float
    effect: Effect
    site: str


def failures(scenario: Scenario) -> list[TimedEffect]:
    """Return the failure of each of a scenario's jobs."""
    return [TimedEffect(job.fails_h, Effect.FAILURE, job.line) for job in scenario.damage]


def repaired_at(scenario: Scenario, finish_h: Iterable[float]) -> list[TimedEffect]:
    """Return the failure of each of a scenario's jobs, and its repair at the given hour."""
    jobs = zip(scenario.damage, finish_h, strict=True)
    repairs = [TimedEffect(time_h, Effect.REPAIR, job.line) for job, time_h in jobs]
    return failures(scenario) + repairs


def ready_steps(
    problem: Problem, effects: Sequence[TimedEffect], now_step: float = math.inf
) -> tuple[int, ...]:
    """Return, by zone, the first step in which all its damage is repaired, or 0 if it has none.

    A site that fails after `now_step` does not count yet, so its zone can be used until then.
    """
    step_of = problem.scenario.clock.first_step_from
    job_index = problem.scenario.job_index
    failed = {
        site
        for time_h, effect, site in effects
        if effect is Effect.FAILURE and step_of(time_h) <= now_step
    }
    ready = [0] * problem.topology.zone_count
    for time_h, effect, site in effects:
        if effect is Effect.REPAIR and site in failed:
            zone = problem.zone_of_job[job_index[site]]
            ready[zone] = max(ready[zone], step_of(time_h))
    return tuple(ready)


def zone_ready_steps(
    problem: Problem, finish_h: Iterable[float], now_step: float = math.inf
) -> tuple[int, ...]:
    """Return the zones' `ready_steps` for a schedule that is only a repair time for each job."""
    return ready_steps(problem, repaired_at(problem.scenario, finish_h), now_step)
