"""Metres east and north of an origin, and angles counter-clockwise from east."""

import math
from typing import Any, TypeVar

import pymap3d
from numpy.typing import NDArray

Number = TypeVar("Number", float, NDArray[Any])
GRAVITY_MPS2 = 9.80665
_EARTH_RADIUS_M = 6_371_009.0
_RAD_PER_DEG = math.pi / 180


def wrap_rad(angle_rad: Number) -> Number:
    return (angle_rad + math.pi) % math.tau - math.pi


def compass_deg(angle_rad: Number) -> Number:
    return (90.0 - angle_rad * (180 / math.pi)) % 360.0


def from_compass_rad(bearing_deg: Number) -> Number:
    return wrap_rad((90.0 - bearing_deg) * (math.pi / 180))


def clamp(value: float, limit: float) -> float:
    if -limit <= value <= limit:
        return value
    return -limit if value < 0 else limit


def distance_m(first_deg: tuple[float, float], second_deg: tuple[float, float]) -> float:
    """The distance between two (latitude, longitude) points anywhere on Earth, to within 0.6%."""
    (lat, lon), (other_lat, other_lon) = (map(math.radians, p) for p in (first_deg, second_deg))
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    chord = math.sqrt(max(math.sin((other_lat - lat) / 2) ** 2 + across, 0.0))
    return 2 * _EARTH_RADIUS_M * math.asin(min(chord, 1.0))


class LocalFrame:
    """The plane that touches the WGS 84 ellipsoid at the origin."""

    def __init__(self, lat_deg: float, lon_deg: float) -> None:
        self.lat_deg, self.lon_deg = lat_deg, lon_deg
        self._meridian_m = float(pymap3d.rcurve.meridian(lat_deg))
        self._parallel_m = float(pymap3d.rcurve.parallel(lat_deg))
        self._sin_lat = math.sin(math.radians(lat_deg))

    def to_local(self, lat_deg: Number, lon_deg: Number) -> tuple[Number, Number]:
        # This runs for every position packet, so it is the second-order expansion of
        # pymap3d.geodetic2enu: within 10 cm of it at 10 km, up to 70 degrees of latitude.
        lat_rad = (lat_deg - self.lat_deg) * _RAD_PER_DEG
        lon_rad = wrap_rad((lon_deg - self.lon_deg) * _RAD_PER_DEG)
        east_m = lon_rad * (self._parallel_m - self._meridian_m * self._sin_lat * lat_rad)
        bend_m = lon_rad * lon_rad * self._parallel_m * self._sin_lat / 2
        return east_m, lat_rad * self._meridian_m + bend_m

    def to_global(self, east_m: Number, north_m: Number) -> tuple[Number, Number]:
        lat_rad = north_m / self._meridian_m
        for _ in range(3):  # the inverse of `to_local`, by successive substitution
            lon_rad = east_m / (self._parallel_m - self._meridian_m * self._sin_lat * lat_rad)
            bend_m = lon_rad**2 * self._parallel_m * self._sin_lat / 2
            lat_rad = (north_m - bend_m) / self._meridian_m
        lon_deg = (self.lon_deg + lon_rad * (180 / math.pi) + 180) % 360 - 180
        return self.lat_deg + lat_rad * (180 / math.pi), lon_deg
