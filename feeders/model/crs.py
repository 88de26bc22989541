"""Coordinate reference systems, such as a UTM zone or a State Plane zone in feet."""

import math
from functools import lru_cache

from feeders.support.errors import InputError

Point = tuple[float, float]

_LON_LAT = "EPSG:4326"
# Survey grids keep distances to within this. Web Mercator, for one, does not.
_TRUE_TO_SCALE = 0.01
# Utilities carry a zone on past its edge to cover their territory.
_MARGIN_DEGREES = 3.0
# The scale is measured over a step this long on each axis.
_PROBE_UNITS = 100


class ReferenceSystem:
    """A coordinate reference system, whose x points east and whose y points north.

    `unit` names the unit of its axes, and `unit_km` is a projected system's unit in km.
    """

    def __init__(self, code: str) -> None:
        import pyproj  # Few scenarios need it.

        try:
            crs = pyproj.CRS.from_user_input(code.strip())
            if not (crs.is_projected or crs.is_geographic):
                raise InputError(f"{code[:60]!r} is {crs.name}, which is no system for a map.")
            self._transformer = pyproj.Transformer.from_crs(crs, _LON_LAT, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{code[:60]!r} is not a known coordinate reference system. "
                "Give its EPSG code, such as EPSG:32617 for UTM zone 17N."
            ) from None
        self._crs = crs
        self.name: str = crs.name
        self.unit: str = crs.axis_info[0].unit_name
        self.unit_km: float = crs.axis_info[0].unit_conversion_factor / 1000
        self.is_projected: bool = crs.is_projected

    def to_lon_lat(self, x: float, y: float) -> Point:
        """Return a point's longitude and latitude in degrees, or infinity if out of range."""
        return self._transformer.transform(x, y)

    def from_lon_lat(self, lon: float, lat: float) -> Point:
        """Return this system's x and y for a longitude and latitude in degrees."""
        return self._transformer.transform(lon, lat, direction="INVERSE")

    def is_meant_for(self, lon: float, lat: float) -> bool:
        """Return whether a place is in or near the area for which the system was made."""
        area = self._crs.area_of_use
        if area is None:
            return True
        width = (area.east - area.west) % 360 or 360  # It may cross the date line.
        east_of_edge = (lon - area.west + _MARGIN_DEGREES) % 360
        within_lon = east_of_edge <= width + 2 * _MARGIN_DEGREES
        return within_lon and area.south - _MARGIN_DEGREES <= lat <= area.north + _MARGIN_DEGREES

    def km_per_unit(self, lon: float, lat: float) -> float:
        """Return the km on the ground that one unit of a projected system spans near a place."""
        import pyproj

        x, y = self.from_lon_lat(lon, lat)
        nearby = self.to_lon_lat(x + _PROBE_UNITS, y + _PROBE_UNITS)
        _, _, metres = pyproj.Geod(ellps="WGS84").inv(lon, lat, *nearby)
        ground_km = metres / 1000 / math.hypot(_PROBE_UNITS, _PROBE_UNITS)
        if math.isclose(ground_km, self.unit_km, rel_tol=_TRUE_TO_SCALE):
            return self.unit_km
        return float(f"{ground_km:.5g}")


@lru_cache(maxsize=16)
def reference_system(code: str) -> ReferenceSystem:
    """Return the system with this EPSG code, PROJ string or WKT, or raise an InputError."""
    return ReferenceSystem(code)
