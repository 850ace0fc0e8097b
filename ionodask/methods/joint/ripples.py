"""Ripples: structure of the F layer that is too small for the weather's modes, such as waves.

They are a Gaussian field of ln(density) in the plane of the rays. A ray averages them over each
shell that it crosses, and peeling spreads what is left over the levels below. Their size differs
between a few regions, and is fitted with the other variances.
"""

import functools

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import priors
from ionodask.methods.joint.background_tec import Scene
from ionodask.methods.joint.coarse_levels import (
    FIRST,
    HEIGHTS,
    LEVEL,
    LEVELS,
    NODES,
    RAY,
    REFERENCE,
    SHELL_RADIUS,
    SIDE,
    TANGENT,
    apply,
    bell,
    root,
)
from ionodask.methods.joint.solvers import reestimate
from ionodask.methods.joint.tomography import sum_products
from ionodask.methods.joint.unresolved_structure import read
from ionodask.methods.joint.window_rays import WindowRays
from ionodask.physics.constants import MEAN_RADIUS

_POINTS = [slice(*ends) for ends in zip(FIRST, [*FIRST[1:], len(RAY)], strict=True)]
#: km: the field is sampled so finely along the rays, and in height.
_ALONG, _UPWARD = 20.0, 5.0


def _regions() -> Array:
    """Each region's weight, on (modip, cosine of the zenith angle, region). They add up to 1.

    The regions are the tropics and the middle latitudes, by day and by night, and the polar caps.
    """
    modip, cosine = np.meshgrid(np.abs(tables.MODIP), tables.COS_ZENITH, indexing="ij")
    tropical = np.interp(modip, priors.TROPICS_END, [1, 0])
    polar = np.interp(modip, priors.POLAR_START, [0, 1])
    day, middle = np.interp(cosine, priors.TWILIGHT, [0, 1]), 1 - tropical - polar
    return np.dstack([*(a * b for a in (tropical, middle) for b in (day, 1 - day)), polar])


def at_tangents(table: Array, scene: Scene) -> Array:
    """A table on (modip, cosine of the zenith angle), at each occultation."""
    return read(table, scene.places[:, :, 0, TANGENT[REFERENCE]] - [0, tables.ROWS[1]])


def covariances(scene: Scene, shares: Array) -> tuple[Array, Array]:
    """At unit variance: of two rays' TEC, and of a ray's TEC with ln(density) at a tangent point.

    `shares` are a linearisation's.
    """
    tec, tangents = np.empty((2, len(scene), LEVELS, LEVELS), np.float32)
    for ray, own in enumerate(_POINTS):
        # One occultation at a time, so that no rounding depends on the others in the batch.
        with_points = (shares[:, None, own] @ _correlation()[own])[:, 0]
        tangents[:, ray] = with_points[:, len(RAY) :]
        tec[:, ray] = sum_products(shares, with_points, FIRST)
    across = bell(scene.across, priors.RIPPLE_WIDTH)
    return tec * across, tangents * across


def spared(correction: Array, density: Array) -> Array:
    """The part of a correction for ripples that is not made: most of its detail in the F layer.

    One occultation cannot tell that from a wave that fills whole levels, which must survive.
    """
    weights = bell(HEIGHTS, priors.SPARED_DEPTH) * np.gradient(HEIGHTS)
    broad = density * apply(weights, correction) / apply(weights, density)
    share = np.interp(HEIGHTS, priors.F_LAYER_ONSET, [0, priors.SPARED_SHARE])
    return np.asarray(share * (correction - broad))


class RegionalRipples:
    """The ripples' variances, as they are being fitted to a window's rays."""

    def __init__(self, rays: WindowRays) -> None:
        """The rays may be linearised about the first guess: a later background gains nothing."""
        regions = np.moveaxis(_regions(), 2, 0)
        #: On (region, occultation).
        self._weights = np.hstack([[at_tangents(r, each) for r in regions] for each in rays.scenes])
        self._variances = np.full(len(regions), priors.FIRST_RIPPLES**2)
        self._unit = rays.joined(lambda each: covariances(each.scene, each.model.state.shares)[0])

    def covariance(self) -> Array:
        """Of each occultation's TEC."""
        return (self._variances @ self._weights).astype(np.float32)[:, None, None] * self._unit

    def learn(self, dual: Array, left: Array, right: Array) -> None:
        """One step of `reestimate`, in which each region is drawn toward the whole window."""
        found, expected = (
            self._weights @ (apply(self._unit, a) * b).sum(axis=1)
            for a, b in ((dual, dual), (left, right))
        )
        old, worth = self._variances, priors.PRIOR_COUNT
        whole = old**2 @ found + worth * priors.SMOOTH_RIPPLES**2
        whole /= old @ np.maximum(expected, 0) + worth
        self._variances = reestimate(old, found, expected, whole, priors.REGION_COUNT)

    def table(self) -> Array:
        """`Background.ripples`."""
        return _regions() @ self._variances


@functools.cache
def _correlation() -> Array:
    """Of the means over each point's stretch of its ray: with them, then with the tangent points.

    All occultations are given the rays of an orbit at the highest level.
    """
    along = np.arange(NODES[0], NODES[-1] + 1, _ALONG)
    upward = np.arange(HEIGHTS[0], HEIGHTS[-1] + 1, _UPWARD)
    heights = (MEAN_RADIUS + HEIGHTS[:, None]) / np.cos(along / SHELL_RADIUS) - MEAN_RADIUS
    # In levels from each ray's tangent point, as the points are.
    steps = np.sign(along) * (np.interp(heights, HEIGHTS, range(LEVELS)) - np.c_[:LEVELS])
    hats = np.maximum(1 - np.abs(steps[RAY] - (SIDE * (LEVEL - RAY))[:, None]), 0)
    means = np.vstack([hats * (heights[RAY] <= HEIGHTS[-1]), np.tile(along == 0, (LEVELS, 1))])
    level, ray = np.r_[LEVEL, :LEVELS], np.r_[RAY, :LEVELS]
    means *= np.interp(HEIGHTS, priors.F_LAYER_ONSET, [0, 1])[level, None] / np.maximum(
        means.sum(axis=1, keepdims=True), 1e-9
    )

    bells = [bell(upward, depth) for depth in priors.RIPPLE_DEPTHS]
    by_height = root(np.tensordot(priors.RIPPLE_SHARES, bells, 1), 1e-3)
    by_distance = root(bell(along, priors.RIPPLE_WIDTH), 1e-2)
    rows = np.rint((heights - upward[0]) / _UPWARD).astype(int).clip(max=len(upward) - 1)
    patterns = np.empty((len(ray), by_distance.shape[1] * by_height.shape[1]), np.float32)
    for each in range(LEVELS):
        sampled = by_distance[:, :, None] * by_height[rows[each], None]
        patterns[ray == each] = means[ray == each].astype("f4") @ sampled.reshape(len(along), -1)
    return patterns[: len(RAY)] @ patterns.T
