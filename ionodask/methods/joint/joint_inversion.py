"""From a batch of rays and their backgrounds to densities on the rays' own levels."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from ionodask.core.codes import Quality, Status
from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.joint.background_fit import Background
from ionodask.methods.joint.background_tec import Scene, Vtec, to_degrees
from ionodask.methods.joint.coarse_levels import LEVELS, REFERENCE, UNIT
from ionodask.methods.joint.coarse_rays import Observations, observe
from ionodask.methods.joint.fine_structure import filter_detail, from_levels
from ionodask.methods.joint.profile_flags import profile_flags
from ionodask.methods.joint.profile_sigmas import profile_sigmas
from ionodask.methods.joint.profile_update import Update, update
from ionodask.methods.joint.window_rays import BATCH
from ionodask.physics.time import DAY, row_times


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
    observed, own = observe(rays)
    rays = own.rays
    # An unusable occultation's numbers may overflow.
    classic = np.where(observed.usable.repeat(np.diff(rays.offsets)), own.classic, 0)
    roughness = np.where(observed.usable[:, None], observed.roughness, 0)
    status = np.where(mapped(observed, vtec), 0, Status.no_maps).astype(np.uint8)
    status[~observed.usable] = Status.inversion_failed
    status[np.isnan(observed.constant)] = Status.top_too_low
    days = row_times(rays.header) // DAY

    coarse: dict[str, Array] = {each.name: np.ones((len(rays), LEVELS)) for each in fields(Update)}
    coarse |= {name: np.zeros(len(rays)) for name in Update.FOR_EACH}
    for day in np.unique(days[status == 0]):
        rows = np.flatnonzero((status == 0) & (days == day))
        if (background := background_of(int(day))) is None:
            status[rows] = Status.no_background
            continue
        for batch in np.split(rows, range(BATCH, len(rows), BATCH)):
            result = update(Scene(observed.take(batch), vtec, background.year), background)
            for name, values in coarse.items():
                values[batch] = getattr(result, name)
    updated = Update(**coarse)

    def fine(values: Array, cubic: bool = False) -> Array:
        return from_levels(
            rays.offsets, rays.altitude, values, observed.height, observed.top, cubic
        )

    smooth = np.exp(fine(np.log(updated.density), cubic=True))
    detail = classic - fine(updated.correction, cubic=True) - smooth
    gain = filter_detail(rays.offsets, rays.altitude, smooth, detail)
    ne = smooth + gain * detail
    noise = gain * fine(roughness)
    variance = gain * fine(updated.sigma) ** 2 + noise
    variance += (1 - gain) * fine(updated.density_sigma) ** 2
    sigmas = profile_sigmas(own, updated, ne, smooth, variance, noise, fine)
    sigmas = sigmas.wider(observed.constant != 0, rays.offsets)

    quality = profile_flags(observed, own, updated, sigmas)
    # The rays' own record counts where they came mended.
    larger = np.abs(own.jump_tec) > np.abs(rays.slip_tec)
    larger |= rays.quality & Quality.unmended_jump > 0
    extras = {
        "nmf2_sigma": UNIT * sigmas.nmf2,
        "hmf2_sigma": sigmas.hmf2,
        "slip_height": np.where(larger, own.jump_height, rays.slip_height),
        "slip_tec": np.where(larger, own.jump_tec, rays.slip_tec),
    }
    extras = {name: values.astype(np.float32) for name, values in extras.items()}
    ne, sigma = (UNIT * each[own.measured] for each in (ne, sigmas.ne))
    return Densities(ne, status, sigma, quality, extras)
