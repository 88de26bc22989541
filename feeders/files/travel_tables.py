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
from feeders.model.travel import Road, RoadNetwork, StraightLine, Travel, TravelMatrix
from feeders.support.names import fold, suggestion
from feeders.support.notes import quoted, warning
from feeders.tables.table import Written

BuiltInTravel = StraightLine | TravelMatrix | RoadNetwork
"""The kinds of travel that a scenario's files can hold."""


def read_travel(settings: Settings, folder: Folder, scenario: Scenario) -> Travel:
    """Return the travel that `[travel]` asks for, reading its matrix or roads if it has any."""
    _check_travel_settings(settings)
    stated = settings.travel
    if stated.kind == "straight-line":
        for unused in (folder.find("travel"), folder.find("roads")):
            if unused is not None:
                message = f"{unused.name} was not read: [travel] kind is straight-line."
                folder.notes.append(warning(message))
        return StraightLine(stated.speed)
    table = "travel" if stated.kind == "matrix" else "roads"
    path = folder.beside(stated.file) if stated.file else folder.require(table)
    folder.places.files["travel"] = str(path)
    folder.mark_read(path)
    if stated.kind == "matrix":
        return read_matrix(path, folder, scenario, stated.speed)
    if path.suffix.lower() in (".graphml", ".xml"):
        roads = read_graphml(path, scenario.network, stated.speed, folder.notes)
    else:
        roads = read_roads(path, folder, scenario.network, stated.speed)
    roads = replace(roads, join=stated.join or _default_join(settings, folder))
    return _block(roads, stated.blocked or [], settings)


def _check_travel_settings(settings: Settings) -> None:
    stated = settings.travel
    if not 0 < stated.speed < math.inf:
        raise settings.error(f"[travel] speed must be above 0, not {stated.speed:g}.")
    if stated.blocked and stated.kind != "roads":
        raise settings.error('[travel] blocked needs kind = "roads".')
    if stated.join and stated.kind != "roads":
        raise settings.error('[travel] join needs kind = "roads".')
    if stated.file and stated.kind == "straight-line":
        raise settings.error('[travel] file needs kind = "matrix" or kind = "roads".')


def _default_join(settings: Settings, folder: Folder) -> Literal["road", "junction"]:
    """Return where sites join the roads if the settings do not say.

    A result or study of format 1 or 2 was run with joins at junctions. The copy of the scenario
    inside it must keep those driving times.
    """
    path = folder.path.resolve()
    is_copy = path.name == "scenario" and any(
        (path.parent / name).is_file() for name in ("summary.json", "study.json")
    )
    return "junction" if is_copy and settings.format < 3 else "road"


def travel_notes(scenario: Scenario) -> Iterator[str]:
    """Yield a warning for each way in which crews will not drive as a valid scenario suggests."""
    if not scenario.sites:
        return
    if isinstance(scenario.travel, RoadNetwork):
        yield from _road_notes(scenario.travel, scenario)
    elif isinstance(scenario.travel, TravelMatrix):
        yield from _matrix_notes(scenario.travel, scenario)


def _road_notes(roads: RoadNetwork, scenario: Scenario) -> Iterator[str]:
    sites = scenario.places
    xy = list(map(scenario.position, sites))
    if roads.lies_apart_from(xy):
        yield warning(
            "every site is further from the roads than their whole map is wide. "
            "If the junctions' x and y are degrees, call them lon and lat."
        )
    if moved := roads.beside_fragments(xy):
        yield warning(
            f"the road nearest to {quoted(sites[i] for i in moved)} is not joined to the "
            "rest in both directions, so crews drive there straight from the main roads."
        )
    if moved := roads.beside_blocked_roads(xy):
        yield warning(
            f"the road nearest to {quoted(sites[i] for i in moved)} is blocked, so crews "
            "drive there straight from its nearer end."
        )


def _matrix_notes(matrix: TravelMatrix, scenario: Scenario) -> Iterator[str]:
    sites = scenario.places
    stated = matrix.stated_hours(sites)
    driven = scenario.drives_between(sites)
    saved = np.where(np.isfinite(stated), stated - driven, 0)
    if count := int((saved > ROUNDING_HOURS).sum()):
        start, end = np.unravel_index(saved.argmax(), saved.shape)
        yield warning(
            f"the travel matrix has a quicker way round for {count} of its times, and crews "
            f"take it: from {sites[start]!r} to {sites[end]!r} is {driven[start, end]:.3g} h, "
            f"not {stated[start, end]:.3g} h."
        )


def _block(network: RoadNetwork, names: list[str], settings: Settings) -> RoadNetwork:
    """Return the network with roads closed, each named by its street or its two junctions."""
    if not names:
        return network
    labels_by_road = [road_labels(road) for road in network.roads]
    known = {fold(label): label for labels in labels_by_road for label in labels if label}
    for name in names:
        if fold(name) not in known:
            hint = suggestion(name, known.values())
            raise settings.error(f"[travel] blocked names no road {name!r}.{hint}")
    closed = set(map(fold, names))
    roads = []
    for road, labels in zip(network.roads, labels_by_road, strict=True):
        is_named = any(fold(label) in closed for label in labels)
        roads.append(replace(road, blocked=True) if is_named else road)
    return replace(network, roads=tuple(roads))


def road_labels(road: Road) -> set[str]:
    """Return every name of a road. One that was merged from several streets has each of theirs."""
    streets = road.name.split("; ")
    return {f"{road.start}-{road.end}", f"{road.end}-{road.start}", road.name, *streets}


def storable_travel(scenario: Scenario) -> BuiltInTravel:
    """Return the scenario's travel, or a matrix of its times if it is of a user's own class."""
    if isinstance(scenario.travel, BuiltInTravel):
        return scenario.travel
    return TravelMatrix.of_quickest(scenario.places, scenario.drives_between(scenario.places))


def travel_tables(travel: BuiltInTravel) -> Iterator[Written]:
    """Yield the tables of a matrix or of roads, for writing. Straight-line travel has none."""
    if isinstance(travel, TravelMatrix):
        yield _matrix_table(travel)
    elif isinstance(travel, RoadNetwork):
        yield from road_tables(travel)


def _matrix_table(matrix: TravelMatrix) -> Written:
    # A site may itself be called "from".
    corner = "# from" if "from" in map(fold, matrix.sites) else "from"
    rows = []
    for start, times_h in zip(matrix.sites, matrix.times_h, strict=True):
        drives = zip(matrix.sites, times_h, strict=True)
        reached = {end: hours for end, hours in drives if hours < math.inf}
        rows.append({corner: start} | reached | {start: 0.0})
    return "travel", [corner, *matrix.sites], rows
