"""The periods that a grid is made for, and its place in the store."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from ionodask.core.records import Array
from ionodask.physics.time import DAY, to_datetime, to_seconds

if TYPE_CHECKING:
    from ionodask.store.reader import Store

_PERIODS_KEPT = 4


def period_bounds(seconds: Array, period: str) -> tuple[Array, Array]:
    """The start and end of each time's period. Days and hours are counted from 1970."""
    if period == "month":
        month = to_datetime(np.floor(seconds)).astype("datetime64[M]")
        return to_seconds(month), to_seconds(month + 1)
    length = int(period[:-1]) * {"d": DAY, "h": 3600.0}[period[-1]]
    start = np.floor(seconds / length) * length
    return start, start + length


def periods_of(seconds: Array, period: str) -> list[tuple[float, float]]:
    """The periods that hold these times, in order."""
    starts = np.unique(period_bounds(seconds[np.isfinite(seconds)], period)[0])
    return list(zip(starts.tolist(), period_bounds(starts, period)[1].tolist(), strict=True))


def stored_grids(store: "Store", name: str) -> xr.Dataset | None:
    """`grids/<name>`, lazily, if it is there."""
    return store.dataset(f"grids/{name}", chunks=None) if name in store.names("grids") else None


class GridCache:
    """One variable of `grids/<name>`, loaded a period at a time."""

    def __init__(self, store: "Store", name: str, variable: str) -> None:
        self.store, self.group, self.variable = store, f"grids/{name}", variable
        self._loaded: dict[float, Array] = {}

    def __getitem__(self, start: float) -> Array:
        if (grid := self._loaded.get(start)) is None:
            grids = self.store.dataset(self.group, chunks=None)
            grid = grids[self.variable].sel(time=to_datetime(start)).to_numpy()
            self._loaded = dict([*self._loaded.items(), (start, grid)][-_PERIODS_KEPT:])
        return grid


def read_grid(grid: Array, *positions: Array) -> Array:
    """Linear interpolation at fractional indices. Every axis wraps: clip those that must not."""
    coordinates = np.stack(np.broadcast_arrays(*positions))
    return map_coordinates(grid, coordinates, np.float64, order=1, mode="grid-wrap")
