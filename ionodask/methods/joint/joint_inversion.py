"""From a batch of rays and their backgrounds to densities on the rays' own levels."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from ionodask.core.codes import Quality, Status
from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.joint.background_fit import BATCH, Background
from ionodask.methods.joint.background_tec import Scene, Vtec, to_degrees
from ionodask.methods.joint.coarse_levels import HEIGHTS, LEVELS, REFERENCE, UNIT
from ionodask.methods.joint.coarse_rays import Observations, observe
from ionodask.methods.joint.fine_structure import filter_detail, from_levels
from ionodask.methods.joint.profile_update import update
from ionodask.physics.time import DAY, row_times

#: An occultation is flagged when no ionosphere explains its TEC to within this share.
_MISFIT = 0.1
#: Or when its whole TEC is so many standard deviations from the background's.
_SURPRISE = 6.0
#: TECU more for the rays below the F layer, where an aurora or a sporadic layer may be as strong.
_LOW_MISFIT = 20.0
_F_LAYER = int(np.searchsorted(HEIGHTS, 150))


def mapped(observed: Observations, vtec: Vtec | None) -> Array:
    """Which occultations are usable and have their F layer's tangent on the maps, if any."""
    covered = observed.usable.copy()
    if vtec is not None and covered.any():
        place = to_degrees(observed.position[covered, REFERENCE].T)
        covered[observed.usable] = np.isfinite(vtec(observed.time[covered, REFERENCE], *place))
    return covered


def invert_rays(
    rays: Rays, background_of: Callable[[int], Background | None], vtec: Vtec | None
) -> Densities:
    """Invert each occultation against the background of its day, counted from 1970."""
    observed, classic, jumped = observe(rays)
    status = np.where(mapped(observed, vtec), 0, Status.no_maps).astype(np.uint8)
    status[~observed.usable] = Status.inversion_failed
    days = row_times(rays.header) // DAY

    coarse: dict[str, Array] = {
        name: np.ones((len(rays), LEVELS))
        for name in ("density", "correction", "sigma", "density_sigma", "misfit")
    }
    coarse |= {name: np.zeros(len(rays)) for name in ("height_sigma", "surprise")}
    for day in np.unique(days[status == 0]):
        rows = np.flatnonzero((status == 0) & (days == day))
        if (background := background_of(int(day))) is None:
            status[rows] = Status.no_background
            continue
        for batch in np.split(rows, range(BATCH, len(rows), BATCH)):
            result = update(Scene(observed.take(batch), vtec, background.year), background)
            for each in fields(result):
                coarse[each.name][batch] = getattr(result, each.name)

    def fine(values: Array, cubic: bool = False) -> Array:
        return from_levels(
            rays.offsets, rays.altitude, values, observed.height, observed.top, cubic
        )

    smooth = fine(coarse["density"])
    detail = classic - fine(coarse["correction"], cubic=True) - smooth
    gain = filter_detail(rays.offsets, rays.altitude, smooth, detail)
    ne = smooth + gain * detail
    variance = gain * (fine(coarse["sigma"]) ** 2 + fine(observed.roughness))
    variance += (1 - gain) * fine(coarse["density_sigma"]) ** 2
    sigma = np.sqrt(variance)

    owner = np.repeat(np.arange(len(rays)), np.diff(rays.offsets))
    jumps = np.bincount(owner[jumped & (rays.altitude >= HEIGHTS[0])], minlength=len(rays))
    limit = _MISFIT * observed.tec.max(axis=1)
    low, high = (each.max(axis=1) for each in np.split(coarse["misfit"], [_F_LAYER], axis=1))
    quality = np.where((jumps > 0) | (low > limit + _LOW_MISFIT), Quality.corrupt_rays, 0)
    corrupt = (high > limit) | (coarse["surprise"] > _SURPRISE)
    quality |= np.where(corrupt, Quality.corrupt_occultation, 0)
    extras = {
        "nmf2_sigma": (UNIT * _at_peaks(rays, ne, sigma)).astype(np.float32),
        "hmf2_sigma": np.hypot(coarse["height_sigma"], 1.0).astype(np.float32),
    }
    return Densities(UNIT * ne, status, UNIT * sigma, quality.astype(np.int16), extras)


def _at_peaks(rays: Rays, ne: Array, values: Array) -> Array:
    out, candidates = np.full(len(rays), np.nan), np.where(rays.altitude > 150, ne, -np.inf)
    for n, (a, b) in enumerate(zip(rays.offsets[:-1], rays.offsets[1:], strict=True)):
        if b > a:
            out[n] = values[a + candidates[a:b].argmax()]
    return out
