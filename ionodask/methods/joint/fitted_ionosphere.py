"""The backgrounds of some days, joined into one ionosphere that has no step at midnight."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.fields.density_grid import DensityGrid
from ionodask.fields.ionosphere import Ionosphere
from ionodask.fields.piecewise_ionosphere import PiecewiseIonosphere, spans_of
from ionodask.methods.joint import priors
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_dataset import SIGMAS, from_dataset
from ionodask.methods.joint.background_density import density_of
from ionodask.methods.joint.background_tec import Vtec
from ionodask.methods.joint.coarse_levels import HEIGHTS
from ionodask.physics.time import DAY, to_seconds

#: The model is cubic between its levels, so it is sampled halfway between them too.
_HEIGHTS = np.interp(np.arange(0, len(HEIGHTS) - 0.9, 0.5), range(len(HEIGHTS)), HEIGHTS)
#: What two days of one fit have in common.
_OF_A_FIT = ("window_start", "window_days", "occultations", "fingerprint")


class FittedIonosphere(PiecewiseIonosphere):
    """The model itself, at its own resolution, from the rows of `backgrounds/<name>`.

    Days of one fit join by themselves. Where two fits meet, each fades into the other.
    """

    heights = _HEIGHTS

    def __init__(self, days: xr.Dataset, name: str, vtec: Vtec | None) -> None:
        self.name, self.days, self.vtec = name, days, vtec
        self.uncertain = SIGMAS[0] in days
        self.starts = to_seconds(days["time"].to_numpy())
        self.spans = spans_of(self.starts, self.starts + DAY)
        marks = [days[each].to_numpy() for each in _OF_A_FIT if each in days]
        differ = np.any([each[1:] != each[:-1] for each in marks], axis=0)
        #: Whether each day begins where another fit ends; one more for the end of the last.
        self._seams = np.r_[False, differ & (np.diff(self.starts) == DAY), False]

    def load(self, period: int) -> Ionosphere:
        day = self.days.isel(time=period).compute(scheduler="synchronous")
        return _Day(day, self.vtec)

    def density_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        return self._blend(_Day.at, seconds, latitude, longitude, altitude[:, None])[:, 0]

    def columns_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
    ) -> Array:
        altitude = np.broadcast_to(altitudes, (len(seconds), len(altitudes)))
        columns = self._blend(_Day.at, seconds, latitude, longitude, altitude)
        return np.where(altitude <= self.top_at(seconds)[:, None], columns, np.nan)

    def tec_along(self, seconds: Array, starts: Array, ends: Array) -> Array:
        return Ionosphere.tec_along(self, seconds, starts, ends)

    def peak_at(self, seconds: Array, latitude: Array, longitude: Array) -> dict[str, Array]:
        peak = Ionosphere.peak_at(self, seconds, latitude, longitude)
        if self.uncertain:
            share, km = self._blend(_Day.sigmas, seconds, latitude, longitude).T
            peak["nmf2_sigma"] = share * peak["nmf2"]
            peak["hmf2_sigma"] = np.where(np.isnan(peak["hmf2"]), np.nan, km)
        return peak

    def _blend(self, read: Callable[..., Array], seconds: Array, *points: Array) -> Array:
        """What the days give on (point, value), each by its weight at the point's time."""
        if not len(seconds):
            return np.empty((0, points[-1].shape[-1]))
        out: Any = None
        first, last = self.period_of(np.array([seconds.min(), seconds.max()])).tolist()
        for period in self._near(seconds, first, last):
            since = seconds - self.starts[period]
            weight = self._begun(period, since)
            if period + 1 < len(self.starts):
                weight -= self._begun(period + 1, seconds - self.starts[period + 1])
            if len(rows := np.flatnonzero(weight > 0)):
                taken = (each[rows] for each in (seconds, *points))
                values = read(self.loaded(period), *taken) * weight[rows, None]
                out = np.zeros((len(seconds), values.shape[1])) if out is None else out
                out[rows] += values
        return np.asarray(out)

    def _near(self, seconds: Array, first: int, last: int) -> list[int]:
        """The days that hold some times, and their neighbours."""
        held = np.unique(self.period_of(seconds)) if last - first > 1 else np.array([first, last])
        near = held[:, None] + np.arange(-1, 2)
        return list(map(int, np.unique(near.clip(0, len(self.starts) - 1))))

    def _begun(self, period: int, since: Array) -> Array:
        """The weight of a day and all later ones, so many seconds after it starts."""
        if not self._seams[period]:
            return (since >= 0).astype(np.float64)
        share = np.clip(0.5 + since / (2 * 3600 * priors.SEAM), 0, 1)
        return share**2 * (3 - 2 * share)


class _Day(Ionosphere):
    """One day in memory. Just outside it, its first or last weather stays."""

    def __init__(self, day: xr.Dataset, vtec: Vtec | None) -> None:
        self.background, self.vtec = from_dataset(day), vtec
        known = day["ne"].notnull().any(["hour", "latitude", "longitude"]).to_numpy()
        self.heights = _HEIGHTS[: 1 + 2 * np.flatnonzero(known).max(initial=1)]
        if SIGMAS[0] in day:
            values = np.stack([day[name].to_numpy() for name in SIGMAS], axis=-1)
            epochs = self.background.start + 3600 * day["hour"].to_numpy()
            places = weather.LATITUDE, day["longitude"].to_numpy()
            self._sigmas = DensityGrid(values, epochs, *places, np.arange(2.0))

    def at(self, seconds: Array, latitude: Array, longitude: Array, altitude: Array) -> Array:
        """m-3 at altitudes on (column, level)."""
        return density_of(self.background, self.vtec, seconds, latitude, longitude, altitude)

    def sigmas(self, seconds: Array, latitude: Array, longitude: Array) -> Array:
        """`SIGMAS` on (place, 2)."""
        seconds = seconds.clip(*self._sigmas.spans[0])
        return self._sigmas.columns_at(seconds, latitude, longitude, np.arange(2.0))
