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


class ReferenceSystem:
    """Converts between a system's x (east) and y (north), and longitude and latitude."""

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
        """Infinite for a point that the system cannot hold."""
        return self._transformer.transform(x, y)

    def from_lon_lat(self, lon: float, lat: float) -> Point:
        return self._transformer.transform(lon, lat, direction="INVERSE")

    def is_meant_for(self, lon: float, lat: float) -> bool:
        """Whether a place is in or near the part of the globe that the system was made for."""
        area = self._crs.area_of_use
        if area is None:
            return True
        width = (area.east - area.west) % 360 or 360  # It may cross the date line.
        east_of_edge = (lon - area.west + _MARGIN_DEGREES) % 360
        within_lon = east_of_edge <= width + 2 * _MARGIN_DEGREES
        return within_lon and area.south - _MARGIN_DEGREES <= lat <= area.north + _MARGIN_DEGREES

    def km_per_unit(self, lon: float, lat: float) -> float:
        """The length on the ground of one unit of a projected system, near a place."""
        import pyproj

        x, y = self.from_lon_lat(lon, lat)
        _, _, metres = pyproj.Geod(ellps="WGS84").inv(lon, lat, *self.to_lon_lat(x + 100, y + 100))
        ground_km = metres / 1000 / math.hypot(100, 100)
        if math.isclose(ground_km, self.unit_km, rel_tol=_TRUE_TO_SCALE):
            return self.unit_km
        return float(f"{ground_km:.5g}")


@lru_cache(maxsize=16)
def reference_system(code: str) -> ReferenceSystem:
    """The system with this EPSG code, PROJ string or WKT. Raises `InputError` if there is none."""
    return ReferenceSystem(code)
