"""Roads from a GraphML file, as OSMnx, NetworkX, igraph or a GIS saves it."""

import ast
import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from feeders.files import road_values
from feeders.files.graphml.document import Document, Edge, read_document, total
from feeders.files.graphml.placing import SMALL_UNIT_KM, Placing, km_per_unit
from feeders.files.road_values import BACKWARD, BOTH_WAYS, FORWARD, drawn_length, end_gap, items
from feeders.model.geo import Point
from feeders.model.network import Network
from feeders.model.travel import MAX_OFF_ROAD_HOURS, Junction, Road, RoadNetwork
from feeders.support.errors import InputError
from feeders.support.names import tidy
from feeders.support.notes import quoted, warning
from feeders.tables.cells import FLAGS

# The attributes that are read, each with its unit. Of several on one edge, the first counts.
_TIMES_PER_HOUR = {"travel_time": 3600, "hours": 1, "minutes": 60}
_LENGTHS_PER_KM = {"length": 1000, "length_m": 1000, "length_km": 1}
_SPEED_UNITS = {"speed_kph": "kmh", "speed_kmh": "kmh", "speed_mph": "mph", "maxspeed": "kmh"}
_ONEWAY = ("oneway", "one_way")
_GEOMETRY = ("geometry", "wkt")
_OLD_IDS = ("id", "name", "osmid", "_nx_name")
_READ = {*_TIMES_PER_HOUR, *_LENGTHS_PER_KM, *_SPEED_UNITS, *_ONEWAY, *_GEOMETRY, "blocked"}
# Any other attribute with such a name may bear on the drives, and is named in a warning.
_BEARS_ON_DRIVES = re.compile(
    r"speed|time(?!stamp)|duration|minute|hour|second|len|dist(?!rict)|cost|weight|imped"
    r"|one.?way|dir|clos|block|status|flood|passable|geom"
)
_NOT_FOR_TRUCKS = frozenset(("footway", "path", "steps", "cycleway", "bridleway", "pedestrian"))


def read_graphml(path: Path, network: Network, speed: float, notes: list[str]) -> RoadNetwork:
    """Return the road network in a GraphML file, placed on the feeder's map.

    A road with no time or speed of its own is driven at `speed` km/h. What was ignored or guessed
    is added to `notes`.
    """
    document = read_document(path)
    placing = Placing(document, network, reach=speed * MAX_OFF_ROAD_HOURS)
    reader = _EdgeReader(document, placing, speed)
    roads = reader.roads()
    notes += [warning(f"{path.name}: {message}") for message in reader.warnings()]
    junctions = tuple(Junction(name, *place) for name, place in placing.places.items())
    return RoadNetwork(junctions, roads, speed)


class _EdgeReader:
    """Turns a graph's edges into roads, and keeps a record of what it had to guess."""

    def __init__(self, document: Document, placing: Placing, speed: float) -> None:
        self._document = document
        self._placing = placing
        self._speed = speed
        cells = (edge.values.get(key, "") for edge in document.edges for key in _ONEWAY)
        self._direction_words = road_values.direction_words(cells)
        # For each thing that was guessed, the values or edges that it concerns.
        self._guesses: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def roads(self) -> tuple[Road, ...]:
        """Return a road for each edge.

        A two-way street may be saved once, or as a directed edge for each direction. Each edge of
        such a pair becomes a one-way road, so that each direction keeps its own time.
        """
        edges = self._document.edges
        roads = [self._road(edge) for edge in edges]
        lengths_km = defaultdict(list)
        for edge, road in zip(edges, roads, strict=True):
            is_said_to_be_one_way = road.oneway and _first(edge, _ONEWAY)
            if edge.directed and not is_said_to_be_one_way:
                lengths_km[road.start, road.end, road.bends].append(self._stated_km(edge))
        for index, (edge, road) in enumerate(zip(edges, roads, strict=True)):
            if edge.directed and not road.oneway:
                ways_back = lengths_km.get((road.end, road.start, road.bends[::-1]), [])
                if any(_same_length(self._stated_km(edge), back) for back in ways_back):
                    roads[index] = replace(road, oneway=True)
        return tuple(roads)

    def warnings(self) -> list[str]:
        """Return a sentence for each thing in the file that was guessed or not read."""
        document = self._document
        warnings = [f"{guess}: {quoted(cases)}." for guess, cases in self._guesses.items()]
        keys = {key for edge in document.edges for key in edge.values} - _READ
        if unread := sorted(filter(_BEARS_ON_DRIVES.search, keys)):
            warnings.append(
                f"these attributes of its edges were ignored: {quoted(unread)}. Those that are "
                "read include travel_time (s), length (m), speed_kph, oneway and blocked."
            )
        if km_per_unit(document, self._placing.places) < SMALL_UNIT_KM:
            warnings.append(
                f"the map seems to be in metres or feet, and crews drive {self._speed:g} of those "
                "an hour from a road to a site. Give the buses' x and y a unit, as in x (m)."
            )
        return warnings

    def _guess(self, guess: str, case: str) -> None:
        self._guesses[guess][case[:50]] = None

    def _road(self, edge: Edge) -> Road:
        places = self._placing.places
        values = edge.values
        line = self._line(edge)
        direction = self._direction(edge)
        start, end = self._ends(edge, line, direction)
        if direction == BACKWARD:
            # Only the order of its points shows which way round a loop runs.
            start, end = end, start
            line = line[::-1]
        bends = road_values.bends_between(line, places[start], places[end]) if line else ()
        if bends is None:
            guess = "edges whose geometry is not at their nodes were taken to be straight"
            self._guess(guess, f"{edge.source}-{edge.target}")
            bends = ()
        kind = values.get("highway", "")
        if kind in _NOT_FOR_TRUCKS:
            self._guess("these kinds of highway were taken to be roads for trucks", kind)
        return Road(
            start,
            end,
            self._hours(edge, [places[start], *bends, places[end]]),
            oneway=direction != BOTH_WAYS,
            blocked=self._is_blocked(edge),
            name=_street(values.get("name", "")),
            bends=bends,
        )

    def _line(self, edge: Edge) -> list[Point]:
        """Return the points of an edge's geometry on the feeder's map, or none if it has none."""
        text = _first(edge, _GEOMETRY)
        if not text or text.upper().endswith("EMPTY"):
            return []
        if points := road_values.read_linestring(text):
            return self._placing.line(points, edge)
        guess = "edges whose geometry is no LINESTRING were taken to be straight"
        self._guess(guess, f"{edge.source}-{edge.target}")
        return []

    def _direction(self, edge: Edge) -> int:
        if cell := _first(edge, _ONEWAY):
            direction = road_values.read_direction(cell, self._direction_words)
            if direction is not None:
                return direction
            self._guess("oneway was ignored where it is not yes, no or -1", cell)
        is_roundabout = edge.values.get("junction") == "roundabout"
        return FORWARD if edge.directed or is_roundabout else BOTH_WAYS

    def _ends(self, edge: Edge, line: list[Point], direction: int) -> tuple[str, str]:
        """Return an edge's two nodes, in the order that its `oneway` refers to.

        NetworkX writes an undirected edge's ends in any order, so OSMnx adds `from` and `to`.
        """
        source = edge.source
        target = edge.target
        if edge.directed or direction == BOTH_WAYS:
            return source, target
        for key in ("from", "u"):
            first = edge.values.get(key, "").removesuffix(".0")
            for start, end in ((source, target), (target, source)):
                if first and first in self._labels(start):
                    return start, end
        if not line:
            guess = "one-way edges with no `from` were taken to run from source to target"
            self._guess(guess, f"{source}-{target}")
            return source, target
        guess = "one-way edges with no `from` were taken to run as their geometry is drawn"
        self._guess(guess, f"{source}-{target}")
        source_xy = self._placing.places[source]
        target_xy = self._placing.places[target]
        if end_gap(line, target_xy, source_xy) < end_gap(line, source_xy, target_xy):
            return target, source
        return source, target

    def _labels(self, node: str) -> list[str]:
        """Return a node's id and its earlier ids, which igraph keeps when it renumbers nodes."""
        values = self._document.nodes[node]
        return [node, *(values.get(key, "").removesuffix(".0") for key in _OLD_IDS)]

    def _hours(self, edge: Edge, polyline: list[Point]) -> float:
        hours = self._amount(edge, _TIMES_PER_HOUR)
        if hours is not None:
            return hours
        km = self._stated_km(edge)
        if km is None:
            km = drawn_length(polyline)
        return km / self._speed_kmh(edge)

    def _stated_km(self, edge: Edge) -> float | None:
        return self._amount(edge, _LENGTHS_PER_KM)

    def _amount(self, edge: Edge, divisors: dict[str, int]) -> float | None:
        """Return the first attribute in `divisors` that an edge has, over its divisor, or None."""
        for key, divisor in divisors.items():
            if key in edge.values:
                value = total(edge.values, key, self._document.place(edge))
                if value < 0:
                    raise InputError(f"{self._document.place(edge)}: {key} cannot be negative.")
                return value / divisor
        return None

    def _speed_kmh(self, edge: Edge) -> float:
        for key, unit in _SPEED_UNITS.items():
            if key not in edge.values:
                continue
            cell = edge.values[key]
            if speed_kmh := road_values.read_speed_kmh(cell, unit):
                return speed_kmh
            if key != "maxspeed":
                place = self._document.place(edge)
                raise InputError(f"{place}: {key} must be above 0, not {cell[:50]!r}.")
            self._guess(road_values.no_speed_limit(self._speed), cell)
        return self._speed

    def _is_blocked(self, edge: Edge) -> bool:
        if "blocked" not in edge.values:
            return False
        cell = edge.values["blocked"]
        flags = [FLAGS.get(item.removesuffix(".0")) for item in items(cell)]
        if None in flags:
            self._guess("blocked was ignored where it is not yes or no", cell)
        return any(flags)


def _first(edge: Edge, keys: tuple[str, ...]) -> str:
    """Return the value of the first of these attributes that an edge has, or `""`."""
    return next((edge.values[key] for key in keys if key in edge.values), "")


def _same_length(km: float | None, other_km: float | None) -> bool:
    """Return whether two edges are about equally long, or one has no stated length."""
    return km is None or other_km is None or math.isclose(km, other_km, rel_tol=0.01)


def _street(name: str) -> str:
    """Return a street's name. The list that OSMnx writes for merged streets is joined by `; `."""
    try:
        return tidy("; ".join(ast.literal_eval(name)) if name.startswith("[") else name)
    except (SyntaxError, ValueError, TypeError):
        return tidy(name)
