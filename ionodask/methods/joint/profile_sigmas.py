"""A profile's standard errors: the update's own, and what the model cannot resolve."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.methods.joint import priors
from ionodask.methods.joint.coarse_rays import FineRays
from ionodask.methods.joint.priors import CLOSE_SIGMAS, RIVAL_DIP, RIVAL_SIGMAS, WIDTH_SHARE
from ionodask.methods.joint.profile_update import Update
from ionodask.methods.joint.unresolved_structure import unresolved


class Sigmas(NamedTuple):
    """`ne` is on the fine levels, and the rest on occultation. Densities are in `UNIT`."""

    ne: Array
    nmf2: Array
    hmf2: Array
    #: Shares of the F layer's density: its fine structure less noise and ripples, and its update.
    structure: Array
    departure: Array
    #: Whether another maximum may well be the true peak.
    rivalled: Array

    def wider(self, truncated: Array, offsets: Array) -> "Sigmas":
        """With those of some occultations widened for their unseen topside."""
        factor = np.where(truncated, priors.TRUNCATED_WIDER, 1)
        ne = self.ne * factor.repeat(np.diff(offsets))
        return self._replace(ne=ne, nmf2=self.nmf2 * factor, hmf2=self.hmf2 * factor)


def profile_sigmas(
    own: FineRays,
    update: Update,
    ne: Array,
    smooth: Array,
    variance: Array,
    noise: Array,
    fine: Callable[..., Array],
) -> Sigmas:
    """From `variance`, that of the update, for the density `ne` whose model is `smooth`.

    `noise` is the part of that from ray to ray. `fine` interpolates from the coarse levels.
    """
    rays, count = own.rays, len(own.rays)
    owner = np.repeat(np.arange(count), np.diff(rays.offsets))
    spacing = np.abs(np.diff(rays.altitude, append=0)).clip(0, priors.RAY_REACH)
    weights = spacing * own.measured * (rays.altitude > priors.F_LAYER_BOTTOM)
    whole = np.bincount(owner, weights * smooth**2, count) + 1e-30

    def share(values: Array) -> Array:
        return np.sqrt(np.bincount(owner, weights * values**2, count) / whole)

    departed = fine(update.density - update.expected)
    roughness, departure = share(ne - smooth), share(departed)
    hidden = unresolved(update.layering)
    above = fine(np.maximum.accumulate(update.density[:, ::-1], axis=1)[:, ::-1])
    relative = hidden**2 + (priors.BY_ROUGHNESS * roughness) ** 2
    relative += (priors.BY_DEPARTURE * departure) ** 2
    total = priors.BY_UPDATE**2 * variance + relative[owner] * smooth**2
    total += (priors.BY_LOCAL_DEPARTURE * departed) ** 2
    total += priors.BY_BOTTOMSIDE**2 * smooth * np.maximum(above - smooth, 0)
    sigma = np.where(rays.altitude > priors.LOWEST_IONISED, np.sqrt(total), np.nan)

    layer = own.measured & (rays.altitude > priors.LOWEST_PEAK)
    offsets = np.searchsorted(owner[layer], np.arange(count + 1))
    columns = (each[layer].astype(np.float64) for each in (rays.altitude, ne, smooth, sigma))
    nmf2, width, shift, rival, close = _peaks(offsets, *columns)
    hmf2 = np.sqrt(
        (priors.HEIGHT_BY_UPDATE * update.height_sigma) ** 2
        + (hidden**2 + (priors.HEIGHT_BY_ROUGHNESS * roughness) ** 2)
        * (width**2 / priors.HIDDEN_DEPTH) ** 2
        + (priors.HEIGHT_BY_SHIFT * shift) ** 2
        + (priors.HEIGHT_BY_RIVAL * rival) ** 2
        + priors.HEIGHT_FLOOR**2
    )
    finest = share(ne - smooth - fine(update.ripples, cubic=True))
    structure = np.sqrt(np.maximum(finest**2 - share(np.sqrt(noise)) ** 2, 0))
    rivalled = close > priors.RIVAL_DISTANCE
    return Sigmas(sigma, nmf2, hmf2, structure, departure, rivalled)


@jit
def _peaks(offsets: Array, altitude: Array, ne: Array, smooth: Array, sigma: Array) -> Array:
    """For each profile: the density's sigma at the peak, and four lengths in km.

    They are the width of the model's peak, its distance from the profile's, and the distance of the
    farthest other maximum that may be the greater, and of the farthest that may well be.
    """
    out = np.full((5, len(offsets) - 1), np.nan)
    for n in range(len(offsets) - 1):
        first, end = offsets[n], offsets[n + 1]
        if first == end:
            continue
        best, top = first + ne[first:end].argmax(), first + smooth[first:end].argmax()
        total = mean = square = rival = close = 0.0
        for k in range(first, end):
            weight = max(smooth[k] / smooth[top] - WIDTH_SHARE, 0.0)
            above = altitude[k] - altitude[top]
            total, mean, square = total + weight, mean + weight * above, square + weight * above**2
        for stop, step in (first - 1, -1), (end, 1):
            dip = ne[best]
            for k in range(best, stop, step):
                dip, short = min(dip, ne[k]), ne[best] - ne[k]
                apart = ne[k] - dip > RIVAL_DIP * ne[best]
                if apart and short < RIVAL_SIGMAS * math.hypot(sigma[k], sigma[best]):
                    rival = max(rival, abs(altitude[k] - altitude[best]))
                    if short < CLOSE_SIGMAS * sigma[best]:
                        close = max(close, abs(altitude[k] - altitude[best]))
        out[0, n], out[1, n] = sigma[best], math.sqrt(max(square / total - (mean / total) ** 2, 0))
        out[2, n], out[3, n], out[4, n] = abs(altitude[top] - altitude[best]), rival, close
    return out
