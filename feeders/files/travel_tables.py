"""Travel as a scenario's files give it: a speed, a matrix of times, or roads."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from feeders.files.folder import Folder
from feeders.files.graphml import read_graphml
from feeders.files.positions import POSITION, read_position
from feeders.files.settings import Settings
from feeders.files.travel_matrix import read_matrix
from feeders.names import Names, fold, suggestion
from feeders.network import Network
from feeders.notes import quoted, warning
from feeders.scenario import Scenario
from feeders.tables.cells import is_figure
from feeders.tables.table import Row, Written
from feeders.travel import Junction, Road, RoadNetwork, StraightLine, Travel, TravelMatrix

_ROAD_COLUMNS = ("hours", "minutes", "length_km", "speed_kmh", "oneway", "blocked", "name")
# Times that differ by less than a minute were only rounded differently.
_ROUNDING_HOURS = 1 / 60


def read_travel(settings: Settings, folder: Folder, scenario: Scenario) -> Travel:
    stated = settings.travel
    if not 0 < stated.speed < math.inf:
        raise settings.error(f"[travel] speed must be above 0, not {stated.speed:g}.")
    if stated.blocked and stated.kind != "roads":
        raise settings.error('[travel] blocked needs kind = "roads".')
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
        roads = read_graphml(path, scenario.network, stated.speed)
    else:
        roads = _read_roads(path, folder, scenario.network, stated.speed)
    return _block(roads, stated.blocked or [], settings)


def travel_notes(scenario: Scenario) -> Iterator[str]:
    """Where the crews of a valid scenario do not drive as its files say."""
    travel, sites = scenario.travel, scenario.sites
    if isinstance(travel, RoadNetwork) and sites:
        if moved := travel.beside_fragments(scenario.site_xy):
            yield warning(
                f"the road nearest to {quoted(sites[i] for i in moved)} is not joined to the "
                "rest, so crews drive there straight from the main roads."
            )
    elif isinstance(travel, TravelMatrix) and sites:
        stated, driven = travel.stated_hours(sites), np.array(scenario.travel_hours)
        saved = np.where(np.isfinite(stated), stated - driven, 0)
        if count := int((saved > _ROUNDING_HOURS).sum()):
            start, end = divmod(int(saved.argmax()), len(sites))
            yield warning(
                f"the travel matrix has a quicker way round for {count} of its times, and crews "
                f"take it: from {sites[start]!r} to {sites[end]!r} is {driven[start, end]:.3g} h, "
                f"not {stated[start, end]:.3g} h."
            )


def _read_roads(path: Path, folder: Folder, network: Network, speed: float) -> RoadNetwork:
    """Without a table of junctions, the roads run between the feeder's buses."""
    junctions: dict[str, Junction] = {}
    for row in folder.rows("junctions", ("name",), POSITION):
        position = read_position(row, network.origin_lon_lat)
        if position is None or row.text("name") in junctions:
            raise row.error("a junction needs a name of its own, and x and y or lon and lat.")
        junctions[row.text("name")] = Junction(row.text("name"), *position)
    rows = folder.rows("roads", ("from", "to"), _ROAD_COLUMNS, path=path)
    known = junctions or {bus.name: Junction(bus.name, bus.x, bus.y) for bus in network.buses}
    spelling = Names(known)
    if disagreeing := [row for row in rows if _has_two_times(row)]:
        place = f"{path.name}, row {disagreeing[0].number_in_file}"
        folder.notes.append(warning(f"{place}: minutes was ignored wherever hours is given too."))
    roads = tuple(_road(row, known, spelling, speed) for row in rows)
    return RoadNetwork(tuple(known.values()), roads, speed)


def _has_two_times(row: Row) -> bool:
    if not (row.has("hours") and is_figure(row.text("minutes", ""))):
        return False
    return abs(row.number("hours") - row.number("minutes") / 60) > _ROUNDING_HOURS


def _road(row: Row, junctions: dict[str, Junction], spelling: Names, speed: float) -> Road:
    start, end = spelling(row.text("from")), spelling(row.text("to"))
    for name in (start, end):
        if name not in junctions:
            raise row.error(f"unknown junction {name!r}.{suggestion(name, junctions)}")
    a, b = junctions[start], junctions[end]
    if row.has("hours") or row.has("minutes"):
        hours = row.number("hours") if row.has("hours") else row.number("minutes") / 60
    elif (speed_kmh := row.number("speed_kmh", speed)) > 0:
        hours = row.number("length_km", math.dist((a.x, a.y), (b.x, b.y))) / speed_kmh
    else:
        raise row.error("speed_kmh must be above 0. To close the road, set blocked to yes.")
    if hours < 0:
        raise row.error("a road cannot have a negative time or length.")
    oneway, blocked = row.flag("oneway", False), row.flag("blocked", False)
    return Road(start, end, hours, oneway, blocked, row.text("name", ""))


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
        yield "junctions", ["name", "x", "y"], list(map(vars, travel.junctions))
        roads = [vars(road) | {"from": road.start, "to": road.end} for road in travel.roads]
        yield "roads", ["from", "to", "hours", "oneway", "blocked", "name"], roads
