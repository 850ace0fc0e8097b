"""An ionPrf file's levels, or a user's, as rays: checked, rising, with radius and time."""

import math

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.jit import jit, jit_lean, jit_lean_fast
from ionodask.core.records import Array
from ionodask.physics.constants import MEAN_RADIUS
from ionodask.physics.ray_geometry import earth_radius, wrap_degrees
from ionodask.physics.topside import first_above

#: The rows of the table of levels that the ray kernels fill.
RADIUS, ALTITUDE, LATITUDE, LONGITUDE, AZIMUTH, TIME, VALUE = range(7)
#: The fewest levels that make a profile.
MIN_LEVELS = 20
#: km: no receiver in low orbit is outside these altitudes.
LOWEST_ORBIT, HIGHEST_ORBIT = 150.0, 3000.0
#: s: no occultation lasts longer.
LONGEST = 7200.0

# km. Far beyond any file that CDAAC accepts: such a one was cut since.
_CUT_TOP, _CUT_BOTTOM, _CUT_STEP = 100.0, 200.0, 50.0
#: km: a level's radius less its altitude is the Earth's radius to within this, on any figure.
_OFF_THE_GROUND = 30.0
#: A TEC above this is no wild value in TECU, but a plain one in electrons per area.
_PER_SQUARE_METRE = 1e9


@jit_lean_fast
def _copy_levels(
    altitude: Array,
    latitude: Array,
    longitude: Array,
    azimuth: Array,
    value: Array,
    scale: float,
    out: Array,
    at: int,
) -> None:
    radius, height, values = out[RADIUS, at:], out[ALTITUDE, at:], out[VALUE, at:]
    lat, lon, azi = out[LATITUDE, at:], out[LONGITUDE, at:], out[AZIMUTH, at:]
    # In three loops, since one with so many arrays would not vectorise.
    for i in range(len(altitude)):
        height[i], lat[i] = altitude[i], latitude[i]
        radius[i] = altitude[i] + earth_radius(np.float64(latitude[i]))
    for i in range(len(altitude)):
        lon[i] = wrap_degrees(np.float64(longitude[i]))
        azi[i] = wrap_degrees(np.float64(azimuth[i]))
    for i in range(len(altitude)):
        values[i] = value[i] * scale


@jit_lean
def _is_valid(
    altitude: float, latitude: float, longitude: float, azimuth: float, value: float, limit: float
) -> bool:
    place = (abs(latitude) <= 90) & (abs(longitude) <= 180) & (abs(azimuth) <= 180)
    return place & (altitude > -200) & (altitude < HIGHEST_ORBIT) & (abs(value) <= limit)


@jit_lean
def _is_clean(out: Array, at: int, count: int, limit: float) -> bool:
    """Whether every level is valid and above the one before: true of nearly every file."""
    end = at + count
    radius, altitude, value = out[RADIUS, at:end], out[ALTITUDE, at:end], out[VALUE, at:end]
    lat, lon, azi = out[LATITUDE, at:end], out[LONGITUDE, at:end], out[AZIMUTH, at:end]
    good = 0
    for i in range(count):
        good += _is_valid(altitude[i], lat[i], lon[i], azi[i], value[i], limit)
    for i in range(count - 1):
        good += (radius[i + 1] > radius[i]) & (altitude[i + 1] > altitude[i])
    return good == 2 * count - 1


@jit_lean
def _repair(out: Array, at: int, count: int, limit: float, max_hole: float) -> tuple[int, int]:
    """Put the levels in rising order and drop invalid and repeated ones: (status, levels left)."""
    rise, last = 0, np.nan
    for i in range(at, at + count):
        if math.isfinite(out[ALTITUDE, i]):
            rise += (out[ALTITUDE, i] > last) - (out[ALTITUDE, i] < last)
            last = out[ALTITUDE, i]
    if rise < 0:
        for row in range(len(out)):
            for i in range(count // 2):
                j = at + count - 1 - i
                out[row, at + i], out[row, j] = out[row, j], out[row, at + i]
    end, hole = at, 0
    for i in range(at, at + count):
        lat, lon, azi = out[LATITUDE, i], out[LONGITUDE, i], out[AZIMUTH, i]
        if not _is_valid(out[ALTITUDE, i], lat, lon, azi, out[VALUE, i], limit):
            hole += 1
            continue
        if end > at:
            if hole > max_hole:
                return Status.gap_in_occultation_arc.value, 0
            step = min(
                out[RADIUS, i] - out[RADIUS, end - 1], out[ALTITUDE, i] - out[ALTITUDE, end - 1]
            )
            if out[ALTITUDE, i] == out[ALTITUDE, end - 1] and out[VALUE, i] == out[VALUE, end - 1]:
                continue
            if step <= 0:
                return Status.invalid_geometry.value, 0
        for row in range(len(out)):
            out[row, end] = out[row, i]
        end, hole = end + 1, 0
    return (Status.invalid_values.value, 0) if end - at < MIN_LEVELS else (0, end - at)


@jit_lean
def _check_span(altitude: Array, depth: float, toplim: float, botlim: float, step: float) -> int:
    """Whether the levels, whose top is `depth` below the orbit, cover enough to be inverted."""
    if depth > toplim:
        return Status.top_too_low.value
    if altitude[0] > botlim:
        return Status.bottom_too_high.value
    holes = 0
    for i in range(len(altitude) - 1):
        holes += altitude[i + 1] - altitude[i] > step
    return Status.gap_in_occultation_arc.value if holes else 0


@jit_lean_fast
def _level_times(
    radius: Array, altitude: Array, orbit: float, known: Array, time: Array, clock: Array
) -> None:
    """Fill `time`, given the times of the bottom, the peak and the top, and the peak's altitude.

    Levels are whole seconds apart, and the ray's elevation, which goes as sqrt(orbit - radius),
    changes at a nearly steady rate: so a step in elevation that is twice the last one took twice as
    long. Where that count misses the top's time, as on resampled levels, elevation is the clock.
    `clock` is scratch, twice as long as `time`.
    """
    bottom, peak, top, peak_altitude = known[0], known[1], known[2], known[3]
    count, duration = len(radius), abs(top - bottom)
    lowest = math.sqrt(orbit - radius[0])
    for i in range(count):
        clock[i] = lowest - math.sqrt(orbit - radius[i])
    last = clock[1]
    seconds = max(1.0, np.rint(last / clock[count - 1] * duration - 0.25))
    counted = clock[count:]
    counted[0] = elapsed = 0.0
    for i in range(1, count):
        step = clock[i] - clock[i - 1]
        if abs(step - last) * seconds > 0.5 * last:
            seconds = max(1.0, np.rint(seconds * step / last))
        elapsed += seconds
        counted[i], last = elapsed, step
    if abs(elapsed - duration) <= 0.02 * duration:
        clock = counted
    pin = first_above(altitude, peak_altitude - 0.01)
    if not (0 < pin < count - 1 and (peak - bottom) * (top - peak) > 0):
        pin, peak = 0, bottom
    middle = clock[pin]
    below = (peak - bottom) / middle if pin else 0.0
    above = (top - peak) / (clock[count - 1] - middle)
    for i in range(count):
        since = clock[i] - middle
        time[i] = peak + since * (below if since < 0 else above)


def rays_from_levels(
    offsets: Array,
    altitude: Array,
    latitude: Array,
    longitude: Array,
    azimuth: Array,
    value: Array,
    scale: float,
    limit: float,
    orbit_altitude: Array,
    known: Array,
    max_hole: float,
    toplim: float,
    botlim: float,
    published: bool,
    out: Array,
) -> tuple[Array, Array, Array]:
    """Fill the table `out`, and return each occultation's status, offset and orbit radius.

    `value` times `scale` is valid up to `limit`. A row of `known` is as `_level_times` takes it.
    CDAAC has judged the heights already, so `toplim` and `botlim` apply only to what is left of a
    file that lost levels here. `published` densities are not inverted, and need no orbit.
    """
    rows = len(orbit_altitude)
    status, kept = np.zeros(rows, np.uint8), np.zeros(rows + 1, np.int64)
    orbit_radius, clock = np.full(rows, np.nan), np.empty(2 * np.diff(offsets).max(initial=0))
    columns = offsets, altitude, latitude, longitude, azimuth, value, scale, limit
    checks = orbit_altitude, known, max_hole, toplim, botlim, published
    results = out, status, kept, orbit_radius, clock
    # The kernel stops at a file that needs repair, which is so compiled only if there is one.
    row = left = 0
    while (row := _from_levels(row, left, *columns, *checks, *results)) < rows:
        count = offsets[row + 1] - offsets[row]
        status[row], left = _repair(out, kept[row], count, limit, max_hole)
        row += not left
    return status, kept, orbit_radius


@jit_lean
def _from_levels(
    first: int,
    left: int,
    offsets: Array,
    altitude: Array,
    latitude: Array,
    longitude: Array,
    azimuth: Array,
    value: Array,
    scale: float,
    limit: float,
    orbit_altitude: Array,
    known: Array,
    max_hole: float,
    toplim: float,
    botlim: float,
    published: bool,
    out: Array,
    status: Array,
    kept: Array,
    orbit_radius: Array,
    clock: Array,
) -> int:
    """Go on from row `first`, of which a repair has `left` levels or 0, to the next unclean one."""
    for row in range(first, len(status)):
        a, b, at = offsets[row], offsets[row + 1], kept[row]
        kept[row + 1] = at
        code, count = 0, b - a
        if count < MIN_LEVELS:
            status[row] = Status.too_few_samples.value
            continue
        if row == first and left:
            count = left
        else:
            _copy_levels(
                altitude[a:b], latitude[a:], longitude[a:], azimuth[a:], value[a:], scale, out, at
            )
            if not _is_clean(out, at, count, limit):
                return row
        end = at + count
        depth = orbit_altitude[row] - out[ALTITUDE, end - 1]
        if published and math.isnan(depth):
            depth = 1.0
        if not (depth > 0 and LOWEST_ORBIT < out[ALTITUDE, end - 1] + depth < HIGHEST_ORBIT):
            code = Status.invalid_geometry.value
        elif not abs(known[row, 2] - known[row, 0]) < LONGEST:
            code = Status.invalid_times.value
        elif not published:
            top = toplim if count < b - a else max(toplim, _CUT_TOP)
            bottom = botlim if count < b - a else max(botlim, _CUT_BOTTOM)
            code = _check_span(out[ALTITUDE, at:end], depth, top, bottom, _CUT_STEP + 3 * max_hole)
        if not code:
            orbit = orbit_radius[row] = out[RADIUS, end - 1] + depth
            _level_times(
                out[RADIUS, at:end],
                out[ALTITUDE, at:end],
                orbit,
                known[row],
                out[TIME, at:end],
                clock,
            )
            kept[row + 1] = end
        status[row] = code
    return len(status)


def values_at_levels(
    offsets: Array, altitude: Array, values: Array, kept: Array, levels: Array
) -> Array:
    """Another column of the files, at the altitudes `levels` that `rays_from_levels` kept."""
    starts = kept[:-1][np.diff(kept) > 0]
    if np.array_equal(offsets, kept) and np.array_equal(altitude[starts], levels[starts]):
        return values.astype(np.float64)
    out = np.empty(len(levels))
    for a, b, first, end in zip(offsets[:-1], offsets[1:], kept[:-1], kept[1:], strict=True):
        if end - first == b - a > 0 and altitude[a] == levels[first]:
            out[first:end] = values[a:b]
        elif end > first:
            order = a + np.argsort(altitude[a:b], kind="stable")
            out[first:end] = values[order[np.searchsorted(altitude[order], levels[first:end])]]
    return out


@jit
def check_rays(
    offsets: Array,
    table: Array,
    orbit_radius: Array,
    limit: float,
    max_hole: float,
    toplim: float,
    botlim: float,
) -> tuple[Array, Array]:
    """Mend a user's `table` in place, as a file's is; returns the statuses and the new offsets."""
    rows = len(orbit_radius)
    status, kept = np.zeros(rows, np.uint8), np.zeros(rows + 1, np.int64)
    for row in range(rows):
        a, at = offsets[row], kept[row]
        kept[row + 1] = at
        code, count = 0, offsets[row + 1] - a
        if count < MIN_LEVELS:
            status[row] = Status.too_few_samples.value
            continue
        end = at + count
        if at != a:
            for column in range(len(table)):
                for i in range(count):
                    table[column, at + i] = table[column, a + i]
        for column in (LONGITUDE, AZIMUTH):
            angle = table[column, at:end]
            for i in range(count):
                if 180 < abs(angle[i]) <= 360:
                    angle[i] = wrap_degrees(angle[i])
        radius, altitude = table[RADIUS, at:end], table[ALTITUDE, at:end]
        time, value, astray, unscaled = table[TIME, at:end], table[VALUE, at:end], 0, 0
        for i in range(count):
            astray += abs(radius[i] - altitude[i] - MEAN_RADIUS) > _OFF_THE_GROUND
            unscaled += abs(value[i]) > _PER_SQUARE_METRE
            if math.isnan(radius[i] + time[i]):
                value[i] = np.nan
        if astray:
            code = Status.invalid_geometry.value
        elif unscaled >= MIN_LEVELS:
            code = Status.invalid_values.value
        elif not _is_clean(table, at, count, limit):
            code, count = _repair(table, at, count, limit, max_hole)
        if not code:
            depth = orbit_radius[row] - radius[count - 1]
            if not (depth > 0 and LOWEST_ORBIT < altitude[count - 1] + depth < HIGHEST_ORBIT):
                code = Status.invalid_geometry.value
            elif not abs(time[count - 1] - time[0]) < LONGEST:
                code = Status.invalid_times.value
            else:
                top, bottom = max(toplim, _CUT_TOP), max(botlim, _CUT_BOTTOM)
                code = _check_span(altitude[:count], depth, top, bottom, _CUT_STEP + 3 * max_hole)
        status[row] = code
        if not code:
            kept[row + 1] = at + count
    return status, kept
