"""Travel as a scenario's files give it: a speed, a matrix of times, or roads."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from feeders.files.folder import Folder
from feeders.files.graphml import read_graphml
from feeders.files.road_table import ROUNDING_HOURS, read_roads, road_tables
from feeders.files.settings import Settings
from feeders.files.travel_matrix import read_matrix
from feeders.model.scenario import Scenario
from feeders.model.travel import RoadNetwork, StraightLine, Travel, TravelMatrix
from feeders.support.names import fold, suggestion
from feeders.support.notes import quoted, warning
from feeders.tables.table import Written


def read_travel(settings: Settings, folder: Folder, scenario: Scenario) -> Travel:
    stated = settings.travel
    if not 0 < stated.speed < math.inf:
        raise settings.error(f"[travel] speed must be above 0, not {stated.speed:g}.")
    if stated.blocked and stated.kind != "roads":
        raise settings.error('[travel] blocked needs kind = "roads".')
    if stated.join and stated.kind != "roads":
        raise settings.error('[travel] join needs kind = "roads".')
    if stated.kind == "straight-line":
        if stated.file:
            raise settings.error('[travel] file needs kind = "matrix" or kind = "roads".')
        for unused in filter(None, (folder.find("travel"), folder.find("roads"))):
            told = f"{unused.name} was not read: [travel] kind is straight-line."
            folder.notes.append(warning(told))
        return StraightLine(stated.speed)
    table = "travel" if stated.kind == "matrix" else "roads"
    path = folder.beside(stated.file) if stated.file else folder.require(table)
    folder.places.files["travel"] = str(path)
    folder.pass_over(path)
    if stated.kind == "matrix":
        return read_matrix(path, folder, scenario, stated.speed)
    if path.suffix.lower() in (".graphml", ".xml"):
        roads = read_graphml(path, scenario.network, stated.speed, folder.notes)
    else:
        roads = read_roads(path, folder, scenario.network, stated.speed)
    roads = replace(roads, join=stated.join or _join_when_written(settings, folder))
    return _block(roads, stated.blocked or [], settings)


def _join_when_written(settings: Settings, folder: Folder) -> Literal["road", "junction"]:
    """The copy inside a result or study of format 1 or 2 keeps the times that it was run with."""
    path = folder.path.resolve()
    is_copy = path.name == "scenario" and any(
        (path.parent / name).is_file() for name in ("summary.json", "study.json")
    )
    return "junction" if is_copy and settings.format < 3 else "road"


def travel_notes(scenario: Scenario) -> Iterator[str]:
    """Where the crews of a valid scenario do not drive as its files say."""
    travel, sites = scenario.travel, scenario.sites
    if isinstance(travel, RoadNetwork) and sites:
        if travel.lies_apart_from(scenario.site_xy):
            yield warning(
                "every site is further from the roads than their whole map is wide. "
                "If the junctions' x and y are degrees, call them lon and lat."
            )
        if moved := travel.beside_fragments(scenario.site_xy):
            yield warning(
                f"the road nearest to {quoted(sites[i] for i in moved)} is not joined to the "
                "rest in both directions, so crews drive there straight from the main roads."
            )
        if moved := travel.beside_blocked_roads(scenario.site_xy):
            yield warning(
                f"the road nearest to {quoted(sites[i] for i in moved)} is blocked, so crews "
                "drive there straight from its nearer end."
            )
    elif isinstance(travel, TravelMatrix) and sites:
        stated, driven = travel.stated_hours(sites), np.array(scenario.travel_hours)
        saved = np.where(np.isfinite(stated), stated - driven, 0)
        if count := int((saved > ROUNDING_HOURS).sum()):
            start, end = divmod(int(saved.argmax()), len(sites))
            yield warning(
                f"the travel matrix has a quicker way round for {count} of its times, and crews "
                f"take it: from {sites[start]!r} to {sites[end]!r} is {driven[start, end]:.3g} h, "
                f"not {stated[start, end]:.3g} h."
            )


def _block(network: RoadNetwork, names: list[str], settings: Settings) -> RoadNetwork:
    """Close the roads named by their street, or by their two junctions in either order."""
    if not names:
        return network
    labels = [
        {f"{road.start}-{road.end}", f"{road.end}-{road.start}", road.name, *road.name.split("; ")}
        for road in network.roads
    ]
    known = {fold(label): label for own in labels for label in own if label}
    for name in names:
        if fold(name) not in known:
            hint = suggestion(name, known.values())
            raise settings.error(f"[travel] blocked names no road {name!r}.{hint}")
    closed = set(map(fold, names))
    roads = (
        replace(road, blocked=True) if closed.intersection(map(fold, own)) else road
        for road, own in zip(network.roads, labels, strict=True)
    )
    return replace(network, roads=tuple(roads))


def storable(scenario: Scenario) -> StraightLine | TravelMatrix | RoadNetwork:
    """The scenario's travel, or the times that it gives if it is of a user's own class."""
    if isinstance(scenario.travel, StraightLine | TravelMatrix | RoadNetwork):
        return scenario.travel
    return TravelMatrix(scenario.sites, scenario.travel_hours)


def travel_tables(travel: Travel) -> Iterator[Written]:
    if isinstance(travel, TravelMatrix):
        corner = "from" if "from" not in map(fold, travel.sites) else "# from"
        rows = []
        for start, times_h in zip(travel.sites, travel.times_h, strict=True):
            reached = {end: h for end, h in zip(travel.sites, times_h, strict=True) if h < math.inf}
            rows.append({corner: start} | reached | {start: 0.0})
        yield "travel", [corner, *travel.sites], rows
    elif isinstance(travel, RoadNetwork):
        yield from road_tables(travel)
