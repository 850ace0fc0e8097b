"""What a background misses at one occultation: a covariance of its rays, as a sum of parts.

The parts are, in the order of a vector of their variances:

- each mode of the weather at each of `SCALES`, varying along and across the rays;
- changes of whole levels: fine in the F layer, broad, and fine below the F layer;
- errors of the TEC: of its calibration, from ray to ray, and a drift.
"""

import numpy as np

from ionodask.core.records import Array
from ionodask.kernels.tomography import MODES
from ionodask.retrieval.joint.forward import Linearisation, Scene
from ionodask.retrieval.joint.layout import (
    HEIGHTS,
    IONISED,
    LEVELS,
    NODES,
    apply,
    matern,
    transposed,
)

#: km: the widths of Gaussian correlations.
SCALES = (450.0, 1000.0, 2400.0)
HORIZONTAL = slice(0, len(SCALES) * MODES)
VERTICAL = slice(HORIZONTAL.stop, HORIZONTAL.stop + 3)
ERRORS = slice(VERTICAL.stop, VERTICAL.stop + 3)

#: Where the fit starts from, and what a few occultations fall back on.
TYPICAL = np.r_[np.tile([0.1, 0.6, 0.1, 0.15, 0.05], 3), 0.03, 0.05, 0.1, 0.2, 0.002, 0.005] ** 2
#: Always added: five modes on coarse levels cannot describe a real column exactly, and a fit
#: that trusted them would take every misfit of shape for a horizontal gradient.
MODEL_ERROR = np.r_[np.zeros(HORIZONTAL.stop), 0.06, 0, 0.1, 0, 0.003, 0] ** 2

_ALONG = np.exp(-0.5 * ((NODES[:, None] - NODES) / np.reshape(SCALES, (-1, 1, 1))) ** 2).astype(
    "f4"
)
_APART = np.arange(LEVELS)[:, None] - np.arange(LEVELS)
_UPWARD = np.array(
    [
        matern(_APART / levels) * np.outer(where, where)
        for levels, where in ((1, HEIGHTS > 190), (3, IONISED), (1, IONISED & (HEIGHTS < 190)))
    ],
    np.float32,
)
_IDENTITY = np.eye(LEVELS, dtype=np.float32)
_HIGHER = np.maximum.outer(np.arange(LEVELS), np.arange(LEVELS))


class LocalModel:
    """The parts of the covariance for a batch, at one linearisation."""

    def __init__(self, scene: Scene, state: Linearisation) -> None:
        self.scene, self.state = scene, state
        apart = (scene.across[:, :, None] - scene.across[:, None, :]) ** 2
        # Correlations that small are nothing, and would be slow subnormal numbers.
        self._across = [np.exp(np.maximum(-0.5 / scale**2 * apart, -20)) for scale in SCALES]

    def horizontal(self, variances: Array, left: Array, right: Array) -> Array:
        """The covariance by the weather's parts of two sets of sums on (ray, mode, node)."""
        count = len(left)
        total = np.zeros((count, LEVELS, LEVELS), np.float32)
        flat = transposed(right.reshape(count, LEVELS, -1))
        for along, across, sizes in zip(_ALONG, self._across, _by_scale(variances), strict=True):
            smoothed = (left.reshape(count, -1, len(NODES)) @ along).reshape(count, LEVELS, -1)
            smoothed *= np.repeat(sizes, len(NODES))
            total += (smoothed @ flat) * across
        return total

    def vertical(self, variances: Array) -> Array:
        """The covariance of the TEC by the changes of whole levels."""
        by_level = self.state.by_level
        return by_level @ upward(variances) @ transposed(by_level)

    def errors(self, variances: Array) -> Array:
        """The covariance of the TEC's own errors."""
        return np.einsum("k,knij->nij", variances[ERRORS].astype("f4"), self._error_parts())

    def noise(self) -> Array:
        """The covariance that the fine levels' roughness implies, which is not fitted."""
        chords, rough = self.scene.chords, self.scene.observed.roughness.astype(np.float32)
        return (chords * rough[:, None, :]) @ transposed(chords) + 1e-3 * _IDENTITY

    def covariance(self, variances: Array) -> Array:
        """The covariance of the TEC by all the parts."""
        weather = self.horizontal(variances, self.state.by_node, self.state.by_node)
        return weather + self.vertical(variances) + self.errors(variances) + self.noise()

    def weather(self, variances: Array, dual: Array) -> Array:
        """The weather on (ray, mode, node) that `dual`, a residual over its covariance, implies."""
        sizes = _by_scale(variances)[:, :, None]
        return np.sum([s * each for s, each in zip(sizes, self._spread(dual), strict=True)], axis=0)

    def profile(self, variances: Array, dual: Array) -> Array:
        """Likewise the change of each level's logarithm."""
        return apply(upward(variances), apply(transposed(self.state.by_level), dual))

    def products(self, left: Array, right: Array) -> Array:
        """`left @ part @ right` for each part at unit variance, summed over the batch."""
        pulled = self.state.by_node * right[..., None, None]
        horizontal = [np.einsum("nimq,nimq->nm", each, pulled) for each in self._spread(left)]
        a, b = (apply(transposed(self.state.by_level), each) for each in (left, right))
        vertical = np.einsum("kij,ij->k", _UPWARD, a.T @ b)
        errors = (apply(self._error_parts(), right) * left).sum(axis=(1, 2))
        return np.r_[np.sum(horizontal, axis=1, dtype=np.float64).ravel(), vertical, errors]

    def _spread(self, dual: Array) -> list[Array]:
        shape = self.state.by_node.shape
        flat = self.state.by_node.reshape(len(dual), LEVELS, -1)
        return [
            (((across * dual[:, None]) @ flat).reshape(len(dual), -1, len(NODES)) @ along).reshape(
                shape
            )
            for along, across in zip(_ALONG, self._across, strict=True)
        ]

    def _error_parts(self) -> Array:
        observed, tec = self.scene.observed, self.state.tec
        # The TEC above the orbit differs between a ray and the one that calibrates it, the more so
        # the further they have turned apart, and in proportion to the density up there.
        turned = np.sqrt((observed.height[:, -1:] - observed.height) / 700).astype(np.float32)
        less = np.minimum(turned[:, :, None], turned[:, None])
        more = np.maximum(turned[:, :, None], turned[:, None])
        at_orbit = np.take_along_axis(self.state.density, observed.top[:, None], axis=1)[..., None]
        calibration = at_orbit**2 * less * (less * (3 * more - less) / 2 + 0.3 * more)
        drift = np.cumsum(tec[:, ::-1] ** 2, axis=1)[:, ::-1][:, _HIGHER]
        return np.stack([calibration, _IDENTITY * tec[:, None] ** 2, drift])


def upward(variances: Array) -> Array:
    """The covariance of the levels' logarithms."""
    return np.tensordot(variances[VERTICAL].astype(np.float32), _UPWARD, 1)


def _by_scale(variances: Array) -> Array:
    return variances[HORIZONTAL].astype(np.float32).reshape(len(SCALES), MODES)
