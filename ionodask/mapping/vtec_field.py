"""A store's maps as a function of place and time, for tasks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose, choose_several
from ionodask.core.records import Array
from ionodask.mapping.map_stack import MapStack, covered
from ionodask.physics.time import DAY, date_range, to_seconds
from ionodask.store.reader import Store

_BYTES_KEPT = 2**27


class VtecField:
    """TECU from UTC seconds, latitude and longitude; NaN where the product has no value.

    It loads only the days that it is asked for, and is pickled without them.
    """

    def __init__(self, store: Store, product: str) -> None:
        self.store, self.product = store, product
        self._days: dict[float, MapStack] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.store, self.product)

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
        day_of = np.floor(seconds / DAY)
        out = np.zeros(seconds.shape, bool)
        for day in np.unique(day_of[np.isfinite(day_of)]):
            out[day_of == day] = covered(self._day(day).epochs, seconds[day_of == day])
        return out

    def _day(self, day: float) -> MapStack:
        if (stack := self._days.get(day)) is None:
            group = f"maps/{self.product}"
            first, stop = (self.store.search(group, each * DAY) for each in (day, day + 1))
            maps = self.store.dataset(group, chunks=None)
            stack = MapStack.of(maps.isel(time=slice(max(first - 1, 0), stop + 1)))
            if sum(each.values.nbytes for each in list(self._days.values())) > _BYTES_KEPT:
                self._days = {}
            self._days[day] = stack
        return stack


def map_products(store: Store, maps: Names | None) -> list[str]:
    """The products asked for, as the store spells them; by default, all."""
    held = store.names("maps")
    if not held:
        raise IonodaskError(f"{store.url} has no maps: ingest IONEX files first")
    return held if maps is None else choose_several("map product", maps, held)


def map_product(store: Store, name: str) -> str:
    """One product, as the store spells it."""
    return choose("map product", name, map_products(store, None))


def epochs_of(store: Store, product: str) -> Array:
    """The epochs of a product's maps, in UTC seconds."""
    return to_seconds(store.dataset(f"maps/{product}", chunks=None)["time"].to_numpy())


def check_overlap(store: Store, product: str, times: Array) -> None:
    """Raise an error that names both ranges, unless the maps cover one of these occultations."""
    epochs, times = epochs_of(store, product), times[np.isfinite(times)]
    if len(times) and not covered(epochs, times).any():
        within = ((epochs[0] <= times) & (times <= epochs[-1])).any()
        raise IonodaskError(
            f"the maps {product!r} cover none of the occultations: the maps run from "
            f"{date_range(epochs)}{' with gaps' if within else ''}, and the occultations from "
            f"{date_range(times)}; ingest maps of those days"
        )
