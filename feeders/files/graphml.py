"""Roads from a GraphML file as OSMnx saves it."""

import ast
import io
import math
from pathlib import Path
from typing import Any

import networkx as nx

from feeders.errors import InputError
from feeders.files.positions import NO_ORIGIN, TIE_TO_GLOBE
from feeders.files.projections import in_degrees, unprojection
from feeders.geo import Point, project
from feeders.network import Network
from feeders.sizes import MAX_GRAPHML_MB, MAX_ROWS
from feeders.tables.decoding import read_bytes
from feeders.travel import MAX_OFF_ROAD_HOURS, Junction, Road, RoadNetwork


def read_graphml(path: Path, network: Network, speed: float) -> RoadNetwork:
    """An edge takes its `travel_time` in seconds, or its `length` in metres at `speed_kph`."""
    data = read_bytes(path, MAX_GRAPHML_MB)
    if data.count(b"<edge ") > MAX_ROWS:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} roads.")
    try:
        graph = nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except (SyntaxError, ValueError, LookupError, nx.NetworkXError) as error:
        raise InputError(f"{path}: is not GraphML ({error}).") from None
    places = _places(graph, network, speed * MAX_OFF_ROAD_HOURS, path)
    junctions = tuple(Junction(name, *place) for name, place in zip(graph, places, strict=True))
    roads = tuple(
        Road(
            start,
            end,
            _hours(values, speed, f"{path}, edge {start}-{end}"),
            oneway=graph.is_directed(),
            blocked=str(values.get("blocked")).lower() in ("true", "yes", "1"),
            name=_street(str(values.get("name", ""))),
        )
        for start, end, values in graph.edges(data=True)
    )
    return RoadNetwork(junctions, roads, speed)


def _places(graph: nx.Graph, network: Network, reach: float, path: Path) -> list[Point]:
    """Where the nodes are on the feeder's map."""
    origin, crs = network.origin_lon_lat, str(graph.graph.get("crs", ""))
    if origin and all("lon" in values for values in graph.nodes.values()):
        return [project(*place, origin) for place in _pairs(graph, "lon", "lat", path)]
    places = _pairs(graph, "x", "y", path)
    if in_degrees(crs):
        if origin is None:
            raise InputError(f"{path}: {NO_ORIGIN}")
        return [project(*place, origin) for place in places]
    # The buses may be in the same projection as the roads.
    if not crs or not places or _covers_a_bus(places, network, reach):
        return places
    projected = f"{path}: is in the projection {crs[:60]!r}"
    if (to_lon_lat := unprojection(crs)) is None:
        raise InputError(
            f"{projected}, and the feeder is not. Save the graph unprojected, or in UTM."
        )
    if origin is None:
        raise InputError(f"{projected}, but {TIE_TO_GLOBE}")
    try:
        return [project(*to_lon_lat(*place), origin) for place in places]
    except OverflowError:
        raise InputError(f"{projected}, but has a node that lies far outside it.") from None


def _pairs(graph: nx.Graph, east: str, north: str, path: Path) -> list[Point]:
    nodes = ((values, f"{path}, node {name}") for name, values in graph.nodes(data=True))
    return [(_number(values, east, at), _number(values, north, at)) for values, at in nodes]


def _covers_a_bus(places: list[Point], network: Network, reach: float) -> bool:
    xs, ys = zip(*places, strict=True)
    west, east = min(xs) - reach, max(xs) + reach
    south, north = min(ys) - reach, max(ys) + reach
    return any(west <= bus.x <= east and south <= bus.y <= north for bus in network.buses)


def _hours(values: dict[str, Any], speed: float, place: str) -> float:
    if "travel_time" in values:
        return _number(values, "travel_time", place) / 3600
    speed_kph = _number(values, "speed_kph", place) if "speed_kph" in values else speed
    if speed_kph <= 0:
        raise InputError(f"{place}: speed_kph must be above 0.")
    return _number(values, "length", place) / 1000 / speed_kph


def _number(values: dict[str, Any], key: str, place: str) -> float:
    try:
        if math.isfinite(number := float(values[key])):
            return number
    except (KeyError, ValueError):
        pass
    raise InputError(f"{place}: {key} is missing or not a number.")


def _street(name: str) -> str:
    """OSMnx writes a Python list where it has merged the ways of several streets."""
    try:
        return "; ".join(ast.literal_eval(name)) if name.startswith("[") else name.strip()
    except (SyntaxError, ValueError, TypeError):
        return name.strip()
