"""When the substations reach each region, kept up to date as ready steps change one at a time.

A region is reached at the latest ready step on its best path, over any switches. Where ties carry
only a share of its load, the rest waits at a second vertex, which only the normal path reaches.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from feeders.model.scenario import MOMENT_H
from feeders.support.sizes import MAX_STEPS
from optimizer.compiled import inner, kernel
from optimizer.network.problem import Problem
from optimizer.pricing.regions import Regions


class Paths(NamedTuple):
    """The last vertex stands above the substations."""

    first_in: np.ndarray
    tails: np.ndarray
    first_out: np.ndarray
    heads: np.ndarray
    parent: np.ndarray
    cost: np.ndarray
    """By vertex, for an hour at nominal demand."""
    demand_hours: np.ndarray
    """By step: the hours until then, each weighted by its demand factor."""


class Reach(NamedTuple):
    ready: np.ndarray
    """By region."""
    step: np.ndarray
    via: np.ndarray
    """By vertex, the one before it on a best path."""
    # Working memory
    raised: np.ndarray
    queue: np.ndarray
    queued: np.ndarray


def paths_of(problem: Problem, regions: Regions, tie_share: np.ndarray) -> Paths:
    """`tie_share` is by damaged zone: how much of the load below it the ties can carry."""
    topology, count = problem.topology, regions.count
    share = np.ones(count)
    for region, above in regions.parents.tolist():
        share[region] = min(share[above], tie_share[regions.zone[above]])
    own = ~regions.by_steps[problem.zone_of_load] * problem.load_table.cost
    cost = np.bincount(regions.of_zone[problem.zone_of_load], own, count)
    costs = [cost * share, cost * (1 - share)] if (share < 1).any() else [cost]
    top, parent = count * len(costs), np.full(count, -1)
    parent[regions.parents[:, 0]] = regions.parents[:, 1]
    parents = np.r_[*(np.where(parent < 0, top, parent + n) for n in range(0, top, count)), top]
    # A switch feeds a region only if it has all the region's phases.
    phases = np.bincount(topology.link_switches, minlength=len(topology.normal))
    phases *= topology.may_close
    needed = np.bincount(regions.of_zone[topology.section_zones[np.unique(regions.place)]])
    ends = regions.of_zone[topology.switch_zones]
    arcs = np.r_[ends[phases >= needed[ends[:, 1]]], ends[phases >= needed[ends[:, 0]]][:, ::-1]]
    arcs = np.r_[arcs[arcs[:, 0] != arcs[:, 1]], np.c_[parents[:-1], :top]]
    out = sparse.csr_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(top + 1, top + 1))
    tables = (table.astype(np.int64) for m in (out.tocsc(), out) for table in (m.indptr, m.indices))
    return Paths(*tables, parents, np.r_[*costs, 0.0], _demand_hours(problem))  # type: ignore[call-arg]


def _demand_hours(problem: Problem) -> np.ndarray:
    clock = problem.scenario.clock
    hours = (clock.start_hour + np.arange(2 * MAX_STEPS) * clock.step_hours + MOMENT_H).astype(int)
    factors = np.array(problem.scenario.demand_factor, dtype=float)[hours % 24]
    return np.r_[0.0, np.cumsum(factors * clock.step_hours)]


def from_step(paths: Paths, step: int, demand_hours: float) -> Paths:
    """With nothing charged before this step, and so many weighted hours for the step itself."""
    hours = paths.demand_hours - paths.demand_hours[min(step + 1, MAX_STEPS)] + demand_hours
    hours[: step + 1] = 0.0
    return paths._replace(demand_hours=hours)


def all_reached(paths: Paths, regions: int, step: int, *samples: int) -> Reach:
    """Every region is ready at this step, which costs nothing."""
    shape = *samples, len(paths.parent)
    return Reach(
        ready=np.full((*samples, regions), step),
        step=np.full(shape, step),
        via=np.broadcast_to(paths.parent, shape).copy(),
        raised=np.zeros(len(paths.parent), dtype=np.int64),
        queue=np.zeros(len(paths.parent), dtype=np.int64),
        queued=np.zeros(len(paths.parent), dtype=bool),
    )


@kernel
def reach_cost(paths: Paths, reach: Reach) -> float:
    cost = 0.0
    for vertex in range(len(reach.step)):
        cost += paths.cost[vertex] * _hours_until(paths, reach.step[vertex])
    return cost


@kernel
def set_all_ready(paths: Paths, reach: Reach, ready: np.ndarray, first: int) -> None:
    """For the regions from `first` on."""
    for region in range(first, len(ready)):
        set_ready(paths, reach, region, ready[region])


@inner
def set_ready(paths: Paths, reach: Reach, region: int, step: int) -> float:
    """Gives the change in cost. Only what changes is visited."""
    change, reach.ready[region] = 0.0, step
    for vertex in range(region, len(reach.step) - 1, len(reach.ready)):
        if step > reach.step[vertex]:
            change += _put_off(paths, reach, vertex, step)
        else:
            change += _bring_forward(paths, reach, vertex)
    return change


@inner
def _put_off(paths: Paths, reach: Reach, start: int, step: int) -> float:
    """All that was reached through it sooner must wait, unless another path serves."""
    change = _move(paths, reach, start, step)
    reach.raised[0], count, done = start, 1, 0
    while done < count:
        vertex = reach.raised[done]
        done += 1
        for arc in range(paths.first_out[vertex], paths.first_out[vertex + 1]):
            head = paths.heads[arc]
            if reach.via[head] == vertex and reach.step[head] < step:
                change += _move(paths, reach, head, step)
                reach.raised[count] = head
                count += 1
    for index in range(1, count):
        change += _bring_forward(paths, reach, reach.raised[index])
    return change


@inner
def _bring_forward(paths: Paths, reach: Reach, start: int) -> float:
    """Take a vertex's best way in, and pass any gain on."""
    change, waiting = 0.0, 0
    for arc in range(paths.first_in[start], paths.first_in[start + 1]):
        gain, waiting = _offer(paths, reach, paths.tails[arc], start, waiting)
        change += gain
    while waiting:
        waiting -= 1
        vertex = reach.queue[waiting]
        reach.queued[vertex] = False
        for arc in range(paths.first_out[vertex], paths.first_out[vertex + 1]):
            gain, waiting = _offer(paths, reach, vertex, paths.heads[arc], waiting)
            change += gain
    return change


@inner
def _offer(paths: Paths, reach: Reach, tail: int, head: int, waiting: int) -> tuple[float, int]:
    regions = len(reach.ready)
    step = max(reach.step[tail], reach.ready[head if head < regions else head - regions])
    if step >= reach.step[head]:
        return 0.0, waiting
    reach.via[head] = tail
    if not reach.queued[head]:
        reach.queue[waiting], reach.queued[head] = head, True
        waiting += 1
    return _move(paths, reach, head, step), waiting


@inner
def _move(paths: Paths, reach: Reach, vertex: int, step: int) -> float:
    hours = _hours_until(paths, step) - _hours_until(paths, reach.step[vertex])
    reach.step[vertex] = step
    return paths.cost[vertex] * hours


@inner
def _hours_until(paths: Paths, step: int) -> float:
    last = len(paths.demand_hours) - 1
    return paths.demand_hours[step] if step <= last else paths.demand_hours[last] * step / last
