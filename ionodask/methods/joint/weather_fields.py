"""The weather that neighbours share: each mode as a field in place and time.

A field is on (epoch, longitude, latitude, mode). Its covariance is a sum of parts, one for each
horizontal scale, mode and lifetime. It is diagonal in the field's coefficients, which are on
(pattern in time, degree, order, mode). The harmonics' sizes stretch it from east to west.
"""

import functools

import numpy as np
from scipy import special

from ionodask.core.records import Array
from ionodask.methods.joint import priors
from ionodask.methods.joint.background_tec import Scene, to_degrees
from ionodask.methods.joint.coarse_levels import (
    LEVELS,
    NODES,
    REFERENCE,
    SHELL_RADIUS,
    matern,
    transposed,
)
from ionodask.methods.joint.solvers import Operator
from ionodask.methods.joint.tomography import MODES
from ionodask.methods.joint.weather_kernels import (
    add_to_field,
    lines_to_rays,
    rays_to_lines,
    read_field,
)

LONGITUDE = np.arange(-180.0, 180, 6)
LATITUDE = np.arange(-90.0, 91, 4)
#: s between epochs, however long the window.
STEP = 7200.0

_DEGREE = 24
_DEGREES, _ORDER = np.c_[: _DEGREE + 1], np.arange(-_DEGREE, _DEGREE + 1)
#: On (degree, order).
_EXISTS = np.abs(_ORDER) <= _DEGREES
#: A field is read on so many lines along an occultation's rays, and interpolated across them.
_LINES = 4


def locate(elapsed: Array, latitude: Array, longitude: Array, epochs: int) -> tuple[Array, Array]:
    """`epoch` and `places` for the kernels, from seconds since the first epoch on (group), and
    degrees on (group, point). Before the first epoch and after the last, the weather stays."""
    x = (longitude - LONGITUDE[0]) % 360 / (LONGITUDE[1] - LONGITUDE[0])
    y = (latitude - LATITUDE[0]) / (LATITUDE[1] - LATITUDE[0])
    places = np.empty((len(x), 2, x.shape[1]), np.float32)
    places[:, 0] = np.fmin(np.fmax(x, 0), len(LONGITUDE) - 1e-4)
    places[:, 1] = np.fmin(np.fmax(y, 0), len(LATITUDE) - 1 - 1e-4)
    return np.fmin(np.fmax(elapsed / STEP, 0), epochs - 1 - 1e-6), places


def read(field: Array, epoch: Array, places: Array) -> Array:
    """A field on (group, mode, point), where `locate` says."""
    out = np.empty((len(epoch), MODES, places.shape[2]), np.float32)
    read_field(field, epoch, places, out)
    return out


class Sampler:
    """Reads fields of so many epochs from `start` along the rays of a scene."""

    def __init__(self, scene: Scene, start: float, epochs: int) -> None:
        low, high = (f(scene.across, axis=1, keepdims=True) for f in (np.min, np.max))
        width = high - low + 1
        line = (scene.across - low) / width * (_LINES - 1)
        #: Each ray's fractional line. It is inside, even for NaN.
        self._line = np.ascontiguousarray(np.fmin(np.fmax(line, 0), _LINES - 1.001), np.float32)
        #: The same as weights, on (occultation, ray, line).
        self._blend = np.maximum(1 - abs(self._line[..., None] - np.arange(_LINES, dtype="f4")), 0)
        across = ((low + width * np.linspace(0, 1, _LINES)) / SHELL_RADIUS)[..., None]
        along = NODES / SHELL_RADIUS
        local = np.broadcast_arrays(
            np.cos(along) * np.cos(across), np.sin(along), np.cos(along) * np.sin(across)
        )
        vectors = np.einsum("anlq,nac->cnlq", local, scene.frame).reshape(3, -1, len(NODES))
        elapsed = scene.observed.time[:, REFERENCE].repeat(_LINES) - start
        self._where = locate(elapsed, *to_degrees(vectors), epochs)

    def read(self, field: Array) -> Array:
        """The field on (occultation, ray, mode, node)."""
        return (self._blend @ self._lines(field)).reshape(-1, LEVELS, MODES, len(NODES))

    def forward(self, by_node: Array, field: Array) -> Array:
        """The first-order change of each ray's TEC with the field."""
        flat = by_node.reshape(len(by_node), LEVELS, -1)
        return lines_to_rays(flat, self._lines(field), self._line)

    def adjoint(self, by_node: Array, dual: Array) -> tuple[slice, Array]:
        """The adjoint of `forward`: the epochs that the rays reach, and a field of those."""
        lines = rays_to_lines(by_node.reshape(len(dual), LEVELS, -1), dual, self._line, _LINES)
        epoch, places = self._where
        first, end = int(epoch.min()), int(epoch.max()) + 2
        field = np.zeros((end - first, len(LONGITUDE), len(LATITUDE), MODES), np.float32)
        add_to_field(lines.reshape(-1, MODES, len(NODES)), epoch - first, places, field)
        return slice(first, end), field

    def _lines(self, field: Array) -> Array:
        return read(field, *self._where).reshape(len(self._line), _LINES, -1)


def in_time(hours: Array) -> Array:
    """The correlation of each lifetime's part, on a first axis, at so many hours apart."""
    within, between = priors.RECURRING
    chord = np.sin(np.pi * hours / 24) * 24 / np.pi
    recurring = np.exp(-0.5 * (chord / within) ** 2) * matern(hours / between)
    return np.stack([*(matern(hours / each) for each in priors.LIFETIMES), recurring])


class Prior:
    """The covariance of a field of so many epochs. Its variances are on (scale, mode, lifetime)."""

    def __init__(
        self, epochs: int, stretch: float = priors.TYPICAL_STRETCH, latitude: Array = LATITUDE
    ) -> None:
        """The field's size varies with latitude. The variances are its mean at those given."""
        usual = np.sqrt(np.mean(_size_at(latitude) ** 2))
        self._by_latitude = (_size_at(LATITUDE)[:, None] / usual).astype(np.float32)
        hours = np.arange(epochs) * STEP / 3600
        parts = in_time(hours[:, None] - hours)
        # The parts are stationary, so the patterns of their sum are nearly each one's own.
        patterns = np.linalg.eigh(parts.sum(axis=0))[1]
        self._patterns = patterns.astype(np.float32)
        self._by_pattern = ((parts @ patterns) * patterns).sum(axis=1)
        # Linear interpolation ties each epoch to the next.
        self._seen = 1 + (patterns[1:] * patterns[:-1]).sum(axis=0) / 2
        degree = np.arange(_DEGREE + 1)
        widths = np.array(priors.SCALES)[:, None] / SHELL_RADIUS
        spectra = np.exp(-0.5 * degree * (degree + 1) * widths**2)
        self._by_degree = spectra / (spectra @ (2 * degree + 1))[:, None]
        self.shape = epochs, _DEGREE + 1, 2 * _DEGREE + 1, MODES
        self._stretch_to(stretch)

    def _stretch_to(self, stretch: float) -> None:
        self._stretch, self._sizes = stretch, _sizes(stretch)
        self._legendre = _harmonics()[1] * self._sizes.T[:, None] * self._by_latitude

    def learn_stretch(self, found: Array, expected: Array) -> Array:
        """One step of Fisher's scoring. A field stays as it was under the factors returned.

        All are on the coefficients. `found` is their squares over their variances. `expected` is
        what the prior makes of that, which is the share of each that the rays resolve.
        """
        before, nudge = self._sizes, 0.01
        slope = 2 / nudge * np.log(_sizes(np.exp(nudge) * self._stretch) / before) * _EXISTS
        resolved = expected.sum(axis=2) / (2 * _DEGREES + 1)
        precision = priors.STRETCH_SPREAD**-2
        score = np.einsum("fdom,do->", found - expected, slope) / 2
        score -= precision * np.log(self._stretch / priors.TYPICAL_STRETCH)
        information = np.einsum("fdm,do->", resolved**2, slope**2) / 2 + precision
        step = np.clip(score / information, -priors.STRETCH_STEP, priors.STRETCH_STEP)
        self._stretch_to(float(np.clip(self._stretch * np.exp(step), *priors.STRETCH_RANGE)))
        return (before / self._sizes)[..., None]

    def variances(self, parts: Array) -> Array:
        """Of each coefficient; they broadcast over the orders."""
        each = np.einsum("sml,sd,lf->fdm", parts, self._by_degree, self._by_pattern)
        return each[:, :, None].astype(np.float32)

    def products(self, left: Array, right: Array) -> Array:
        """`left @ part @ right` for each part at unit variance, from two fields' `analyse`."""
        crossed = np.einsum("fdom,fdom->fdm", left, right)
        return np.einsum("sd,lf,fdm->sml", self._by_degree, self._by_pattern, crossed)

    def preconditioner(self, variances: Array, probe: Array) -> Operator:
        """The posterior covariance, were the rays spread evenly over the globe and the window.

        How much they say about each degree shows in `probe`, the gradient of a random residual.
        """
        count = len(probe) * (2 * np.arange(_DEGREE + 1) + 1)
        by_mode = (transposed(probe) @ probe).sum(axis=0, dtype=np.float64) / count[:, None, None]
        whole = self._seen[:, None, None, None] * by_mode + np.eye(MODES) / variances
        inverse = np.linalg.inv(whole).astype(np.float32)
        return lambda coefficients: coefficients @ inverse

    def synthesise(self, coefficients: Array) -> Array:
        """A field from its coefficients."""
        fourier, legendre = _harmonics()[0], self._legendre
        epochs, orders = len(coefficients), len(legendre)
        timed = (self._patterns @ coefficients.reshape(epochs, -1)).reshape(self.shape)
        rings = legendre @ timed.transpose(0, 2, 1, 3)
        field = fourier @ rings.reshape(epochs, orders, -1)
        return field.reshape(epochs, len(LONGITUDE), len(LATITUDE), MODES)

    def analyse(self, field: Array) -> Array:
        """The adjoint of `synthesise`."""
        fourier, legendre = _harmonics()[0], self._legendre
        epochs, orders = len(field), len(legendre)
        rings = fourier.T @ field.reshape(epochs, len(LONGITUDE), -1)
        timed = np.empty(self.shape, np.float32)
        rings = rings.reshape(epochs, orders, -1, MODES)
        np.matmul(transposed(legendre), rings, out=timed.transpose(0, 2, 1, 3))
        return (self._patterns.T @ timed.reshape(epochs, -1)).reshape(self.shape)


def _size_at(latitude: Array) -> Array:
    return np.interp(np.abs(latitude), *priors.WEATHER_BY_LATITUDE)


def _sizes(stretch: float) -> Array:
    """On (degree, order), for weather that is so many times as long as it is wide.

    Each degree keeps its power, but the harmonics that gain it are largest near the poles.
    """
    turning = np.minimum(_ORDER**2 / (_DEGREES * (_DEGREES + 1) + priors.ROUND_DEGREES), 1)
    power = (1 + (stretch**2 - 1) * turning) ** -1.5
    power *= (2 * _DEGREES + 1) / (power * _EXISTS).sum(axis=1, keepdims=True)
    return np.sqrt(power, dtype=np.float32)


@functools.cache
def _harmonics() -> tuple[Array, Array]:
    """On (longitude, order) and (order, latitude, degree); their products are the harmonics.

    Each has a mean square of 1 over the sphere.
    """
    order, degree = _ORDER, _DEGREES[:, 0]
    angle = np.outer(np.radians(LONGITUDE), order)
    fourier = np.where(order < 0, np.sin(angle), np.cos(angle)) * np.where(order, np.sqrt(2), 1)
    m = np.abs(order)[:, None, None]
    scale = (2 * degree + 1) * special.factorial(degree - m) / special.factorial(degree + m)
    values = special.lpmv(np.minimum(m, degree), degree, np.sin(np.radians(LATITUDE))[:, None])
    legendre = np.sqrt(scale) * values
    return fourier.astype(np.float32), (legendre * (np.abs(legendre) > 1e-9)).astype(np.float32)
