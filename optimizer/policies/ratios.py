"""The order of damaged zones that is best for one crew with no driving.

Tan and others (arXiv:1702.08382) deal it out to several crews.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

from optimizer.snapshot import Snapshot

_ROOT = -1


@dataclass
class _Group:
    """Zones that are best repaired one after the other, from the one nearest the substation."""

    cost_per_hour: float = 0.0
    hours: float = 0.0
    zones: list[int] = field(default_factory=list)

    @property
    def rank(self) -> float:
        return -self.cost_per_hour / max(self.hours, 1e-9)


def ratio_order(snapshot: Snapshot) -> list[int]:
    """The group with the most load for its hours follows its parent's at once, so they merge."""
    groups, parent = _damaged_zones(snapshot)
    queue = sorted((group.rank, zone) for zone, group in groups.items() if zone != _ROOT)
    while queue:
        rank, zone = heapq.heappop(queue)
        if zone not in groups or rank != groups[zone].rank:
            continue
        head = parent[zone]
        while head not in groups:
            head = parent[head]
        group, merged = groups[head], groups.pop(zone)
        group.cost_per_hour += merged.cost_per_hour
        group.hours += merged.hours
        group.zones += merged.zones
        if head != _ROOT:
            heapq.heappush(queue, (group.rank, head))
    return groups[_ROOT].zones


def _damaged_zones(snapshot: Snapshot) -> tuple[dict[int, _Group], dict[int, int]]:
    """Each with its work left and the load that waits for it alone, and the next one above it."""
    problem, topology = snapshot.problem, snapshot.problem.topology
    groups = {_ROOT: _Group()}
    for job, zone in zip(snapshot.jobs, problem.zone_of_job, strict=True):
        if job.repair.finish_h is None:
            group = groups.setdefault(zone, _Group(zones=[zone]))
            group.hours += sum(task.hours for task in job.tasks if not task.taken)
    waits_for = defaultdict(lambda: _ROOT, {zone: zone for zone in groups})
    for zone, above in topology.parent_zone.items():
        waits_for.setdefault(zone, waits_for[above])
    for block, on in zip(problem.load_blocks, snapshot.grid.steps_on, strict=True):
        if not on:  # a generator or a tie may be carrying it
            groups[waits_for[topology.zone_of_bus[block.bus]]].cost_per_hour += block.cost_per_hour
    return groups, {zone: waits_for[topology.parent_zone.get(zone, _ROOT)] for zone in groups}
