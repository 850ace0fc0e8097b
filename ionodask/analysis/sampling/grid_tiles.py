"""An ionosphere's grid, cut into tiles that each fit in memory and are computed alone."""

import itertools
import uuid
from dataclasses import dataclass, replace

import dask
import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.time import DAY, to_datetime
from ionodask.store.schema.ionosphere_variables import FAMILY

TILE_VALUES = 4_000_000

#: Some of a grid's times, and some of its latitudes.
Tile = tuple[slice, slice]


@dataclass(frozen=True)
class Grid:
    """What to compute, and where. `names` are any of `ne` and those of `peak`, and then `top`."""

    of: Ionosphere
    names: tuple[str, ...]
    seconds: Array
    altitude: Array
    latitude: Array
    longitude: Array

    @property
    def axes(self) -> dict[str, Array]:
        levels = {"altitude": self.altitude} if "ne" in self.names else {}
        places = {"latitude": self.latitude, "longitude": self.longitude}
        return {"time": self.seconds, **levels, **places}

    @property
    def attrs(self) -> dict[str, str]:
        source = f"ionodask {__version__}"
        return {"title": FAMILY.title, "ionosphere": self.of.name, "source": source}

    def dims(self, name: str) -> tuple[str, ...]:
        levels = ("altitude",) if name == "ne" else ()
        return ("time",) if name == "top" else ("time", *levels, "latitude", "longitude")

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.axes[each]) for each in self.dims(name))

    def tiles(self) -> list[list[Tile]]:
        """By time, then by latitude. None has two days, since a day is what a task loads."""
        depth = len(self.names) + len(self.axes.get("altitude", ()))
        rows = max(TILE_VALUES // (depth * len(self.longitude)), 1)
        bands = [slice(at, at + rows) for at in range(0, len(self.latitude), rows)]
        epochs = max(rows // len(self.latitude), 1)
        days = [0, *(np.flatnonzero(np.diff(self.seconds // DAY)) + 1).tolist(), len(self.seconds)]
        return [
            [(slice(at, min(at + epochs, stop)), band) for band in bands]
            for first, stop in itertools.pairwise(days)
            for at in range(first, stop, epochs)
        ]

    def part(self, tile: Tile) -> "Grid":
        return replace(self, seconds=self.seconds[tile[0]], latitude=self.latitude[tile[1]])

    def values(self) -> dict[str, Array]:
        """Each variable, in memory."""
        points = np.meshgrid(self.seconds, self.latitude, self.longitude, indexing="ij")
        found: dict[str, Array] = {}
        if "ne" in self.names:
            seconds, north, east = (each.ravel() for each in points)
            columns = self.of.columns(seconds, north, east, self.altitude)
            found["ne"] = np.moveaxis(columns.reshape(*points[0].shape, -1), 3, 1)
        if "top" in self.names:
            found["top"], known = np.full(len(self.seconds), np.nan), self.of.covers(self.seconds)
            found["top"][known] = self.of.top_at(self.seconds[known])
        if set(self.names) - set(found):
            peak = self.of.peak(to_datetime(points[0]), points[1], points[2])
            found |= {str(name): each.to_numpy() for name, each in peak.items()}
        return {name: np.ascontiguousarray(found[name], np.float32) for name in self.names}

    def dataset(self) -> xr.Dataset:
        """Lazy. The densities and the peaks are computed apart, so that either is cheap alone."""
        held = dask.delayed(self, name=f"grid-{uuid.uuid4().hex}", traverse=False)
        tiles = self.tiles()
        epochs = tuple(len(self.seconds[row[0][0]]) for row in tiles)
        bands = tuple(len(self.latitude[band]) for _, band in tiles[0])
        seconds = da.from_array(self.seconds, (epochs,))
        latitude = da.from_array(self.latitude, (bands,))

        def stacked(names: tuple[str, ...], depth: int) -> da.Array:
            inputs = held, None, seconds, "t", latitude, "y"
            sizes, meta = {"z": depth, "x": len(self.longitude)}, np.empty((0,) * 4, np.float32)
            return da.blockwise(_stacked, "tzyx", *inputs, new_axes=sizes, meta=meta, names=names)

        others = tuple(name for name in self.names if name != "ne")
        arrays = {"ne": stacked(("ne",), len(self.altitude))} if "ne" in self.names else {}
        peaks = stacked(others, len(others))
        for at, name in enumerate(others):
            arrays[name] = peaks[:, at, 0, 0] if name == "top" else peaks[:, at]
        variables = {name: (self.dims(name), array) for name, array in arrays.items()}
        coords = self.axes | {"time": to_datetime(self.seconds)}
        return FAMILY.describe(xr.Dataset(variables, coords, self.attrs))


def _stacked(grid: Grid, seconds: Array, latitude: Array, names: tuple[str, ...]) -> Array:
    """On (time, altitude or variable, latitude, longitude)."""
    found = replace(grid, names=names, seconds=seconds, latitude=latitude).values()
    if "ne" in found:
        return found["ne"]
    shape = len(seconds), len(latitude), len(grid.longitude)
    found["top"] = np.broadcast_to(found["top"][:, None, None], shape)
    return np.stack([found[name] for name in names], axis=1)
