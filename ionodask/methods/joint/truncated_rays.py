"""Occultations that stop far below the orbit, completed so that they can be peeled.

The rays that are added are a guess, and so is the TEC's constant. The fit and the update know
that: they take no added ray as measured, and leave the constant free.
"""

from dataclasses import replace

import numpy as np
from scipy.special import erf

from ionodask.core.records import RAY_COLUMNS, Array, Rays
from ionodask.methods.joint import priors


def truncated(rays: Rays) -> Array:
    """Which occultations' highest ray is too far below the orbit for their TEC to be trusted."""
    filled = np.diff(rays.offsets) > 0
    cut = np.zeros(len(rays), bool)
    depth = rays.orbit_radius[filled] - rays.radius[rays.offsets[1:][filled] - 1]
    cut[filled] = depth > priors.TRUNCATED_DEPTH
    return cut


def complete(rays: Rays) -> tuple[Rays, Array, Array]:
    """The rays, with an exponential topside up to the orbit that continues their TEC's slope.

    Also returns which levels were measured, and the standard error of each occultation's constant:
    0 where it is calibrated, and NaN where the rays end below the TEC's maximum.
    """
    constant, cut = np.zeros(len(rays)), np.flatnonzero(truncated(rays))
    if not len(cut):
        return rays, np.ones(len(rays.tec), bool), constant
    columns = {name: getattr(rays, name) for name in RAY_COLUMNS} | {"tec": rays.tec.copy()}
    added: dict[str, list[Array]] = {name: [] for name in columns}
    counts = np.zeros(len(rays), np.int64)
    for n in cut:
        own, orbit = slice(*rays.offsets[n : n + 2]), rays.orbit_radius[n]
        radius, tec = rays.radius[own], columns["tec"][own]
        counts[n] = (orbit - radius[-1]) // priors.ADDED_SPACING
        higher = np.linspace(radius[-1], orbit - 1, counts[n] + 1)
        shape = _topside(np.r_[radius, higher[1:]], orbit)
        near = min(np.searchsorted(radius, radius[-1] - priors.SLOPE_DEPTH), len(radius) - 4)
        # A line in the topside's shape, weighted to the top, gives its density and the constant.
        weights = np.linspace(priors.SLOPE_TAPER, 1, len(radius) - near)
        density, offset = np.polyfit(shape[near : len(radius)], tec[near:], 1, w=weights)
        usable = density > 0 and rays.altitude[own][-1] > priors.LOWEST_TOP
        guess = density * shape[len(radius) - 1 :]
        tec -= offset
        constant[n] = priors.UNKNOWN_CONSTANT * np.abs(tec).max() if usable else np.nan
        for name, values in columns.items():
            added[name].append(np.full(counts[n], values[own][-1]))
        added["radius"][-1], added["tec"][-1] = higher[1:], guess[1:]
        added["altitude"][-1] += higher[1:] - radius[-1]
    at = rays.offsets[1:].repeat(counts)
    columns = {name: np.insert(columns[name], at, np.concatenate(added[name])) for name in columns}
    whole = replace(rays, offsets=rays.offsets + np.r_[0, counts.cumsum()], **columns)
    return whole, np.insert(np.ones(len(rays.tec), bool), at, False), constant


def _topside(radius: Array, orbit: float) -> Array:
    """The shape of the TEC below the orbit, through a density that falls exponentially."""
    depth = (orbit - radius) / priors.UNSEEN_SCALE_HEIGHT
    return np.asarray(np.exp(depth - depth[0]) * np.sqrt(radius / orbit) * erf(np.sqrt(depth)))
