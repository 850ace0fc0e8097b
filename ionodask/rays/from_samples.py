"""Every kind of source file, reduced to calibrated rays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ionodask.core.codes import Kind, Status
from ionodask.core.records import FAULT_FIELDS, RAY_COLUMNS, Array, Rays, Samples
from ionodask.physics import constants
from ionodask.physics.time import gps_to_utc
from ionodask.rays import ray_levels as levels
from ionodask.rays.gmrion_settings import GmrionSettings, RaySettings
from ionodask.rays.slips import SLIP_FLAGS, flag_slips

# Beyond these a number is no measurement, however noisy.
_MAX_TEC = 5e3  # TECU
_MAX_DENSITY = 1e15  # m-3
# Galileo, BeiDou and NavIC: each has several second carriers, and a file does not say which.
_UNKNOWN_CARRIERS = (b"E", b"C", b"I")


class _Levels(NamedTuple):
    status: Array
    calibration: Array
    faults: Array  # rows of `quality`, `slip_height` and `slip_tec`
    offsets: Array
    orbit_radius: Array
    table: Array  # with the rows that `ray_levels` names


def rays_from_samples(
    samples: Samples, settings: RaySettings, *, published: bool = False, truncated: bool = False
) -> Rays:
    """Check and calibrate a batch. An occultation that is unfit gets a status and no levels.

    With `published`, for ionPrf and igaPrf only, the rays carry the files' own densities, and it is
    those that must be valid instead of the TEC. With `truncated`, rays that stop far below the
    orbit are kept too, and their TEC has an unknown constant.
    """
    if samples.kind in (Kind.ionPrf, Kind.igaPrf):
        found = _from_profiles(samples, settings.gmrion, published, truncated)
    elif published:
        raise ValueError(f"{samples.kind.name} files publish no densities")
    elif samples.kind == Kind.rays:
        table = np.stack([samples.columns[name] for name in RAY_COLUMNS])
        found = _from_table(samples.header, samples.offsets, table, settings.gmrion, truncated)
    else:
        found = _from_records(samples, settings.gmrion, truncated)
    if (count := settings.gmrion.levels) and not published:
        from ionodask.rays.even_levels import even_levels

        own = flag_slips(_as_rays(samples.header, found))
        found = found._replace(faults=np.stack([own.quality, own.slip_height, own.slip_tec]))
        offsets, table = even_levels(found.offsets, found.table, found.orbit_radius, count)
        found = found._replace(offsets=offsets, table=table)
    rays = _as_rays(samples.header, found)
    if published:
        tec = _published_tec(samples, rays.offsets, rays.altitude)
        rays = replace(rays, tec=tec, published=rays.tec)
    # All rays end here, mended or not, so that checking them again finds nothing new.
    return flag_slips(rays)


def _no_faults(count: int) -> Array:
    return np.repeat([[0.0], [np.nan], [0.0]], count, axis=1)


def rays_from_table(
    header: Array, offsets: Array, table: Array, gmrion: GmrionSettings, truncated: bool = False
) -> Rays:
    """Check levels that are calibrated already. They keep their memory, which is changed."""
    return flag_slips(_as_rays(header, _from_table(header, offsets, table, gmrion, truncated)))


def _from_table(
    header: Array, offsets: Array, table: Array, gmrion: GmrionSettings, truncated: bool
) -> _Levels:
    orbit_radius = header["orbit_altitude"] + constants.MEAN_RADIUS
    max_hole = gmrion.gapmax * gmrion.samprate - 1
    limits = _MAX_TEC, max_hole, np.inf if truncated else gmrion.toplim, gmrion.botlim
    status, kept = levels.check_rays(np.array(offsets, np.int64), table, orbit_radius, *limits)
    faults = np.stack([header[field] for field in FAULT_FIELDS.values()])
    faults[0] = np.nan_to_num(faults[0]).astype(np.int64) & SLIP_FLAGS
    faults = np.where(faults[0] > 0, faults, _no_faults(len(header)))
    return _Levels(status, header["calibration"].copy(), faults, kept, orbit_radius, table)


def _as_rays(header: Array, found: _Levels) -> Rays:
    status, calibration, faults, offsets, orbit_radius, table = found
    radius, altitude, latitude, longitude, azimuth, time, tec = table[:, : offsets[-1]]
    return Rays(
        header=header,
        status=status,
        calibration=calibration,
        quality=faults[0].astype(np.int16),
        slip_height=faults[1],
        slip_tec=faults[2],
        orbit_radius=orbit_radius,
        offsets=offsets,
        radius=radius,
        altitude=altitude,
        latitude=latitude,
        longitude=longitude,
        azimuth=azimuth,
        time=time,
        tec=tec,
    )


def _column(samples: Samples, name: str, dtype: str) -> Array:
    """A column as the kernels were compiled to take it."""
    return np.require(samples.columns[name], dtype, ["C", "A", "W"])


def _from_profiles(
    samples: Samples, gmrion: GmrionSettings, published: bool, truncated: bool
) -> _Levels:
    header = samples.header
    times = gps_to_utc([header["bottom_time"], header["peak_time"], header["top_time"]])
    table = np.empty((7, len(samples.columns["altitude"])))
    azimuth = _column(samples, "azimuth", "f4")
    if (undirected := _all_missing(azimuth, samples.offsets)).any():
        azimuth = np.where(np.repeat(undirected, np.diff(samples.offsets)), np.float32(0), azimuth)
    status, offsets, orbit_radius = levels.rays_from_levels(
        np.array(samples.offsets, np.int64),
        _column(samples, "altitude", "f4"),
        _column(samples, "latitude", "f4"),
        _column(samples, "longitude", "f4"),
        azimuth if published else _column(samples, "azimuth", "f4"),
        _column(samples, "ne" if published else "tec", "f4"),
        constants.PER_CM3 if published else 1.0,
        _MAX_DENSITY if published else _MAX_TEC,
        header["orbit_altitude"].copy(),
        np.column_stack([*_with_both_ends(times), header["peak_altitude"]]),
        gmrion.gapmax * gmrion.samprate - 1,
        np.inf if truncated else gmrion.toplim,
        gmrion.botlim,
        published,
        table,
    )
    # Published densities need no azimuth, and the TEC cannot be placed without one.
    if not published:
        status[undirected] = Status.unsuitable_source
    elif undirected.any():
        table[levels.AZIMUTH, np.flatnonzero(np.repeat(undirected, np.diff(offsets)))] = np.nan
    faults = _no_faults(len(header))
    return _Levels(status, header["calibration"].copy(), faults, offsets, orbit_radius, table)


def _all_missing(values: Array, offsets: Array) -> Array:
    """For each occultation, whether it has levels and all are NaN."""
    missing = np.diff(offsets) > 0
    missing[missing] = np.isnan(values[offsets[:-1][missing]])
    for row in np.flatnonzero(missing):
        missing[row] = np.isnan(values[offsets[row] : offsets[row + 1]]).all()
    return missing


def _with_both_ends(times: Array) -> Array:
    """Bottom, peak and top times. Where an end's is missing, every level gets the peak's time."""
    times[~((times > 0) & (times < 5e9))] = np.nan
    return np.where(np.isnan(times[0] + times[2]), times[1], times)


def _published_tec(samples: Samples, offsets: Array, altitude: Array) -> Array:
    """The files' TEC on the levels that were kept, valid or not: only `edorb` needs it."""
    return levels.values_at_levels(
        np.array(samples.offsets, np.int64),
        _column(samples, "altitude", "f4"),
        _column(samples, "tec", "f4"),
        offsets,
        altitude,
    )


def _from_records(samples: Samples, gmrion: GmrionSettings, truncated: bool) -> _Levels:
    from ionodask.rays import phases

    phase = samples.kind == Kind.ionPhs
    scales = _tecu_per_metre(samples.header, gmrion)
    slant = _slant_tec(samples, gmrion, scales) if phase else _column(samples, "tec", "f8")
    leo, gnss = (
        (_column(samples, x, "f8"), _column(samples, y, "f8"), _column(samples, z, "f8"))
        for x, y, z in (("leo_x", "leo_y", "leo_z"), ("gnss_x", "gnss_y", "gnss_z"))
    )
    table, faults = np.empty((7, len(slant))), _no_faults(len(samples))
    status, calibration, offsets, orbit_radius = phases.rays_from_records(
        np.array(samples.offsets, np.int64),
        _column(samples, "time", "f8"),
        leo,
        gnss,
        slant,
        gmrion.icalib == 1,
        gmrion.fallback,
        truncated,
        1 / gmrion.samprate,
        gmrion.gapmax,
        gmrion.toplim,
        gmrion.botlim,
        table,
        faults,
    )
    time = table[levels.TIME, : offsets[-1]]
    time[:] = gps_to_utc(time)
    if phase:
        phases.to_earth_fixed(table[levels.LONGITUDE, : offsets[-1]], time)
        status[np.isnan(scales)] = Status.unsuitable_source
    return _Levels(status, calibration, faults, offsets, orbit_radius, table)


def _tecu_per_metre(header: Array, gmrion: GmrionSettings) -> Array:
    """For each occultation, by its transmitter's carriers; NaN where those are unknown."""

    def scale(f1: float, f2: float) -> float:
        if gmrion.iproctype == 0:
            return constants.tecu_per_metre(f1, f2)
        return -((f1 if gmrion.iproctype == 1 else f2) ** 2) / constants.REFRACTION / constants.TECU

    system = header["transmitter"].astype("S1")
    scales = np.full(len(header), scale(gmrion.fr1, gmrion.fr2))
    if (gmrion.fr1, gmrion.fr2) == (constants.GPS_L1, constants.GPS_L2):
        scales[system == b"R"] = scale(constants.GLONASS_L1, constants.GLONASS_L2)
        scales[np.isin(system, _UNKNOWN_CARRIERS)] = np.nan
    return scales


def _slant_tec(samples: Samples, gmrion: GmrionSettings, scales: Array) -> Array:
    l1, l2 = _column(samples, "l1", "f8"), _column(samples, "l2", "f8")
    with np.errstate(invalid="ignore", over="ignore"):
        metres = l1 - l2 if gmrion.iproctype == 0 else (l1, l2)[gmrion.iproctype - 1]
        return metres * np.repeat(scales, np.diff(samples.offsets))
