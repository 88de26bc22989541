"""From the coordinates of a map, as its reference system names them, to longitude and latitude."""

import math
import re
from collections.abc import Callable
from functools import partial

from feeders.geo import Point

ToLonLat = Callable[[float, float], Point]

# WGS 84. The other datums below differ from it by a metre or two.
_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_UTM_SCALE = 0.9996
_UTM_EAST_M = 500_000.0
_UTM_SOUTH_M = 10_000_000.0
# The EPSG code of a zone is its number plus one of these: the zones, and whether they are south.
_UTM_CODES = {
    32600: (range(1, 61), False),  # WGS 84
    32700: (range(1, 61), True),
    26900: (range(1, 24), False),  # NAD83
    25800: (range(28, 38), False),  # ETRS89
}
_UTM_TEXT = re.compile(r"(?i)utm\b.*?zone[ =_](\d\d?)(s\b)?")
_DEGREES = re.compile(r"(?i)4326|4269|4258|longlat|crs84")
_PROJECTED = re.compile(r"(?i)\s*PROJ(CRS|CS)\b")


def in_degrees(crs: str) -> bool:
    """The long form of a projection also names the degrees that it is built on."""
    return bool(_DEGREES.search(crs)) and not _PROJECTED.match(crs)


def unprojection(crs: str) -> ToLonLat | None:
    """None unless `crs` is a UTM zone or Web Mercator."""
    if epsg := re.fullmatch(r"(?i)(?:\+init=)?epsg:(\d{1,6})", crs.strip()):
        code = int(epsg[1])
        for first, (zones, south) in _UTM_CODES.items():
            if code - first in zones:
                return partial(_from_utm, code - first, south)
        return _from_web_mercator if code == 3857 else None
    if utm := _UTM_TEXT.search(crs):
        return partial(_from_utm, int(utm[1]), bool(utm[2]) or "+south" in crs)
    return None


def _from_web_mercator(x: float, y: float) -> Point:
    return math.degrees(x / _RADIUS_M), math.degrees(math.atan(math.sinh(y / _RADIUS_M)))


def _from_utm(zone: int, south: bool, east_m: float, north_m: float) -> Point:
    """Krüger's series to its second order, which is good to a few decimetres."""
    n = _FLATTENING / (2 - _FLATTENING)
    radius_m = _UTM_SCALE * _RADIUS_M / (1 + n) * (1 + n**2 / 4)
    xi = (north_m - south * _UTM_SOUTH_M) / radius_m
    eta = (east_m - _UTM_EAST_M) / radius_m
    terms = ((2, n / 2 - 2 * n**2 / 3), (4, n**2 / 48))
    on_sphere_xi = xi - sum(b * math.sin(k * xi) * math.cosh(k * eta) for k, b in terms)
    on_sphere_eta = eta - sum(b * math.cos(k * xi) * math.sinh(k * eta) for k, b in terms)
    chi = math.asin(math.sin(on_sphere_xi) / math.cosh(on_sphere_eta))
    lat = chi + (2 * n - 2 * n**2 / 3) * math.sin(2 * chi) + 7 * n**2 / 3 * math.sin(4 * chi)
    from_meridian = math.atan2(math.sinh(on_sphere_eta), math.cos(on_sphere_xi))
    return 6 * zone - 183 + math.degrees(from_meridian), math.degrees(lat)
