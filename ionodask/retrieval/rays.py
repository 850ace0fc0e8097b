"""Every kind of source file, reduced to calibrated rays."""

import numpy as np

from ionodask.core.codes import Kind
from ionodask.core.records import Array, Rays, Samples
from ionodask.kernels import levels
from ionodask.physics.constants import PER_CM3
from ionodask.physics.time import gps_to_utc
from ionodask.retrieval.settings import Settings

# Beyond these a number is no measurement, however noisy.
_MAX_TEC = 1e6  # TECU
_MAX_DENSITY = 1e17  # m-3


def rays_from_samples(samples: Samples, settings: Settings, *, published: bool = False) -> Rays:
    """Check and calibrate a batch. An occultation that is unfit gets a status and no levels.

    With `published`, for ionPrf and igaPrf only, the rays carry the files' own densities, and it is
    those that must be valid instead of the TEC.
    """
    if samples.kind in (Kind.ionPrf, Kind.igaPrf):
        return _from_levels(samples, settings, published)
    raise NotImplementedError


def _from_levels(samples: Samples, settings: Settings, published: bool) -> Rays:
    header, gmrion = samples.header, settings.gmrion
    altitude, latitude, longitude, azimuth, tec, ne = (
        np.ascontiguousarray(samples.columns[name], np.float32)
        for name in ("altitude", "latitude", "longitude", "azimuth", "tec", "ne")
    )
    orbit = header["orbit_altitude"].copy()
    table = np.empty((7, len(altitude)))
    status, offsets, orbit_radius = levels.rays_from_levels(
        np.asarray(samples.offsets, np.int64),
        altitude,
        latitude,
        longitude,
        azimuth,
        ne if published else tec,
        PER_CM3 if published else 1.0,
        _MAX_DENSITY if published else _MAX_TEC,
        orbit,
        _known_times(header),
        gmrion.gapmax * gmrion.samprate - 1,
        gmrion.toplim,
        gmrion.botlim,
        table,
    )
    *places, value = table[:, : offsets[-1]]
    calibration = header["calibration"].copy()
    if published:
        return Rays(header, status, calibration, orbit_radius, offsets, *places, value * 0, value)
    return Rays(header, status, calibration, orbit_radius, offsets, *places, value)


def _known_times(header: Array) -> Array:
    """For each file, the UTC of its bottom, peak and top, and the peak's altitude."""
    times = gps_to_utc([header["bottom_time"], header["peak_time"], header["top_time"]])
    return np.column_stack([*times, header["peak_altitude"]])
