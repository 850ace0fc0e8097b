"""Matching in time and place, on sorted arrays. Degrees, km and UTC seconds."""

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.physics.constants import CDAAC_RADIUS

#: Local time runs ahead by this much for each degree to the east.
SECONDS_PER_DEGREE = 240.0


def nearest_in_time(times: Array, targets: Array, tolerance: float) -> Array:
    """For each target the index of the nearest of the sorted `times`, the earlier on a tie.

    It is -1 where none is within `tolerance`.
    """
    if not len(times):
        return np.full(np.shape(targets), -1)
    after = np.minimum(np.searchsorted(times, targets), len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(targets - times[before] <= times[after] - targets, before, after)
    return np.where(np.abs(times[nearest] - targets) <= tolerance, nearest, -1)


def ground_distance(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Array:
    """The great-circle distance between places. Broadcasts."""
    a, b, c, d = (np.radians(each, dtype=np.float64) for each in (lat1, lon1, lat2, lon2))
    haversine = np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2
    return 2 * CDAAC_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
