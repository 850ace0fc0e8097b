"""From densities on the rays' levels to the variables of a product."""

from collections.abc import Callable, Sequence

import numpy as np

from ionodask.core.codes import Calibration, Quality, Status
from ionodask.core.records import Array, Densities, Rays
from ionodask.methods import peak_kernels as peaks
from ionodask.methods.quality_checks import quality_flags
from ionodask.methods.settings import Settings, altitude_axis
from ionodask.physics.f2_peak import plasma_frequency
from ionodask.physics.peeling import DENSITY_UNIT
from ionodask.physics.time import local_time

#: (UTC seconds, latitude, longitude) to TECU.
VtecAt = Callable[[Array, Array, Array], Array]
#: The variables on the altitude axis that every method gives.
REGRIDDED = "ne", "latitude", "longitude"


def derive_profiles(
    rays: Rays,
    densities: Densities,
    settings: Settings,
    vtec_at: VtecAt | None = None,
    out: Sequence[Array] = (),
) -> dict[str, Array]:
    """`status` and the schema's levels and derived values, NaN where the status is not 0.

    `time` is UTC seconds. With `vtec_at`, the slab thickness is checked too. `out` may give
    the arrays for the `REGRIDDED` variables, full of NaN.
    """
    ne = np.ascontiguousarray(densities.ne, np.float64)
    places = rays.altitude, rays.latitude, rays.longitude
    level, table = peaks.measure(
        rays.offsets, rays.radius, *places, rays.tec, ne, rays.orbit_radius
    )
    status = _status(rays, densities, level)
    good = status == Status.retrieved
    table[~good] = np.nan
    measures = dict(zip(peaks.MEASURES, table.T, strict=True))
    peak, bottom, top = level[good], rays.offsets[:-1][good], rays.offsets[1:][good] - 1

    def spread(values: Array) -> Array:
        full = np.full(len(rays), np.nan)
        full[good] = values
        return full

    time = spread(rays.time[peak])
    derived = {name: measures[name] for name in ("nmf2", "tec0", "tec1", "edorb", "smear")} | {
        "hmf2": spread(rays.altitude[peak]),
        "fof2": plasma_frequency(measures["nmf2"]),
        "peak_latitude": spread(rays.latitude[peak]),
        "peak_longitude": spread(rays.longitude[peak]),
        "local_time": spread(local_time(rays.time[peak], rays.longitude[peak])),
        "bottom_azimuth": spread(rays.azimuth[bottom]),
        "peak_azimuth": spread(rays.azimuth[peak]),
        "top_azimuth": spread(rays.azimuth[top]),
    }
    vtec: Array | float = np.nan
    if vtec_at is not None and good.any():
        vtec = spread(vtec_at(rays.time[peak], rays.latitude[peak], rays.longitude[peak]))
    measures |= {
        "hmf2": derived["hmf2"],
        "top_altitude": spread(rays.altitude[top]),
        "slab_thickness": vtec * DENSITY_UNIT / measures["nmf2"],
    }
    quality = quality_flags(measures, settings.quality)
    quality[good] |= rays.quality[good]
    if densities.quality is not None:
        quality[good] |= densities.quality[good].astype(np.int16)
        derived["edorb"] = np.where(quality & Quality.truncated, np.nan, derived["edorb"])

    axis = altitude_axis(settings)

    def on_axis(values: Array, out: Sequence[Array] = ()) -> Sequence[Array]:
        return peaks.regrid(rays.offsets, good, rays.altitude, axis, values, *places[1:], out)

    result = {name: values.astype(np.float32) for name, values in derived.items()}
    result["local_time"] %= 24  # Single precision can round up to midnight.
    result.update(zip(REGRIDDED, on_axis(ne, out), strict=True))
    if densities.sigma is not None:
        result["ne_sigma"] = on_axis(np.ascontiguousarray(densities.sigma, np.float64))[0]
    for name, values in densities.extras.items():
        result[name] = np.where(good, values, np.nan if values.dtype.kind == "f" else 0)
    calibration = np.where(good, rays.calibration, Calibration.unknown.value).astype(np.int8)
    return result | {"time": time, "quality": quality, "calibration": calibration, "status": status}


def _status(rays: Rays, densities: Densities, level: Array) -> Array:
    """The first cause of failure along the chain."""
    status = np.zeros(len(rays), np.int8)
    status[level == -1] = Status.no_peak
    status[level == -2] = Status.inversion_failed
    for earlier in (densities.status, rays.status):
        if earlier is not None:
            status[earlier != 0] = earlier[earlier != 0]
    return status
