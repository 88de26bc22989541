"""The order of the damaged zones that is best for one crew with no driving.

This is single-machine scheduling for the least weighted completion time, where each zone comes
after the one upstream. Tan and others (arXiv:1702.08382) deal that order out to several crews.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from optimizer.network.problem import Problem
from optimizer.state.known import Known

ROOT = -1
"""The parent of a zone that has no damage upstream."""
_LEAST_HOURS = 1e-9


@dataclass
class Batch:
    """Zones that are best repaired one straight after the other."""

    cost_per_hour: float
    """The dollars an hour of the load that they restore."""
    hours: float
    """The work that they need."""
    zones: list[int]
    """The zones in the order of repair."""

    @property
    def rank(self) -> float:
        """A sort key that puts first the batch which restores most per hour of work."""
        return -self.cost_per_hour / max(self.hours, _LEAST_HOURS)


def ratio_order(problem: Problem, known: Known) -> list[int]:
    """Return the zones that are still damaged, in the order that is best for one crew."""
    hours = defaultdict[int, float](float)
    for job, zone in zip(known.jobs, problem.zone_of_job, strict=True):
        if job.repair.finish_h is None:
            hours[zone] += sum(task.hours for task in job.tasks if not task.taken)
    return [zone for batch in ordered_batches(problem, known, hours) for zone in batch.zones]


def ordered_batches(problem: Problem, known: Known, hours: dict[int, float]) -> list[Batch]:
    """Return the damaged zones in batches, best first, given the hours of work in each zone."""
    # A load that a generator or a tie is carrying gains nothing from a repair.
    load_cost = np.where(known.grid.was_served, 0.0, problem.load_table.cost)
    zone_cost = np.bincount(problem.zone_of_load, load_cost, problem.topology.zone_count)
    return best_order(*batches_of(hours, zone_cost, problem.topology.parent_zone))


def batches_of(
    hours: dict[int, float], cost: np.ndarray, above: dict[int, int]
) -> tuple[dict[int, Batch], dict[int, int]]:
    """Return, by damaged zone, a batch of that zone alone and the next damaged zone upstream.

    `hours` is the work in each damaged zone, and `cost` the dollars an hour of every zone's load.
    `above` maps zones to their parents, from the substations outward. An undamaged zone's load
    counts toward the nearest damaged zone upstream.
    """
    waits_for = [ROOT] * (len(cost) + 1)  # the extra entry maps ROOT to itself
    for zone in hours:
        waits_for[zone] = zone
    for zone, parent in above.items():
        if waits_for[zone] == ROOT:
            waits_for[zone] = waits_for[parent]
    owner = np.array(waits_for[:-1])
    restored = np.bincount(owner[owner != ROOT], cost[owner != ROOT], len(cost))
    batches = {zone: Batch(float(restored[zone]), work, [zone]) for zone, work in hours.items()}
    return batches, {zone: waits_for[above.get(zone, ROOT)] for zone in hours}


def best_order(batches: dict[int, Batch], parent: dict[int, int]) -> list[Batch]:
    """Merge the batches, and return them in the best order for one crew.

    The batch that restores most per hour of work should follow its parent's at once, so the two
    are merged. If nothing is left upstream of it, it is scheduled next. Both arguments are by
    zone, as `batches_of` returns them, and `batches` is emptied.
    """
    queue = sorted((batch.rank, zone) for zone, batch in batches.items())
    order = []
    while queue:
        rank, zone = heapq.heappop(queue)
        if zone not in batches or rank != batches[zone].rank:
            continue  # a merger has made this entry stale
        best = batches.pop(zone)
        upstream = parent[zone]
        while upstream != ROOT and upstream not in batches:
            upstream = parent[upstream]
        if upstream == ROOT:
            order.append(best)
            continue
        merged = batches[upstream]
        merged.cost_per_hour += best.cost_per_hour
        merged.hours += best.hours
        merged.zones += best.zones
        heapq.heappush(queue, (merged.rank, upstream))
    return order
