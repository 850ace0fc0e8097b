"""The simulated ionosphere of one day, and what instruments would measure in it."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.simulation.line_sums import sum_along
from ionodask.simulation.simulated_earth import position

_TECU_PER_KM = 1e3 / 1e16
_GNSS_ALTITUDE = 20_200.0


@dataclass(frozen=True)
class Ionosphere:
    """A climate and its weather. Times are UTC seconds, at most an hour outside the day."""

    midnight: float
    climate: Array
    weather: Array

    def density(self, seconds: ArrayLike, points: Array) -> Array:
        """Electron density in m-3 at Earth-fixed points."""
        return self._sum(seconds, points, points, np.zeros(1), np.ones(1))

    def tec(
        self, seconds: ArrayLike, starts: Array, ends: Array, nodes: int, crowd: float = 0
    ) -> Array:
        """TECU along straight lines, by Gauss's rule. `crowd` draws the nodes towards the start."""
        length = np.linalg.norm(ends - starts, axis=-1)
        return _TECU_PER_KM * length * self._sum(seconds, starts, ends, *_rule(nodes, crowd))

    def vertical_tec(self, seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Array:
        """TECU from the ground to the height of the GNSS satellites."""
        ends = (position(latitude, longitude, altitude) for altitude in (70, _GNSS_ALTITUDE))
        return self.tec(seconds, next(ends), next(ends), 40, crowd=6)

    def _sum(
        self, seconds: ArrayLike, starts: Array, ends: Array, nodes: Array, weights: Array
    ) -> Array:
        shape = np.broadcast_shapes(np.shape(seconds), starts.shape[:-1])
        hours = np.broadcast_to((np.asarray(seconds) - self.midnight) / 3600, shape).flatten()
        starts, ends = (
            np.broadcast_to(x, (*shape, 3)).copy().reshape(-1, 3) for x in (starts, ends)
        )
        out = np.empty(len(hours))
        sum_along(starts, ends, hours, nodes, weights, self.climate, self.weather, out)
        return out.reshape(shape)


@functools.cache
def _rule(count: int, crowd: float) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes, weights = (nodes + 1) / 2, weights / 2
    if crowd == 0:
        return nodes, weights
    scale = np.expm1(crowd)
    return np.expm1(crowd * nodes) / scale, weights * crowd * np.exp(crowd * nodes) / scale
