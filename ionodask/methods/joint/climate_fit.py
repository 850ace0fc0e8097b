"""Fit the climate's tables.

They are a first guess plus a Gaussian field whose covariance is, for each table, a product over
its three axes. The unknowns are that field's independent coefficients.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint.background_tec import Scene
from ionodask.methods.joint.coarse_levels import (
    HEIGHTS,
    IONISED,
    LEVEL,
    LEVELS,
    RAY,
    TANGENT,
    apply,
    matern,
    root,
    sum_along_rays,
    transposed,
)
from ionodask.methods.joint.solvers import conjugate_gradients
from ionodask.methods.joint.tomography import WIDTH, gather, scatter

#: The logarithm of the density where there are no electrons to speak of: 2e8 m-3.
_EMPTY = -4.0
#: km: the scale height that is assumed above the orbit.
_UNSEEN_SCALE = 120.0
_PROBES = 2


class Climate:
    """The tables as they are being fitted to some scenes."""

    def __init__(self, scenes: Sequence[Scene], mapped: bool, random: np.random.Generator) -> None:
        """Start from a smooth fit to the classic profiles."""
        self._scenes, self._random = scenes, random
        self._factors = _prior(mapped)
        self._shapes = [tuple(axis.shape[1] for axis in each) for each in self._factors]
        self._ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        self._coefficients = np.zeros(self._ends[-1], np.float32)

        classic = np.concatenate([scene.observed.classic for scene in scenes])
        seen = np.concatenate([scene.observed.seen for scene in scenes])
        places = np.concatenate([scene.places.take(TANGENT, axis=3) for scene in scenes])
        levels = np.arange(LEVELS, dtype=np.uint8)
        peak = classic.max(axis=1, keepdims=True)
        positive = np.maximum(classic, 0.005 * peak)
        # The classic error is a share of the peak, and falls below it.
        weights = (seen * IONISED / (0.4 + 0.1 * peak / positive * (HEIGHTS < 300))).astype("f4")

        def forward(table: Array) -> Array:
            return _gathered(table, places, levels)

        def adjoint(values: Array) -> Array:
            table = np.zeros_like(self.table)
            scatter(np.ascontiguousarray(values * weights), places, levels, table)
            return table

        guess = np.zeros((tables.ROWS[-1], WIDTH, LEVELS), np.float32)
        if mapped:
            # The F layer follows the maps, and the E layer does not.
            follows = np.interp(HEIGHTS, [110, 220], [0, 1])
            guess[tables.ROWS[1] : tables.ROWS[2]] = (tables.LOG_VTEC[:, None] - 3) * follows
        self.table = guess.reshape(-1, LEVELS)
        height = np.concatenate([scene.observed.height for scene in scenes])
        excess = np.log(positive) - forward(self.table) - (HEIGHTS - height) / _UNSEEN_SCALE
        guess[: tables.ROWS[1]] = np.where(IONISED, np.median(excess, axis=0), _EMPTY)
        residual = weights * (np.log(positive) - forward(self.table)).astype(np.float32)
        self._solve(lambda table: weights * forward(table), adjoint, residual, 15)

    def improve(
        self, shares: Sequence[Array], whitener: Array, residual: Array, steps: int
    ) -> Array:
        """One Gauss-Newton step, from each scene's shares of TEC; returns the TEC's change."""
        ends = np.cumsum([len(scene) for scene in self._scenes])[:-1]

        def tec(table: Array, relative: Callable[[Array], Array] = lambda change: change) -> Array:
            sums = [
                sum_along_rays(each * relative(_gathered(table, scene.places, LEVEL)))
                for scene, each in zip(self._scenes, shares, strict=True)
            ]
            return np.concatenate(sums)

        def adjoint(values: Array) -> Array:
            table, duals = np.zeros_like(self.table), apply(transposed(whitener), values)
            for scene, each, dual in zip(self._scenes, shares, np.split(duals, ends), strict=True):
                scatter(each * dual.take(RAY, axis=1), scene.places, LEVEL, table)
            return table

        before = self.table
        self._solve(
            lambda table: apply(whitener, tec(table)), adjoint, apply(whitener, residual), steps
        )
        return tec(self.table - before, lambda change: np.exp(change) - 1)

    def _solve(
        self,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        residual: Array,
        steps: int,
    ) -> None:
        """Add the change that best fits a residual of unit variance, given the prior."""
        signs = self._random.choice(np.array([-1, 1], np.float32), (_PROBES, *residual.shape))
        probes = [self._split(self._reduce(adjoint(each))) for each in signs]
        inverses = [_inverse_hessian(np.stack(each)) for each in zip(*probes, strict=True)]

        def hessian(vector: Array) -> Array:
            return vector + self._reduce(adjoint(forward(self._expand(vector))))

        def precondition(vector: Array) -> Array:
            parts = zip(inverses, self._split(vector), strict=True)
            return np.concatenate([inverse(part).ravel() for inverse, part in parts])

        gradient = self._reduce(adjoint(residual)) - self._coefficients
        change = conjugate_gradients(hessian, precondition, gradient, steps)
        self._coefficients += change
        self.table = self.table + self._expand(change)

    def _split(self, vector: Array) -> list[Array]:
        parts = np.split(vector, self._ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def _expand(self, vector: Array) -> Array:
        parts = map(_transform, self._factors, self._split(vector))
        return np.concatenate(list(parts)).reshape(-1, LEVELS)

    def _reduce(self, table: Array) -> Array:
        parts = np.split(table.reshape(-1, WIDTH, LEVELS), tables.ROWS[1:-1])
        pairs = zip(self._factors, parts, strict=True)
        return np.concatenate([_transform([f.T for f in each], p).ravel() for each, p in pairs])


def _gathered(table: Array, places: Array, level: Array) -> Array:
    out = np.empty((len(places), len(level)), np.float32)
    gather(table, places, level, out)
    return out


def _transform(matrices: Sequence[Array], cube: Array) -> Array:
    """A matrix applied along each axis."""
    first, second, third = matrices
    inner = (second @ (cube @ third.T)).reshape(len(cube), -1)
    return (first @ inner).reshape(len(first), len(second), len(third))


def _inverse_hessian(gradients: Array) -> Callable[[Array], Array]:
    """An approximate inverse: the data's part is taken as a product over the three axes.

    Its factors are the covariances, along each axis, of the gradients of random residuals.
    """
    gradients = gradients.astype(np.float64)
    total = (gradients**2).sum() / len(gradients) + 1e-30
    sizes, bases = [], []
    for axis in (1, 2, 3):
        flat = np.moveaxis(gradients, axis, 0).reshape(gradients.shape[axis], -1)
        values, vectors = np.linalg.eigh(flat @ flat.T / len(gradients) / total)
        sizes.append(np.abs(values))
        bases.append(vectors.astype(np.float32))
    scale = (1 + total * np.einsum("a,b,c->abc", *sizes)).astype(np.float32)
    return lambda cube: _transform(bases, _transform([b.T for b in bases], cube) / scale)


@functools.cache
def _prior(mapped: bool) -> list[tuple[Array, Array, Array]]:
    """For each table, a root of the covariance along its rows, columns and levels."""
    size = IONISED * np.interp(HEIGHTS, [200, 300], [1.5, 1])
    upward = root(_line(LEVELS, 5) * np.outer(size, size))
    modip, zenith = len(tables.MODIP), len(tables.COS_ZENITH)
    trend = np.linspace(-1.5, 1.5, WIDTH)
    driver = _line(WIDTH, 15) + 10 * np.outer(trend, trend) if mapped else _line(WIDTH, 10)
    covariances = [
        (0.15**2 * (1 + _line(modip, 7.5)), 1 + _ring(5)),
        (0.1**2 * (2 + _line(zenith, 6)), 1 + driver),
    ]
    return [(root(rows), root(columns), upward) for rows, columns in covariances]


def _line(nodes: int, scale: float) -> Array:
    return matern((np.arange(nodes)[:, None] - np.arange(nodes)) / scale)


def _ring(scale: float) -> Array:
    """On `WIDTH` nodes of which the last is the first again."""
    half = np.linspace(0, np.pi, WIDTH)
    return matern(np.sin(half[:, None] - half) * (WIDTH - 1) / np.pi / scale)
