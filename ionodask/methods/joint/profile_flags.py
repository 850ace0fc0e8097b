"""The quality flags that only the joint retrieval can set."""

import numpy as np

from ionodask.core.codes import Quality
from ionodask.core.records import Array
from ionodask.methods.joint import priors
from ionodask.methods.joint.coarse_levels import HEIGHTS
from ionodask.methods.joint.coarse_rays import FineRays, Observations
from ionodask.methods.joint.profile_sigmas import Sigmas
from ionodask.methods.joint.profile_update import Update

_F_LAYER = int(np.searchsorted(HEIGHTS, priors.LOWEST_PEAK))


def profile_flags(observed: Observations, own: FineRays, update: Update, sigmas: Sigmas) -> Array:
    """For each occultation, the sum of its flags."""
    limit = priors.MISFIT * observed.tec.max(axis=1)
    low, high = (each.max(axis=1) for each in np.split(update.misfit, [_F_LAYER], axis=1))
    suspect = (sigmas.structure > priors.PRONE_STRUCTURE) | (high > limit)
    suspect |= update.own_layering > priors.PRONE_LAYERING
    suspect |= sigmas.departure > priors.PRONE_DEPARTURE
    irregular = (sigmas.structure > priors.IRREGULAR) | (suspect & (update.prone > 0))
    # Bubbles and patches are no fault, though the model cannot follow them.
    limit *= np.where(update.prone > 0, priors.IRREGULAR_MISFIT, 1)
    classic, ours = (each[:, _F_LAYER:].max(axis=1) for each in (observed.classic, update.density))
    noisy = np.sqrt(observed.roughness[:, _F_LAYER:].mean(axis=1)) > priors.NOISY * classic
    factor = priors.LARGE_CORRECTION
    jumped = np.abs(own.jump_tec) > np.where(irregular, priors.PATCH_JUMP, 0)
    failed = {
        Quality.corrupt_rays: jumped | (low > limit + priors.LOW_MISFIT),
        Quality.corrupt_occultation: noisy | (high > limit) | (update.surprise > priors.SURPRISE),
        Quality.irregularities: irregular,
        Quality.large_correction: (ours > factor * classic) | (classic > factor * ours),
        Quality.ambiguous_peak: sigmas.rivalled | (sigmas.hmf2 > priors.AMBIGUOUS_SIGMA),
        Quality.truncated: observed.constant != 0,
    }
    return np.sum([flag.value * rows for flag, rows in failed.items()], axis=0).astype(np.int16)
