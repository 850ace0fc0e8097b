"""A product's maps as the content of daily files."""

import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.mapping.map_stack import is_global
from ionodask.mapping.regrid import on_global_grid, resample, surface
from ionodask.physics.time import DAY, to_seconds
from ionodask.store.reader import Store

#: TECU. RTKLIB takes zero and less for a missing value.
_LEAST_TEC = 0.1
#: Seconds. A midnight map is made from the nearest one, turned with the Sun, if it is this near.
_REACH = 2 * 3600.0


def days_of(epochs: Array) -> Array:
    """The midnights that start a file. A map at 00:00 that only closes a day starts none."""
    closing = (epochs % DAY == 0) & (np.diff(epochs, prepend=-np.inf) < DAY)
    return np.unique(epochs[~closing] // DAY) * DAY


def maps_of_day(
    store: Store, product: str, midnight: float, *, global_grid: bool = False, rtklib: bool = False
) -> xr.Dataset:
    """The maps from 00:00 to 24:00, both included.

    With `rtklib` they are changed so that RTKLIB can use all of them: a single shell, every value
    positive, and a map at both midnights.
    """
    around = store.window(f"maps/{product}", midnight, midnight + DAY, pad=1)
    epochs = to_seconds(around["time"].to_numpy())
    maps = around.isel(time=(midnight <= epochs) & (epochs <= midnight + DAY))
    if rtklib:
        lacking = np.setdiff1d([midnight, midnight + DAY], epochs)
        axes = around["latitude"].to_numpy(), around["longitude"].to_numpy()
        ends = resample(around, lacking, *axes, reach=_REACH).dropna("time", how="all")
        maps = xr.concat([surface(maps), ends], "time", join="exact").sortby("time")
        maps["vtec"] = maps["vtec"].clip(min=_LEAST_TEC)
    if global_grid and not _spans_the_globe(maps):
        maps = on_global_grid(maps)
    return maps


def _spans_the_globe(maps: xr.Dataset) -> bool:
    latitudes = maps["latitude"].to_numpy()
    return is_global(maps["longitude"].to_numpy()) and latitudes[0] <= -80 and latitudes[-1] >= 80
