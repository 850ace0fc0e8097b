"""Coverage as a Dataset. Only occupied cells are held; a period's grid is made when it is read."""

import math
from collections import Counter
from os import PathLike
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.analysis.regions import Region
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.formats.output import replacing
from ionodask.store.schema.profile_variables import DERIVED
from ionodask.store.schema.variable import LATITUDE, LONGITUDE

CHUNK_CELLS = 2**22

_AXES = {"latitude": LATITUDE, "longitude": LONGITUDE, "local_time": DERIVED["local_time"]}


class Counts(NamedTuple):
    """Some occupied cells of one period, as flat indices that are each given once."""

    cells: Array
    counts: Array


class _Chunk:
    """The task that fills the grids of some periods."""

    def __init__(self, periods: list[list[Counts]], shape: tuple[int, ...]) -> None:
        self.periods, self.shape = periods, (len(periods), *shape)

    def __call__(self) -> Array:
        grids = np.zeros(self.shape, np.int32)
        for grid, parts in zip(grids, self.periods, strict=True):
            for cells, counts in parts:
                grid.reshape(-1)[cells] += counts
        return grids


def coverage_dataset(
    labels: Array,
    periods: list[list[Counts]],
    edges: dict[str, Array],
    days: dict[Region, Counter[int]],
) -> xr.Dataset:
    """Assemble the result. The first region is the whole world; days count from 1970."""
    shape = tuple(len(axis) - 1 for axis in edges.values())
    step = max(CHUNK_CELLS // math.prod(shape), 1)
    chunks = [_Chunk(periods[at : at + step], shape) for at in range(0, len(periods) or 1, step)]
    count = da.concatenate(
        [da.from_delayed(dask.delayed(each, pure=False)(), each.shape, np.int32) for each in chunks]
    )
    world = next(iter(days.values()))
    calendar = np.arange(min(world, default=0), max(world, default=-1) + 1)
    daily = np.array(
        [[each[day] for day in calendar.tolist()] for each in days.values()], np.int32
    ).T
    total = daily.sum(axis=0)
    with np.errstate(invalid="ignore"):
        daily_share, share = 100 * (daily / daily[:, :1]), 100 * (total / total[0])

    def described(name: str, units: str) -> dict[str, str]:
        return {"long_name": name, "units": units}

    variables = {
        "count": (("period", *edges), count, described("profiles with their peak here", "1")),
        "daily_count": (("day", "region"), daily, described("profiles in the day", "1")),
        "daily_share": (("day", "region"), daily_share, described("share of the day", "percent")),
        "total": ("region", total, described("profiles", "1")),
        "share": ("region", share, described("share of all profiles", "percent")),
    }
    coordinates = {
        "period": ("period", labels, {"long_name": "mission, or start of the period (UTC)"}),
        "day": ("day", calendar.astype("M8[D]").astype("M8[ns]"), {"long_name": "day (UTC)"}),
        "region": ("region", np.array([region.name for region in days], object), {}),
    }
    for side in ("south", "north", "west", "east"):
        degrees = np.array([getattr(region, side) for region in days], np.float64)
        coordinates[side] = ("region", degrees, described(f"{side}ern edge", "degree"))
    for name, axis in edges.items():
        attrs = _AXES[name].cf_attrs() | {"bounds": f"{name}_bounds"}
        coordinates[name] = (name, (axis[:-1] + axis[1:]) / 2, attrs)
        variables[f"{name}_bounds"] = ((name, "side"), np.stack([axis[:-1], axis[1:]], 1), {})
    about = {"title": "Coverage of radio occultation profiles", "source": f"ionodask {__version__}"}
    return xr.Dataset(variables, coordinates, about)


def daily_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each day and region, with its `count` and `share`."""
    table = result[["daily_count", "daily_share"]].reset_coords(drop=True).to_dataframe()
    return table.reset_index().rename(columns={"daily_count": "count", "daily_share": "share"})


def write_coverage(result: xr.Dataset, path: str | PathLike[str]) -> None:
    """Write netCDF a chunk at a time, from this process: workers may not share its disk."""
    count = result["count"]
    packed = {"zlib": True, "complevel": 1, "chunksizes": (1, *count.shape[1:])}
    encoding = {"count": packed if count.size else {}}
    with replacing(path) as partial, dask.config.set(scheduler="synchronous"):
        result.to_netcdf(partial, engine="netcdf4", encoding=encoding)
