"""The orders in which tree crews could clear lines, which decide how long line crews wait."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, pairwise, permutations

import numpy as np

from optimizer.bound.crews import Trade

_MOST_SCHEDULES = 1000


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
