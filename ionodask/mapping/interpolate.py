"""Vertical TEC at any place and time."""

from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.mapping.given_points import as_array, as_times
from ionodask.mapping.map_stack import DIMENSIONS, MapStack
from ionodask.physics.time import to_seconds
from ionodask.store.schema.map_variables import FAMILY

#: Maps of up to this many values are loaded whole, without looking which of them are needed.
_FEW_VALUES = 2_000_000
#: Otherwise they are loaded in runs of about this many.
_RUN_VALUES = 16_000_000


def interpolate_vtec(
    maps: xr.Dataset | xr.DataArray | xr.DataTree,
    time: Any,
    latitude: Any,
    longitude: Any,
    *,
    rotate: bool = True,
    weighted: bool = False,
    rms_offset: float = 0.0,
) -> Any:
    """Vertical TEC in TECU: bilinear in the two maps around each time, then linear in time.

    Args:
        maps: A store's `maps/<product>`, a file opened with the `ionex` engine, or one variable
            of either. Only the epochs that are needed are loaded.
        time: UTC, as `datetime64`, `datetime` or text.
        latitude: Degrees north.
        longitude: Degrees east, in any range.
        rotate: Turn each map with the Sun, from its epoch to the time.
        weighted: Along longitude, also weight the nodes by 1/RMS², where they have an RMS.
        rms_offset: TECU to take off the RMS first.

    Returns:
        The points broadcast together: a `DataArray` if any of them is one, otherwise an array;
        lazy if any is a dask array. NaN where the maps have no value, or are over 12 hours apart.
    """
    source = _Source(tidy_maps(maps), rotate, weighted, rms_offset)
    points = [as_times(time), as_array(latitude), as_array(longitude)]
    if not any(isinstance(each, xr.DataArray) for each in points):
        return _apply(*points, source=source)
    result = xr.apply_ufunc(
        _apply, *points, kwargs={"source": source}, dask="allowed", keep_attrs=False
    )
    return result.rename("vtec").assign_attrs(FAMILY.variables["vtec"].cf_attrs())


class _Source:
    """Maps that may be lazy, as one object that dask does not look into."""

    def __init__(self, maps: xr.Dataset, rotate: bool, weighted: bool, rms_offset: float) -> None:
        self.maps = maps[["vtec", "rms"] if weighted and "rms" in maps else ["vtec"]]
        self.rotate, self.weighted, self.rms_offset = rotate, weighted, rms_offset

    def __call__(self, time: Array, latitude: Array, longitude: Array) -> Array:
        points = np.broadcast_arrays(to_seconds(time), latitude, longitude)
        if self.maps["vtec"].size <= _FEW_VALUES:
            return self._from(self.maps, *points)
        epochs = to_seconds(self.maps["time"].to_numpy())
        before = np.searchsorted(epochs, points[0], side="right").clip(1) - 1
        runs = before // max(_RUN_VALUES * len(epochs) // self.maps["vtec"].size, 1)
        out = np.full(points[0].shape, np.nan)
        for run in np.flatnonzero(np.bincount(np.ravel(runs))):
            here = runs == run
            needed = np.flatnonzero(np.bincount(before[here]))
            needed = np.union1d(needed, np.minimum(needed + 1, len(epochs) - 1))
            out[here] = self._from(self.maps.isel(time=needed), *(each[here] for each in points))
        return out

    def _from(self, maps: xr.Dataset, *points: Array) -> Array:
        stack = MapStack.of(maps.compute(scheduler="synchronous"), weighted=self.weighted)
        return stack(*points, rotate=self.rotate, rms_offset=self.rms_offset)


def _apply(time: Any, latitude: Any, longitude: Any, *, source: _Source) -> Any:
    points = time, latitude, longitude
    if not any(isinstance(each, da.Array) for each in points):
        return source(*points)[()]
    blocks = da.broadcast_arrays(*points)
    return da.map_blocks(source, *blocks, meta=np.empty((0,) * blocks[0].ndim), token="vtec")


def tidy_maps(maps: xr.Dataset | xr.DataArray | xr.DataTree) -> xr.Dataset:
    """A user's maps as a Dataset with `vtec`, whose axes ascend."""
    if isinstance(maps, xr.DataTree):
        maps = maps.to_dataset()
    elif isinstance(maps, xr.DataArray):
        maps = maps.to_dataset(name="vtec")
    if not isinstance(maps, xr.Dataset) or "vtec" not in maps:
        raise IonodaskError('maps must hold vtec, as open_store(store)["maps/codg"] does')
    if "time" in maps.coords and maps["time"].ndim == 0:
        maps = maps.expand_dims("time")
    if set(maps["vtec"].dims) != set(DIMENSIONS):
        raise IonodaskError(f"the maps must be on {DIMENSIONS}, not {maps['vtec'].dims}")
    unsorted = [name for name in DIMENSIONS if not maps.indexes[name].is_monotonic_increasing]
    return maps.sortby(unsorted) if unsorted else maps
