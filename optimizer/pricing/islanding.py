"""A microsecond estimate of what shedding costs among local sources, given each zone's ready step.

Each step joins the healthy zones into islands and picks load up greedily, the dearest first,
within each island's power and stored energy and with cold load. Of voltages and ratings it knows
only what ties have been found to carry.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.network.islands import flatten, join
from optimizer.pricing.contraction import GridArrays

_DEAD, _FORMED, _FED = 0, 1, 2


class Islands(NamedTuple):
    """Working memory. What concerns an island is kept at its root place."""

    root: np.ndarray
    status: np.ndarray
    spare_kw: np.ndarray
    battery: np.ndarray
    battery_kw: np.ndarray
    battery_kwh: np.ndarray
    head: np.ndarray
    """By zone, the nearest damaged one at or above it, or -1."""
    room_kw: np.ndarray
    """By such a zone: what ties and sources can still give the whole ones below it."""
    served: np.ndarray
    """By block, for this step and those that cold load remembers, in a ring."""
    waiting: np.ndarray
    """The blocks that the substation has not reached, or that a tie may limit."""


def empty_islands(grid: GridArrays) -> Islands:
    places, (memory, blocks) = len(grid.forming), grid.served_before.shape
    return Islands(
        root=np.zeros(places, dtype=np.int64),
        status=np.zeros(places, dtype=np.int64),
        spare_kw=np.zeros(places),
        battery=np.zeros(places, dtype=np.int64),
        battery_kw=np.zeros_like(grid.battery_kw),
        battery_kwh=np.zeros_like(grid.battery_kw),
        head=np.zeros(len(grid.tie_kw), dtype=np.int64),
        room_kw=np.zeros_like(grid.tie_kw),
        served=np.zeros((memory + 1, blocks)),
        waiting=np.zeros(blocks, dtype=np.int64),
    )


@kernel
def outage_cost(grid: GridArrays, islands: Islands, ready: np.ndarray, record: np.ndarray) -> float:
    """Dollars from `grid.first_step` on. Any rows of `record` get each block's served share."""
    ring, waiting, last_ready, cost = len(islands.served), len(islands.waiting), 0, 0.0
    for zone_ready in ready:
        last_ready = max(last_ready, zone_ready)
    _reset(grid, islands)
    for elapsed in range(last_ready - grid.first_step):
        step = grid.first_step + elapsed
        hour = int(grid.start_hour + step * grid.step_hours) % 24 if elapsed else 24
        demand, sun = grid.weather[hour, 0], grid.weather[hour, 1]
        if _join(grid, islands, ready, step):
            if grid.ties_bind:
                _find_heads(grid, islands, ready, step)
            waiting = _still_waiting(grid, islands, waiting)
        _share_sources(grid, islands, sun)
        now, last, warm = elapsed % ring, (elapsed + ring - 1) % ring, (elapsed + 1) % ring
        for index in range(waiting):
            block = islands.waiting[index]
            kept = islands.served[last, block]
            if kept > 0:
                cold = max(0.0, kept - islands.served[warm, block])
                drawn = kept + (grid.block_surge[block] - 1) * cold
                kept *= _draw(grid, islands, block, demand * drawn)
            islands.served[now, block] = kept
        for index in range(waiting):
            block = islands.waiting[index]
            off = 1 - islands.served[now, block]
            if off > 0:
                off *= 1 - _draw(grid, islands, block, demand * grid.block_surge[block] * off)
                islands.served[now, block] = 1 - off
                cost += off * demand * grid.block_cost[block]
            if elapsed < len(record):
                record[elapsed, block] = 1 - off
    return cost * grid.step_hours


@inner
def _reset(grid: GridArrays, islands: Islands) -> None:
    for place in range(len(islands.root)):
        islands.root[place] = place
        islands.status[place] = _FORMED if grid.forming[place] else _DEAD
    for battery in range(len(grid.battery_kwh)):
        islands.battery_kwh[battery] = grid.battery_kwh[battery]
    ring = len(islands.served)
    for block in range(len(islands.waiting)):
        islands.waiting[block] = block
        for ago in range(1, ring):
            islands.served[ring - ago, block] = grid.served_before[ago - 1, block]


@inner
def _join(grid: GridArrays, islands: Islands, ready: np.ndarray, step: int) -> bool:
    """Close every link between whole zones. False if this step brings no new zone."""
    root, links, changed = islands.root, grid.links, step == grid.first_step
    since = -1 if changed else step
    for zone_ready in ready:
        changed = changed or zone_ready == step
    if not changed:
        return False
    for link in range(len(links)):
        if since <= max(ready[links[link, 2]], ready[links[link, 3]]) <= step:
            kept, absorbed = join(root, links[link, 0], links[link, 1])
            islands.status[kept] = max(islands.status[kept], islands.status[absorbed])
    flatten(root)
    for phase in range(len(grid.substation)):
        if ready[grid.substation[phase, 1]] <= step:
            islands.status[root[grid.substation[phase, 0]]] = _FED
    return True


@inner
def _find_heads(grid: GridArrays, islands: Islands, ready: np.ndarray, step: int) -> None:
    for zone in range(len(ready)):
        islands.head[zone] = zone if ready[zone] > step else -1
    for row in range(len(grid.parents)):
        if islands.head[grid.parents[row, 0]] < 0:
            islands.head[grid.parents[row, 0]] = islands.head[grid.parents[row, 1]]


@inner
def _limiting_zone(grid: GridArrays, islands: Islands, place: int) -> int:
    """The damaged zone that leaves a place to ties, if any tie is known to have a limit, or -1."""
    if not grid.ties_bind or place < 0 or islands.status[islands.root[place]] != _FED:
        return -1
    return islands.head[grid.place_zone[place]]


@inner
def _still_waiting(grid: GridArrays, islands: Islands, waiting: int) -> int:
    kept = 0
    for index in range(waiting):
        block, fed = islands.waiting[index], True
        for phase in range(3):
            place = grid.block_places[block, phase]
            fed = fed and (place < 0 or islands.status[islands.root[place]] == _FED)
        if not fed or _limiting_zone(grid, islands, grid.block_places[block, 0]) >= 0:
            islands.waiting[kept] = block
            kept += 1
    return kept


@inner
def _share_sources(grid: GridArrays, islands: Islands, sun: float) -> None:
    for place in range(len(islands.root)):
        islands.spare_kw[place] = np.inf if islands.status[place] == _FED else 0.0
        islands.battery[place] = -1
    for zone in range(len(grid.tie_kw) if grid.ties_bind else 0):
        islands.room_kw[zone] = grid.tie_kw[zone]
    for source in range(len(grid.source_place)):
        kw = grid.source_kw[source, 0] + sun * grid.source_kw[source, 1]
        islands.spare_kw[islands.root[grid.source_place[source]]] += kw
        head = _limiting_zone(grid, islands, grid.source_place[source])
        if head >= 0:
            islands.room_kw[head] += kw
    for battery in range(len(grid.battery_kw)):
        kw = min(grid.battery_kw[battery], islands.battery_kwh[battery] / grid.step_hours)
        islands.battery_kw[battery] = kw
        for phase in range(3):
            place = grid.battery_places[battery, phase]
            if place >= 0:
                other = islands.battery[islands.root[place]]
                if other < 0 or islands.battery_kw[other] < kw:  # only the strongest counts
                    islands.battery[islands.root[place]] = battery


@inner
def _draw(grid: GridArrays, islands: Islands, block: int, factor: float) -> float:
    """Serve as much as possible of `factor` times a block's kW, and give the share served."""
    share, short_kw, battery = 1.0, 0.0, -1
    for phase in range(3):
        place = grid.block_places[block, phase]
        if place < 0:
            break
        root, kw = islands.root[place], factor * grid.block_kw[block, phase]
        if islands.status[root] == _DEAD and not grid.block_self_supplied[block]:
            return 0.0
        if kw > islands.spare_kw[root]:
            share = min(share, islands.spare_kw[root] / kw)
            short_kw += kw - islands.spare_kw[root]
            battery = islands.battery[root]
    if battery >= 0:
        lent_kw = min(short_kw, islands.battery_kw[battery])
        share += (1 - share) * lent_kw / short_kw
        islands.battery_kw[battery] -= lent_kw
        islands.battery_kwh[battery] -= lent_kw * grid.step_hours
    head = _limiting_zone(grid, islands, grid.block_places[block, 0])
    if head >= 0:
        kw = factor * (grid.block_kw[block, 0] + grid.block_kw[block, 1] + grid.block_kw[block, 2])
        if share * kw > islands.room_kw[head]:
            share = islands.room_kw[head] / kw
        islands.room_kw[head] = max(0.0, islands.room_kw[head] - share * kw)
    for phase in range(3):
        place = grid.block_places[block, phase]
        if place >= 0:
            root, kw = islands.root[place], share * factor * grid.block_kw[block, phase]
            islands.spare_kw[root] = max(0.0, islands.spare_kw[root] - kw)
    return share
