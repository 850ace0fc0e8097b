"""Interpolation in a series of maps that turn with the Sun (Schaer et al. 1998, IONEX 1.0)."""

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array

#: Seconds. Maps further apart than this have a hole between them.
MAX_GAP = 12 * 3600.0
#: TECU. Real maps hold an RMS of zero.
MIN_RMS = 0.05

_DEGREES_A_SECOND = 15.0 / 3600.0
_SLACK = 1e-9  # of a grid step


@jit
def _locate(position: float, size: int) -> tuple[int, int, float]:
    """The nodes around a position in grid steps, and the second's weight; -1 outside the grid.

    On a node, both are that node, so that a missing neighbour does no harm.
    """
    if not -_SLACK <= position <= size - 1 + _SLACK:
        return -1, -1, 0.0
    first = int(position + _SLACK)
    share = position - first
    if share <= _SLACK:
        return first, first, 0.0
    return first, min(first + 1, size - 1), share


@jit
def _columns(longitude: float, grid: tuple[float, ...], size: int) -> tuple[int, int, float]:
    """As `_locate`, around the globe."""
    west, per_degree = grid[2], grid[3]
    around = 360.0 * per_degree
    position = (longitude - west) * per_degree
    if not -_SLACK <= position <= size - 1 + _SLACK:
        position -= around * np.floor(position * (1 / around) + _SLACK)
        if position > size - 1 + _SLACK and abs(around - size) < 1e-6:
            return size - 1, 0, position - (size - 1)
    return _locate(position, size)


@jit
def _by_rms(share: float, west: float, east: float, offset: float) -> float:
    """The eastern node's weight once both are divided by their variance; plain without an RMS."""
    if np.isnan(west + east):
        return share
    west_weight = (1.0 - share) / max(west - offset, MIN_RMS) ** 2
    east_weight = share / max(east - offset, MIN_RMS) ** 2
    return east_weight / (west_weight + east_weight)


@jit
def _bracket(epochs: Array, time: float, reach: float, guess: int) -> tuple[int, int]:
    """The maps around a time; one map twice at or within `reach` of its epoch; or else -1."""
    last = len(epochs) - 1
    before = guess
    if not (0 <= before < last and epochs[before] <= time < epochs[before + 1]):
        before, span = 0, last + 1
        while span > 1:
            half = span >> 1
            before += half * (epochs[np.uint64(before + half)] <= time)
            span -= half
    after = min(before + 1, last)
    if epochs[before] < time < epochs[after] and epochs[after] - epochs[before] <= MAX_GAP:
        return before, after
    nearest = before if time - epochs[before] <= epochs[after] - time else after
    return (nearest, nearest) if abs(time - epochs[nearest]) <= reach else (-1, -1)


@jit
def interpolate(
    epochs: Array,
    values: Array,
    rms: Array,
    grid: tuple[float, float, float, float, float, float],
    times: Array,
    latitudes: Array,
    longitudes: Array,
    rotate: bool,
    rms_offset: float,
    reach: float,
    out: Array,
) -> None:
    """Fill `out` from maps on (epoch, latitude, longitude); weighted unless `rms` is empty.

    `grid` is the first latitude, rows a degree, the first longitude, columns a degree, and the
    latitudes that points nearer the poles are moved to.
    """
    _, height, width = values.shape
    before = 0
    for point in range(len(out)):
        out[point] = np.nan
        time, latitude = times[point], latitudes[point]
        if not (abs(latitude) <= 90.0 and np.isfinite(time + longitudes[point])):
            continue
        before, after = _bracket(epochs, time, reach, before)
        row0, row1, north = _locate(
            (min(max(latitude, grid[4]), grid[5]) - grid[0]) * grid[1], height
        )
        if before < 0 or row0 < 0:
            continue
        later = (
            (time - epochs[before]) / (epochs[after] - epochs[before]) if after > before else 0.0
        )
        south_row, north_row = np.uint64(row0), np.uint64(row1)
        # Where a rotated point has no value, as off a regional grid, try again without rotation.
        for attempt in range(0 if rotate else 1, 2):
            total = 0.0
            for epoch in range(before, after + 1):
                turn = (1 - attempt) * _DEGREES_A_SECOND * (time - epochs[epoch])
                column0, column1, share = _columns(longitudes[point] + turn, grid, width)
                if column0 < 0:
                    total = np.nan
                    break
                at, west, east = np.uint64(epoch), np.uint64(column0), np.uint64(column1)
                low_share = high_share = share
                if len(rms):
                    low_share = _by_rms(
                        share, rms[at, south_row, west], rms[at, south_row, east], rms_offset
                    )
                    high_share = _by_rms(
                        share, rms[at, north_row, west], rms[at, north_row, east], rms_offset
                    )
                low = (1.0 - low_share) * values[at, south_row, west] + low_share * values[
                    at, south_row, east
                ]
                high = (1.0 - high_share) * values[at, north_row, west] + high_share * values[
                    at, north_row, east
                ]
                total += (1.0 - later if epoch == before else later) * (low + north * (high - low))
            if not np.isnan(total):
                out[point] = total
                break
