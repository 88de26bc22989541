"""Which sets of jobs the crews can finish on time, decided exactly by dynamic programming.

A set of jobs is a bit mask, which indexes an array. A labelling algorithm finds the sets that one
crew can do, and a covering product combines the crews.
"""

import numpy as np

from optimizer.bound.crews import SLACK, Trade
from optimizer.compiled import compiled

_MOST_LABELS = 300_000
_DOMINATED = -1


def feasible_sets(
    trade: Trade, jobs: np.ndarray, release_h: np.ndarray, due_h: np.ndarray
) -> tuple[np.ndarray, int]:
    """Return whether the crews can do each subset of `jobs`, and a rough count of operations.

    A job may start at its hour in `release_h`, and must end by its hour in `due_h`. Both are
    indexed by all the scenario's jobs.
    """
    direct_h = trade.travel_h[np.ix_(jobs, jobs)]
    via_depot_h = trade.via_depot_h(jobs)
    feasible = np.zeros(1 << len(jobs), dtype=np.int64)
    feasible[0] = 1
    operations = 0
    for (depot, capacity, speed), crew_count in trade.classes.items():
        feasible_alone, label_count = _one_crew_sets(
            trade.travel_h[depot, jobs],
            direct_h,
            via_depot_h,
            trade.hours[jobs] / speed,
            release_h[jobs],
            due_h[jobs] + SLACK,
            trade.bulk[jobs],
            capacity + SLACK,
        )
        _add_crews(feasible, feasible_alone, min(crew_count, len(jobs)))
        operations += 60 * label_count + (2 * crew_count + 1) * len(jobs) * len(feasible) // 2
        if feasible[-1]:
            break
    return feasible > 0, operations


@compiled
def _one_crew_sets(
    first_drive_h: np.ndarray,
    direct_h: np.ndarray,
    via_depot_h: np.ndarray,
    hours: np.ndarray,
    release_h: np.ndarray,
    due_h: np.ndarray,
    bulk: np.ndarray,
    capacity: float,
) -> tuple[np.ndarray, int]:
    """Return 1 for each set of jobs that one crew can do on time, and the number of labels made.

    A label is one route through a set: its last job, the hour at which that ends, and the truck
    capacity used since the last depot. The labels of set s run from `first_label[s]` up to
    `first_label[s + 1]`. If there are too many labels, all remaining sets count as feasible.
    """
    feasible = np.zeros(1 << len(hours), dtype=np.int64)
    feasible[0] = 1
    first_label = np.zeros(len(feasible) + 1, dtype=np.int64)
    last_job = np.empty(_MOST_LABELS, dtype=np.int64)
    end_h = np.empty(_MOST_LABELS)
    used = np.empty(_MOST_LABELS)
    label_count = 0
    for subset in range(1, len(feasible)):
        # Try each job of the set as its last.
        for job in range(len(hours)):
            if not subset >> job & 1:
                continue
            rest = subset ^ (1 << job)
            if not feasible[rest] or bulk[job] > capacity:
                label_count = first_label[subset]  # a set with an infeasible part is infeasible
                break
            first = first_label[rest]
            stop = first_label[rest + 1]
            if label_count + stop - first >= _MOST_LABELS:
                feasible[subset:] = 1
                return feasible, label_count
            first_of_job = label_count
            arrive_h = np.inf if rest else first_drive_h[job]
            for label in range(first, stop):
                arrive_h = min(arrive_h, end_h[label] + via_depot_h[last_job[label], job])
            # The first round takes that arrival with a fresh load. The others drive directly.
            for label in range(first - 1, stop):
                load = bulk[job]
                if label >= first:
                    arrive_h = end_h[label] + direct_h[last_job[label], job]
                    load += used[label]
                done_h = max(arrive_h, release_h[job]) + hours[job]
                if done_h > due_h[job] or load > capacity:
                    continue
                # Drop the new label if another dominates it, and overwrite one that it dominates.
                slot = label_count
                for other in range(first_of_job, label_count):
                    if end_h[other] <= done_h and used[other] <= load:
                        slot = _DOMINATED
                        break
                    if done_h <= end_h[other] and load <= used[other]:
                        slot = other
                if slot != _DOMINATED:
                    last_job[slot] = job
                    end_h[slot] = done_h
                    used[slot] = load
                    label_count = max(label_count, slot + 1)
        first_label[subset + 1] = label_count
        feasible[subset] = label_count > first_label[subset]
    return feasible, label_count


@compiled
def _add_crews(feasible: np.ndarray, feasible_alone: np.ndarray, crew_count: int) -> None:
    """Extend `feasible` in place by crews that can each do one of the sets `feasible_alone`.

    This is the covering product: after a zeta transform, it is a product set by set.
    """
    _zeta_transform(feasible_alone, 1)
    for _ in range(crew_count):
        _zeta_transform(feasible, 1)
        for subset in range(len(feasible)):
            feasible[subset] *= feasible_alone[subset]
        _zeta_transform(feasible, -1)
        for subset in range(len(feasible)):
            feasible[subset] = feasible[subset] > 0


@compiled
def _zeta_transform(counts: np.ndarray, sign: int) -> None:
    """Replace each set's count by the sum over its subsets, or undo that with a `sign` of -1."""
    size = np.uint64(len(counts))  # unsigned indices need no check for wrapping around
    bit = np.uint64(1)
    while bit < size:
        for start in range(np.uint64(0), size, bit + bit):
            for subset in range(start, start + bit):
                counts[subset + bit] += sign * counts[subset]
        bit += bit
