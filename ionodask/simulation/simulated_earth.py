"""The simulated Earth: its shape and rotation.

As in CDAAC's files, latitudes are geodetic, and an altitude is a radius less WGS84's there.
"""

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.physics.constants import EQUATORIAL_RADIUS
from ionodask.physics.time import DAY
from ionodask.simulation.line_sums import FLATTENING

_J2000 = 946_728_000.0


def position(latitude: ArrayLike, longitude: ArrayLike, altitude: ArrayLike) -> Array:
    """Earth-fixed km, with x, y and z on a last axis."""
    north, east = np.radians(latitude), np.radians(longitude)
    radius = _surface_radius(north) + np.asarray(altitude)
    north = np.arctan2(np.sin(north) * _tangent_ratio(radius), np.cos(north))
    level = radius * np.cos(north)
    parts = np.broadcast_arrays(level * np.cos(east), level * np.sin(east), radius * np.sin(north))
    return np.stack(parts, axis=-1)


def place(points: Array) -> tuple[Array, Array, Array]:
    """The latitude, longitude and altitude of Earth-fixed points."""
    x, y, z = np.moveaxis(points, -1, 0)
    level = np.hypot(x, y)
    radius = np.hypot(level, z)
    north = np.arctan2(z, level * _tangent_ratio(radius))
    return np.degrees(north), np.degrees(np.arctan2(y, x)), radius - _surface_radius(north)


def _surface_radius(north: Array) -> Array:
    cosine, sine = np.cos(north), np.sin(north) * (1 - FLATTENING)
    return EQUATORIAL_RADIUS * np.hypot(cosine, sine * (1 - FLATTENING)) / np.hypot(cosine, sine)


def _tangent_ratio(radius: Array) -> Array:
    """The tangent of the geocentric latitude over that of the geodetic one."""
    return 1 - FLATTENING * (2 - FLATTENING) * EQUATORIAL_RADIUS / radius


def azimuth(points: Array, directions: Array) -> Array:
    """Degrees east of north of horizontal directions at Earth-fixed points."""
    east = points[..., 0] * directions[..., 1] - points[..., 1] * directions[..., 0]
    return np.degrees(np.arctan2(east, directions[..., 2] * np.linalg.norm(points, axis=-1)))


def earth_fixed(inertial: Array, seconds: Array) -> Array:
    """Inertial positions turned by the mean sidereal angle of their UTC."""
    angle = np.radians((280.46061837 + 360.98564736629 * (seconds - _J2000) / DAY) % 360)
    x, y, z = np.moveaxis(inertial, -1, 0)
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)
