"""The order of damaged zones that is best for one crew with no driving.

Tan and others (arXiv:1702.08382) deal it out to several crews.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from optimizer.snapshot import Snapshot

ROOT = -1


@dataclass
class Batch:
    """Zones that are best repaired one after the other, from the one nearest the substation."""

    cost_per_hour: float = 0.0
    hours: float = 0.0
    zones: list[int] = field(default_factory=list)

    @property
    def rank(self) -> float:
        return -self.cost_per_hour / max(self.hours, 1e-9)


def ratio_order(snapshot: Snapshot) -> list[int]:
    return [zone for batch in best_order(*_damaged_zones(snapshot)) for zone in batch.zones]


def best_order(batches: dict[int, Batch], parent: dict[int, int]) -> list[Batch]:
    """The batch with the most load for its hours follows its parent's at once, so they merge.

    `batches` is by zone, and is used up.
    """
    queue, order = sorted((batch.rank, zone) for zone, batch in batches.items()), []
    while queue:
        rank, zone = heapq.heappop(queue)
        if zone not in batches or rank != batches[zone].rank:
            continue
        head, merged = parent[zone], batches.pop(zone)
        while head != ROOT and head not in batches:
            head = parent[head]
        if head == ROOT:
            order.append(merged)
            continue
        batch = batches[head]
        batch.cost_per_hour += merged.cost_per_hour
        batch.hours += merged.hours
        batch.zones += merged.zones
        heapq.heappush(queue, (batch.rank, head))
    return order


def _damaged_zones(snapshot: Snapshot) -> tuple[dict[int, Batch], dict[int, int]]:
    """Each with its work left and the load that waits for it alone, and the next one above it."""
    problem, hours = snapshot.problem, defaultdict[int, float](float)
    for job, zone in zip(snapshot.jobs, problem.zone_of_job, strict=True):
        if job.repair.finish_h is None:
            hours[zone] += sum(task.hours for task in job.tasks if not task.taken)
    # A generator or a tie may be carrying some.
    off = problem.load_table.cost * (np.array(snapshot.grid.steps_on) == 0)
    cost = np.bincount(problem.zone_of_load, off, problem.topology.zone_count)
    return batches_of(hours, cost, problem.topology.parent_zone)


def batches_of(
    hours: dict[int, float], cost: np.ndarray, above: dict[int, int]
) -> tuple[dict[int, Batch], dict[int, int]]:
    """`hours` has the damaged zones, `cost` every zone, and `above` the nearest zones first."""
    waits_for = [ROOT] * (len(cost) + 1)
    for zone in hours:
        waits_for[zone] = zone
    for zone, parent in above.items():
        if waits_for[zone] == ROOT:
            waits_for[zone] = waits_for[parent]
    waiting = np.bincount(np.array(waits_for[:-1]) + 1, cost, len(cost) + 1)[1:]
    batches = {zone: Batch(float(waiting[zone]), own, [zone]) for zone, own in hours.items()}
    return batches, {zone: waits_for[above.get(zone, ROOT)] for zone in hours}
