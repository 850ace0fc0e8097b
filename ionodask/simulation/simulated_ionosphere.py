"""The simulated ionosphere of one day, and what instruments would measure in it."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.constants import TECU_PER_KM
from ionodask.physics.time import DAY
from ionodask.simulation.climates import ALTITUDES
from ionodask.simulation.line_sums import sum_along
from ionodask.simulation.simulated_earth import position
from ionodask.simulation.structures import STRUCTURES, add_structures

_GNSS_ALTITUDE = 20_200.0
#: Structures take this many times the nodes, and a line that meets sporadic E takes `_ES_NODES`.
_FINER, _ES_NODES = 3, 1024
#: km: no sporadic E lies beyond this radius.
_ES_RADIUS = 6505.0
#: Lines whose points are held at once.
_LINES = 512


@dataclass(repr=False, eq=False)
class SimulatedIonosphere(Ionosphere):
    """A climate, weather and structures. Times are UTC seconds, at most an hour outside the day."""

    midnight: float
    climate: Array
    weather: Array
    #: Any of `STRUCTURES`, and their seed.
    structures: tuple[str, ...] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        self.name, self.heights = "simulated", ALTITUDES[ALTITUDES > 55]
        self.spans = self.midnight + np.array([[-3600, DAY + 3600]])

    def density_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        return self.density_of(seconds, position(latitude, longitude, altitude))

    def density_of(self, seconds: ArrayLike, points: Array) -> Array:
        """Electron density in m-3 at Earth-fixed points."""
        return self._sum(seconds, points, points, np.zeros(1), np.ones(1))

    def line_tec(
        self, seconds: ArrayLike, starts: Array, ends: Array, nodes: int, crowd: float = 0
    ) -> Array:
        """TECU along straight lines, by Gauss's rule. `crowd` draws the nodes towards the start."""
        length = np.linalg.norm(ends - starts, axis=-1)
        if self.structures and not crowd:
            nodes *= _FINER
            if "sporadic-e" in self.structures:
                return TECU_PER_KM * length * self._sum_through_es(seconds, starts, ends, nodes)
        return TECU_PER_KM * length * self._sum(seconds, starts, ends, *_rule(nodes, crowd))

    def vertical_tec(self, seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Array:
        """TECU from the ground to the height of the GNSS satellites."""
        ends = (position(latitude, longitude, altitude) for altitude in (70, _GNSS_ALTITUDE))
        return self.line_tec(seconds, next(ends), next(ends), 40, crowd=6)

    def _sum_through_es(self, seconds: ArrayLike, starts: Array, ends: Array, nodes: int) -> Array:
        """The mean density along each line, with more nodes on those that dip to the E region."""
        times, starts, ends = np.broadcast_arrays(np.asarray(seconds)[..., None], starts, ends)
        step = ends - starts
        lowest = -(starts * step).sum(axis=-1) / np.maximum((step * step).sum(axis=-1), 1e-12)
        low = np.linalg.norm(starts + lowest.clip(0, 1)[..., None] * step, axis=-1) < _ES_RADIUS
        out = np.empty(low.shape)
        for at, count in ((low, max(nodes, _ES_NODES)), (~low, nodes)):
            out[at] = self._sum(times[at][:, 0], starts[at], ends[at], *_rule(count, 0))
        return out

    def _sum(
        self, seconds: ArrayLike, starts: Array, ends: Array, nodes: Array, weights: Array
    ) -> Array:
        shape = np.broadcast_shapes(np.shape(seconds), starts.shape[:-1])
        hours = np.broadcast_to((np.asarray(seconds) - self.midnight) / 3600, shape).flatten()
        starts, ends = (
            np.broadcast_to(x, (*shape, 3)).copy().reshape(-1, 3) for x in (starts, ends)
        )
        out = np.empty(len(hours))
        if not self.structures:
            sum_along(starts, ends, hours, nodes, weights, self.climate, self.weather, out)
            return out.reshape(shape)
        for first in range(0, len(out), _LINES):
            at = slice(first, first + _LINES)
            points = starts[at, None] + nodes[:, None] * (ends[at] - starts[at])[:, None]
            density = self._structured(np.repeat(hours[at], len(nodes)), points.reshape(-1, 3))
            out[at] = density.reshape(-1, len(nodes)) @ weights
        return out.reshape(shape)

    def _smooth(self, hours: Array, points: Array) -> Array:
        out = np.empty(len(hours))
        sum_along(points, points, hours, np.zeros(1), np.ones(1), self.climate, self.weather, out)
        return out

    def _structured(self, hours: Array, points: Array) -> Array:
        out = self._smooth(hours, points)
        wanted = np.array([name in self.structures for name in STRUCTURES])
        add_structures(points, self.midnight + 3600 * hours, wanted, self.seed % 2**48, out)
        return out


@functools.cache
def _rule(count: int, crowd: float) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes, weights = (nodes + 1) / 2, weights / 2
    if crowd == 0:
        return nodes, weights
    scale = np.expm1(crowd)
    return np.expm1(crowd * nodes) / scale, weights * crowd * np.exp(crowd * nodes) / scale
