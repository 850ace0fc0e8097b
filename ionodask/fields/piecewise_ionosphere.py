"""An ionosphere that is loaded or computed a period at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ionodask.core.records import Array
from ionodask.fields.ionosphere import Ionosphere

_PERIODS_KEPT = 3


def spans_of(starts: Array, ends: Array) -> Array:
    """Rising periods as `Ionosphere.spans`: those that touch are joined."""
    apart = starts[1:] > ends[:-1]
    return np.stack([starts[np.append(True, apart)], ends[np.append(apart, True)]], axis=1)


class PiecewiseIonosphere(Ionosphere):
    """A subclass writes `load`, and sets `starts` or writes `period_of`.

    The last few periods stay in memory, and none is pickled.
    """

    #: UTC seconds, rising: where each period begins.
    starts: Array

    def period_of(self, seconds: Array) -> Array:
        """The number of each time's period."""
        return np.searchsorted(self.starts, seconds, side="right") - 1

    def load(self, period: int) -> Ionosphere:
        """One period, in memory. Only its kernels are called."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_loaded"}

    def loaded(self, period: int) -> Ionosphere:
        """What `load` gives, kept for the next call."""
        # The dict is replaced and never changed, so threads may share it.
        kept: dict[int, Ionosphere] = getattr(self, "_loaded", {})
        if (found := kept.get(period)) is None:
            found = self.load(period)
            self._loaded = dict([*kept.items(), (period, found)][-_PERIODS_KEPT:])
        return found

    def _parts(self, seconds: Array) -> Iterator[tuple[Ionosphere, Any]]:
        first, last = self.period_of(np.array([seconds.min(), seconds.max()])).tolist()
        if first == last:
            yield self.loaded(first), slice(None)
            return
        periods = self.period_of(seconds)
        order = np.argsort(periods, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(periods[order])) + 1):
            yield self.loaded(int(periods[rows[0]])), rows

    def _gather(self, kernel: str, seconds: Array, *each: Array) -> Array:
        out = np.empty(len(seconds))
        for part, rows in self._parts(seconds) if len(seconds) else ():
            out[rows] = getattr(part, kernel)(seconds[rows], *(values[rows] for values in each))
        return out

    def top_at(self, seconds: Array) -> Array:
        return self._gather("top_at", seconds)

    def density_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        return self._gather("density_at", seconds, latitude, longitude, altitude)

    def tec_along(self, seconds: Array, starts: Array, ends: Array) -> Array:
        return self._gather("tec_along", seconds, starts, ends)

    def columns_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
    ) -> Array:
        out = np.empty((len(seconds), len(altitudes)))
        for part, rows in self._parts(seconds):
            out[rows] = part.columns_at(seconds[rows], latitude[rows], longitude[rows], altitudes)
        return out

    def peak_at(self, seconds: Array, latitude: Array, longitude: Array) -> dict[str, Array]:
        out = {name: np.full(len(seconds), np.nan) for name in self.peak_names}
        for part, rows in self._parts(seconds):
            found = part.peak_at(seconds[rows], latitude[rows], longitude[rows])
            for name in found.keys() & out.keys():
                out[name][rows] = found[name]
        return out
