"""Distances and projections on the WGS 84 ellipsoid."""

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

METRES_PER_DEGREE = 111_195.0
_RADIUS_M, _ECCENTRICITY_2 = 6_378_137.0, 6.694_379_990_14e-3
_NEAR_M, _NEAR_TURN = 500.0, 2e-4


def geodesic_m(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """The distance between each pair of points; NaN where either is unknown."""
    lon1, lat1, lon2, lat2 = np.broadcast_arrays(lon1, lat1, lon2, lat2)
    # Between near points, the curvature midway gives the distance to within a micrometre.
    middle, turn = np.radians(lat1 + lat2) / 2, np.radians(lon2 - lon1)
    squeeze = 1 - _ECCENTRICITY_2 * np.sin(middle) ** 2
    north = np.radians(lat2 - lat1) * (1 - _ECCENTRICITY_2) / squeeze
    apart_m = _RADIUS_M / np.sqrt(squeeze) * np.hypot(north, turn * np.cos(middle))
    if (far := (apart_m > _NEAR_M) | (np.abs(turn) > _NEAR_TURN)).any():
        from pyproj import Geod  # slow to import

        x1, y1, x2, y2 = (_padded(values[far]) for values in (lon1, lat1, lon2, lat2))
        apart_m[far] = Geod(ellps="WGS84").inv(x1, y1, x2, y2)[2][:-2]
    return np.asarray(apart_m, dtype=np.float64)


def rough_steps_m(lat: Floats, lon: Floats) -> Floats:
    """The distance from each point to the next, within 1 % for near points. For checks alone."""
    east = np.diff(lon)
    east -= 360 * np.round(east / 360)
    east *= np.cos(np.radians(lat[1:]))
    return np.asarray(METRES_PER_DEGREE * np.sqrt(east**2 + np.diff(lat) ** 2), dtype=np.float64)


def rough_metres(lat: Floats, lon: Floats) -> NDArray[np.complex128]:
    """Each point as east + j north of the first. Near points are the right distance apart."""
    east = (np.unwrap(lon, period=360) - lon[:1]) * np.cos(np.radians(lat[:1]))
    return np.asarray(METRES_PER_DEGREE * (east + 1j * (lat - lat[:1])))


def utm_zones(lat: Floats, lon: Floats) -> Ints:
    """Each point's zone, negative south of the equator."""
    number = ((lon + 180) // 6).astype(np.int64) % 60 + 1
    return np.where(lat >= 0, number, -number)


def to_utm(lat: Floats, lon: Floats, zone: int) -> tuple[Floats, Floats]:
    """Converts latitude and longitude to easting and northing in metres."""
    return _project(lon, lat, zone, inverse=False)


def from_utm(east_m: Floats, north_m: Floats, zone: int) -> tuple[Floats, Floats]:
    """Converts easting and northing to latitude and longitude."""
    lon, lat = _project(east_m, north_m, zone, inverse=True)
    return lat, lon


def _project(x: Floats, y: Floats, zone: int, *, inverse: bool) -> tuple[Floats, Floats]:
    from pyproj import Proj

    projection = Proj(proj="utm", zone=abs(zone), south=zone < 0, ellps="WGS84")
    u, v = projection(_padded(x), _padded(y), inverse=inverse)
    known = np.isfinite(u) & np.isfinite(v)
    return np.where(known, u, np.nan)[:-2], np.where(known, v, np.nan)[:-2]


def _padded(values: Floats) -> Floats:
    # pyproj would take a one-element array for a scalar.
    return np.append(values, (0.0, 0.0))
