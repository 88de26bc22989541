"""Which sets of jobs the crews can finish on time. A set is a bit mask, and indexes an array."""

import numpy as np

from optimizer.bound.crews import SLACK, Trade
from optimizer.compiled import compiled

_MOST_LABELS = 300_000


def doable_sets(
    trade: Trade, jobs: np.ndarray, release_h: np.ndarray, due_h: np.ndarray
) -> tuple[np.ndarray, int]:
    """Whether the crews can do each subset of `jobs`, and roughly the operations that took."""
    direct_h, via_depot_h = trade.travel_h[np.ix_(jobs, jobs)], trade.via_depot_h(jobs)
    bulk, release_h, due_h = trade.bulk[jobs], release_h[jobs], due_h[jobs] + SLACK
    doable = np.zeros(1 << len(jobs), dtype=np.int64)
    doable[0], operations = 1, 0
    for (depot, capacity, speed), crews in trade.classes.items():
        alone, labels = _one_crew(
            trade.travel_h[depot, jobs], direct_h, via_depot_h, trade.hours[jobs] / speed,
            release_h, due_h, bulk, capacity + SLACK,
        )  # fmt: skip
        _add_crews(doable, alone, min(crews, len(jobs)))
        operations += 60 * labels + (2 * crews + 1) * len(jobs) * len(doable) // 2
        if doable[-1]:
            break
    return doable > 0, operations


@compiled
def _one_crew(
    first_drive_h: np.ndarray,
    direct_h: np.ndarray,
    via_depot_h: np.ndarray,
    hours: np.ndarray,
    release_h: np.ndarray,
    due_h: np.ndarray,
    bulk: np.ndarray,
    capacity: float,
) -> tuple[np.ndarray, int]:
    """1 for each set that one crew can do, by dynamic programming, and the labels that took.

    A label is one way to do a set: its last job, when that ends, and the parts used since the
    last depot. The labels of set s run from `first[s]` to `first[s + 1]`.
    """
    count = len(hours)
    doable = np.zeros(1 << count, dtype=np.int64)
    first = np.zeros(len(doable) + 1, dtype=np.int64)
    last = np.empty(_MOST_LABELS, dtype=np.int64)
    end_h, used = np.empty(_MOST_LABELS), np.empty(_MOST_LABELS)
    doable[0], labels = 1, 0
    for subset in range(1, len(doable)):
        for job in range(count):
            if not subset >> job & 1:
                continue
            before = subset ^ (1 << job)
            if not doable[before] or bulk[job] > capacity:
                labels = first[subset]
                break
            if labels + first[before + 1] - first[before] >= _MOST_LABELS:
                doable[subset:] = 1  # too many routes to rule out
                return doable, labels
            own = labels
            arrive_h = np.inf if before else first_drive_h[job]
            for k in range(first[before], first[before + 1]):
                arrive_h = min(arrive_h, end_h[k] + via_depot_h[last[k], job])
            # The best way with a fresh load comes first, then each way without a reload.
            for k in range(first[before] - 1, first[before + 1]):
                load = bulk[job]
                if k >= first[before]:
                    arrive_h, load = end_h[k] + direct_h[last[k], job], load + used[k]
                done_h = max(arrive_h, release_h[job]) + hours[job]
                if done_h > due_h[job] or load > capacity:
                    continue
                slot = labels
                for other in range(own, labels):
                    if end_h[other] <= done_h and used[other] <= load:
                        slot = -1
                        break
                    if done_h <= end_h[other] and load <= used[other]:
                        slot = other
                if slot >= 0:
                    last[slot], end_h[slot], used[slot] = job, done_h, load
                    labels = max(labels, slot + 1)
        first[subset + 1] = labels
        doable[subset] = labels > first[subset]
    return doable, labels


@compiled
def _add_crews(doable: np.ndarray, alone: np.ndarray, crews: int) -> None:
    """Extend `doable` by crews that can each do the sets `alone`: a covering product."""
    _sum_over_subsets(alone, 1)
    for _ in range(crews):
        _sum_over_subsets(doable, 1)
        for subset in range(len(doable)):
            doable[subset] *= alone[subset]
        _sum_over_subsets(doable, -1)
        for subset in range(len(doable)):
            doable[subset] = doable[subset] > 0


@compiled
def _sum_over_subsets(counts: np.ndarray, sign: int) -> None:
    """The zeta transform in place, or with a sign of -1 its inverse."""
    size, bit = np.uint64(len(counts)), np.uint64(1)  # unsigned indices need no wrapping
    while bit < size:
        for start in range(np.uint64(0), size, bit + bit):
            for subset in range(start, start + bit):
                counts[subset + bit] += sign * counts[subset]
        bit += bit
