"""Where the Sun is, by the Astronomical Almanac's short series: 0.01 degree from 1950 to 2050."""

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import DAY

_J2000 = 946_728_000.0  # 2000-01-01T12:00, in seconds since 1970


def subsolar_point(seconds: ArrayLike) -> tuple[Array, Array]:
    """The latitude and longitude, in degrees, at which the Sun is overhead at some UTC seconds.

    Apart from the Earth's turn it moves slowly, so it is interpolated between noons.
    """
    days = (np.asarray(seconds, np.float64) - _J2000) / DAY
    noons = np.floor(days)
    first, last, part = noons.min(initial=np.inf), noons.max(initial=-np.inf), days - noons
    if 0 <= last - first < days.size:
        at = (noons - first).astype(np.intp)
        ends = [(each[at], each[at + 1]) for each in _at_noon(np.arange(first, last + 2))]
    else:
        ends = list(zip(_at_noon(noons), _at_noon(noons + 1), strict=True))
    latitude, longitude = (before + part * (after - before) for before, after in ends)
    return latitude, wrap_longitude(longitude - 360 * part)


def _at_noon(days: Array) -> tuple[Array, Array]:
    mean, anomaly = 280.460 + 0.9856474 * days, np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(mean + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, sine = np.radians(23.439 - 4e-7 * days), np.sin(ecliptic)
    ascension = np.degrees(np.arctan2(np.cos(tilt) * sine, np.cos(ecliptic)))
    return np.degrees(np.arcsin(np.sin(tilt) * sine)), wrap_longitude(ascension - mean)


def solar_zenith_angle(seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """The angle from the vertical to the Sun, in degrees, without refraction. Broadcasts."""
    angles = (*subsolar_point(seconds), latitude, longitude)
    # Single precision is as good as the series, in the haversine formula, and far quicker.
    sun, noon, north, east = (np.radians(each, dtype=np.float32) for each in angles)
    across = np.cos(north) * np.cos(sun) * np.sin((east - noon) / 2) ** 2
    haversine = np.clip(np.sin((north - sun) / 2) ** 2 + across, 0, 1)
    return 2 * np.degrees(np.arcsin(np.sqrt(haversine)))


def sun_distance(seconds: ArrayLike) -> Array:
    """From the Earth to the Sun, in astronomical units."""
    anomaly = np.radians(357.528 + 0.9856003 * (np.asarray(seconds, np.float64) - _J2000) / DAY)
    return 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
