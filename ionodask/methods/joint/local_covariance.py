"""What a background misses at one occultation: a covariance of its rays, as a sum of parts.

The parts are, in the order of a vector of their variances:

- each mode of the weather at each of `SCALES`, varying along and across the rays;
- changes of whole levels: fine in the F layer, broad, and fine below the F layer;
- errors of the TEC: of its calibration, from ray to ray, and a drift.
"""

from functools import cached_property

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import priors
from ionodask.methods.joint.background_tec import Linearisation, Scene
from ionodask.methods.joint.coarse_levels import (
    HEIGHTS,
    IONISED,
    LEVELS,
    NODES,
    apply,
    bell,
    matern,
    root,
    transposed,
)
from ionodask.methods.joint.priors import SCALES
from ionodask.methods.joint.tomography import MODES

HORIZONTAL = slice(0, len(SCALES) * MODES)
VERTICAL = slice(HORIZONTAL.stop, HORIZONTAL.stop + 3)
ERRORS = slice(VERTICAL.stop, VERTICAL.stop + 3)
RAY_TO_RAY = np.arange(ERRORS.stop) == ERRORS.start + 1

_NEAR = np.exp(-0.5 * (NODES[:, None] / priors.RAY_SPAN) ** 2, dtype=np.float32)
#: For each scale, the weather's patterns along the rays that matter near the tangent points.
_ALONG = [root(_NEAR * bell(NODES, each) * _NEAR.T, priors.FAINTEST) / _NEAR for each in SCALES]
_APART = np.arange(LEVELS)[:, None] - np.arange(LEVELS)
_F_LAYER = HEIGHTS > priors.F_LAYER_BOTTOM
_UPWARD = np.array(
    [
        matern(_APART / levels) * np.outer(where, where)
        for levels, where in zip(
            priors.LAYER_LEVELS, (_F_LAYER, IONISED, IONISED & ~_F_LAYER), strict=True
        )
    ],
    np.float32,
)
_IDENTITY = np.eye(LEVELS, dtype=np.float32)
_HIGHER = np.maximum.outer(np.arange(LEVELS), np.arange(LEVELS))


def typical() -> Array:
    """The variances where the fit starts from, and that a few occultations fall back on."""
    weather = np.tile(priors.TYPICAL_WEATHER, len(SCALES))
    return np.r_[weather, priors.TYPICAL_LAYERS, priors.TYPICAL_ERRORS] ** 2


def model_error() -> Array:
    """The variances that are always added to the fitted ones."""
    return np.r_[np.zeros(HORIZONTAL.stop), priors.MODEL_LAYERS, priors.MODEL_ERRORS] ** 2


class LocalModel:
    """The parts of the covariance for a batch, at one linearisation."""

    def __init__(self, scene: Scene, state: Linearisation) -> None:
        self.scene, self.state = scene, state
        self.rays = self.project(state.by_node)
        self._across = scene.correlations

    def project(self, sums: Array) -> list[Array]:
        """Sums on (ray, mode, node), in each scale's independent patterns along the rays."""
        flat = sums.reshape(len(sums), -1, len(NODES))
        return [(flat @ each).reshape(len(sums), LEVELS, -1) for each in _ALONG]

    def horizontal(self, variances: Array, left: list[Array], right: list[Array]) -> Array:
        """The covariance, by the weather's parts, of two sets of projected sums."""
        total = np.zeros_like(self._across[0])
        for a, b, across, sizes in zip(left, right, self._across, _sizes(variances), strict=True):
            total += ((a * sizes) @ transposed(b)) * across
        return total

    def vertical(self, variances: Array) -> Array:
        """The covariance of the TEC by the changes of whole levels."""
        by_level = self.state.by_level
        return by_level @ upward(variances) @ transposed(by_level)

    def errors(self, variances: Array) -> Array:
        """The covariance of the TEC's own errors."""
        return np.einsum("k,knij->nij", variances[ERRORS].astype(np.float32), self._error_parts)

    def covariance(self, variances: Array) -> Array:
        """The covariance of the TEC by all the parts."""
        weather = self.horizontal(variances, self.rays, self.rays)
        fixed = self.scene.noise + self.scene.constant
        return weather + self.vertical(variances) + self.errors(variances) + fixed

    def weather(self, variances: Array, dual: Array) -> Array:
        """The weather on (ray, mode, node) that `dual`, a residual over its covariance, implies."""
        parts = [
            spread * sizes
            for spread, sizes in zip(self._spread(dual), _sizes(variances), strict=True)
        ]
        patterns = np.concatenate(
            [each.reshape(len(dual), LEVELS * MODES, -1) for each in parts], axis=2
        )
        return (patterns @ np.hstack(_ALONG).T).reshape(self.state.by_node.shape)

    def profile(self, variances: Array, dual: Array) -> Array:
        """Likewise the change of each level's logarithm."""
        return apply(upward(variances), apply(transposed(self.state.by_level), dual))

    def products(self, left: Array, right: Array) -> Array:
        """`left @ part @ right` for each part at unit variance, summed over the batch."""
        horizontal = [
            (right.ravel() @ (spread * rays).reshape(right.size, -1)).reshape(MODES, -1).sum(axis=1)
            for spread, rays in zip(self._spread(left), self.rays, strict=True)
        ]
        a, b = (apply(transposed(self.state.by_level), each) for each in (left, right))
        vertical = np.einsum("kij,ij->k", _UPWARD, a.T @ b)
        errors = (apply(self._error_parts, right) * left).sum(axis=(1, 2))
        return np.concatenate([*horizontal, vertical, errors])

    def _spread(self, dual: Array) -> list[Array]:
        pairs = zip(self._across, self.rays, strict=True)
        return [(across * dual[:, None]) @ rays for across, rays in pairs]

    @cached_property
    def _error_parts(self) -> Array:
        scene, tec = self.scene, self.state.tec
        at_orbit = np.take_along_axis(self.state.density, scene.observed.top[:, None], axis=1)
        calibration = at_orbit[..., None] ** 2 * scene.calibration
        drift = from_the_top(tec**2)
        return np.stack([calibration, _IDENTITY * tec[:, None] ** 2, drift])


def from_the_top(variances: Array) -> Array:
    """The covariance of a sum of independent steps, each of which offsets all the rays below."""
    return np.cumsum(variances[:, ::-1], axis=1)[:, ::-1].take(_HIGHER, axis=1)


def upward(variances: Array) -> Array:
    """The covariance of the levels' logarithms."""
    return np.tensordot(variances[VERTICAL].astype(np.float32), _UPWARD, 1)


def _sizes(variances: Array) -> list[Array]:
    """For each scale, the variance of each mode's each pattern."""
    by_scale = variances[HORIZONTAL].astype(np.float32).reshape(len(SCALES), MODES)
    return [sizes.repeat(each.shape[1]) for sizes, each in zip(by_scale, _ALONG, strict=True)]
