"""A relaxation of the crews' work, in which no real schedule is quicker.

Depots never run out, crews need no rest, and clearing and repairs are scheduled apart. A crew
that can do both counts in full for each.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement, pairwise, permutations
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import Scenario
from feeders.model.work import CLEAR, REPAIR, Activity

SLACK = 1e-6
"""The allowance for rounding in hours and in truck capacity, which always favours the crews."""
_MOST_SCHEDULES = 1000


class CrewClass(NamedTuple):
    """What crews of one kind must share in order to be interchangeable."""

    depot: int
    """The index of the site where they start."""
    capacity: float
    """The room on a truck, in the unit of the resources' sizes."""
    speed: float
    """The factor on their rate of work."""


class Trade:
    """All the crews that can repair, or all that can clear, with the work that they have to do."""

    def __init__(
        self, scenario: Scenario, activity: Activity, travel_h: np.ndarray, release_h: np.ndarray
    ) -> None:
        self.travel_h = travel_h
        """By site and site, the hours of driving. The sites are the jobs and then the depots."""
        self.release_h = release_h
        """By job, the hour before which this trade cannot start there."""
        self.crews = [crew for crew in scenario.crews if crew.can(activity.needs)]
        self.classes = Counter(
            CrewClass(scenario.site_index[crew.depot], float(crew.capacity), float(crew.speed))
            for crew in self.crews
        )
        """The number of crews in each class."""
        damage = scenario.damage
        self.hours = np.array([getattr(job, activity.hours_field) for job in damage], dtype=float)
        """By job, the hours of this trade's work at speed 1."""
        self.jobs = np.arange(len(damage)) if activity == REPAIR else np.flatnonzero(self.hours)
        """The jobs that this trade must visit."""
        self.bulk = np.zeros(len(damage))
        """By job, the truck capacity that its parts take up."""
        if activity == REPAIR:
            sizes = [resource.size for resource in scenario.resources]
            self.bulk[:] = [np.dot(job.needs, sizes[: len(job.needs)]) for job in damage]

    @cached_property
    def shortest_hours(self) -> np.ndarray:
        """By job, the hours that the fastest crew takes."""
        return self.hours / max((crew_class.speed for crew_class in self.classes), default=1.0)

    @cached_property
    def earliest_finish_h(self) -> np.ndarray:
        """By job, the hour at which it ends if the best crew does it first, or 0 with no work."""
        job_count = len(self.hours)
        finish_h = np.full(job_count, np.inf)
        for depot, capacity, speed in self.classes:
            start_h = np.maximum(self.travel_h[depot, :job_count], self.release_h)
            fits = self.bulk <= capacity + SLACK
            finish_h = np.minimum(finish_h, np.where(fits, start_h + self.hours / speed, np.inf))
        has_work = np.isin(np.arange(job_count), self.jobs)
        return np.where(has_work & np.isfinite(finish_h), finish_h, 0.0)

    @cached_property
    def work_hours(self) -> np.ndarray:
        """By job, its hours of work at speed 1, plus the shortest drive that can end there."""
        job_count = len(self.hours)
        drives_h = self.travel_h[:, :job_count].copy()
        np.fill_diagonal(drives_h, np.inf)
        origins = [*self.jobs, *range(job_count, len(drives_h))]
        slowest = min((crew_class.speed for crew_class in self.classes), default=1.0)
        return self.hours + np.where(self.hours > 0, slowest * drives_h[origins].min(axis=0), 0.0)

    def via_depot_h(self, jobs: np.ndarray) -> np.ndarray:
        """Return the hours of driving from each of these jobs to each, by way of the best depot."""
        first_depot = len(self.hours)
        to_depot_h = self.travel_h[jobs, first_depot:]
        from_depot_h = self.travel_h[first_depot:, jobs]
        return (to_depot_h[:, :, None] + from_depot_h[None]).min(axis=1)


def trades(scenario: Scenario) -> tuple[Trade, Trade]:
    """Return the tree crews and the line crews, who wait only for each line's earliest clearing."""
    travel_h = scenario.travel_array
    tree = Trade(scenario, CLEAR, travel_h, np.zeros(len(scenario.damage)))
    return tree, Trade(scenario, REPAIR, travel_h, tree.earliest_finish_h)


def most_enumerable_jobs(tree: Trade) -> int:
    """Return the most jobs for which the tree crews have few enough schedules to enumerate."""
    crew_count = tree.classes.total()
    jobs = 0
    while jobs < len(tree.jobs) and math.perm(crew_count + jobs, jobs + 1) <= _MOST_SCHEDULES:
        jobs += 1
    return jobs


def pareto_clearings(tree: Trade, jobs: Sequence[int]) -> np.ndarray:
    """Return the Pareto front of the tree crews' schedules for `jobs`, as rows of hours by job.

    Every schedule clears each job no earlier than one of the rows does. Other jobs count as
    cleared at their earliest.
    """
    front = np.empty((0, len(jobs)))
    for times_h in sorted(set(_all_clearings(tree, jobs)), key=lambda times: (sum(times), times)):
        is_dominated = (front <= times_h).all(axis=1).any()
        if not is_dominated:
            front = np.vstack([front, times_h])
    cleared_h = np.tile(tree.earliest_finish_h, (len(front), 1))
    cleared_h[:, list(jobs)] = front
    return cleared_h


def _all_clearings(tree: Trade, jobs: Sequence[int]) -> Iterator[tuple[float, ...]]:
    """Yield the hours at which `jobs` are cleared, for each way to divide and order them."""
    crews = list(tree.classes.elements())
    for order in permutations(jobs):
        for splits in combinations_with_replacement(range(len(jobs) + 1), len(crews) - 1):
            cleared_h = {}
            for crew, (start, stop) in zip(crews, pairwise((0, *splits, len(jobs))), strict=True):
                now_h = 0.0
                for site, job in pairwise((crew.depot, *order[start:stop])):
                    now_h += tree.travel_h[site, job] + tree.hours[job] / crew.speed
                    cleared_h[job] = now_h
            yield tuple(cleared_h[job] for job in jobs)
