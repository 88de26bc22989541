"""The roads as a log's news leaves them.

The log is replayed on roads that are as open as they have been at any time, since what a crew has
done shows that it could. The plan is made on the roads as they are at the moment of the advice.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from feeders.files.travel_tables import road_labels
from feeders.model.geo import Point
from feeders.model.scenario import Scenario
from feeders.model.travel import RoadNetwork, StraightLine, Travel
from feeders.support.names import fold
from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.state.events import Event
from restoresim.replanning.drives import pace

ROAD_CLOSED = "road closed"
ROAD_OPEN = "road open"
AT_THE_SITE = ("arrive", "start", "reveal", "revise", "assessed", "finish", "load", "join", "moved")
"""The events that show a crew to be at their site."""


@dataclass(frozen=True, eq=False)
class OpenRoads:
    """Travel in which a drive with no open road takes `NO_ROAD_HOURS`."""

    is_shortest: ClassVar[bool] = True

    travel: Travel
    closed_sites: frozenset[str]
    """The sites whose own road is closed, so that no crew can get in."""
    reached: frozenset[str]
    """The sites to which a crew has found a way, although no open road leads there."""
    hours_per_unit: float
    """The hours of such a way for each map unit of straight distance."""

    def hours(self, sites: Sequence[str], xy: Sequence[Point]) -> np.ndarray:
        """Return the hours from each site (row) to each site (column)."""
        hours = np.minimum(self.travel.hours(sites, xy), NO_ROAD_HOURS)
        points = np.array(xy, dtype=float).reshape(-1, 2)
        is_known_way = np.array([site in self.reached for site in sites], dtype=bool)
        for index in np.flatnonzero(is_known_way).tolist():
            distances = np.linalg.norm(points - points[index], axis=1)
            for drives in (hours[index], hours[:, index]):
                is_found = is_known_way & (drives >= NO_ROAD_HOURS)
                drives[is_found] = distances[is_found] * self.hours_per_unit
        for index in (index for index, site in enumerate(sites) if site in self.closed_sites):
            is_there = (points == points[index]).all(axis=1) & (hours[:, index] == 0)
            hours[np.ix_(~is_there, is_there)] = NO_ROAD_HOURS
        return hours


class RoadNews:
    """What some events say of roads.

    Such an event has a road's name in `names`, or else in `site` the one site that it leads to.
    """

    def __init__(self, scenario: Scenario, events: Iterable[Event]) -> None:
        self._scenario = scenario
        self._events = sorted(events, key=lambda event: event.time_h)
        self._news = [event for event in self._events if event.event in (ROAD_CLOSED, ROAD_OPEN)]
        self.last_closed_h = max(
            (event.time_h for event in self._news if event.event == ROAD_CLOSED), default=-np.inf
        )
        """When a road was last closed, in hours since the event."""
        # A matrix cannot stand in for roads that lead to thousands of switches.
        has_switches = isinstance(scenario.travel, RoadNetwork) and bool(scenario.switch_sites)
        self._replays_unblocked = has_switches and not np.isfinite(scenario.travel_array).all()

    def for_replay(self) -> Scenario:
        """Return the scenario with every road open that has been at any time."""
        roads = self._scenario.travel
        opened = [event for event in self._news if event.event == ROAD_OPEN and event.names]
        if not (isinstance(roads, RoadNetwork) and (opened or self._replays_unblocked)):
            return self._scenario
        if self._replays_unblocked:
            roads = replace(
                roads, roads=tuple(replace(road, blocked=False) for road in roads.roads)
            )
        return replace(self._scenario, travel=_after(roads, opened))

    def travel_now(self, known: Scenario) -> Travel | None:
        """Return the drives between the known sites as they are now, or None if as replayed."""
        if not (self._news or self._replays_unblocked):
            return None
        travel = known.quickest_travel
        if isinstance(roads := self._scenario.travel, RoadNetwork):
            roads = _after(roads, [event for event in self._news if event.names])
            travel = replace(known, travel=roads).quickest_travel
        last_word = {event.site: event.event for event in self._news if not event.names}
        closed = _at_the_same_places(
            known, [site for site, word in last_word.items() if word == ROAD_CLOSED]
        )
        depot_of = {crew.name: crew.depot for crew in known.crews}
        reached = {
            site
            for event in self._events
            if event.event in AT_THE_SITE and event.crew in depot_of
            for site in (event.site, depot_of[event.crew])
            if event.time_h > self.last_closed_h
        }
        is_straight = isinstance(known.travel, StraightLine)
        return OpenRoads(travel, closed, frozenset(reached), 0.0 if is_straight else pace(known))


def _at_the_same_places(scenario: Scenario, sites: list[str]) -> frozenset[str]:
    """Return these sites with all that the same roads lead to, such as a fuse and its ticket."""
    sites = [site for site in sites if site in scenario.places]
    return frozenset(
        other
        for site in sites
        for other in scenario.places
        if scenario.position(other) == scenario.position(site)
        if other == site or scenario.drives_between([other, site])[0, 1] == 0
    )


def _after(network: RoadNetwork, news: list[Event]) -> RoadNetwork:
    """Return the roads with each that the events name closed or open, as the last one says."""
    turn_of = {fold(event.names[0]): turn for turn, event in enumerate(news)}
    roads = []
    for road in network.roads:
        turns = [turn_of[name] for name in map(fold, road_labels(road)) if name in turn_of]
        roads.append(
            replace(road, blocked=news[max(turns)].event == ROAD_CLOSED) if turns else road
        )
    return replace(network, roads=tuple(roads))
