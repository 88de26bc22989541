"""Directions, speed limits and geometry, as maps and road tables write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from feeders.model.geo import Point
from feeders.tables.units import SPEED, unit_key

ToMap = Callable[[float, float], Point]
"""From a file's coordinates to the feeder's map."""

FORWARD, BOTH_WAYS, BACKWARD = 1, 0, -1
_DIRECTIONS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "ft", "forward"), FORWARD),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "b", "both"), BOTH_WAYS),
    **dict.fromkeys(("reversible", "alternating"), BOTH_WAYS),
    **dict.fromkeys(("-1", "-1.0", "reverse", "reversed", "tf", "backward"), BACKWARD),
}
_SPEED = re.compile(r"(?:[a-z]{2}:zone:?)?(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?) ?([a-z/ ]*)")
_LINESTRING = re.compile(r"(?i)(?:srid=\d+;)?\s*(?:multi)?linestring\s*z?m?\s*\((.*)\)", re.DOTALL)
_PART_BREAK = re.compile(r"\)\s*,\s*\(")
# A line's end this near to its junction, in map units, is the junction. In km it is a metre.
_AT_JUNCTION = 1e-3


def items(cell: str) -> list[str]:
    """The values in a cell, in lower case. Ways that were merged leave a list, or `30;50`."""
    is_list = cell.startswith(("[", "{", "("))
    parts = re.split(r"[;|,]" if is_list else r"[;|]", cell.lower())
    return [part.replace("np.float64", "").strip("[]{}()'\" ") for part in parts]


def direction_words(cells: Iterable[str]) -> dict[str, int]:
    """What each word means in a file with these `oneway` cells.

    Geofabrik's extracts have B for both ways, F for forward and T for backward.
    Without a B, F and T could as well be false and true.
    """
    if any(cell.lower() == "b" for cell in cells):
        return _DIRECTIONS | {"f": FORWARD, "t": BACKWARD}
    return _DIRECTIONS


def read_direction(cell: str, words: dict[str, int]) -> int | None:
    """None if the cell does not settle it. A road of which any stretch is one-way is one-way."""
    one_way = {words.get(item) for item in items(cell)} - {BOTH_WAYS}
    if len(one_way) > 1:
        return None
    return one_way.pop() if one_way else BOTH_WAYS


def read_speed_kmh(cell: str, unit: str = "kmh") -> float | None:
    """The mean of the speeds in a cell, where a bare number is in `unit`.

    None if it has no speed above 0, as with `none`, `signals` or `RU:urban`.
    """
    speeds = []
    for item in items(cell):
        if not (stated := _SPEED.fullmatch(item)):
            continue
        size = SPEED.get(unit_key(stated[2]) if stated[2] else unit)
        if size and (number := float(stated[1].replace(",", "."))):
            speeds.append(number * float(size))
    return fmean(speeds) if speeds else None


def no_speed_limit(speed: float) -> str:
    """The start of the warning for `maxspeed` cells that hold no speed."""
    return f"roads are driven at {speed:g} km/h, the [travel] speed, where maxspeed is no number"


def read_linestring(text: str) -> list[Point] | None:
    """The points of a line in well-known text (WKT), without their heights. None if it is none."""
    if not (line := _LINESTRING.fullmatch(text)):
        return None
    points: list[Point] = []
    for part in _PART_BREAK.split(line[1]):
        try:
            figures = [point.split()[:2] for point in part.strip("() \n").split(",")]
            stretch = [(float(x), float(y)) for x, y in figures]
        except ValueError:
            return None
        points = _joined(points, stretch)
    is_finite = all(math.isfinite(x + y) for x, y in points)
    return points if is_finite and len(points) > 1 else None


def _joined(points: list[Point], stretch: list[Point]) -> list[Point]:
    """The parts of a MULTILINESTRING may each be drawn in either direction."""
    if not points:
        return stretch
    ways = [(a, b) for a in (points, points[::-1]) for b in (stretch, stretch[::-1])]
    first, second = min(ways, key=lambda way: math.dist(way[0][-1], way[1][0]))
    return first + second


def linestring(points: Iterable[Point]) -> str:
    return f"LINESTRING ({', '.join(f'{float(x)} {float(y)}' for x, y in points)})"


def unchanged(x: float, y: float) -> Point:
    return x, y


def converted(points: list[Point], to_map: ToMap) -> list[Point]:
    """The points on the map, cut to a millimetre so that a saved copy of the roads stays small."""
    if to_map is unchanged:
        return points
    on_map = (to_map(x, y) for x, y in points)
    return [(round(x, 6), round(y, 6)) for x, y in on_map]


def gap(line: Sequence[Point], start: Point, end: Point) -> float:
    """How far the line's first point is from `start`, plus its last from `end`."""
    return math.dist(line[0], start) + math.dist(line[-1], end)


def drawn_length(line: Sequence[Point]) -> float:
    return sum(map(math.dist, line, line[1:]))


def bends_between(line: list[Point], start: Point, end: Point) -> tuple[Point, ...] | None:
    """The line's points from `start` to `end`, whichever way it was drawn, without those two.

    None if the line lies somewhere else on the map.
    """
    if gap(line, end, start) < gap(line, start, end):
        line = line[::-1]
    if gap(line, start, end) > drawn_length(line) + 2 * _AT_JUNCTION:
        return None
    first = 1 if math.dist(line[0], start) <= _AT_JUNCTION else 0
    last = -1 if math.dist(line[-1], end) <= _AT_JUNCTION else None
    return tuple(line[first:last])
