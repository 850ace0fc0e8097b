"""An ionosphere's grid as one CF netCDF-4 file, written a tile at a time."""

import datetime as dt
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike

import netCDF4
import numpy as np

from ionodask.analysis.sampling.grid_tiles import Grid, Tile
from ionodask.core.errors import IonodaskError
from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.parallel import expect_work, run_tasks, worker_count
from ionodask.core.progress import track
from ionodask.core.records import Array
from ionodask.formats.output import replacing
from ionodask.store.schema.ionosphere_variables import FAMILY
from ionodask.store.schema.variable import TIME_ENCODING

#: Tiles for each worker that are asked for at once. Workers outrun the one writer, and what they
#: have made must wait in memory.
_AHEAD, _MOST_AHEAD = 2, 32
_CHUNK_VALUES = 2**18


def write_netcdf(grid: Grid, out: str | PathLike[str]) -> Counter[str]:
    """Returns how many values of each variable are missing."""
    tiles, missing = [tile for row in grid.tiles() for tile in row], Counter[str]()
    try:
        with replacing(out) as path, _created(grid, tiles[0], path) as file:
            computed = track(_computed(grid, tiles), len(tiles), "writing the grid")
            for (epochs, band), found in zip(tiles, computed, strict=True):
                for name, values in found.items():
                    if name == "top":
                        file[name][epochs] = values
                    else:
                        file[name][epochs, ..., band, :] = values
                        missing[name] += int(np.isnan(values).sum())
    except RuntimeError as error:  # The library's word for a full disk, among others.
        raise IonodaskError(f"cannot write {out}: {error}") from error
    return missing


def _computed(grid: Grid, tiles: list[Tile]) -> Iterator[dict[str, Array]]:
    done, timeless = 0, replace(grid, seconds=np.zeros(0))
    while wave := tiles[done : done + min(_AHEAD * worker_count(), _MOST_AHEAD)]:
        parts, started = [(grid.seconds[epochs], band) for epochs, band in wave], time.monotonic()
        found = list(run_tasks(_values, parts, timeless, label=None))
        left = len(tiles) - done - len(wave)
        if done and left:  # The first also loads the kernels.
            expect_work((time.monotonic() - started) / len(wave) * left, left)
        done += len(wave)
        while found:
            yield found.pop(0)


def _values(part: tuple[Array, slice], grid: Grid) -> dict[str, Array]:
    return replace(grid, seconds=part[0], latitude=grid.latitude[part[1]]).values()


def _created(grid: Grid, tile: Tile, path: PathLike[str]) -> netCDF4.Dataset:
    with NETCDF_LOCK:
        file = netCDF4.Dataset(path, "w")
    made = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%SZ} ionodask ionosphere grid"
    file.setncatts({"Conventions": "CF-1.11", **grid.attrs, "history": made})
    for name, values in grid.axes.items():
        file.createDimension(name, len(values))
        axis = file.createVariable(name, "f8", (name,))
        axis.setncatts(
            FAMILY.variables[name].cf_attrs() | (TIME_ENCODING if name == "time" else {})
        )
        axis[:] = values
    for name in grid.names:
        # A tile is whole chunks, so none has to wait in a cache.
        chunks = [1, *grid.part(tile).shape(name)[1:]] if name != "top" else None
        if chunks and name == "ne":
            chunks[1] = min(max(_CHUNK_VALUES // (chunks[2] * chunks[3]), 1), chunks[1])
        variable = file.createVariable(
            name, "f4", grid.dims(name), "zlib", complevel=1, chunksizes=chunks, fill_value=np.nan
        )
        variable.set_var_chunk_cache(size=2**20)
        variable.setncatts(FAMILY.variables[name].cf_attrs())
    return file
