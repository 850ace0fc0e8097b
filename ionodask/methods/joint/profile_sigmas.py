"""A profile's standard errors: the update's own, and what the model cannot resolve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import priors
from ionodask.methods.joint.coarse_rays import FineRays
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

    peaks = np.full((5, count), np.nan)
    layer = own.measured & (rays.altitude > priors.LOWEST_PEAK)
    columns = np.stack([rays.altitude, ne, smooth, sigma])[:, layer]
    for n, column in enumerate(
        np.split(columns, np.searchsorted(owner[layer], range(1, count)), 1)
    ):
        if count and column.size:
            peaks[:, n] = _peak(*column)
    nmf2, width, shift, rival, close = peaks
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


def _peak(altitude: Array, ne: Array, smooth: Array, sigma: Array) -> tuple[float, ...]:
    """The density's sigma at the peak, and four lengths in km.

    They are the width of the model's peak, its distance from the profile's, and the distance of the
    farthest other maximum that may be the greater, and of the farthest that may well be.
    """
    best = ne.argmax()
    weights = np.maximum(smooth / smooth.max() - priors.WIDTH_SHARE, 0)
    weights /= weights.sum()
    width = np.sqrt(weights @ (altitude - weights @ altitude) ** 2)
    below, above = np.minimum.accumulate(ne[best::-1]), np.minimum.accumulate(ne[best:])
    apart = ne - np.concatenate([below[:0:-1], above]) > priors.RIVAL_DIP * ne[best]
    rivals = apart & (ne[best] - ne < priors.RIVAL_SIGMAS * np.hypot(sigma, sigma[best]))
    distance = np.abs(altitude - altitude[best])
    close = rivals & (ne[best] - ne < priors.CLOSE_SIGMAS * sigma[best])
    farthest = (distance[each].max(initial=0) for each in (rivals, close))
    return sigma[best], width, distance[smooth.argmax()], *farthest
