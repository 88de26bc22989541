"""The crews of the map: where each stands and drives, and where it plans to go."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise

from feeders.model.scenario import Crew, Scenario
from optimizer.state.calendar import Shift, worked_hours
from restoresim.audit.crews import rows_by_crew
from restoresim.figures import tracks
from restoresim.figures.crowding import MANY_CREWS
from restoresim.figures.curves import end_hours
from restoresim.figures.geometry import Point, parking_place
from restoresim.figures.playback import Mover
from restoresim.figures.shifts import off_duty
from restoresim.figures.theme import plain
from restoresim.figures.tracks import TIME_DECIMALS, SitesByCrew, Track, Visit
from restoresim.results.restoration import Restoration

Waypoint = tuple[float, tuple]
"""An hour since the event, and a crew's place then as in `Mover.places`."""

_LEGS_IN_ALL = 300
"""The crews share so many dashed legs, so that each of hundreds shows only its next."""


@dataclass
class _Stay:
    """A crew's time at one site, where it stands in the parking place numbered `slot`."""

    site: str
    from_h: float
    until_h: float = math.inf
    slot: int = 0


def crew_movers(result: Restoration, site_points: list[Point], marker_width: float) -> list[Mover]:
    """Return each crew's place, activity and planned route over time.

    `site_points` and the width of a crew's marker are in canvas units.
    """
    if result.settings.get("command") == "operate":
        return []
    scenario = result.scenario
    visits = rows_by_crew(result.visits)
    stays = {crew.name: _stays(crew, visits[crew.name]) for crew in scenario.crews}
    point = dict(zip(scenario.sites, site_points, strict=True))
    if len(scenario.crews) <= MANY_CREWS:  # More are grouped where they meet.
        _park(chain.from_iterable(stays.values()), point, marker_width)
    plans = tracks.logged_plans(result)
    unknown_jobs = _unknown_jobs(result)
    end_h = end_hours(result)
    most_legs = max(1, _LEGS_IN_ALL // max(len(scenario.crews), 1))

    movers = []
    for crew in scenario.crews:
        shift = Shift.of(crew, scenario.clock)
        duty = _duty(crew, shift, end_h)
        waypoints = _with_rests(list(_waypoints(stays[crew.name], point)), shift)
        times, places = zip(*waypoints, strict=True)
        activity = tracks.activity_texts(crew.depot, visits[crew.name])
        ahead = _known_stops_ahead(crew, visits[crew.name], plans, unknown_jobs)
        movers.append(
            Mover(
                tag=plain(tag(crew.name)),
                name=plain(crew.name),
                layer=duty,
                route_layer=f"{crew.kind}-route",
                times=list(times),
                places=list(places),
                doing=activity.joined(duty, partial(_hover_text, crew)),
                sites_ahead=ahead.map(lambda stops: legs(scenario, stops)[:most_legs]),
            )
        )
    return movers


def _known_stops_ahead(
    crew: Crew, visits: list[Visit], plans: dict[float, SitesByCrew], unknown_jobs: Track
) -> Track:
    """Return the stops that a crew has yet to reach over time, less any job not yet discovered."""
    planned = [(time_h, plan.get(crew.name, [])) for time_h, plan in plans.items()]
    if not planned:  # With no log of plans, the route that was driven is the only plan known.
        planned = [(0.0, [visit.site for visit in visits])]

    def known(stops: list[str], unknown: set[str]) -> list[str]:
        return [stop for stop in stops if stop not in unknown]

    return tracks.stops_ahead(visits, planned).joined(unknown_jobs, known)


def legs(scenario: Scenario, stops: Sequence[str]) -> list[int]:
    """Return the indices of the sites through which a route's dashed line is drawn.

    Depots at the end are left out, since every crew's way home would only be clutter.
    """
    sites = [scenario.site_index[stop] for stop in stops]
    while sites and sites[-1] >= len(scenario.damage):
        sites.pop()
    return sites


def tag(name: str) -> str:
    """Cut a name to fit in a marker: "Crew 12" is C12, "L112" is 112 and "North Yard" is NY."""
    if len(name) <= 3:
        return name
    words_and_numbers = re.findall(r"\d+|[^\W\d_]+", name) or [name]
    first = words_and_numbers[0]
    last = words_and_numbers[-1]
    if len(words_and_numbers) == 1:
        return first[:2]
    if not last.isdigit():
        return first[0] + last[0]
    if len(last.lstrip("0")) == 3:
        return last[-3:]
    return first[0] + last[-2:]


def _unknown_jobs(result: Restoration) -> Track:
    """Return the set of jobs that the control room has yet to discover, over time."""
    known_h = tracks.known_hours(result)
    return Track.of(
        (time_h, {job for job in known_h if known_h[job] > time_h})
        for time_h in sorted({0.0, *known_h.values()})
    )


def _duty(crew: Crew, shift: Shift, end_h: float) -> Track:
    """Return a crew's layer over time: yet to arrive, off shift, or the one for its kind."""
    working = f"{crew.kind}-crew"
    changes = [(0.0, "due"), (crew.available_h, working)]
    # A day more, so that a rest does not seem to end with the run.
    for from_h, until_h in off_duty(shift, crew.available_h, end_h + 24):
        changes += [(from_h, "resting"), (until_h, working)]
    return Track.of(changes)


def _hover_text(crew: Crew, activity: str, duty: str) -> str:
    if duty == "due":
        return plain(f"arrives at {crew.depot} at {crew.available_h:g} h")
    return plain(f"off shift ({activity})" if duty == "resting" else activity)


def _stays(crew: Crew, visits: list[Visit]) -> list[_Stay]:
    stays = [_Stay(crew.depot, 0.0)]
    for visit in visits:
        if visit.site != stays[-1].site:
            stays[-1].until_h = visit.depart_h
            stays.append(_Stay(visit.site, visit.arrive_h))
    return stays


def _park(stays: Iterable[_Stay], point: dict[str, Point], marker_width: float) -> None:
    """Give each stay the first slot at its site in which it hides no crew and no other site."""

    def hides_a_site(site: str, slot: int) -> bool:
        x, y = point[site]
        dx, dy = parking_place(slot)
        spot = (x + dx * marker_width, y + dy * marker_width)
        return any(math.dist(spot, other) < 0.7 * marker_width for other in point.values())

    # The hour until which each slot is taken. Of the first two, one that hides a site stays taken.
    taken_until = {
        site: [math.inf if hides_a_site(site, slot) else -math.inf for slot in range(2)]
        for site in point
    }
    for stay in sorted(stays, key=lambda stay: stay.from_h):
        slots = taken_until[stay.site]
        free = [slot for slot, until_h in enumerate(slots) if until_h < stay.from_h]
        if free:
            stay.slot = free[0]
            slots[stay.slot] = stay.until_h
        else:
            stay.slot = len(slots)
            slots.append(stay.until_h)


def _waypoints(stays: list[_Stay], point: dict[str, Point]) -> Iterator[Waypoint]:
    for stay in stays:
        place = (*point[stay.site], *parking_place(stay.slot))
        yield round(stay.from_h, TIME_DECIMALS), place
        if stay.until_h < math.inf:
            yield round(stay.until_h, TIME_DECIMALS), place


def _with_rests(waypoints: list[Waypoint], shift: Shift) -> Iterator[Waypoint]:
    """Add the waypoints at which a crew whose shift ends on the road stands until the next."""
    yield waypoints[0]
    for (from_h, start), (until_h, end) in pairwise(waypoints):
        driven_h = worked_hours(shift, from_h, until_h)
        if start != end and driven_h > 0:
            for rest_from_h, rest_until_h in off_duty(shift, from_h, until_h):
                share = worked_hours(shift, from_h, rest_from_h) / driven_h
                ends = zip(start, end, strict=True)
                place = tuple(round(first + share * (last - first), 2) for first, last in ends)
                yield round(rest_from_h, TIME_DECIMALS), place
                yield round(rest_until_h, TIME_DECIMALS), place
        yield until_h, end
