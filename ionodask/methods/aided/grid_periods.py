"""The periods that a grid is made for, and how a grid is read."""

import numpy as np
from scipy.ndimage import map_coordinates

from ionodask.core.records import Array
from ionodask.physics.time import DAY, to_datetime, to_seconds


def period_bounds(seconds: Array, period: str) -> tuple[Array, Array]:
    """The start and end of each time's period. Days and hours are counted from 1970."""
    if period == "month":
        month = to_datetime(np.floor(seconds)).astype("datetime64[M]")
        return to_seconds(month), to_seconds(month + 1)
    length = int(period[:-1]) * {"d": DAY, "h": 3600.0}[period[-1]]
    start = np.floor(seconds / length) * length
    return start, start + length


def periods_of(seconds: Array, period: str) -> list[tuple[float, float]]:
    """The periods that hold these times, in order."""
    starts = np.unique(period_bounds(seconds[np.isfinite(seconds)], period)[0])
    return list(zip(starts.tolist(), period_bounds(starts, period)[1].tolist(), strict=True))


def read_grid(grid: Array, *positions: Array) -> Array:
    """Linear interpolation at fractional indices. Every axis wraps: clip those that must not."""
    coordinates = np.stack(np.broadcast_arrays(*positions))
    return map_coordinates(grid, coordinates, np.float64, order=1, mode="grid-wrap")
