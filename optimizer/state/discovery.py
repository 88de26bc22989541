"""Damage discovery: the events by which failures and their extent become known.

Only here does the full scenario, with all its damage, meet what the control room knows of it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from feeders.model.scenario import Damage, Scenario
from feeders.model.travel import StraightLine, Travel, TravelMatrix
from optimizer.network.problem import Problem
from optimizer.network.topology import DARK
from optimizer.state.events import Event
from optimizer.state.grid_events import bus_events
from optimizer.state.known import Known

_HOW_DISCOVERED = {
    "call": "is reported",
    "trip": "trips its zone",
    "attempt": "is found by the failed attempt",
    "foreseen": "is known in advance",
}


def first_known(full: Problem) -> Problem:
    """Return the problem with only the damage that the control room knows at hour 0."""
    scenario = full.scenario
    damage = tuple(
        _as_reported(job, scenario, fails_h=0.0) for job in scenario.damage if job.known_by_h <= 0
    )
    if damage == scenario.damage:
        return full
    travel = _travel_between(scenario, [job.line for job in damage])
    # The notes go too, since they may tell of any row of the damage table.
    return full.knowing(replace(scenario, damage=damage, travel=travel, notes=()))


def report(full: Scenario, known: Known, site: str, time_h: float, how: str) -> Event:
    """Return the event that makes one of the full scenario's jobs known.

    `how` is "call", "trip", "attempt" or "foreseen". The job is taken to have failed when it is
    reported, since only foresight knows better.
    """
    damage = full.damage[full.job_index[site]]
    fails_h = damage.fails_h if how == "foreseen" else time_h
    return Event(
        time_h,
        "report",
        site=site,
        message=f"Damage at {site} {_HOW_DISCOVERED[how]}",
        names=(how,),
        damage=_as_reported(damage, full, fails_h),
        travel=_travel_between(full, [*known.scenario.job_index, site]),
    )


def assessment(scenario: Scenario, damage: Damage, time_h: float) -> Event:
    """Return the event that makes known the hours and the parts that a job needs."""
    hours = {"repair_hours": damage.repair_hours, "clearing_hours": damage.clearing_hours}
    needs = zip(scenario.resources, damage.needs, strict=True)
    parts = {resource.name: units for resource, units in needs if units}
    trees = f" after {damage.clearing_hours:.2f} h of clearing" if damage.clearing_hours else ""
    message = f"{damage.line} needs about {damage.repair_hours:.2f} h of repair{trees}"
    return Event(time_h, "assessed", site=damage.line, message=message, amounts=hours | parts)


def cuts(problem: Problem, known: Known) -> Iterator[Event]:
    """Yield the events that list the served loads which failures since the last step cut off.

    A failure blacks out its whole island, except for the loads that a substation still reaches.
    """
    was_undamaged, is_undamaged = zones_undamaged(problem, known)
    if was_undamaged == is_undamaged:
        return
    topology = problem.topology
    islands_before = topology.island_array(was_undamaged, known.grid.closed)
    is_damaged = ~np.array(is_undamaged)[topology.section_zones]
    struck_islands = islands_before[is_damaged & (islands_before != DARK)]
    is_spared = problem.loads_within(~np.isin(islands_before, struck_islands))
    is_spared |= problem.loads_fed(is_undamaged, known.grid.closed)
    loads = zip(problem.network.load_index, known.grid.steps_on, is_spared, strict=True)
    buses = [bus for bus, was_on, stays_on in loads if was_on and not stays_on]
    yield from bus_events(known.now_h, "cut", "Load buses cut off", buses)


def zones_undamaged(problem: Problem, known: Known) -> tuple[list[bool], list[bool]]:
    """Return two lists by zone: whether it was undamaged in the last step, and whether it still is.

    A zone that has been repaired since the last step counts as damaged in both.
    """
    step_of = known.scenario.clock.first_step_from
    next_step = known.grid.step
    was_undamaged = [True] * problem.topology.zone_count
    is_undamaged = [True] * problem.topology.zone_count
    for job, zone in zip(known.jobs, problem.zone_of_job, strict=True):
        fails_step = step_of(job.damage.fails_h)
        was_repaired = job.repair.finish_h is not None and step_of(job.repair.finish_h) < next_step
        if fails_step == next_step:
            is_undamaged[zone] = False
        elif fails_step < next_step and not was_repaired:
            was_undamaged[zone] = is_undamaged[zone] = False
    return was_undamaged, is_undamaged


def _as_reported(damage: Damage, scenario: Scenario, fails_h: float) -> Damage:
    """Return a job as it first becomes known: if unassessed, with the storm's mean repair time."""
    damage = replace(damage, fails_h=fails_h, reported_h=None)
    if not damage.assess_hours:
        return damage
    guess = scenario.storm.repair_hours
    return replace(damage, repair_hours=guess, clearing_hours=0.0, needs=(0.0,) * len(damage.needs))


def _travel_between(full: Scenario, jobs: Sequence[str]) -> Travel:
    """Return the drives between these jobs and the depots, and no others.

    A full matrix would name the hidden sites, and roads are slow to search again.
    """
    if isinstance(full.travel, StraightLine):
        return full.travel
    sites = (*jobs, *full.depot_index)
    rows = [full.site_index[site] for site in sites]
    hours = full.travel_array[np.ix_(rows, rows)]
    return TravelMatrix(sites, tuple(map(tuple, hours.tolist())))
