"""Damage coming to light. Only here does a whole scenario meet what is known of it."""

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

_HOW = {
    "call": "is reported",
    "trip": "trips its zone",
    "attempt": "is found by the failed attempt",
    "foreseen": "is known in advance",
}


def first_known(whole: Problem) -> Problem:
    """The problem as the control room has it at hour 0."""
    scenario = whole.scenario
    damage = tuple(_as_reported(d, scenario, 0.0) for d in scenario.damage if d.known_by_h <= 0)
    if damage == scenario.damage:
        return whole
    travel = _travel_between(scenario, [d.line for d in damage])
    # Notes may tell of any row of the table.
    return whole.knowing(replace(scenario, damage=damage, travel=travel, notes=()))


def report(whole: Scenario, known: Known, site: str, time_h: float, how: str) -> Event:
    """When it failed is not known, unless it was foreseen."""
    damage = whole.damage[whole.site_index[site]]
    fails_h = damage.fails_h if how == "foreseen" else time_h
    return Event(
        time_h,
        "report",
        site=site,
        message=f"Damage at {site} {_HOW[how]}",
        names=(how,),
        damage=_as_reported(damage, whole, fails_h),
        travel=_travel_between(whole, [*(job.damage.line for job in known.jobs), site]),
    )


def assessment(whole: Scenario, site: str, time_h: float) -> Event:
    damage = whole.damage[whole.site_index[site]]
    parts = {r.name: units for r, units in zip(whole.resources, damage.needs, strict=True) if units}
    trees = f" after {damage.clearing_hours:.2f} h of clearing" if damage.clearing_hours else ""
    hours = {"repair_hours": damage.repair_hours, "clearing_hours": damage.clearing_hours}
    message = f"{site} needs about {damage.repair_hours:.2f} h of repair{trees}"
    return Event(time_h, "assessed", site=site, message=message, amounts=hours | parts)


def cuts(problem: Problem, known: Known) -> Iterator[Event]:
    """The served loads that the failures since the last step have cut off, if any."""
    topology, state = problem.topology, known.grid
    was_whole, is_whole = zones_whole(problem, known)
    if was_whole == is_whole:
        return
    before = topology.island_array(was_whole, state.closed)
    struck = before[~np.array(is_whole)[topology.section_zones] & (before != DARK)]
    spared = problem.loads_within(~np.isin(before, struck))
    fed = problem.loads_fed(is_whole, state.closed)
    loads = zip(problem.network.load_index, state.steps_on, spared, fed, strict=True)
    buses = [bus for bus, on, is_spared, is_fed in loads if on and not (is_spared or is_fed)]
    yield from bus_events(known.now_h, "cut", "Load buses cut off", buses)


def zones_whole(problem: Problem, known: Known) -> tuple[list[bool], list[bool]]:
    """By zone: whether it was whole in the last step, and whether it still is."""
    step_of, step = known.scenario.clock.first_step_from, known.grid.step
    was_whole = [True] * problem.topology.zone_count
    struck = set()
    for job, zone in zip(known.jobs, problem.zone_of_job, strict=True):
        fails, finish_h = step_of(job.damage.fails_h), job.repair.finish_h
        if fails == step:
            struck.add(zone)
        elif fails < step and (finish_h is None or step_of(finish_h) >= step):
            was_whole[zone] = False
    return was_whole, [whole and zone not in struck for zone, whole in enumerate(was_whole)]


def _as_reported(damage: Damage, scenario: Scenario, fails_h: float) -> Damage:
    damage = replace(damage, fails_h=fails_h, reported_h=None)
    if not damage.assess_hours:
        return damage
    guess = scenario.storm.repair_hours
    return replace(damage, repair_hours=guess, clearing_hours=0.0, needs=(0.0,) * len(damage.needs))


def _travel_between(whole: Scenario, lines: Sequence[str]) -> Travel:
    """A matrix names every site, and roads are slow to search: both become a smaller matrix."""
    if isinstance(whole.travel, StraightLine):
        return whole.travel
    sites = (*lines, *(depot.name for depot in whole.depots))
    chosen = [whole.site_index[site] for site in sites]
    return TravelMatrix(
        sites, tuple(map(tuple, whole.travel_array[np.ix_(chosen, chosen)].tolist()))
    )
