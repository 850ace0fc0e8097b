"""How much structure the model cannot resolve: waves, bubbles and patches, by region and hour.

A ray averages such structure away, so one occultation shows only a chance part of what lies at its
own tangent points. Many together show how much there is.
"""

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import priors
from ionodask.methods.joint.coarse_levels import HEIGHTS

_BATCH = 512


def layering(profile: Array, density: Array, seen: Array) -> Array:
    """The RMS of each occultation's change of whole levels, from just below its peak upward."""
    peak = HEIGHTS[np.where(priors.PEAK_RANGE[0] < HEIGHTS, density, 0).argmax(axis=1), None]
    weights = density * np.gradient(HEIGHTS) * seen * (peak - priors.LAYERING_DEPTH <= HEIGHTS)
    return np.sqrt((weights * profile**2).sum(axis=1) / (weights.sum(axis=1) + 1e-30))


def nearby(places: Array, values: Array, widths: tuple[float, float]) -> Array:
    """Sums of `values[occultation, k]` under a bell around each node: (modip, local time, k).

    `places[occultation, 2]` are rows and columns of the climate's first table. The widths are in
    degrees and hours; local time fades toward the poles, so that each has one value.
    """
    modip, hour = _coordinates(places)
    total = np.zeros((len(tables.MODIP), len(tables.LOCAL_TIME), values.shape[1]))
    ring = np.minimum((90 - np.abs(tables.MODIP)) / priors.POLAR_FADE, 1, dtype="f4")[:, None, None]
    for part in (slice(first, first + _BATCH) for first in range(0, len(places), _BATCH)):
        north = (tables.MODIP[:, None, None] - modip[part]) / widths[0]
        east = np.sin((tables.LOCAL_TIME[:, None] - hour[part]) * np.pi / 24) * 24 / np.pi
        apart = (north**2).astype("f4") + ring * ((east / widths[1]) ** 2).astype("f4")
        total += np.exp(np.maximum(-0.5 * apart, -40)) @ values[part].astype("f4")
    return total


def _coordinates(places: Array) -> tuple[Array, Array]:
    modip = np.interp(places[:, 0], range(len(tables.MODIP)), tables.MODIP)
    return modip, np.interp(places[:, 1], range(len(tables.LOCAL_TIME)), tables.LOCAL_TIME)


def prone(places: Array) -> Array:
    """Whether each of `places[occultation, 2]` lies where bubbles or patches occur."""
    modip, hour = _coordinates(places)
    dusk, dawn = priors.BUBBLE_HOURS
    bubbles = (np.abs(modip) < priors.BUBBLE_MODIP) & ((hour > dusk) | (hour < dawn))
    return np.asarray(bubbles | (np.abs(modip) > priors.PATCH_MODIP))


def regional_layering(places: Array, own: Array, truncated: Array) -> Array:
    """A geometric mean of `layering` around each node, drawn toward the whole window's."""
    logarithm = np.log(np.maximum(own, priors.LEAST_LAYERING))
    weights = np.where(truncated, priors.TRUNCATED_WEIGHT, 1)
    weights = weights / weights.max()
    sums = nearby(places, np.c_[weights * logarithm, weights], priors.LAYERING_REGION)
    whole, count = np.average(logarithm, weights=weights), priors.PRIOR_COUNT
    around = (sums[..., 0] + count * whole) / (sums[..., 1] + count)
    return np.asarray(np.exp(whole + priors.REGIONAL_SHARE * (around - whole)))


def read(table: Array, places: Array) -> Array:
    """A table at `places[..., 2]`, its fractional rows and columns, as in `nearby`."""
    (row, column), (y, x) = (
        np.moveaxis(places.astype(np.intp), -1, 0),
        np.moveaxis(places % 1, -1, 0),
    )
    south, north = (table[r, column] * (1 - x) + table[r, column + 1] * x for r in (row, row + 1))
    return np.asarray(south + y * (north - south))


def unresolved(regional: Array) -> Array:
    """The size, in ln, of the structure behind a regional layering."""
    excess = np.maximum(regional**2 - priors.SMOOTH_LAYERING**2, 0)
    return np.asarray(priors.HIDDEN_GAIN * np.sqrt(excess))
