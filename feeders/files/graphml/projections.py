"""Reading the coordinate reference system that a GraphML file names."""

import math
import re
from collections.abc import Callable
from functools import partial

from feeders.model.crs import ReferenceSystem, reference_system
from feeders.model.geo import Point
from feeders.support.errors import InputError

ToLonLat = Callable[[float, float], Point]

_DEGREES = re.compile(r"(?i)(?<!\d)(4326|4269|4258)(?!\d)|longlat|crs84")
_PROJECTED = re.compile(r"(?i)\s*PROJ(CRS|CS)\b")
# Early releases of OSMnx saved Python's text of a dictionary of PROJ's parameters.
_PARAMETER = re.compile(r"'(\w+)': '?([^',}]+)")


def in_degrees(crs: str) -> bool:
    """Return whether a reference system's code or description means longitude and latitude."""
    # The long form of a projection also names the system of degrees that it is built on.
    return bool(_DEGREES.search(crs)) and not _PROJECTED.match(crs)


def unprojection(crs: str) -> ToLonLat | None:
    """Return a function from a system's x and y to longitude and latitude, or None if unknown.

    The function raises an OverflowError for a point that the system cannot hold.
    """
    if parameters := _PARAMETER.findall(crs):
        crs = " ".join(f"+{key}={value}" for key, value in parameters if value != "False")
        crs = crs.replace("=True", "")
    try:
        return partial(_to_lon_lat, reference_system(crs.removeprefix("+init=")))
    except InputError:
        return None


def _to_lon_lat(system: ReferenceSystem, x: float, y: float) -> Point:
    lon, lat = system.to_lon_lat(x, y)
    if not (math.isfinite(lon) and math.isfinite(lat)):
        raise OverflowError(f"{x}, {y} lies outside {system.name}")
    return lon, lat
