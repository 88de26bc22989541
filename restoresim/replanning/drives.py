"""The drives that a scenario does not have: to new or moved damage, and past closed roads."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from feeders.model.lines import LineFinder, Spot, spot_of
from feeders.model.scenario import Damage, Scenario
from feeders.model.travel import StraightLine, TravelMatrix
from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.state.events import Event


def with_job(scenario: Scenario, job: Damage) -> tuple[Scenario, str]:
    """The scenario with one more job, and what had to be assumed of the drives to it."""
    larger, matrix = replace(scenario, damage=(*scenario.damage, job)), scenario.travel
    if not isinstance(matrix, TravelMatrix) or job.line in matrix.sites:
        return larger, ""
    lines, spot = LineFinder(scenario.network), spot_of(job)
    beside = [other.line for other in scenario.damage if spot_of(other) == spot]
    beside += [s for s in matrix.sites if s not in scenario.sites and lines.spots(s) == [spot]]
    if beside:
        return replace(larger, travel=_extended(matrix, job.line, beside[0], 0.0)), ""
    xy = np.array(scenario.site_xy)
    distances = np.linalg.norm(xy - larger.site_xy[len(scenario.damage)], axis=1)
    nearest, hours = scenario.sites[distances.argmin()], float(distances.min() * _pace(scenario))
    told = (
        f"The travel matrix lacks {job.line}, so it is {hours * 60:.0f} minutes beyond {nearest}, "
        "the nearest site."
    )
    return replace(larger, travel=_extended(matrix, job.line, nearest, hours)), told


def with_job_moved(scenario: Scenario, name: str, spot: Spot) -> tuple[Scenario, float, list[str]]:
    """Return the scenario with a job at another place, the drive to it from the old, and notes."""
    index = scenario.site_index[name]
    moved = replace(scenario.damage[index], branch=spot.branch, bus=spot.bus)
    place = spot.branch or f"bus {spot.bus}"
    both, assumed = with_job(scenario, replace(moved, line=f"{name} at {place}"))
    new_index = len(scenario.damage)
    drive_h = float(both.travel_array[index, new_index])
    damage = (*scenario.damage[:index], moved, *scenario.damage[index + 1 :])
    travel = scenario.travel
    if isinstance(travel, TravelMatrix):
        order = [
            new_index if n == index else both.site_index[s] for n, s in enumerate(scenario.sites)
        ]
        travel = _matrix(scenario.sites, both.travel_array[np.ix_(order, order)])
    told = [f"{name} is at {place}, where it was assessed, and has been from the start."]
    if assumed:
        told.append(assumed)
    return (
        replace(scenario, damage=damage, travel=travel),
        drive_h if drive_h < np.inf else 0.0,
        told,
    )


def over_open_roads(scenario: Scenario, logged: Iterable[Event]) -> tuple[Scenario, list[str]]:
    """Return the scenario with `NO_ROAD_HOURS` for each drive that has no road, and any notes.

    A crew that is logged at a site beyond a closed road has found a way there.
    """
    hours = scenario.travel_array.copy()
    if np.isfinite(hours).all():
        return scenario, []
    straight_h = _straight_distances(scenario) * _pace(scenario)
    depot_of = {crew.name: scenario.site_index[crew.depot] for crew in scenario.crews}
    told = []
    for event in logged:
        if event.crew in depot_of and event.site in scenario.site_index:
            depot, site = depot_of[event.crew], scenario.site_index[event.site]
            if np.isinf(hours[depot, site]):
                hours[depot, site] = straight_h[depot, site]
                hours[site, depot] = min(hours[site, depot], straight_h[site, depot])
                told.append(
                    f"No open road leads to {event.site}, but {event.crew} went there, so the "
                    f"drive takes {hours[depot, site] * 60:.0f} minutes, going by the distance."
                )
            elif np.isinf(hours[site, depot]):
                hours[site, depot] = hours[depot, site]
                told.append(
                    f"No open road leads back from {event.site}, so {event.crew} is taken to "
                    "return the way that it came."
                )
    travel = _matrix(scenario.sites, hours.clip(max=NO_ROAD_HOURS))
    return replace(scenario, travel=travel), told


def _straight_distances(scenario: Scenario) -> np.ndarray:
    return StraightLine(speed=1.0).hours(scenario.sites, scenario.site_xy)


def _pace(scenario: Scenario) -> float:
    """Return the mean hours of the scenario's drives for each map unit of straight distance."""
    has_road = np.isfinite(scenario.travel_array)
    distance = _straight_distances(scenario)[has_road].sum()
    if distance:
        return float(scenario.travel_array[has_road].sum() / distance)
    return 1 / getattr(scenario.travel, "speed", np.inf)


def _matrix(sites: Sequence[str], hours: np.ndarray) -> TravelMatrix:
    return TravelMatrix(tuple(sites), tuple(map(tuple, hours.tolist())))


def _extended(matrix: TravelMatrix, site: str, by_way_of: str, hours: float) -> TravelMatrix:
    times_h = matrix.stated_hours([*matrix.sites, by_way_of])
    times_h[-1] += hours
    times_h[:, -1] += hours
    times_h[-1, -1] = 0.0
    return _matrix((*matrix.sites, site), times_h)
