"""The small map on a work order: a crew's stops, among the lines around them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feeders.model.crs import reference_system
from feeders.model.geo import Point, project
from feeders.model.network import Network

WIDTH_PX = 300
HEIGHT_PX = 190
_MARGIN_PX = 22
# Stops nearer than this share a pin, since two would cover each other.
_PIN_PX = 15
_LETTER_PX = 7
_MOST_LETTERS_A_PIN = 4
# A sketch shows at least so many of the network's typical lines across.
_LEAST_LINES_ACROSS = 12
# The ends of lines snap to a grid this fine, so that a run of short ones becomes few.
_GRID_PX = 2


class Pin(NamedTuple):
    """A marker with the letters of the stops at one place, in pixels from the top left."""

    x: int
    y: int
    letters: list[str]

    @property
    def text(self) -> str:
        """The letters, cut short if there are many."""
        more = "…" if len(self.letters) > _MOST_LETTERS_A_PIN else ""
        return " ".join(self.letters[:_MOST_LETTERS_A_PIN]) + more

    @property
    def width(self) -> int:
        """The width in pixels that its text needs."""
        return _LETTER_PX * (len(self.text) + 1)


class Sketch(NamedTuple):
    """A small map, as the parts of an SVG picture."""

    lines: str
    """The network, as the data of a path."""
    route: str
    """The way from stop to stop, as the points of a polyline."""
    pins: list[Pin]
    width: int = WIDTH_PX
    height: int = HEIGHT_PX


class Sketcher:
    """Draws sketches of one network, each with at most `most_lines` lines."""

    def __init__(self, network: Network, most_lines: int) -> None:
        self._most_lines = most_lines
        buses_behind = dict.fromkeys(network.bus, 1)
        importance = {}
        for bus, fed in reversed(network.downstream.items()):
            for branch, child in fed:
                buses_behind[bus] += buses_behind[child]
                importance[branch.name] = buses_behind[child]
        # The trunks come first, so that a crowded sketch leaves out the laterals.
        branches = sorted(network.branches, key=lambda branch: -importance.get(branch.name, 0))
        ends = [network.bus[bus] for branch in branches for bus in (branch.from_bus, branch.to_bus)]
        self._ends = np.array([(bus.x, bus.y) for bus in ends], dtype=float).reshape(-1, 2, 2)
        self._low = self._ends.min(axis=1).T.copy()
        self._high = self._ends.max(axis=1).T.copy()
        lengths = np.hypot(*(self._high - self._low))
        self._typical_length = float(np.median(lengths[lengths > 0])) if lengths.any() else 0.0

    def sketch(self, stops: Sequence[tuple[str, Point]]) -> Sketch | None:
        """Return the sketch of lettered stops, or None if the network's buses have no places."""
        if not self._typical_length:
            return None
        points = np.array([point for _, point in stops])
        size_px = np.array([WIDTH_PX, HEIGHT_PX])
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        units_per_pixel = max(
            *np.ptp(points, axis=0) / (size_px - 2 * _MARGIN_PX),
            _LEAST_LINES_ACROSS * self._typical_length / WIDTH_PX,
        )

        def in_pixels(places: np.ndarray) -> np.ndarray:
            return size_px / 2 + (places - centre) * (1, -1) / units_per_pixel

        reach = (size_px / 2 * units_per_pixel)[:, None]
        overlaps = (self._high >= centre[:, None] - reach) & (self._low <= centre[:, None] + reach)
        lines = self._path(in_pixels(self._ends[overlaps.all(axis=0)]))
        pins: list[Pin] = []
        route = []
        for (letter, _), (x, y) in zip(stops, in_pixels(points).round().tolist(), strict=True):
            near = [pin for pin in pins if math.dist((pin.x, pin.y), (x, y)) < _PIN_PX]
            if not near:
                near = [Pin(int(x), int(y), [])]
                pins += near
            near[0].letters.append(letter)
            route.append(f"{near[0].x},{near[0].y}")
        return Sketch(lines, " ".join(route), pins)

    def _path(self, ends_px: np.ndarray) -> str:
        """Return the data of a path through the first of these lines that can be seen."""
        snapped = (ends_px / _GRID_PX).round().astype(int).reshape(-1, 4) * _GRID_PX
        visible = snapped[(snapped[:, :2] != snapped[:, 2:]).any(axis=1)][: self._most_lines]
        return "".join(f"M{x} {y}l{to_x - x} {to_y - y}" for x, y, to_x, to_y in visible.tolist())


def lat_lon(network: Network, point: Point) -> str:
    """Return a place's latitude and longitude in degrees, or "" if the map is not on the globe."""
    if network.origin_lon_lat is None:
        return ""
    x_km, y_km = point
    lon, lat = network.origin_lon_lat
    if network.crs is not None and (system := reference_system(network.crs)).is_projected:
        origin_x, origin_y = system.from_lon_lat(lon, lat)
        unit_km = system.km_per_unit(lon, lat)
        lon, lat = system.to_lon_lat(origin_x + x_km / unit_km, origin_y + y_km / unit_km)
    else:
        degree_east_km, degree_north_km = project(lon + 1, lat + 1, (lon, lat))
        lon += x_km / degree_east_km
        lat += y_km / degree_north_km
    return f"{lat:.5f}, {lon:.5f}"
