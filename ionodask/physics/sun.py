"""Where the Sun is, by the Astronomical Almanac's short series: 0.01 degree from 1950 to 2050."""

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import DAY

_J2000 = 946_728_000.0  # 2000-01-01T12:00, in seconds since 1970


def subsolar_point(seconds: ArrayLike) -> tuple[Array, Array]:
    """The latitude and longitude, in degrees, at which the Sun is overhead at some UTC seconds."""
    days = (np.asarray(seconds, np.float64) - _J2000) / DAY
    mean, anomaly = 280.460 + 0.9856474 * days, np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(mean + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, sine = np.radians(23.439 - 4e-7 * days), np.sin(ecliptic)
    ascension = np.degrees(np.arctan2(np.cos(tilt) * sine, np.cos(ecliptic)))
    return np.degrees(np.arcsin(np.sin(tilt) * sine)), wrap_longitude(ascension - mean - 360 * days)


def solar_zenith_angle(seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """The angle from the vertical to the Sun, in degrees, without refraction. Broadcasts."""
    declination, noon = np.radians(subsolar_point(seconds))
    north, east = (np.radians(each, dtype=np.float64) for each in (latitude, longitude))
    across = np.cos(north) * np.cos(declination) * np.cos(east - noon)
    return np.degrees(np.arccos(np.clip(np.sin(north) * np.sin(declination) + across, -1, 1)))


def sun_distance(seconds: ArrayLike) -> Array:
    """From the Earth to the Sun, in astronomical units."""
    anomaly = np.radians(357.528 + 0.9856003 * (np.asarray(seconds, np.float64) - _J2000) / DAY)
    return 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
