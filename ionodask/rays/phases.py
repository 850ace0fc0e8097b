"""Records of orbits and TEC, from ionPhs and podTec files, to calibrated rays."""

import numpy as np

from ionodask.core.codes import Calibration, Status
from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.ray_geometry import (
    place_and_azimuth,
    sidereal_angle,
    tangent_point,
    wrap_degrees,
)
from ionodask.rays import record_arcs as arcs
from ionodask.rays.calibration import subtract_auxiliary, subtract_model
from ionodask.rays.eccentric_orbit import calibrate_eccentric, is_eccentric
from ionodask.rays.ray_levels import (
    ALTITUDE,
    AZIMUTH,
    LATITUDE,
    LONGITUDE,
    MIN_LEVELS,
    RADIUS,
    TIME,
    VALUE,
)
from ionodask.rays.record_arcs import HEIGHT, IMPACT, REACH, SAMPLE, SECONDS, SLANT
from ionodask.rays.slips import mend_tec

_SPACING = 1.0  # km: closer levels would only amplify the noise


@jit
def _thin(track: Array, bottom: int, top: int, orbit: float, interval: float) -> Array:
    """The samples to use as levels, rising: chosen from the orbit down, 1 km apart or more."""
    chosen, at = np.empty(top - bottom, np.int64), top - bottom
    radius, time = orbit, -np.inf
    height = track[HEIGHT, top - 1] + orbit - track[IMPACT, top - 1]
    for i in range(top - 1, bottom - 1, -1):
        apart = track[HEIGHT, i] <= height - _SPACING and track[IMPACT, i] <= radius - _SPACING / 2
        if apart and abs(track[SECONDS, i] - time) >= 0.9 * interval:
            at -= 1
            chosen[at] = i
            radius, height, time = track[IMPACT, i], track[HEIGHT, i], track[SECONDS, i]
    return chosen[at:]


@jit
def rays_from_records(
    offsets: Array,
    time: Array,
    leo: tuple[Array, Array, Array],
    gnss: tuple[Array, Array, Array],
    slant: Array,
    use_auxiliary: bool,
    fallback: bool,
    truncated: bool,
    interval: float,
    gapmax: float,
    toplim: float,
    botlim: float,
    out: Array,
    faults: Array,
) -> tuple[Array, Array, Array, Array]:
    """Fill the table `out`; return the statuses, calibrations, offsets and orbit radii.

    A column of `faults` gets the flags, and the height and TEC of the largest that was found.
    Times and longitudes stay in the records' own scale and frame.
    """
    rows = len(offsets) - 1
    status, kept = np.zeros(rows, np.uint8), np.zeros(rows + 1, np.int64)
    calibration = np.full(rows, Calibration.unknown.value, np.int8)
    orbit_radius = np.full(rows, np.nan)
    for row in range(rows):
        at = kept[row + 1] = kept[row]
        track = np.empty((6, offsets[row + 1] - offsets[row]))
        status[row], count = arcs.trace(
            offsets[row], offsets[row + 1], time, leo, gnss, slant, track
        )
        if status[row]:
            continue
        status[row], bottom, top, orbit = arcs.occultation_arc(
            track, count, gapmax, toplim, botlim, truncated
        )
        if status[row]:
            continue
        unfit, end = arcs.auxiliary_arc(track, count, bottom, top, gapmax, botlim)
        cut = orbit - track[IMPACT, top - 1] > toplim
        chosen = _thin(track, bottom, top, orbit, interval)
        if len(chosen) < MIN_LEVELS:
            status[row] = Status.too_few_samples.value
        elif use_auxiliary and not (fallback or cut):
            status[row] = unfit
        if status[row]:
            continue
        if unfit or cut or not use_auxiliary:
            end = top
        used = slice(bottom, end)
        heights, work = track[HEIGHT, bottom:top], np.empty(2 * count)
        flags, step, size = mend_tec(track[SECONDS, used], heights, track[SLANT, used], work)
        if flags:
            faults[0, row], faults[1, row], faults[2, row] = (
                flags,
                track[HEIGHT, bottom + step],
                size,
            )
        reach = np.empty(len(chosen))
        for level in range(len(chosen)):
            k, j = chosen[level], at + level
            i = int(track[SAMPLE, k])
            x, y, z = leo[0][i], leo[1][i], leo[2][i]
            dx, dy, dz = gnss[0][i] - x, gnss[1][i] - y, gnss[2][i] - z
            px, py, pz = tangent_point(x, y, z, dx, dy, dz)
            place = place_and_azimuth(px, py, pz, dx, dy, dz)
            out[LATITUDE, j], out[LONGITUDE, j], out[AZIMUTH, j] = place
            out[RADIUS, j], out[ALTITUDE, j] = track[IMPACT, k], track[HEIGHT, k]
            out[TIME, j], out[VALUE, j] = track[SECONDS, k], track[SLANT, k]
            reach[level] = track[REACH, k]
        kept[row + 1], orbit_radius[row] = at + len(chosen), orbit
        radius, tec = out[RADIUS, at : kept[row + 1]], out[VALUE, at : kept[row + 1]]
        if cut:  # Nothing can calibrate it.
            highest = tec[-1]
            for level in range(len(tec)):
                tec[level] -= highest
            continue
        both = end > top
        calibration[row] = Calibration.auxiliary_arc.value if both else Calibration.one_arc.value
        if is_eccentric(track, bottom, end, orbit):
            calibrate_eccentric(track, bottom, top, end, orbit, radius, reach, tec)
        elif both:
            subtract_auxiliary(track, top, end, orbit, radius, tec)
        else:
            subtract_model(track, bottom, top, orbit, radius, reach, tec)
    return status, calibration, kept, orbit_radius


@jit
def to_earth_fixed(longitude: Array, seconds: Array) -> None:
    """Turn inertial longitudes, at UTC seconds, into geographic ones."""
    for i in range(len(longitude)):
        longitude[i] = wrap_degrees(longitude[i] - sidereal_angle(seconds[i]))
