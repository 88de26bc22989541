"""Directions, speed limits and geometry, as maps and road tables write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from statistics import fmean

from feeders.model.geo import Point
from feeders.tables.units import SPEED, unit_key

ToMap = Callable[[float, float], Point]
"""From a file's coordinates to the feeder's map."""

# The directions in which a road may be driven, relative to the order of its two ends.
FORWARD = 1
BOTH_WAYS = 0
BACKWARD = -1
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
    """Return the values in a cell, in lower case.

    OpenStreetMap ways that were merged into one road leave several, as a list or as `30;50`.
    """
    is_list = cell.startswith(("[", "{", "("))
    parts = re.split(r"[;|,]" if is_list else r"[;|]", cell.lower())
    return [part.replace("np.float64", "").strip("[]{}()'\" ") for part in parts]


def direction_words(cells: Iterable[str]) -> dict[str, int]:
    """Return the direction that each word means, in a file that has these `oneway` cells.

    Geofabrik's extracts have B for both ways, F for forward and T for backward. Without a B, F and
    T could as well be false and true, so they are not read.
    """
    if any(cell.lower() == "b" for cell in cells):
        return _DIRECTIONS | {"f": FORWARD, "t": BACKWARD}
    return _DIRECTIONS


def read_direction(cell: str, words: dict[str, int]) -> int | None:
    """Return `FORWARD`, `BACKWARD` or `BOTH_WAYS` for a `oneway` cell, or None if it is unclear.

    `words` is from `direction_words`. A road of which any stretch is one-way is one-way.
    """
    one_way = {words.get(item) for item in items(cell)} - {BOTH_WAYS}
    if len(one_way) > 1:
        return None
    return one_way.pop() if one_way else BOTH_WAYS


def read_speed_kmh(cell: str, unit: str = "kmh") -> float | None:
    """Return the mean of the speeds in a cell, in km/h. A bare number is in `unit`.

    Returns None if the cell has no speed above 0, as with `none`, `signals` or `RU:urban`.
    """
    speeds = []
    for item in items(cell):
        stated = _SPEED.fullmatch(item)
        if stated is None:
            continue
        digits, own_unit = stated.groups()
        number = float(digits.replace(",", "."))
        kmh_per_unit = SPEED.get(unit_key(own_unit) if own_unit else unit)
        if number and kmh_per_unit:
            speeds.append(number * float(kmh_per_unit))
    return fmean(speeds) if speeds else None


def no_speed_limit(speed: float) -> str:
    """Return the start of the warning for `maxspeed` cells that hold no speed."""
    return f"roads are driven at {speed:g} km/h, the [travel] speed, where maxspeed is no number"


def read_linestring(text: str) -> list[Point] | None:
    """Return the x and y of each point of a line in well-known text (WKT), or else None."""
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
    """Return two parts of a MULTILINESTRING as one line, turning either so that their ends meet."""
    if not points:
        return stretch

    def jump(pair: tuple[list[Point], list[Point]]) -> float:
        before, after = pair
        return math.dist(before[-1], after[0])

    first, second = min(product((points, points[::-1]), (stretch, stretch[::-1])), key=jump)
    return first + second


def linestring(points: Iterable[Point]) -> str:
    """Return a line's points in well-known text (WKT)."""
    return f"LINESTRING ({', '.join(f'{float(x)} {float(y)}' for x, y in points)})"


def unchanged(x: float, y: float) -> Point:
    """Return a point as it is, for a file whose coordinates are those of the feeder's map."""
    return x, y


def converted(points: list[Point], to_map: ToMap) -> list[Point]:
    """Return points on the feeder's map, rounded to a millimetre to keep saved roads small."""
    if to_map is unchanged:
        return points
    on_map = (to_map(x, y) for x, y in points)
    return [(round(x, 6), round(y, 6)) for x, y in on_map]


def end_gap(line: Sequence[Point], start: Point, end: Point) -> float:
    """Return the distance from a line's first point to `start`, plus from its last to `end`."""
    return math.dist(line[0], start) + math.dist(line[-1], end)


def drawn_length(line: Sequence[Point]) -> float:
    """Return the length of the line through some points, in their own unit."""
    return sum(map(math.dist, line, line[1:]))


def bends_between(line: list[Point], start: Point, end: Point) -> tuple[Point, ...] | None:
    """Return the points of a road's line that lie between its junctions, from `start` to `end`.

    The line may be drawn in either direction. Returns None if it lies elsewhere on the map.
    """
    if end_gap(line, end, start) < end_gap(line, start, end):
        line = line[::-1]
    if end_gap(line, start, end) > drawn_length(line) + 2 * _AT_JUNCTION:
        return None
    bends = line
    if math.dist(line[0], start) <= _AT_JUNCTION:
        bends = bends[1:]
    if math.dist(line[-1], end) <= _AT_JUNCTION:
        bends = bends[:-1]
    return tuple(bends)
