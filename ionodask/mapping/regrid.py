"""Maps on another grid or at other epochs."""

import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.mapping.map_stack import DIMENSIONS, MapStack, step_of
from ionodask.physics.time import to_datetime


def surface(maps: xr.Dataset) -> xr.Dataset:
    """`vtec` and `rms` alone: a 3-D product as a single shell."""
    return maps[[name for name in ("vtec", "rms") if name in maps]]


def resample(
    maps: xr.Dataset, seconds: Array, latitudes: Array, longitudes: Array, *, reach: float = 0.0
) -> xr.Dataset:
    """`vtec` and `rms`, interpolated with rotation, on new axes."""
    points = seconds[:, None, None], latitudes[:, None], longitudes
    values = {
        name: (DIMENSIONS, MapStack.of(maps, str(name))(*points, reach=reach).astype(np.float32))
        for name in surface(maps)
    }
    coords = {"time": to_datetime(seconds), "latitude": latitudes, "longitude": longitudes}
    return xr.Dataset(values, coords, maps.attrs)


def on_global_grid(maps: xr.Dataset, south: float = -90.0, north: float = 90.0) -> xr.Dataset:
    """The maps with their grid continued over the globe, and NaN on the new nodes."""
    axes = {
        "latitude": _continued(maps["latitude"], south, north),
        "longitude": _continued(maps["longitude"], -180, 180),
    }
    return maps.reindex(axes, method="nearest", tolerance=1e-4)


def _continued(axis: xr.DataArray, low: float, high: float) -> Array:
    nodes = axis.to_numpy()
    if len(nodes) < 2:
        raise IonodaskError(f"maps with a single {axis.name} have no grid to continue")
    step = step_of(nodes)
    first = min(np.ceil((low - nodes[0]) / step - 1e-6), 0)
    last = max(np.floor((high - nodes[0]) / step + 1e-6), len(nodes) - 1)
    return np.round(nodes[0] + step * np.arange(first, last + 1), 6) + 0.0
