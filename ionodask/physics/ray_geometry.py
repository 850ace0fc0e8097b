"""Straight rays around the Earth, as scalar functions for other kernels. Degrees and km."""

import math
from typing import Any

import numpy as np

from ionodask.core.jit import jit, jit_fast
from ionodask.core.records import Array
from ionodask.physics.constants import CDAAC_RADIUS, EQUATORIAL_RADIUS, POLAR_RADIUS

_ECCENTRICITY_SQUARED = 1 - (POLAR_RADIUS / EQUATORIAL_RADIUS) ** 2
_J2000 = 946_728_000.0  # UTC seconds since 1970


@jit_fast
def earth_radius(latitude: float) -> float:
    """The WGS84 radius at a geodetic latitude, to a millimetre; the sine's series vectorises."""
    x = latitude * (math.pi / 180)
    y = x * x
    tail = 1 / 362880 + y * (-1 / 39916800 + y * (1 / 6227020800))
    sine = x * (1 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * tail))))
    return _radius_by_sine(sine * sine)


@jit_fast
def _radius_by_sine(squared: float) -> float:
    e = _ECCENTRICITY_SQUARED
    return EQUATORIAL_RADIUS * math.sqrt((1 - e * (2 - e) * squared) / (1 - e * squared))


@jit
def _normal_z(z: float, radius: float) -> float:
    """Stretch a point's z so that its direction is that of the ellipsoid's normal through it."""
    return z / (1 - _ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS / radius)


@jit
def height_above_earth(z: float, radius: float) -> float:
    """CDAAC's altitude of a point: its radius less the Earth's at its geodetic latitude."""
    normal = _normal_z(z, radius) ** 2
    return radius - _radius_by_sine(normal / (normal + radius * radius - z * z))


@jit
def wrap_degrees(angle: float) -> float:
    """The same direction, from -180 to 180, for an angle within a turn of that range."""
    if angle > 180:
        return angle - 360
    return angle + 360 if angle < -180 else angle


@jit
def sidereal_angle(seconds: float) -> float:
    """Greenwich mean sidereal time, 0 to 360, at UTC seconds since 1970."""
    return (280.46061837 + 360.98564736629 * ((seconds - _J2000) / 86400)) % 360


@jit
def tangent_point(
    x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> tuple[float, float, float]:
    """The point nearest the Earth's centre on the line through (x, y, z) along (dx, dy, dz)."""
    along = (x * dx + y * dy + z * dz) / (dx * dx + dy * dy + dz * dz)
    return x - along * dx, y - along * dy, z - along * dz


@jit
def geodetic_place(x: float, y: float, z: float) -> tuple[float, float]:
    """The geodetic latitude and the longitude of a point."""
    axial = x * x + y * y
    north = math.atan2(_normal_z(z, math.sqrt(axial + z * z)), math.sqrt(axial))
    return math.degrees(north), math.degrees(math.atan2(y, x))


@jit
def place_and_azimuth(
    x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> tuple[float, float, float]:
    """The geodetic latitude and the longitude of a point, and a direction's azimuth there."""
    axial = x * x + y * y
    radius = math.sqrt(axial + z * z)
    # Both components are scaled by the distance from the axis.
    east = x * dy - y * dx
    north = (axial * dz - z * (x * dx + y * dy)) / radius
    latitude, longitude = geodetic_place(x, y, z)
    return latitude, longitude, math.degrees(math.atan2(east, north))


def ray_ends(
    latitude: Array, longitude: Array, radius: Array, azimuth: Array, orbit_radius: Array
) -> Array:
    """On (ray, 2, xyz): the Earth-fixed points where rays meet the orbit, from tangent points."""
    north, east, turn = np.radians(latitude), np.radians(longitude), np.radians(azimuth)
    squash = 1 - _ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS / radius
    north = np.arctan2(squash * np.sin(north), np.cos(north))
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    eastward = np.array([-np.sin(east), np.cos(east), 0 * east])
    along = np.cross(up, eastward, axis=0) * np.cos(turn) + eastward * np.sin(turn)
    half = along * np.sqrt(np.maximum(orbit_radius**2 - radius**2, 0))
    return np.stack([(radius * up - half).T, (radius * up + half).T], axis=1)


def great_circle(
    lat1: Array | float, lon1: Array | float, lat2: Array | float, lon2: Array | float
) -> Any:
    """The distances between places on CDAAC's sphere. It is no kernel, and takes arrays too."""
    north, east = np.sin(np.radians(lat2 - lat1) / 2), np.sin(np.radians(lon2 - lon1) / 2)
    haversine = north**2 + np.cos(np.radians(lat1)) * np.cos(np.radians(lat2)) * east**2
    return 2 * CDAAC_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
