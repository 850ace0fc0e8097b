"""A record of orbits and TEC, checked and cut into its occultation arc and its auxiliary arc."""

import math

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.constants import EQUATORIAL_RADIUS, POLAR_RADIUS
from ionodask.physics.ray_geometry import (
    height_above_earth,
    tangent_point,
)
from ionodask.rays.ray_levels import HIGHEST_ORBIT, LOWEST_ORBIT, MIN_LEVELS
from ionodask.rays.slips import FLOOR

#: The rows of a track, which has a column for each valid sample. REACH is the distance from the
#: receiver on to the tangent point: positive below the horizon, negative above it.
SAMPLE, SECONDS, IMPACT, HEIGHT, REACH, SLANT = range(6)

_LAST_TIME = 4e9  # GPS seconds: the year 2106
_MAX_SLANT = 1e13  # TECU: phases hold an unknown constant
_MAX_JUMP, _MAX_RATE = 50.0, 10.0  # TECU, and TECU/s: beyond both is a slip or a wild value
_MAX_SLIP = 250.0  # TECU, over a hundred cycles: a larger jump is a loss of lock
_GNSS_RADII = (15_000.0, 60_000.0)  # km
_MAX_KICK, _MAX_ACCELERATION = 0.3, 0.02  # km/s, and km/s2: twice gravity
_MAX_CLIMB = 1.3  # km/s: that of the most eccentric low orbit

#: A time and a position.
Fix = tuple[float, float, float, float]


@jit
def _swerves(a: Fix, b: Fix, c: Fix) -> bool:
    """Whether a satellite's velocity changes over three samples by more than any orbit's does."""
    early, late = 1 / (b[0] - a[0]), 1 / (c[0] - b[0])
    change = 0.0
    for axis in range(1, 4):
        change += ((c[axis] - b[axis]) * late - (b[axis] - a[axis]) * early) ** 2
    return change > (_MAX_KICK + _MAX_ACCELERATION * (c[0] - a[0]) / 2) ** 2


@jit
def trace(
    first: int,
    end: int,
    time: Array,
    leo: tuple[Array, Array, Array],
    gnss: tuple[Array, Array, Array],
    slant: Array,
    track: Array,
) -> tuple[int, int]:
    """Fill `track` from the valid samples of `first:end`, and return a status and their number."""
    count, timed, last_radius = 0, 0, np.nan
    leo_before = leo_last = gnss_before = gnss_last = (np.nan, np.nan, np.nan, np.nan)
    for i in range(first, end):
        x, y, z = leo[0][i], leo[1][i], leo[2][i]
        gx, gy, gz = gnss[0][i], gnss[1][i], gnss[2][i]
        near, far = x * x + y * y + z * z, gx * gx + gy * gy + gz * gz
        if not 0 < time[i] < _LAST_TIME:
            continue
        timed += 1
        if not (
            (POLAR_RADIUS + LOWEST_ORBIT) ** 2 < near < (EQUATORIAL_RADIUS + HIGHEST_ORBIT) ** 2
            and _GNSS_RADII[0] ** 2 < far < _GNSS_RADII[1] ** 2
            and abs(slant[i]) < _MAX_SLANT
        ):
            continue
        if count and (time[i], x, y, z) == leo_last and slant[i] == track[SLANT, count - 1]:
            continue
        if time[i] <= leo_last[0]:
            return Status.invalid_times.value, 0
        leo_now, gnss_now, radius = (time[i], x, y, z), (time[i], gx, gy, gz), math.sqrt(near)
        if (
            abs(radius - last_radius) > _MAX_CLIMB * (time[i] - leo_last[0])
            or _swerves(leo_before, leo_last, leo_now)
            or _swerves(gnss_before, gnss_last, gnss_now)
        ):
            return _cause_of_leap(time[first:end]), 0
        leo_before, leo_last, last_radius = leo_last, leo_now, radius
        gnss_before, gnss_last = gnss_last, gnss_now
        dx, dy, dz = gx - x, gy - y, gz - z
        px, py, pz = tangent_point(x, y, z, dx, dy, dz)
        impact = math.sqrt(px * px + py * py + pz * pz)
        track[SAMPLE, count], track[SECONDS, count], track[SLANT, count] = i, time[i], slant[i]
        track[IMPACT, count] = impact
        track[HEIGHT, count] = height_above_earth(pz, impact)
        track[REACH, count] = -(x * dx + y * dy + z * dz) / math.sqrt(dx * dx + dy * dy + dz * dz)
        count += 1
    if end - first < MIN_LEVELS:
        return Status.too_few_samples.value, 0
    if timed < MIN_LEVELS:
        return Status.invalid_times.value, 0
    if count < MIN_LEVELS:
        return Status.invalid_values.value, 0
    return 0, _without_spikes(track, count)


@jit
def _cause_of_leap(time: Array) -> int:
    """A satellite moved too far or too little for its clock: which of the two is wrong?"""
    for i in range(len(time) - 1):
        if time[i + 1] <= time[i]:
            return Status.invalid_times.value
    return Status.invalid_geometry.value


@jit
def _jumps(change: float, seconds: float) -> bool:
    return abs(change) > max(_MAX_JUMP, _MAX_RATE * abs(seconds))


@jit
def _without_spikes(track: Array, count: int) -> int:
    """Drop each sample whose TEC jumps away from both of its neighbours."""
    slant, time, kept = track[SLANT], track[SECONDS], 0
    for i in range(count):
        follows = kept > 0 and not _jumps(slant[i] - slant[kept - 1], time[i] - time[kept - 1])
        if follows or (
            i + 1 < count and not _jumps(slant[i + 1] - slant[i], time[i + 1] - time[i])
        ):
            if kept < i:
                for row in range(len(track)):
                    track[row, kept] = track[row, i]
            kept += 1
    return kept


@jit
def _is_broken(track: Array, i: int, gapmax: float) -> bool:
    """Whether lock was lost between samples `i` and `i + 1`. Under `FLOOR`, any jump says so."""
    step, change = track[SECONDS, i + 1] - track[SECONDS, i], track[SLANT, i + 1] - track[SLANT, i]
    mendable = min(track[HEIGHT, i], track[HEIGHT, i + 1]) > FLOOR and abs(change) <= _MAX_SLIP
    return bool(abs(step) > gapmax + 1e-3 or (_jumps(change, step) and not mendable))


@jit
def _put_rising(track: Array, count: int) -> int:
    """Order the track so that the ray rises from its deepest sample, and return that sample."""
    deepest = -1
    for i in range(count):
        if track[REACH, i] > 0 and (deepest < 0 or track[REACH, i] > track[REACH, deepest]):
            deepest = i
    if deepest < 0:
        return -1
    before = after = deepest
    while before > 0 and track[REACH, before - 1] < track[REACH, before]:
        before -= 1
    while after + 1 < count and track[REACH, after + 1] < track[REACH, after]:
        after += 1
    if track[REACH, after] <= track[REACH, before]:
        return deepest
    for row in range(len(track)):
        for i in range(count // 2):
            j = count - 1 - i
            track[row, i], track[row, j] = track[row, j], track[row, i]
    return count - 1 - deepest


@jit
def occultation_arc(
    track: Array, count: int, gapmax: float, toplim: float, botlim: float, truncated: bool
) -> tuple[int, int, int, float]:
    """The status, the unbroken samples `bottom:top` below the horizon, and the orbit's radius.

    The track is left in rising order. A break below `botlim` only shortens the arc. With
    `truncated`, the arc may begin at any depth below the orbit.
    """
    if count < MIN_LEVELS:
        return Status.invalid_values.value, 0, 0, np.nan
    deepest = _put_rising(track, count)
    if deepest < 0:
        return Status.bottom_too_high.value, 0, 0, np.nan
    reach, impact, height = track[REACH], track[IMPACT], track[HEIGHT]
    top = deepest + 1
    while top < count and 0 < reach[top] < reach[top - 1]:
        top += 1
    orbit = math.hypot(impact[top - 1], reach[top - 1])
    if truncated and orbit - impact[top - 1] > toplim:
        toplim += orbit - impact[top - 1]
    elif orbit - impact[top - 1] > toplim:
        resumes = top < count and reach[top] <= 0
        code = Status.gap_in_occultation_arc.value if resumes else Status.top_too_low.value
        return code, 0, 0, np.nan
    if height[deepest] > botlim:
        return Status.bottom_too_high.value, 0, 0, np.nan
    bottom = top - 1
    while bottom > deepest and height[bottom - 1] >= 0:
        if _is_broken(track, bottom - 1, gapmax):
            if height[bottom] <= botlim:
                break
            if orbit - impact[bottom - 1] > toplim:
                return Status.gap_in_occultation_arc.value, 0, 0, np.nan
            top = bottom
        bottom -= 1
    if height[bottom] > botlim:
        return Status.bottom_too_high.value, 0, 0, np.nan
    return 0, bottom, top, orbit


@jit
def auxiliary_arc(
    track: Array, count: int, bottom: int, top: int, gapmax: float, botlim: float
) -> tuple[int, int]:
    """A status, and the end of the unbroken samples above the horizon, which start at `top`.

    Like the occultation arc, they must reach down to `botlim`.
    """
    reach, impact = track[REACH], track[IMPACT]
    needed = impact[bottom] + botlim - track[HEIGHT, bottom]
    end, broken = top, False
    while end < count and reach[end] < reach[end - 1]:
        broken = _is_broken(track, end - 1, gapmax)
        if broken or (reach[end - 1] < 0 and impact[end - 1] <= impact[bottom]):
            break
        end += 1
    if end - top >= 2 and reach[end - 1] < 0 and impact[end - 1] <= needed:
        return 0, end
    return (Status.gap_in_auxiliary_arc.value if broken else Status.no_auxiliary_arc.value), end
