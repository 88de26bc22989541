"""The switchboard: the network contracted to the regions and switches that crews can change.

Its vertices are the regions of `optimizer.pricing.regions`, and its *edges* are the switches
between them. A region at a substation that nothing can cut off is *secure*. The others fall into
*groups*, and what happens in one group changes neither the rules nor the supply of another.
"""

from typing import NamedTuple

import numpy as np

from feeders.model.work import MOVES
from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.pricing.contraction import Contraction
from optimizer.pricing.pricer import Pricer
from optimizer.pricing.regions import Regions
from optimizer.pricing.supply_paths import feeds_every_phase
from optimizer.scheduling.arrays import NONE, Lists, lists_of
from optimizer.state.known import Known
from optimizer.state.safety import Safety

SECURE = 0
"""The group of the secure regions."""
STEPPED = 1
"""The group of all the regions that local sources or one-phase ties may serve in part."""


class Board(NamedTuple):
    """The contracted network of one snapshot."""

    # By edge
    switch: np.ndarray
    """Its index among the network's switches."""
    ends: np.ndarray
    """The two regions that it joins."""
    feeds: np.ndarray
    """For each of those, whether the edge can supply all its phases."""
    phases: np.ndarray
    """Its phases, as one bit for each."""
    is_fixed: np.ndarray
    """Whether the control room cannot move it."""
    is_tie: np.ndarray
    edge_group: np.ndarray
    fixed_ties: np.ndarray
    """The edges that are both fixed and ties."""
    # By region
    edges: Lists
    """Its edges, each as twice the edge's index, plus 1 if the region is its second end."""
    group: np.ndarray
    parent: np.ndarray
    """The region that normally feeds it, or NONE."""
    is_tagged_off: np.ndarray
    """Whether a switch that is tagged open parts it from that region."""
    has_substation: np.ndarray
    has_source: np.ndarray
    """Whether it has a substation, a generator or grid-forming PV."""
    # By group
    regions: Lists
    inlets: Lists
    """Those of its regions' `edges` that are ties or come from another group."""


def contraction_for(pricer: Pricer, known: Known, safety: Safety) -> Contraction:
    """Return the network contracted so that every switch that matters to crews stays an edge."""
    problem = pricer.problem
    damaged = {
        problem.zone_of_job[known.scenario.job_index[job.damage.line]]
        for job in known.jobs
        if job.repair.finish_h is None
    }
    kept = safety.guarding_switches | (safety.is_fixed & ~safety.closed)
    kept |= ~safety.is_fixed & _on_loops_of_fixed_ties(problem, safety)
    moved = [task.site for task in known.tasks if task.activity in MOVES and task.finish_h is None]
    kept[[problem.network.switch_index[switch] for switch in moved]] = True
    return pricer.contraction_around(
        tuple(sorted(damaged)),
        tuple(np.flatnonzero(kept).tolist()),
        tuple(np.flatnonzero(safety.is_blocked).tolist()),
    )


def _on_loops_of_fixed_ties(problem: Problem, safety: Safety) -> np.ndarray:
    """Return, by switch, whether it is on the way from a substation to a manual or tagged tie."""
    topology = problem.topology
    on_the_way = np.zeros(topology.zone_count, dtype=bool)
    for end in topology.switch_zones[safety.is_fixed & topology.is_tie & topology.may_close].flat:
        on_the_way[topology.zones_up_from(end)] = True
    one_end, other_end = on_the_way[topology.switch_zones.T]
    return one_end & other_end


def board_of(problem: Problem, regions: Regions, safety: Safety, by_feeder: bool = False) -> Board:
    """Return the switchboard of these regions. With `by_feeder`, no tie joins two groups in one."""
    topology = problem.topology
    switch = np.flatnonzero(~regions.is_internal & ~topology.is_locked)
    ends = regions.of_zone[topology.switch_zones[switch]]
    is_tie = topology.is_tie[switch]
    parent = np.full(regions.count, NONE)
    parent[regions.parents[:, 0]] = regions.parents[:, 1]
    is_normal_feed = ~is_tie[:, None] & (parent[ends] == np.fliplr(ends))
    is_held_open = (safety.is_tagged & ~safety.closed)[switch]

    group = _groups(regions, ends[~is_tie] if by_feeder else ends)
    groups = max(STEPPED, group.max()) + 1
    is_inlet = is_tie | (group[ends[:, 0]] != group[ends[:, 1]])
    substations = [topology.zone_of_bus[unit.bus] for unit in problem.network.substations]
    switches = problem.network.switches
    return Board(
        switch=switch,
        ends=ends,
        feeds=feeds_every_phase(problem, regions)[switch] | is_normal_feed,
        phases=np.array([sum(1 << p for p in switches[n].phases) for n in switch], dtype=np.int64),
        is_fixed=safety.is_fixed[switch],
        is_tie=is_tie,
        edge_group=group[ends].max(axis=1),
        fixed_ties=np.flatnonzero(safety.is_fixed[switch] & is_tie),
        edges=lists_of(ends.ravel(), regions.count),
        group=group,
        parent=parent,
        is_tagged_off=_marked(regions.count, ends[is_normal_feed & is_held_open[:, None]]),
        has_substation=_marked(regions.count, regions.of_zone[substations]),
        has_source=_marked(regions.count, regions.of_zone[list(topology.source_zones.values())]),
        regions=lists_of(group, groups),
        inlets=lists_of(np.where(is_inlet[:, None], group[ends], NONE).ravel(), groups),
    )


def _groups(regions: Regions, ends: np.ndarray) -> np.ndarray:
    """Return each region's group: SECURE, STEPPED, or a later one for each connected part."""
    is_stepped = regions.is_stepped[regions.zone]
    is_secure = (np.arange(regions.count) < regions.stepped_count) & ~is_stepped
    part = components(regions.count, ends[~is_secure[ends].any(axis=1)])
    group = np.where(is_secure, SECURE, STEPPED)
    is_other = ~is_secure & ~is_stepped
    group[is_other] = STEPPED + 1 + np.unique(part[is_other], return_inverse=True)[1]
    return group


def _marked(count: int, indices: np.ndarray) -> np.ndarray:
    marks = np.zeros(count, dtype=bool)
    marks[indices] = True
    return marks
