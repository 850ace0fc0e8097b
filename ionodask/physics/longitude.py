"""Longitudes, in degrees east."""

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array


def wrap_longitude(degrees: ArrayLike) -> Array:
    """A longitude, or a difference of two, from -180 up to 180."""
    degrees = np.asarray(degrees, np.float64)
    return degrees - 360 * np.floor((degrees + 180) / 360)
