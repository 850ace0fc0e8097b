"""The climate's part in the fit.

Its tables are a first guess plus a Gaussian field whose covariance is, for each table, a product
over its three axes. The unknowns are that field's independent coefficients.
"""

from collections.abc import Sequence

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import priors
from ionodask.methods.joint.background_tec import Scene
from ionodask.methods.joint.climate_sampling import ClimateSampling
from ionodask.methods.joint.coarse_levels import (
    HEIGHTS,
    IONISED,
    LEVELS,
    TANGENT,
    matern,
    root,
)
from ionodask.methods.joint.solvers import Operator, conjugate_gradients
from ionodask.methods.joint.tomography import WIDTH, gather, scatter


class Climate:
    """The tables as they are being fitted to some scenes."""

    def __init__(self, scenes: Sequence[Scene], mapped: bool, random: np.random.Generator) -> None:
        """Start from a smooth fit to the classic profiles."""
        self._factors = _prior(mapped)
        self._shapes = [tuple(axis.shape[1] for axis in each) for each in self._factors]
        self._ends = np.cumsum([rows * columns for rows, columns, _ in self._shapes])
        #: On (horizontal pattern of either table, vertical pattern).
        self.coefficients = np.zeros((self._ends[-1], self._shapes[0][2]), np.float32)
        self._sampling = ClimateSampling(self._factors, scenes)
        fade = np.minimum((90 - np.abs(tables.MODIP)) / priors.POLAR_FADE, 1)
        self._polar = np.flatnonzero(fade < 1)
        # At each of those rows, a blend of the row itself and its mean over local time.
        kept = fade[self._polar, None, None]
        self._fade = (kept * np.eye(WIDTH) + (1 - kept) / WIDTH).astype(np.float32)

        classic = np.concatenate([scene.observed.classic for scene in scenes])
        seen = np.concatenate([scene.observed.seen for scene in scenes])
        places = np.concatenate([scene.places.take(TANGENT, axis=3) for scene in scenes])
        levels = np.arange(LEVELS, dtype=np.uint8)
        peak = classic.max(axis=1, keepdims=True)
        positive = np.maximum(classic, priors.GUESS_FLOOR * peak)
        below = priors.GUESS_PEAK_ERROR * peak / positive * (HEIGHTS < priors.GUESS_BOTTOMSIDE)
        weights = (seen * IONISED / (priors.GUESS_ERROR + below)).astype(np.float32)

        def forward(table: Array) -> Array:
            out = np.empty_like(weights)
            gather(table, places, levels, out)
            return out

        def adjoint(values: Array) -> Array:
            table = np.zeros_like(self.table)
            scatter(np.ascontiguousarray(values * weights), places, levels, table)
            return self.reduce(table)

        guess = np.zeros((tables.ROWS[-1], WIDTH, LEVELS), np.float32)
        if mapped:
            follows = np.interp(HEIGHTS, priors.FOLLOWS_MAPS, [0, 1])
            guess[tables.ROWS[1] :] = (tables.LOG_VTEC - tables.LOG_VTEC.mean())[:, None] * follows
        self.table = guess.reshape(-1, LEVELS)
        above = HEIGHTS - np.concatenate([scene.observed.height for scene in scenes])
        excess = np.log(positive) - forward(self.table) - above / priors.UNSEEN_SCALE_HEIGHT
        guess[: tables.ROWS[1]] = np.where(IONISED, np.median(excess, axis=0), priors.EMPTY)
        residual = weights * (np.log(positive) - forward(self.table)).astype(np.float32)
        probe = adjoint(random.choice(np.array([-1, 1], np.float32), residual.shape))
        self.move(
            conjugate_gradients(
                lambda each: each + adjoint(weights * forward(self.expand(each))),
                self.preconditioner(probe),
                adjoint(residual),
                priors.GUESS_STEPS,
            )
        )

    def move(self, change: Array) -> None:
        """Add to the coefficients."""
        self.coefficients += change
        self.table = self.table + self.expand(change)

    def preconditioner(self, probe: Array) -> Operator:
        """Nearly the posterior covariance, from the gradient of a random residual."""
        return self._sampling.inverse_hessian(probe)

    def expand(self, vector: Array) -> Array:
        """The tables of some coefficients."""
        table = np.concatenate(list(map(_transform, self._factors, self._split(vector))))
        table[self._polar] = self._fade @ table[self._polar]
        return table.reshape(-1, LEVELS)

    def reduce(self, table: Array) -> Array:
        """The adjoint of `expand`. It changes its argument."""
        table = table.reshape(-1, WIDTH, LEVELS)
        table[self._polar] = self._fade @ table[self._polar]
        pairs = zip(self._factors, np.split(table, tables.ROWS[1:-1]), strict=True)
        parts = (_transform([f.T for f in each], part) for each, part in pairs)
        return np.concatenate([part.reshape(-1, part.shape[2]) for part in parts])

    def _split(self, vector: Array) -> list[Array]:
        parts = np.split(vector, self._ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]


def _transform(matrices: Sequence[Array], cube: Array) -> Array:
    """A matrix applied along each axis."""
    first, second, third = matrices
    inner = (second @ (cube @ third.T)).reshape(len(cube), -1)
    return (first @ inner).reshape(len(first), len(second), len(third))


def _prior(mapped: bool) -> list[tuple[Array, Array, Array]]:
    """For each table, a root of the covariance along its rows, columns and levels."""
    middle, depth = priors.CLIMATE_FADE
    size = IONISED * (
        1 + (priors.BOTTOMSIDE_CLIMATE - 1) * (1 - np.tanh((HEIGHTS - middle) / depth)) / 2
    )
    # Matern 5/2: a rougher column would have bends for the peak to catch on.
    steps = np.sqrt(5) * np.abs(np.c_[:LEVELS] - np.arange(LEVELS)) / priors.CLIMATE_LEVELS
    upward = root((1 + steps + steps**2 / 3) * np.exp(-steps) * np.outer(size, size))
    driver = _line(tables.LATITUDE, priors.CLIMATE_LATITUDE)
    if mapped:
        trend = priors.CLIMATE_VTEC_SLOPE * (tables.LOG_VTEC - tables.LOG_VTEC.mean())
        driver = _line(tables.LOG_VTEC, priors.CLIMATE_LOG_VTEC) + np.outer(trend, trend)
    apart = np.sin((tables.LOCAL_TIME[:, None] - tables.LOCAL_TIME) * np.pi / 24) * 24 / np.pi
    tropical = np.cos(np.radians(2 * tables.MODIP))
    strays = priors.CLIMATE_BY_TIME * priors.TROPICAL_CLIMATE**tropical
    # The constants let a table vary along one of its axes alone.
    by_modip = np.outer(strays, strays) * (1 + _line(tables.MODIP, priors.CLIMATE_MODIP))
    by_zenith = priors.CLIMATE_BY_SUN**2 * (2 + _line(tables.COS_ZENITH, priors.CLIMATE_ZENITH))
    covariances = [(by_modip, 1 + matern(apart / priors.CLIMATE_HOURS)), (by_zenith, 1 + driver)]
    return [(root(rows), root(columns), upward) for rows, columns in covariances]


def _line(axis: Array, scale: float) -> Array:
    return matern((axis[:, None] - axis) / scale)
