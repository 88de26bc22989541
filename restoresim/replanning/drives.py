"""The drives that a scenario does not have: to new or moved damage, and past closed roads.

Each function tells what it had to assume by calling `assume` with a sentence.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from feeders.model.lines import LineFinder, Spot, spot_of
from feeders.model.scenario import Damage, Scenario
from feeders.model.travel import StraightLine, TravelMatrix
from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.state.events import Event

# These events name a crew and a site without the crew having gone there.
_NO_DRIVE = ("assign", "release")


def with_job(scenario: Scenario, job: Damage, assume: Callable[[str], None]) -> Scenario:
    """Return the scenario with one more job, and with drives to it if a travel matrix lacks them.

    The drives are those of a site at the same place, or else they go by way of the nearest site.
    """
    larger = replace(scenario, damage=(*scenario.damage, job))
    matrix = scenario.travel
    if not isinstance(matrix, TravelMatrix):
        return larger
    if job.device and job.device not in matrix.sites:
        at_device = replace(job, line=job.device, branch=job.device, bus="", device="")
        scenario = replace(scenario, travel=with_job(scenario, at_device, assume).travel)
        return with_job(scenario, job, assume)
    if job.line in matrix.sites:
        return larger
    lines = LineFinder(scenario.network)
    spare_sites = [site for site in matrix.sites if site not in scenario.sites]
    same_place = [other.line for other in scenario.damage if spot_of(other) == spot_of(job)]
    same_place += [site for site in spare_sites if lines.spots(site) == [spot_of(job)]]
    same_place += [site for site in spare_sites if site == job.branch]
    if same_place:
        return replace(larger, travel=_extended(matrix, job.line, same_place[0], 0.0))
    job_xy = larger.site_xy[larger.site_index[job.line]]
    distances = np.linalg.norm(np.array(scenario.site_xy) - job_xy, axis=1)
    nearest = scenario.sites[distances.argmin()]
    hours = float(distances.min() * pace(scenario))
    assume(
        f"The travel matrix lacks {job.line}, so it is {hours * 60:.0f} minutes beyond {nearest}, "
        "the nearest site."
    )
    return replace(larger, travel=_extended(matrix, job.line, nearest, hours))


def with_job_moved(
    scenario: Scenario, name: str, spot: Spot, assume: Callable[[str], None]
) -> tuple[Scenario, float]:
    """Return the scenario with a job at another place, and the hours' drive from its old place.

    The drive counts as 0 if no road joins the two.
    """
    place = spot.branch or f"bus {spot.bus}"
    old = scenario.damage[scenario.job_index[name]]
    if not old.device:
        assume(f"{name} is at {place}, where it was assessed, and has been from the start.")
    moved = replace(old, branch=spot.branch, bus=spot.bus)
    # The drives come from a scenario that has a job at each of the two places.
    stand_in = f"{name} at {place}"
    both = with_job(scenario, replace(moved, line=stand_in), assume)
    # A ticket's crews go to its device, and never to where the scenario had its damage.
    if old.device:
        drive_h = 0.0
    else:
        drive_h = float(both.travel_array[both.site_index[name], both.site_index[stand_in]])
    if isinstance(scenario.travel, TravelMatrix):
        hours = both.drives_between([stand_in if at == name else at for at in scenario.places])
        scenario = replace(scenario, travel=_matrix(scenario.places, hours))
    damage = tuple(moved if job is old else job for job in scenario.damage)
    return replace(scenario, damage=damage), drive_h if np.isfinite(drive_h) else 0.0


def over_open_roads(
    scenario: Scenario, logged: Iterable[Event], assume: Callable[[str], None]
) -> Scenario:
    """Return the scenario with `NO_ROAD_HOURS` for each drive that has no road.

    A crew that is logged at a site beyond a closed road has found a way there, and back.
    """
    places = scenario.places if isinstance(scenario.travel, TravelMatrix) else scenario.sites
    hours = scenario.drives_between(places).copy()
    if np.isfinite(hours).all():
        return scenario
    straight_h = _straight_distances(scenario, places) * pace(scenario)
    index = {place: position for position, place in enumerate(places)}
    depot_of = {crew.name: index[crew.depot] for crew in scenario.crews}
    for event in logged:
        if event.crew not in depot_of or event.site not in index or event.event in _NO_DRIVE:
            continue
        there = depot_of[event.crew], index[event.site]
        back = there[::-1]
        if np.isinf(hours[there]):
            hours[there] = straight_h[there]
            hours[back] = min(hours[back], straight_h[back])
            assume(
                f"No open road leads to {event.site}, but {event.crew} went there, so the "
                f"drive takes {hours[there] * 60:.0f} minutes, going by the distance."
            )
        elif np.isinf(hours[back]):
            hours[back] = hours[there]
            assume(
                f"No open road leads back from {event.site}, so {event.crew} is taken to "
                "return the way that it came."
            )
    return replace(scenario, travel=_matrix(places, hours.clip(max=NO_ROAD_HOURS)))


def _straight_distances(scenario: Scenario, places: Sequence[str]) -> np.ndarray:
    return StraightLine(speed=1.0).hours(places, [scenario.position(place) for place in places])


def pace(scenario: Scenario) -> float:
    """Return the mean hours of the scenario's drives for each map unit of straight distance."""
    has_road = scenario.travel_array < NO_ROAD_HOURS
    if distance := _straight_distances(scenario, scenario.sites)[has_road].sum():
        return float(scenario.travel_array[has_road].sum() / distance)
    return 1 / getattr(scenario.travel, "speed", np.inf)


def _matrix(sites: Sequence[str], hours: np.ndarray) -> TravelMatrix:
    return TravelMatrix(tuple(sites), tuple(map(tuple, hours.tolist())))


def _extended(matrix: TravelMatrix, site: str, by_way_of: str, hours: float) -> TravelMatrix:
    """Return the matrix with one more site, which lies so many hours beyond another."""
    times_h = matrix.stated_hours([*matrix.sites, by_way_of])
    times_h[-1] += hours
    times_h[:, -1] += hours
    times_h[-1, -1] = 0.0
    return _matrix((*matrix.sites, site), times_h)
