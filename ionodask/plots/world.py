"""Maps in latitude and longitude, with coastlines that need no network."""

import functools
from importlib import resources
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ionodask.core.records import Array

#: West, east, south, north.
Extent = tuple[float, float, float, float]
WORLD: Extent = (-180, 180, -90, 90)


def draw_world(axes: Axes, extent: Extent = WORLD, colour: str = "0.15") -> None:
    """Make `axes` a map of `extent`, whose longitudes may run past 180."""
    west, east, south, north = extent
    turns = [turn for turn in (-360, 0, 360) if turn - 180 < east and turn + 180 > west]
    lines = [line + np.array([turn, 0]) for turn in turns for line in _coastlines()]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.45, zorder=1.5))
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    for axis, ends in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 2, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(functools.partial(_degrees, ends)))


def draw_field(axes: Axes, field: xr.DataArray, **options: Any) -> QuadMesh:
    """Colour the cells of a field on `latitude` and `longitude`, and draw the map around it."""
    longitudes, latitudes = (_edges(field[name].values) for name in ("longitude", "latitude"))
    values = field.transpose("latitude", "longitude").values
    mesh = axes.pcolormesh(longitudes, latitudes, values, rasterized=True, **options)
    west, east = (-180, 180) if np.ptp(longitudes) >= 360 else longitudes[[0, -1]]
    south, north = (-90, 90) if np.ptp(latitudes) >= 175 else latitudes[[0, -1]]
    if np.ptp(longitudes) == 360 and longitudes[-1] < 180:  # Half of the first cell wraps round.
        axes.pcolormesh(
            longitudes[:2] + 360, latitudes, values[:, :1], cmap=mesh.cmap, norm=mesh.norm
        )
    draw_world(axes, (west, east, south, north))
    return mesh


def _edges(centres: Array) -> Array:
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate([centres[:1] - half[0], centres[:-1] + half, centres[-1:] + half[-1]])


def _degrees(ends: str, value: float, _position: int) -> str:
    angle = (value + 180) % 360 - 180
    return f"{abs(angle):g}°{'' if angle in (0, -180) else ends[int(angle > 0)]}"


@functools.cache
def _coastlines() -> list[Array]:
    lines = resources.files(__package__).joinpath("coastlines.txt").read_text("ascii").splitlines()
    return [np.array(line.split(), float).reshape(-1, 2) / 10 for line in lines if line[0] != "#"]
