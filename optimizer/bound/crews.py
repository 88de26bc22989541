"""The crews' work with its couplings removed, so that no real schedule is quicker."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement, pairwise, permutations
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import CrewKind, Scenario

# Room for rounding, in hours and in truck capacity. It always favours the crews.
SLACK = 1e-6
_MOST_SCHEDULES = 1000


class CrewClass(NamedTuple):
    """What sets a crew apart from the others of its kind. `depot` is a site's index."""

    depot: int
    capacity: float
    speed: float


class Trade:
    """The line crews or the tree crews, with depots that never run out. Arrays are by job."""

    def __init__(
        self, scenario: Scenario, kind: CrewKind, travel_h: np.ndarray, release_h: np.ndarray
    ) -> None:
        self.travel_h, self.release_h = travel_h, release_h
        self.classes = Counter(
            CrewClass(scenario.site_index[crew.depot], float(crew.capacity), float(crew.speed))
            for crew in scenario.crews
            if crew.kind == kind
        )
        damage = scenario.damage
        if kind == "line":
            sizes = [resource.size for resource in scenario.resources]
            self.jobs = np.arange(len(damage))
            self.hours = np.array([d.repair_hours for d in damage], dtype=float)
            self.bulk = np.array([np.dot(d.needs, sizes[: len(d.needs)]) for d in damage], float)
        else:
            self.hours = np.array([d.clearing_hours for d in damage], dtype=float)
            self.jobs = np.flatnonzero(self.hours)
            self.bulk = np.zeros(len(damage))

    @cached_property
    def shortest_hours(self) -> np.ndarray:
        return self.hours / max((crew_class.speed for crew_class in self.classes), default=1.0)

    @cached_property
    def earliest_finish_h(self) -> np.ndarray:
        """If the best crew for a job did that job first. Zero where there is nothing to do."""
        finish_h = np.full(len(self.hours), np.inf)
        for depot, capacity, speed in self.classes:
            done = np.maximum(self.travel_h[depot, : len(self.hours)], self.release_h)
            done += self.hours / speed
            finish_h = np.minimum(finish_h, np.where(self.bulk <= capacity + SLACK, done, np.inf))
        needed = np.isin(np.arange(len(self.hours)), self.jobs)
        return np.where(needed & np.isfinite(finish_h), finish_h, 0.0)

    def via_depot_h(self, jobs: np.ndarray) -> np.ndarray:
        """From each of these jobs to each other, by way of the handiest depot."""
        count = len(self.hours)
        to_depot, from_depot = self.travel_h[jobs, count:], self.travel_h[count:, jobs]
        return (to_depot[:, :, None] + from_depot[None]).min(axis=1)

    @cached_property
    def approach_h(self) -> np.ndarray:
        """The shortest drive that can end at each job."""
        count = len(self.hours)
        drives = self.travel_h[:, :count].copy()
        np.fill_diagonal(drives, np.inf)
        return drives[[*self.jobs, *range(count, len(drives))]].min(axis=0)

    @cached_property
    def work_hours(self) -> np.ndarray:
        """At speed 1, with that drive."""
        slowest = min((crew_class.speed for crew_class in self.classes), default=1.0)
        return self.hours + slowest * self.approach_h * (self.hours > 0)


def trades(scenario: Scenario) -> tuple[Trade, Trade]:
    """The tree crews, and the line crews if each line were cleared as early as it alone can be."""
    travel_h = scenario.travel_array
    tree = Trade(scenario, "tree", travel_h, np.zeros(len(scenario.damage)))
    return tree, Trade(scenario, "line", travel_h, tree.earliest_finish_h)


def most_lines(tree: Trade) -> int:
    """How many lines have few enough schedules to list."""
    crews, lines = tree.classes.total(), 0
    while lines < len(tree.jobs) and math.perm(crews + lines, lines + 1) <= _MOST_SCHEDULES:
        lines += 1
    return lines


def best_clearings(tree: Trade, jobs: Sequence[int]) -> np.ndarray:
    """Rows of clearing times by job. Every schedule is no earlier than one of them throughout."""
    front = np.empty((0, len(jobs)))
    for times_h in sorted(set(_clearings(tree, jobs)), key=lambda times: (sum(times), times)):
        if not (front <= times_h).all(axis=1).any():
            front = np.vstack([front, times_h])
    cleared_h = np.tile(tree.earliest_finish_h, (len(front), 1))
    cleared_h[:, list(jobs)] = front
    return cleared_h


def _clearings(tree: Trade, jobs: Sequence[int]) -> Iterator[tuple[float, ...]]:
    classes = list(tree.classes.elements())
    for order in permutations(jobs):
        for cuts in combinations_with_replacement(range(len(jobs) + 1), len(classes) - 1):
            cleared_h = {}
            for crew_class, (start, stop) in zip(
                classes, pairwise((0, *cuts, len(jobs))), strict=True
            ):
                site, now_h = crew_class.depot, 0.0
                for job in order[start:stop]:
                    now_h += tree.travel_h[site, job] + tree.hours[job] / crew_class.speed
                    site, cleared_h[job] = job, now_h
            yield tuple(cleared_h[job] for job in jobs)
