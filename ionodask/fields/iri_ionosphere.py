"""The International Reference Ionosphere as an ionosphere.

PyIRI gives the layers' parameters, at those nodes of a grid that are needed. They are interpolated,
and a profile is built from them.
"""

import functools
import math
import threading

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.fields.density_grid import find_corners
from ionodask.fields.ionosphere import Ionosphere
from ionodask.fields.piecewise_ionosphere import PiecewiseIonosphere
from ionodask.physics.iri import LAYER_PARAMETERS, day_blend, monthly_layers
from ionodask.physics.iri_profiles import layer_profiles
from ionodask.physics.solar_flux import SolarFlux
from ionodask.physics.time import DAY

_HEIGHTS = np.r_[60:160:5, 160:500:10, 500:1000:25, 1000:2001:50].astype(np.float64)
_HOURS, _LATITUDES, _LONGITUDES = _AXES = (
    np.linspace(0, 24, 49),
    np.linspace(-90, 90, 73),
    np.linspace(-180, 180, 73),
)
_COLUMNS = len(_LONGITUDES) - 1
_COUNT, _F1 = len(LAYER_PARAMETERS), 8
#: m-3 for each MHz squared, and the least density of a layer, as PyIRI has them.
_PER_MHZ2, _FAINTEST = 1.24e10, 1e6


class Iri(PiecewiseIonosphere):
    """Each UT day is the climate of its date and its solar flux."""

    name = "iri"
    heights = _HEIGHTS

    def __init__(self, flux: SolarFlux | float) -> None:
        self.flux, self.warned = flux, False

    def announce(self, seconds: Array) -> None:
        if isinstance(self.flux, SolarFlux) and not self.warned:
            days = np.unique(self.period_of(seconds[np.isfinite(seconds)]))
            self.warned = self.flux.warn_if_typical(days.astype("M8[D]"))

    def period_of(self, seconds: Array) -> Array:
        return np.floor(seconds / DAY).astype(np.int64)

    def top_at(self, seconds: Array) -> Array:
        return np.full(len(seconds), self.top)

    def load(self, period: int) -> Ionosphere:
        day = np.datetime64(period, "D")
        flux = self.flux.of_day(day) if isinstance(self.flux, SolarFlux) else self.flux
        return _Day(*day_blend(day, flux))


class _Month:
    """A month's parameters on (hour, place, flux, parameter), computed as places are asked for."""

    def __init__(self, year: int, month: int) -> None:
        self.date, self.lock = (year, month), threading.Lock()
        self.known = np.zeros(len(_LATITUDES) * _COLUMNS, bool)
        self.table = np.zeros((len(_HOURS), len(self.known), 2, _COUNT), np.float32)

    def at(self, needed: Array) -> Array:
        with self.lock:
            if len(new := np.flatnonzero(needed & ~self.known)):
                places = _LATITUDES[new // _COLUMNS], _LONGITUDES[new % _COLUMNS]
                layers = monthly_layers(*self.date, _HOURS[:-1], *places)
                self.table[:, new] = np.concatenate([layers, layers[:1]])
                self.known[new] = True
        return self.table.reshape(-1, 2, _COUNT)


_month = functools.lru_cache(4)(_Month)


class _Day(Ionosphere):
    heights = _HEIGHTS

    def __init__(self, months: list[tuple[int, int]], weights: Array) -> None:
        self.months, self.weights = months, weights

    def _layers(self, seconds: Array, latitude: Array, longitude: Array) -> Array:
        points = seconds % DAY / 3600, latitude, longitude
        needed = _needed(_AXES, *points)
        before, after = (_month(*month).at(needed) for month in self.months)
        return _blend(before, after, self.weights, _AXES, *points)

    def density_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        return layer_profiles(self._layers(seconds, latitude, longitude), altitude.reshape(-1, 1))[
            :, 0
        ]

    def columns_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
    ) -> Array:
        return layer_profiles(self._layers(seconds, latitude, longitude), altitudes.reshape(1, -1))

    def peak_at(self, seconds: Array, latitude: Array, longitude: Array) -> dict[str, Array]:
        layers = self._layers(seconds, latitude, longitude)
        found = super().peak_at(seconds, latitude, longitude)
        return found | {"nmf2": layers[:, 0], "hmf2": layers[:, 1]}


@jit
def _needed(axes: tuple[Array, ...], hours: Array, latitude: Array, longitude: Array) -> Array:
    needed = np.zeros(len(axes[1]) * _COLUMNS, np.bool_)
    nodes, shares = np.empty(8, np.int64), np.empty(8)
    for n in range(len(hours)):
        find_corners(axes, _COLUMNS, 0.0, latitude[n], longitude[n], nodes, shares)
        for corner in range(4):
            needed[nodes[corner]] = True
    return needed


@jit
def _blend(
    before: Array,
    after: Array,
    weights: Array,
    axes: tuple[Array, ...],
    hours: Array,
    latitude: Array,
    longitude: Array,
) -> Array:
    """The parameters at each point, with densities for frequencies.

    There is an F1 layer where the nodes that have one hold over half the weight.
    """
    out = np.zeros((len(hours), _COUNT))
    nodes, shares, node = np.empty(8, np.int64), np.empty(8), np.empty(_COUNT)
    for n in range(len(hours)):
        find_corners(axes, _COLUMNS, hours[n], latitude[n], longitude[n], nodes, shares)
        with_f1 = 0.0
        for corner in range(8):
            at = nodes[corner]
            for k in range(_COUNT):
                node[k] = weights[0, 0] * before[at, 0, k] + weights[0, 1] * before[at, 1, k]
                node[k] += weights[1, 0] * after[at, 0, k] + weights[1, 1] * after[at, 1, k]
            has_f1 = math.isfinite(node[_F1] + node[_F1 + 1] + node[_F1 + 2])
            with_f1 += shares[corner] * has_f1
            for k in range(_COUNT if has_f1 else _F1):
                out[n, k] += shares[corner] * node[k]
        for k in range(_F1, _COUNT):
            out[n, k] = out[n, k] / with_f1 if with_f1 > 0.5 else np.nan
        for k in (0, 4):
            out[n, k] = max(_PER_MHZ2 * out[n, k] ** 2, _FAINTEST)
        out[n, _F1] = _PER_MHZ2 * out[n, _F1] ** 2
    return out
