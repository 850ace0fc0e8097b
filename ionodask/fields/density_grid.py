"""Densities on a grid in memory, read by linear interpolation along each axis."""

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.fields.ionosphere import Ionosphere


class DensityGrid(Ionosphere):
    """`values` are m-3 on (epoch, latitude, longitude, height), and all axes rise.

    The longitudes span less than a turn. If they `wrap`, the first follows the last.
    """

    name = "grid"

    def __init__(
        self,
        values: Array,
        epochs: Array,
        latitudes: Array,
        longitudes: Array,
        heights: Array,
        wrap: bool = True,
    ) -> None:
        self.values = np.ascontiguousarray(values, np.float32)
        closed = np.append(longitudes, longitudes[0] + 360) if wrap else longitudes
        self.axes = tuple(np.array(each, np.float64) for each in (epochs, latitudes, closed))
        self.heights = np.array(heights, np.float64)
        self.spans = self.axes[0][None, [0, -1]]

    def density_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        return _points(self.values, self.axes, self.heights, seconds, latitude, longitude, altitude)

    def columns_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
    ) -> Array:
        places = seconds, latitude, longitude
        return _columns(self.values, self.axes, self.heights, *places, altitudes)


@jit
def _cell(axis: Array, value: float) -> tuple[int, float]:
    """The node at or before a value, and how far on it lies; NaN if it is off the axis."""
    last = len(axis) - 1
    if not axis[0] <= value < axis[last]:
        return last, 0.0 if value == axis[last] else np.nan
    # The first guess is right on an even axis.
    low = min(int((value - axis[0]) / (axis[last] - axis[0]) * last), last - 1)
    if not axis[low] <= value < axis[low + 1]:
        low, count = 0, last
        while count > 1:
            half = count >> 1
            low += half * (axis[low + half] <= value)
            count -= half
    return low, (value - axis[low]) / (axis[low + 1] - axis[low])


@jit
def find_corners(
    axes: tuple[Array, ...],
    columns: int,
    seconds: float,
    latitude: float,
    longitude: float,
    nodes: Array,
    shares: Array,
) -> bool:
    """Fill in the eight flat nodes around a point, and their shares; False if it is off the grid.

    A node without a share gives way to its neighbour, so a gap beside a point does not count.
    """
    epochs, latitudes, longitudes = axes
    east = longitude - 360 * np.floor((longitude - longitudes[0]) / 360)
    t, dt = _cell(epochs, seconds)
    i, di = _cell(latitudes, latitude)
    j, dj = _cell(longitudes, max(east, longitudes[0]))
    following = j + (dj > 0)
    j, following = j if j < columns else 0, following if following < columns else 0
    for corner in range(8):
        a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
        row = (t + a * (dt > 0)) * len(latitudes) + i + b * (di > 0)
        nodes[corner] = row * columns + (following if c else j)
        shares[corner] = (dt if a else 1 - dt) * (di if b else 1 - di) * (dj if c else 1 - dj)
    return not np.isnan(dt + di + dj)


@jit
def _points(
    values: Array,
    axes: tuple[Array, ...],
    heights: Array,
    seconds: Array,
    latitude: Array,
    longitude: Array,
    altitude: Array,
) -> Array:
    out = np.full(len(seconds), np.nan)
    table, columns = values.reshape(-1, len(heights)), values.shape[2]
    nodes, shares = np.empty(8, np.int64), np.empty(8)
    for n in range(len(out)):
        if find_corners(axes, columns, seconds[n], latitude[n], longitude[n], nodes, shares):
            k, dk = _cell(heights, altitude[n])
            below = above = 0.0
            for corner in range(8):
                below += shares[corner] * table[nodes[corner], k]
                above += shares[corner] * table[nodes[corner], k + (dk > 0)]
            out[n] = below + dk * (above - below)
    return out


@jit
def _columns(
    values: Array,
    axes: tuple[Array, ...],
    heights: Array,
    seconds: Array,
    latitude: Array,
    longitude: Array,
    altitudes: Array,
) -> Array:
    out = np.full((len(seconds), len(altitudes)), np.nan)
    table, columns = values.reshape(-1, len(heights)), values.shape[2]
    nodes, shares, column = np.empty(8, np.int64), np.empty(8), np.empty(len(heights))
    cells = [_cell(heights, altitude) for altitude in altitudes]
    for n in range(len(out)):
        if find_corners(axes, columns, seconds[n], latitude[n], longitude[n], nodes, shares):
            column[:] = 0
            for corner in range(8):
                share, row = shares[corner], table[nodes[corner]]
                for k in range(len(heights)):
                    column[k] += share * row[k]
            for level, (k, dk) in enumerate(cells):
                out[n, level] = column[k] + dk * (column[k + (dk > 0)] - column[k])
    return out
