"""Values that change at given moments, and the crews, repairs and supply told as such."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from feeders.model.network import Network
from feeders.model.scenario import MOMENT_H
from optimizer.network.problem import Problem
from optimizer.network.topology import DARK, Topology
from restoresim.results.restoration import Restoration

Visit = Any
"""A row of the table of visits."""

SitesByCrew = dict[str, list[str]]
"""The stops that each crew has yet to set out for."""

WORK = {"assess": "assessing", "clear": "clearing", "repair": "repairing"}
"""The activities of a visit that are work on a job, and the word for a crew at each."""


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

    def joined(self, other: "Track", join: Callable[[Any, Any], Any]) -> "Track":
        times = sorted({*self.times, *other.times})
        return Track.of((time_h, join(self.at(time_h), other.at(time_h))) for time_h in times)

    def at(self, time_h: float) -> Any:
        return self.values[max(bisect_right(self.times, round(time_h, 5)) - 1, 0)]


def step_tracks(hours: list[float], codes: np.ndarray, values: Sequence[Any]) -> list[Track]:
    """A track for each column of `codes`, whose rows are steps. Equal columns share one."""
    tracks: dict[bytes, Track] = {}
    columns = np.ascontiguousarray(codes.T)
    for column in columns:
        if (key := column.tobytes()) not in tracks:
            tracks[key] = Track.of(zip(hours, (values[c] for c in column.tolist()), strict=True))
    return [tracks[column.tobytes()] for column in columns]


def logged_plans(result: Restoration) -> dict[float, SitesByCrew]:
    """The plan after each replanning that changed it, by time."""
    changed = result.replans.time_h[result.replans.changed.astype(bool)]
    plans: dict[float, SitesByCrew] = {time_h: {} for time_h in changed}
    routes = result.routes.sort_values(["time_h", "order"], kind="stable")
    for stop in routes.itertuples():
        plans.setdefault(stop.time_h, {}).setdefault(stop.crew, []).append(stop.site)
    return dict(sorted(plans.items()))


def known_hours(result: Restoration) -> dict[str, float]:
    """When the control room learnt of each job. In format 1 it knew of all from the start."""
    repairs = result.repairs
    return dict(zip(repairs.line, repairs.get("known_h", [0.0] * len(repairs)), strict=True))


def doings(depot: str, visits: list[Visit]) -> Track:
    """What a crew is doing, in a few words."""
    changes = [(0.0, f"at {depot}")]
    for visit in visits:
        changes.append((visit.depart_h, f"driving to {visit.site}"))
        if visit.activity in WORK:
            changes.append((visit.arrive_h, f"waiting at {visit.site}"))
            changes.append((visit.start_h, f"{WORK[visit.activity]} {visit.site}"))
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
        # An assessment can change the reloads before a job, with no new plan in the table.
        due = stops if visit.activity in WORK else stops[:1]
        if visit.depart_h >= from_h - MOMENT_H and visit.site in due:
            stops = stops[stops.index(visit.site) + 1 :]
        yield max(visit.depart_h, from_h), [visit.site, *stops]
        if visit.arrive_h < until_h:
            yield visit.arrive_h, stops


class Feeding(NamedTuple):
    """One step."""

    hour: float
    closed: np.ndarray
    """By switch."""
    fed_by: np.ndarray
    """By section, its island's first of `forming_sources`, or DARK."""


def forming_sources(network: Network) -> list[tuple[str, str]]:
    """What can energise a line, and its bus: the substations, then what can lead an island."""
    return [
        *((substation.name, substation.bus) for substation in network.substations),
        *((generator.name, generator.bus) for generator in network.generators),
        *((pv.name, pv.bus) for pv in network.solar if pv.kind == "grid-forming"),
    ]


def feedings(result: Restoration, problem: Problem) -> Iterator[Feeding]:
    """What feeds each part of the feeder in each step, worked out from a result's switching."""
    topology = problem.topology
    network, step_of = result.scenario.network, result.scenario.clock.first_step_from
    closed = {switch.name: switch.normally_closed for switch in network.switches}
    operations = dict(iter(result.switching.groupby(result.switching.hour.map(step_of))))
    finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))
    by_job = [finish_h[damage.line] for damage in result.scenario.damage]
    last_step = len(result.grid) - 1
    for step, hour in enumerate(result.grid.hour):
        if (rows := operations.get(step)) is not None:
            closed.update(zip(rows.switch, rows.action == "close", strict=True))
        # Nothing fails after the last step, which in advice is the only one and stands for now.
        ready_step = problem.zone_ready_steps(by_job, step if step < last_step else math.inf)
        healthy = [ready <= step for ready in ready_step]
        state = np.array(list(closed.values()), dtype=bool)
        yield Feeding(hour, state, _fed_by(topology, topology.island_array(healthy, state)))


def _fed_by(topology: Topology, islands: np.ndarray) -> np.ndarray:
    leader = np.full(len(islands), DARK, dtype=np.int32)
    for rank, (_, bus) in reversed(list(enumerate(forming_sources(topology.network)))):
        led = islands[list(topology.sections_at([bus]))]
        leader[led[led != DARK]] = rank
    return np.where(islands == DARK, DARK, leader[islands])
