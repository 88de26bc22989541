"""The crews of the map: where each stands and drives, and where it plans to go."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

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
from restoresim.figures.tracks import Track, Visit
from restoresim.results.restoration import Restoration

Waypoint = tuple[float, tuple]

_LEGS_IN_ALL = 300
"""The crews share so many dashed legs, so that each of hundreds shows only its next."""


@dataclass
class _Stay:
    site: str
    from_h: float
    until_h: float = math.inf
    slot: int = 0


def crew_movers(result: Restoration, site_points: list[Point], marker_width: float) -> list[Mover]:
    if result.settings.get("command") == "operate":
        return []
    scenario = result.scenario
    visits, plans = rows_by_crew(result.visits), tracks.logged_plans(result)
    stays = {crew.name: _stays(crew, visits[crew.name]) for crew in scenario.crews}
    point = dict(zip(scenario.sites, site_points, strict=True))
    if len(scenario.crews) <= MANY_CREWS:  # More are grouped where they meet.
        _park([stay for crew_stays in stays.values() for stay in crew_stays], point, marker_width)
    movers, end_h, unknown = [], end_hours(result), _unknown_jobs(result)
    most = max(1, _LEGS_IN_ALL // max(len(scenario.crews), 1))
    for crew in scenario.crews:
        own = visits[crew.name]
        planned = [(time_h, plan.get(crew.name, [])) for time_h, plan in plans.items()]
        # With no log of plans, the route that was driven is the only plan known.
        ahead = tracks.stops_ahead(own, planned or [(0.0, [visit.site for visit in own])])
        ahead = ahead.joined(unknown, lambda stops, jobs: [s for s in stops if s not in jobs])
        shift = Shift.of(crew, scenario.clock)
        duty = _duty(crew, shift, end_h)
        waypoints = _with_rests(list(_waypoints(stays[crew.name], point)), shift)
        times, places = zip(*waypoints, strict=True)
        movers.append(
            Mover(
                tag=plain(tag(crew.name)),
                name=plain(crew.name),
                layer=duty,
                route_layer=f"{crew.kind}-route",
                times=list(times),
                places=list(places),
                doing=tracks.doings(crew.depot, own).joined(duty, partial(_doing, crew)),
                sites_ahead=ahead.map(lambda stops: legs(scenario, stops)[:most]),
            )
        )
    return movers


def legs(scenario: Scenario, stops: Sequence[str]) -> list[int]:
    """The sites to draw a dashed line through. Every crew's way home would only be clutter."""
    sites = [scenario.site_index[stop] for stop in stops]
    while sites and sites[-1] >= len(scenario.damage):
        sites.pop()
    return sites


def tag(name: str) -> str:
    """A name cut to fit in a marker: "Crew 12" is C12, "L112" is 112 and "North Yard" is NY."""
    if len(name) <= 3:
        return name
    parts = re.findall(r"\d+|[^\W\d_]+", name) or [name]
    if len(parts) == 1:
        return parts[0][:2]
    if parts[-1].isdigit() and len(parts[-1].lstrip("0")) == 3:
        return parts[-1][-3:]
    return parts[0][0] + (parts[-1][-2:] if parts[-1].isdigit() else parts[-1][0])


def _unknown_jobs(result: Restoration) -> Track:
    known_h = tracks.known_hours(result)
    return Track.of(
        (time_h, {job for job in known_h if known_h[job] > time_h})
        for time_h in sorted({0.0, *known_h.values()})
    )


def _duty(crew: Crew, shift: Shift, end_h: float) -> Track:
    """The crew's layer: yet to arrive, off shift, or that of its kind."""
    working = f"{crew.kind}-crew"
    changes = [(0.0, "due"), (crew.available_h, working)]
    # A day more, so that a rest does not seem to end with the run.
    for from_h, until_h in off_duty(shift, crew.available_h, end_h + 24):
        changes += [(from_h, "resting"), (until_h, working)]
    return Track.of(changes)


def _doing(crew: Crew, doing: str, duty: str) -> str:
    if duty == "due":
        return plain(f"arrives at {crew.depot} at {crew.available_h:g} h")
    return plain(f"off shift ({doing})" if duty == "resting" else doing)


def _stays(crew: Crew, visits: list[Visit]) -> list[_Stay]:
    stays = [_Stay(crew.depot, 0.0)]
    for visit in visits:
        if visit.site != stays[-1].site:
            stays[-1].until_h = visit.depart_h
            stays.append(_Stay(visit.site, visit.arrive_h))
    return stays


def _park(stays: list[_Stay], point: dict[str, Point], marker_width: float) -> None:
    """Give each stay the first slot at its site in which it hides no crew and no other site."""

    def hides_a_site(site: str, slot: int) -> bool:
        (x, y), (dx, dy) = point[site], parking_place(slot)
        spot = x + dx * marker_width, y + dy * marker_width
        return any(math.dist(spot, other) < 0.7 * marker_width for other in point.values())

    taken_until = {
        site: [math.inf if hides_a_site(site, slot) else -math.inf for slot in range(2)]
        for site in point
    }
    for stay in sorted(stays, key=lambda stay: stay.from_h):
        slots = taken_until[stay.site]
        free = (slot for slot, until_h in enumerate(slots) if until_h < stay.from_h)
        stay.slot = next(free, len(slots))
        slots[stay.slot : stay.slot + 1] = [stay.until_h]


def _waypoints(stays: list[_Stay], point: dict[str, Point]) -> Iterator[Waypoint]:
    for stay in stays:
        place = (*point[stay.site], *parking_place(stay.slot))
        yield round(stay.from_h, 5), place
        if stay.until_h < math.inf:
            yield round(stay.until_h, 5), place


def _with_rests(waypoints: list[Waypoint], shift: Shift) -> Iterator[Waypoint]:
    """A crew whose shift ends on the road stands there until the next."""
    yield waypoints[0]
    for (from_h, start), (until_h, end) in pairwise(waypoints):
        driven_h = worked_hours(shift, from_h, until_h)
        for rest in off_duty(shift, from_h, until_h) if start != end and driven_h > 0 else ():
            share = worked_hours(shift, from_h, rest[0]) / driven_h
            place = tuple(round(a + share * (b - a), 2) for a, b in zip(start, end, strict=True))
            yield from ((round(time_h, 5), place) for time_h in rest)
        yield until_h, end
