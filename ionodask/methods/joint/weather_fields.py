"""The weather that neighbours share: each mode as a field in place and time.

A field is on (longitude, latitude, epoch, mode). Its covariance is a sum of parts, one for each
horizontal scale, lifetime and mode, and is applied in spherical harmonics.
"""

import functools

import numpy as np
from scipy import sparse, special

from ionodask.core.records import Array
from ionodask.methods.joint.background_tec import Scene, to_degrees
from ionodask.methods.joint.coarse_levels import (
    LEVELS,
    NODES,
    REFERENCE,
    SHELL_RADIUS,
    matern,
    transposed,
)
from ionodask.methods.joint.local_covariance import SCALES
from ionodask.methods.joint.solvers import Operator, conjugate_gradients
from ionodask.methods.joint.tomography import MODES

LONGITUDE = np.arange(-180.0, 180, 6)
LATITUDE = np.arange(-90.0, 91, 4)
#: From the start of a window to its end, whatever its length.
EPOCHS = 13
SHAPE = (len(LONGITUDE), len(LATITUDE), EPOCHS, MODES)
#: s.
LIFETIMES = 3600 * np.array([2.5, 8, 32])

_DEGREE = 24
#: A field is read on so many lines along an occultation's rays, and interpolated across them.
_LINES = 4


class Sampler:
    """Reads fields along the rays of a scene."""

    def __init__(self, scene: Scene, start: float, duration: float) -> None:
        low, high = (f(scene.across, axis=1, keepdims=True) for f in (np.min, np.max))
        width = high - low + 1
        line = (scene.across - low) / width * (_LINES - 1)
        #: (occultation, ray, line).
        self._blend = np.maximum(1 - np.abs(line[..., None] - np.arange(_LINES)), 0).astype("f4")
        across = ((low + width * np.linspace(0, 1, _LINES)) / SHELL_RADIUS)[..., None]
        along = NODES / SHELL_RADIUS
        local = np.broadcast_arrays(
            np.cos(along) * np.cos(across), np.sin(along), np.cos(along) * np.sin(across)
        )
        latitude, longitude = to_degrees(np.einsum("anlq,nac->cnlq", local, scene.frame))
        elapsed = (scene.observed.time[:, REFERENCE, None, None] - start) / duration
        self._matrix = interpolation(longitude, latitude, elapsed)

    def read(self, field: Array) -> Array:
        """The field on (occultation, ray, mode, node)."""
        return (self._blend @ self._lines(field)).reshape(-1, LEVELS, MODES, len(NODES))

    def forward(self, by_node: Array, field: Array) -> Array:
        """The first-order change of each ray's TEC with the field."""
        flat = by_node.reshape(len(by_node), LEVELS, -1)
        return np.einsum("nil,nil->ni", flat @ transposed(self._lines(field)), self._blend)

    def adjoint(self, by_node: Array, dual: Array) -> Array:
        """The adjoint of `forward`."""
        lines = transposed(self._blend * dual[..., None]) @ by_node.reshape(len(dual), LEVELS, -1)
        values = transposed(lines.reshape(-1, MODES, len(NODES))).reshape(-1, MODES)
        return (self._matrix.T @ values).reshape(SHAPE)

    def _lines(self, field: Array) -> Array:
        values = (self._matrix @ field.reshape(-1, MODES)).reshape(-1, len(NODES), MODES)
        return transposed(values).reshape(len(self._blend), _LINES, -1)


def interpolation(longitude: Array, latitude: Array, elapsed: Array) -> sparse.csr_array:
    """From a field's nodes to points, whose times are the share of the window that has elapsed."""
    x = (longitude - LONGITUDE[0]) / (LONGITUDE[1] - LONGITUDE[0])
    y = np.clip((latitude - LATITUDE[0]) / (LATITUDE[1] - LATITUDE[0]), 0, len(LATITUDE) - 1.001)
    t = np.clip(elapsed * (EPOCHS - 1), 0, EPOCHS - 1.001)
    columns, weights = np.zeros((1, 1), np.int32), np.ones((1, 1), np.float32)
    for index, size in zip(np.broadcast_arrays(x, y, t), SHAPE, strict=False):
        node = index.ravel().astype(np.int32)
        upper = (index.ravel() - node).astype(np.float32)
        columns = np.concatenate([columns * size + (node + side) % size for side in (0, 1)])
        weights = np.concatenate([weights * (1 - upper), weights * upper])
    starts = np.arange(0, weights.size + 1, len(weights), dtype=np.int32)
    shape = weights.shape[1], int(np.prod(SHAPE[:3]))
    return sparse.csr_array((weights.T.ravel(), columns.T.ravel(), starts), shape)


class Prior:
    """The covariance of a window's field. Its variances are on (scale, mode, lifetime)."""

    def __init__(self, duration: float) -> None:
        time = np.linspace(0, duration, EPOCHS)
        self._in_time = matern((time[:, None] - time) / LIFETIMES[:, None, None])
        degree = np.arange(_DEGREE + 1)
        widths = np.array(SCALES)[:, None] / SHELL_RADIUS
        spectra = np.exp(-0.5 * degree * (degree + 1) * widths**2)
        self._spectra = spectra / (spectra @ (2 * degree + 1))[:, None]

    def blocks(self, variances: Array) -> Array:
        """The covariance of one harmonic's coefficients, on (degree, mode, epoch, epoch)."""
        return np.einsum("sml,sd,lij->dmij", variances, self._spectra, self._in_time)

    def products(self, left: Array, right: Array) -> Array:
        """`left @ part @ right` for each part at unit variance, from two fields' `analyse`."""
        crossed = np.einsum("dmij,lij->dml", transposed(left) @ right, self._in_time)
        return np.einsum("sd,dml->sml", self._spectra, crossed)


class System:
    """The normal equations of a field's harmonics, under a prior's `blocks`.

    They are preconditioned as if the rays were spread evenly over the globe and the window. How
    much the rays then say about each degree shows in `probe`, the gradient of a random residual.
    """

    def __init__(self, blocks: Array, probe: Array) -> None:
        self._precision = np.linalg.inv(blocks).astype(np.float32)
        degrees = len(blocks)
        flat = probe.reshape(degrees, MODES, -1).astype(np.float64)
        by_mode = flat @ transposed(flat) / (EPOCHS * (2 * np.arange(degrees) + 1))[:, None, None]
        # Linear interpolation ties each epoch to the next.
        by_epoch = np.eye(EPOCHS) + (np.eye(EPOCHS, k=1) + np.eye(EPOCHS, k=-1)) / 4
        whole = np.einsum("dmn,ij->dminj", by_mode, by_epoch)
        whole += np.einsum("dmij,mn->dminj", self._precision, np.eye(MODES))
        self._inverse = np.linalg.inv(whole.reshape(degrees, MODES * EPOCHS, -1)).astype("f4")

    def precision(self, harmonics: Array) -> Array:
        """The harmonics over their prior covariance."""
        return harmonics @ self._precision

    def solve(self, information: Operator, target: Array, steps: int) -> Array:
        """The harmonics x for which `precision(x) + information(x) = target`."""
        return conjugate_gradients(
            lambda each: self.precision(each) + information(each), self._precondition, target, steps
        )

    def _precondition(self, harmonics: Array) -> Array:
        flat = transposed(harmonics).reshape(len(harmonics), MODES * EPOCHS, -1)
        return transposed((self._inverse @ flat).reshape(len(harmonics), MODES, EPOCHS, -1))


def analyse(field: Array) -> Array:
    """The adjoint of `synthesise`."""
    fourier, legendre = _harmonics()
    orders = (fourier.T @ field.reshape(len(LONGITUDE), -1)).reshape(
        len(legendre), len(LATITUDE), -1
    )
    coefficients = (transposed(legendre) @ orders).reshape(len(legendre), -1, EPOCHS, MODES)
    return np.ascontiguousarray(coefficients.transpose(1, 3, 0, 2))


def synthesise(coefficients: Array) -> Array:
    """A field from its spherical harmonics, on (degree, mode, order, epoch)."""
    fourier, legendre = _harmonics()
    flat = coefficients.transpose(2, 0, 3, 1).reshape(len(legendre), _DEGREE + 1, -1)
    return (fourier @ (legendre @ flat).reshape(len(legendre), -1)).reshape(SHAPE)


@functools.cache
def _harmonics() -> tuple[Array, Array]:
    """On (longitude, order) and (order, latitude, degree); their products have mean square 1."""
    order, degree = np.arange(-_DEGREE, _DEGREE + 1), np.arange(_DEGREE + 1)
    angle = np.outer(np.radians(LONGITUDE), order)
    fourier = np.where(order < 0, np.sin(angle), np.cos(angle)) * np.where(order, np.sqrt(2), 1)
    m = np.abs(order)[:, None, None]
    scale = (2 * degree + 1) * special.factorial(degree - m) / special.factorial(degree + m)
    values = special.lpmv(np.minimum(m, degree), degree, np.sin(np.radians(LATITUDE))[:, None])
    legendre = np.sqrt(scale) * values
    return fourier.astype(np.float32), (legendre * (np.abs(legendre) > 1e-9)).astype(np.float32)
