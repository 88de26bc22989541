"""From longitude and latitude, or a projected system's coordinates, to a feeder's flat map.

The map is in km from its origin. Its axes are those of its reference system, `crs`, if it has a
projected one. Otherwise they point east and north.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

from feeders.model.crs import reference_system

Point = tuple[float, float]

_KM_PER_DEGREE = 6371.0088 * math.pi / 180
# No feeder's map reaches this far from its origin.
_MAX_MAP_KM = 2000.0


def centre(lon_lat: Iterable[Point]) -> Point:
    """The middle of the box around some places: a good origin for their map."""
    lons, lats = zip(*lon_lat, strict=True)
    return (min(lons) + max(lons)) / 2, (min(lats) + max(lats)) / 2


def project(lon: float, lat: float, origin: Point, crs: str | None = None) -> Point:
    """Where a longitude and latitude lie on the map. Over one feeder the earth is flat enough."""
    if crs is not None and reference_system(crs).is_projected:
        x, y = reference_system(crs).from_lon_lat(lon, lat)
        if math.isfinite(x) and math.isfinite(y):  # A projection cannot hold the whole globe.
            return from_grid(x, y, origin, crs)
    east_km = (lon - origin[0]) * _KM_PER_DEGREE * math.cos(math.radians(origin[1]))
    return east_km, (lat - origin[1]) * _KM_PER_DEGREE


def from_grid(x: float, y: float, origin: Point, crs: str) -> Point:
    """Where a point of the projected system `crs` lies on the map."""
    origin_x, origin_y, km_per_unit = _grid_at(*origin, crs)
    return (x - origin_x) * km_per_unit, (y - origin_y) * km_per_unit


def on_map(x: float, y: float, origin: Point | None, crs: str | None) -> Point:
    """An x and y from a user's file: km on the map, or if too large for that, those of `crs`."""
    if origin is None or crs is None or math.hypot(x, y) <= _MAX_MAP_KM:
        return x, y
    return from_grid(x, y, origin, crs) if reference_system(crs).is_projected else (x, y)


def measured_on_map(x_km: float, y_km: float, origin: Point | None, crs: str | None) -> Point:
    """An x and y that came with a unit. They count from the map's origin or from that of `crs`.

    The two lie far apart, so the reading that is nearer to the feeder is the one meant.
    """
    if origin is None or crs is None or not reference_system(crs).is_projected:
        return x_km, y_km
    # People write ft for a system's survey feet too, which differ only past this rounding.
    unit_km = round(reference_system(crs).unit_km, 8)
    on_grid = from_grid(x_km / unit_km, y_km / unit_km, origin, crs)
    return min((x_km, y_km), on_grid, key=lambda point: math.hypot(*point))


@lru_cache(maxsize=16)
def _grid_at(lon: float, lat: float, crs: str) -> tuple[float, float, float]:
    system = reference_system(crs)
    return *system.from_lon_lat(lon, lat), system.km_per_unit(lon, lat)
