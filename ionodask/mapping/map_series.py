"""A long series of maps as a function of place and time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.deferred import xr
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.mapping.map_stack import MapStack, covered
from ionodask.physics.time import DAY, date_range, to_seconds

_BYTES_KEPT = 2**27


class MapSeries:
    """TECU from UTC seconds, latitude and longitude; NaN where the maps have no value.

    The maps' axes ascend. Only the days that are asked for are loaded, and none is pickled.
    """

    def __init__(self, maps: xr.Dataset, name: str) -> None:
        self.maps, self.name = maps, name
        self.epochs = to_seconds(maps["time"].to_numpy())
        self._days: dict[float, MapStack] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return MapSeries, (self.maps, self.name)

    def __call__(
        self, seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, *, reach: float = 0.0
    ) -> Array:
        """A time that is not covered takes a map within `reach` seconds, turned with the Sun."""
        day_of = np.floor(np.asarray(seconds, np.float64) / DAY)
        days = np.unique(day_of[np.isfinite(day_of)])
        if len(days) == 1:
            return self._day(days[0])(seconds, latitude, longitude, reach=reach)
        points = np.broadcast_arrays(seconds, latitude, longitude)
        out = np.full(points[0].shape, np.nan)
        for day in days:
            here = np.broadcast_to(day_of == day, out.shape)
            out[here] = self._day(day)(*(each[here] for each in points), reach=reach)
        return out

    def covers(self, seconds: Array) -> Array:
        """Whether the maps cover each time."""
        return covered(self.epochs, seconds)

    def check_overlap(self, times: Array) -> None:
        """Raise an error that names both ranges, unless the maps cover one of the occultations."""
        epochs, times = self.epochs, times[np.isfinite(times)]
        if len(times) and not self.covers(times).any():
            within = ((epochs[0] <= times) & (times <= epochs[-1])).any()
            raise IonodaskError(
                f"the maps {self.name!r} cover none of the occultations: the maps run from "
                f"{date_range(epochs)}{' with gaps' if within else ''}, and the occultations from "
                f"{date_range(times)}; ingest maps of those days"
            )

    def between(self, start: float, end: float) -> MapStack:
        """In memory: the maps from `start` up to `end`, and one more on either side."""
        first, stop = np.searchsorted(self.epochs, [start, end])
        maps = self.maps[["vtec"]].isel(time=slice(max(first - 1, 0), stop + 1))
        return MapStack.of(maps.compute(scheduler="synchronous"))

    def _day(self, day: float) -> MapStack:
        if (stack := self._days.get(day)) is None:
            stack = self.between(day * DAY, (day + 1) * DAY)
            if sum(each.values.nbytes for each in list(self._days.values())) > _BYTES_KEPT:
                self._days = {}
            self._days[day] = stack
        return stack
