"""Values that change at given moments, and the crews' and repairs' stories told as such."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from feeders.scenario import MOMENT_H
from restoresim.results.restoration import Restoration

Visit = Any
"""A row of the table of visits."""

SitesByCrew = dict[str, list[str]]
"""The stops that each crew has yet to set out for."""


class Track(NamedTuple):
    """Each value holds from its time until the next."""

    times: list[float]
    values: list[Any]

    @classmethod
    def of(cls, changes: Iterable[tuple[float, Any]]) -> "Track":
        """From changes in order of time. Of those at one moment, the last stands."""
        track = cls([], [])
        last_at = {round(time_h, 5): value for time_h, value in changes}
        for time_h, value in last_at.items():
            if not track.values or value != track.values[-1]:
                track.times.append(time_h)
                track.values.append(value)
        return track

    def map(self, convert: Callable[[Any], Any]) -> "Track":
        return Track.of(zip(self.times, map(convert, self.values), strict=True))

    def at(self, time_h: float) -> Any:
        return self.values[max(bisect_right(self.times, round(time_h, 5)) - 1, 0)]


def visits_by_crew(result: Restoration) -> dict[str, list[Visit]]:
    visits: dict[str, list[Visit]] = {crew.name: [] for crew in result.scenario.crews}
    for visit in result.visits.itertuples():
        visits[visit.crew].append(visit)
    return visits


def logged_plans(result: Restoration) -> dict[float, SitesByCrew]:
    """The plan after each replanning that changed it, by time."""
    changed = result.replans.time_h[result.replans.changed.astype(bool)]
    plans: dict[float, SitesByCrew] = {time_h: {} for time_h in changed}
    routes = result.routes.sort_values(["time_h", "order"], kind="stable")
    for stop in routes.itertuples():
        plans.setdefault(stop.time_h, {}).setdefault(stop.crew, []).append(stop.site)
    return dict(sorted(plans.items()))


def repair_states(result: Restoration) -> dict[str, Track]:
    """Whether each damaged line is waiting, clearing, repairing or repaired."""
    changes: dict[str, list] = defaultdict(list)
    for visit in result.visits.sort_values("activity", kind="stable").itertuples():
        if visit.activity == "clear":
            changes[visit.site] += [(visit.start_h, "clearing"), (visit.finish_h, "waiting")]
        elif visit.activity == "repair":
            changes[visit.site].append((visit.start_h, "repairing"))
    return {
        line: Track.of([(0.0, "waiting"), *changes[line], (finish_h, "repaired")])
        for line, finish_h in zip(result.repairs.line, result.repairs.finish_h, strict=True)
    }


def doings(depot: str, visits: list[Visit]) -> Track:
    """What a crew is doing, in a few words."""
    changes = [(0.0, f"at {depot}")]
    for visit in visits:
        changes.append((visit.depart_h, f"driving to {visit.site}"))
        if visit.activity in ("clear", "repair"):
            changes.append((visit.arrive_h, f"waiting at {visit.site}"))
            changes.append((visit.start_h, f"{visit.activity}ing {visit.site}"))
        changes.append((visit.finish_h, f"at {visit.site}"))
    return Track.of(changes)


def stops_ahead(visits: list[Visit], planned: list[tuple[float, list[str]]]) -> Track:
    """Where a crew is bound: the end of the road that it is on, then its planned stops."""
    ends = [time_h for time_h, _ in planned[1:]] + [float("inf")]
    return Track.of(
        change
        for (from_h, stops), until_h in zip(planned, ends, strict=True)
        for change in _follow(visits, stops, from_h, until_h)
    )


def _follow(
    visits: list[Visit], stops: list[str], from_h: float, until_h: float
) -> Iterator[tuple[float, list[str]]]:
    """One plan's stops, ticked off as the crew reaches them."""
    yield from_h, stops
    for visit in visits:
        if visit.arrive_h < from_h or visit.depart_h >= until_h:
            continue
        if visit.depart_h >= from_h - MOMENT_H and stops[:1] == [visit.site]:
            stops = stops[1:]
        yield max(visit.depart_h, from_h), [visit.site, *stops]
        if visit.arrive_h < until_h:
            yield visit.arrive_h, stops
