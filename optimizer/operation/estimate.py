"""A microsecond estimate of what shedding costs, given the step at which each zone is ready.

Each step joins the healthy zones into islands and picks load up greedily, the dearest first,
within each island's power and stored energy and with cold load. It ignores voltage and ratings.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.operation.arrays import GridArrays

_DEAD, _FORMED, _FED = 0, 1, 2


class Islands(NamedTuple):
    """Working memory. What concerns an island is kept at its root place."""

    root: np.ndarray
    status: np.ndarray
    spare_kw: np.ndarray
    battery: np.ndarray
    battery_kw: np.ndarray
    battery_kwh: np.ndarray
    served: np.ndarray
    """By block, for this step and those that cold load remembers, in a ring."""
    waiting: np.ndarray
    """The blocks that the substation has not reached."""


def empty_islands(supply: GridArrays) -> Islands:
    places, (memory, blocks) = len(supply.forming), supply.served_before.shape
    return Islands(
        root=np.zeros(places, dtype=np.int64),
        status=np.zeros(places, dtype=np.int64),
        spare_kw=np.zeros(places),
        battery=np.zeros(places, dtype=np.int64),
        battery_kw=np.zeros_like(supply.battery_kw),
        battery_kwh=np.zeros_like(supply.battery_kw),
        served=np.zeros((memory + 1, blocks)),
        waiting=np.zeros(blocks, dtype=np.int64),
    )


@kernel
def outage_cost(
    supply: GridArrays, islands: Islands, ready: np.ndarray, record: np.ndarray
) -> float:
    """Dollars from `supply.first_step` on. Any rows of `record` get each block's served share."""
    ring, waiting, last_ready, cost = len(islands.served), len(islands.waiting), 0, 0.0
    for zone_ready in ready:
        last_ready = max(last_ready, zone_ready)
    _reset(supply, islands)
    for elapsed in range(last_ready - supply.first_step):
        step = supply.first_step + elapsed
        hour = int(supply.start_hour + step * supply.step_hours) % 24 if elapsed else 24
        demand, sun = supply.weather[hour, 0], supply.weather[hour, 1]
        if _join(supply, islands, ready, step):
            waiting = _still_waiting(supply, islands, waiting)
        _share_sources(supply, islands, sun)
        now, last, warm = elapsed % ring, (elapsed + ring - 1) % ring, (elapsed + 1) % ring
        for index in range(waiting):
            block = islands.waiting[index]
            kept = islands.served[last, block]
            if kept > 0:
                cold = max(0.0, kept - islands.served[warm, block])
                kept *= _draw(supply, islands, block, demand * (kept + (supply.surge - 1) * cold))
            islands.served[now, block] = kept
        for index in range(waiting):
            block = islands.waiting[index]
            off = 1 - islands.served[now, block]
            if off > 0:
                off *= 1 - _draw(supply, islands, block, demand * supply.surge * off)
                islands.served[now, block] = 1 - off
                cost += off * demand * supply.block_cost[block]
            if elapsed < len(record):
                record[elapsed, block] = 1 - off
    return cost * supply.step_hours


@inner
def _reset(supply: GridArrays, islands: Islands) -> None:
    for place in range(len(islands.root)):
        islands.root[place] = place
        islands.status[place] = _FORMED if supply.forming[place] else _DEAD
    for battery in range(len(supply.battery_kwh)):
        islands.battery_kwh[battery] = supply.battery_kwh[battery]
    ring = len(islands.served)
    for block in range(len(islands.waiting)):
        islands.waiting[block] = block
        for ago in range(1, ring):
            islands.served[ring - ago, block] = supply.served_before[ago - 1, block]


@inner
def _join(supply: GridArrays, islands: Islands, ready: np.ndarray, step: int) -> bool:
    """Close every link between whole zones. False if this step brings no new zone."""
    root, links, changed = islands.root, supply.links, step == supply.first_step
    since = -1 if changed else step
    for zone_ready in ready:
        changed = changed or zone_ready == step
    if not changed:
        return False
    for link in range(len(links)):
        if since <= max(ready[links[link, 2]], ready[links[link, 3]]) <= step:
            a, b = links[link, 0], links[link, 1]
            while root[a] != a:
                a = root[a]
            while root[b] != b:
                b = root[b]
            root[max(a, b)] = min(a, b)
            islands.status[min(a, b)] = max(islands.status[a], islands.status[b])
    for place in range(len(root)):  # a parent is always the lower, so one pass flattens
        root[place] = root[root[place]]
    for phase in range(len(supply.substation)):
        if ready[supply.substation[phase, 1]] <= step:
            islands.status[root[supply.substation[phase, 0]]] = _FED
    return True


@inner
def _still_waiting(supply: GridArrays, islands: Islands, waiting: int) -> int:
    kept = 0
    for index in range(waiting):
        block, fed = islands.waiting[index], True
        for phase in range(3):
            place = supply.block_places[block, phase]
            fed = fed and (place < 0 or islands.status[islands.root[place]] == _FED)
        if not fed:
            islands.waiting[kept] = block
            kept += 1
    return kept


@inner
def _share_sources(supply: GridArrays, islands: Islands, sun: float) -> None:
    for place in range(len(islands.root)):
        islands.spare_kw[place] = np.inf if islands.status[place] == _FED else 0.0
        islands.battery[place] = -1
    for source in range(len(supply.source_place)):
        kw = supply.source_kw[source, 0] + sun * supply.source_kw[source, 1]
        islands.spare_kw[islands.root[supply.source_place[source]]] += kw
    for battery in range(len(supply.battery_kw)):
        kw = min(supply.battery_kw[battery], islands.battery_kwh[battery] / supply.step_hours)
        islands.battery_kw[battery] = kw
        for phase in range(3):
            place = supply.battery_places[battery, phase]
            if place >= 0:
                other = islands.battery[islands.root[place]]
                if other < 0 or islands.battery_kw[other] < kw:  # only the strongest counts
                    islands.battery[islands.root[place]] = battery


@inner
def _draw(supply: GridArrays, islands: Islands, block: int, factor: float) -> float:
    """Serve as much as possible of `factor` times a block's kW, and give the share served."""
    share, short_kw, battery = 1.0, 0.0, -1
    for phase in range(3):
        place = supply.block_places[block, phase]
        if place < 0:
            break
        root, kw = islands.root[place], factor * supply.block_kw[block, phase]
        if islands.status[root] == _DEAD and not supply.block_self_supplied[block]:
            return 0.0
        if kw > islands.spare_kw[root]:
            share = min(share, islands.spare_kw[root] / kw)
            short_kw += kw - islands.spare_kw[root]
            battery = islands.battery[root]
    if battery >= 0:
        lent_kw = min(short_kw, islands.battery_kw[battery])
        share += (1 - share) * lent_kw / short_kw
        islands.battery_kw[battery] -= lent_kw
        islands.battery_kwh[battery] -= lent_kw * supply.step_hours
    for phase in range(3):
        place = supply.block_places[block, phase]
        if place >= 0:
            root, kw = islands.root[place], share * factor * supply.block_kw[block, phase]
            islands.spare_kw[root] = max(0.0, islands.spare_kw[root] - kw)
    return share
