"""The tables of roads and junctions."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from feeders.files import road_values
from feeders.files.folder import Folder
from feeders.files.positions import POSITION, read_position
from feeders.files.road_values import (
    BACKWARD,
    BOTH_WAYS,
    FORWARD,
    ToMap,
    bends_between,
    converted,
    end_gap,
    unchanged,
)
from feeders.model import geo
from feeders.model.geo import Point
from feeders.model.network import Network
from feeders.model.travel import Junction, Road, RoadNetwork
from feeders.support.names import Names, suggestion
from feeders.support.notes import listed, quoted
from feeders.tables.cells import is_figure
from feeders.tables.table import Row, Written
from feeders.tables.units import LENGTH

_COLUMNS = ("hours", "minutes", "length_km", "speed_kmh", "oneway", "blocked", "name")
# Times that differ by less than a minute were only rounded differently.
ROUNDING_HOURS = 1 / 60


def read_roads(path: Path, folder: Folder, network: Network, speed: float) -> RoadNetwork:
    """Return the road network in the table at `path` and the folder's table of junctions.

    Without junctions, the roads run between the feeder's buses. A road with no time or speed of its
    own is driven at `speed` km/h.
    """
    junctions = _read_junctions(folder, network)
    rows = folder.rows("roads", ("from", "to"), _COLUMNS, spare=("maxspeed", "geometry"), path=path)
    reader = _RowReader(rows, junctions, network, speed)
    roads = tuple(map(reader.road, rows))
    if disagreeing := [row for row in rows if _has_two_times(row)]:
        disagreeing[0].warn("minutes was ignored wherever hours is given too.")
    if reader.unread_limits:
        rows[0].table.warn(f"{road_values.no_speed_limit(speed)}: {quoted(reader.unread_limits)}.")
    if reader.unread_lines:
        rows[0].table.warn(
            f"geometry was ignored in row {listed(reader.unread_lines)}, where it is no line "
            "between the road's junctions, such as LINESTRING (0 0, 2 1, 3 0)."
        )
    folder.take_notes(rows)
    return RoadNetwork(tuple(junctions.values()), roads, speed)


def _read_junctions(folder: Folder, network: Network) -> dict[str, Junction]:
    junctions: dict[str, Junction] = {}
    for row in folder.rows("junctions", ("name",), POSITION):
        position = read_position(row, network.origin_lon_lat, network.crs)
        if position is None or row.text("name") in junctions:
            raise row.error("a junction needs a name of its own, and x and y or lon and lat.")
        junctions[row.text("name")] = Junction(row.text("name"), *position)
    return junctions or {bus.name: Junction(bus.name, bus.x, bus.y) for bus in network.buses}


def _has_two_times(row: Row) -> bool:
    """Return whether a row gives both `hours` and `minutes`, and they disagree."""
    if not (row.has("hours") and is_figure(row.text("minutes", ""))):
        return False
    return abs(row.number("hours") - row.number("minutes") / 60) > ROUNDING_HOURS


class _RowReader:
    """Turns rows into roads.

    `unread_limits` gathers the `maxspeed` cells that held no speed.
    `unread_lines` gathers the numbers of the rows whose `geometry` could not be used.
    """

    def __init__(
        self, rows: list[Row], junctions: dict[str, Junction], network: Network, speed: float
    ) -> None:
        self._junctions = junctions
        self._spelling = Names(junctions)
        self._speed = speed
        self._direction_words = road_values.direction_words(row.text("oneway", "") for row in rows)
        # The coordinates that a geometry may be in, each as its conversion to the feeder's map.
        self._conversions: list[ToMap] = [unchanged]
        self._conversions += [_scaling(float(LENGTH[unit])) for unit in ("m", "ft", "mi")]
        if origin := network.origin_lon_lat:
            self._conversions += [
                partial(geo.on_map, origin=origin, crs=network.crs),
                partial(geo.project, origin=origin, crs=network.crs),
            ]
        self.unread_limits: dict[str, None] = {}
        self.unread_lines: list[str] = []

    def road(self, row: Row) -> Road:
        """Return the road in a row, turned round if it is one-way from `to` to `from`."""
        first = self._junction(row, "from")
        second = self._junction(row, "to")
        direction = self._direction(row)
        start = (first.x, first.y)
        end = (second.x, second.y)
        bends = self._bends(row, start, end)
        hours = self._hours(row, [start, *bends, end])
        if direction == BACKWARD:
            first, second = second, first
            bends = bends[::-1]
        if hours < 0:
            raise row.error("a road cannot have a negative time or length.")
        return Road(
            first.name,
            second.name,
            hours,
            oneway=direction != BOTH_WAYS,
            blocked=row.flag("blocked", False),
            name=row.text("name", ""),
            bends=bends,
        )

    def _junction(self, row: Row, column: str) -> Junction:
        name = self._spelling(row.text(column))
        if name not in self._junctions:
            raise row.error(f"unknown junction {name!r}.{suggestion(name, self._junctions)}")
        return self._junctions[name]

    def _direction(self, row: Row) -> int:
        direction = road_values.read_direction(row.text("oneway", "no"), self._direction_words)
        if direction is not None:
            return direction
        return FORWARD if row.flag("oneway", False) else BOTH_WAYS

    def _bends(self, row: Row, start: Point, end: Point) -> tuple[Point, ...]:
        """Return the points on the map through which a row's `geometry` runs between its ends.

        A geometry names no unit, so it is read in whichever puts its ends nearest to its junctions.
        """
        if not row.has("geometry"):
            return ()
        points = road_values.read_linestring(row.text("geometry"))
        if points is None:
            self.unread_lines.append(str(row.number_in_file))
            return ()
        ends = [points[0], points[-1]]

        def misfit(to_map: ToMap) -> float:
            line = [to_map(x, y) for x, y in ends]
            return min(end_gap(line, start, end), end_gap(line, end, start))

        to_map = unchanged if ends == [start, end] else min(self._conversions, key=misfit)
        bends = bends_between(converted(points, to_map), start, end)
        if bends is None:
            self.unread_lines.append(str(row.number_in_file))
        return bends or ()

    def _hours(self, row: Row, polyline: list[Point]) -> float:
        if row.has("hours"):
            return row.number("hours")
        if row.has("minutes"):
            return row.number("minutes") / 60
        return row.number("length_km", road_values.drawn_length(polyline)) / self._speed_kmh(row)

    def _speed_kmh(self, row: Row) -> float:
        if row.has("speed_kmh"):
            speed_kmh = row.number("speed_kmh")
            if speed_kmh <= 0:
                raise row.error("speed_kmh must be above 0. To close the road, set blocked to yes.")
            return speed_kmh
        if row.has("maxspeed"):
            cell = row.text("maxspeed")
            unit = row.table.units.get("maxspeed", "kmh")
            if limit_kmh := road_values.read_speed_kmh(cell, unit):
                return limit_kmh
            self.unread_limits[cell[:50]] = None
        return self._speed


def _scaling(km_per_unit: float) -> ToMap:
    return lambda x, y: (x * km_per_unit, y * km_per_unit)


def road_tables(network: RoadNetwork) -> Iterator[Written]:
    """Yield the tables of junctions and roads for writing, with `geometry` only if needed."""
    yield "junctions", ["name", "x", "y"], list(map(vars, network.junctions))
    place = {junction.name: (junction.x, junction.y) for junction in network.junctions}
    rows = []
    for road in network.roads:
        row = vars(road) | {"from": road.start, "to": road.end}
        if road.bends:
            polyline = [place[road.start], *road.bends, place[road.end]]
            row["geometry"] = road_values.linestring(polyline)
        rows.append(row)
    geometry = ["geometry"] if any(road.bends for road in network.roads) else []
    yield "roads", ["from", "to", "hours", "oneway", "blocked", "name", *geometry], rows
