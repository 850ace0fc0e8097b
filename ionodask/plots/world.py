"""Maps in latitude and longitude, with coastlines that need no network."""

import functools
from importlib import resources
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ionodask.core.records import Array
from ionodask.physics.longitude import wrap_longitude
from ionodask.plots.style import panel_grid

#: West, east, south, north.
Extent = tuple[float, float, float, float]
WORLD: Extent = (-180, 180, -90, 90)


def draw_world(axes: Axes, extent: Extent = WORLD) -> None:
    """Make `axes` a map of `extent`, whose longitudes may run past 180."""
    west, east, south, north = extent
    turns = [turn for turn in (-360, 0, 360) if turn - 180 < east and turn + 180 > west]
    lines = [line + np.array([turn, 0]) for turn in turns for line in coastlines()]
    # A pale edge keeps the line visible on any colour.
    for colour, width in (("#ffffff70", 1.5), ("black", 0.6)):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=1.5))
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    for axis, ends in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 2, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(functools.partial(_degrees, ends)))


def draw_field(axes: Axes, field: xr.DataArray, **options: Any) -> QuadMesh:
    """Colour the cells of a field on `latitude` and `longitude`, and draw the map around it."""
    longitudes, latitudes = (_edges(field[name].values) for name in ("longitude", "latitude"))
    values = field.transpose("latitude", "longitude").values
    mesh = axes.pcolormesh(longitudes, latitudes, values, rasterized=True, **options)
    axes.grid(False)
    west, east = (-180, 180) if np.ptp(longitudes) > 359.9 else longitudes[[0, -1]]
    south, north = (-90, 90) if np.ptp(latitudes) >= 175 else latitudes[[0, -1]]
    if np.ptp(longitudes) == 360 and longitudes[-1] < 180:  # Half of the first cell wraps round.
        axes.pcolormesh(longitudes[:2] + 360, latitudes, values[:, :1], **options)
    draw_world(axes, (west, east, south, north))
    return mesh


def place_name(latitude: float, longitude: float) -> str:
    """A place to the nearest degree: 23°S 45°W."""
    return f"{_degrees('SN', round(latitude))} {_degrees('WE', round(longitude))}"


def map_panels(count: int) -> tuple[Figure, list[Axes]]:
    """A figure with room for `count` maps of the world."""
    columns = 1 if count == 1 else 2 if count <= 6 else 3
    return panel_grid(count, columns=columns, height=3 / columns + 0.15)


def colour_bar(figure: Figure, mesh: QuadMesh, label: str, **options: Any) -> None:
    """One scale under all of a figure's maps."""
    figure.colorbar(
        mesh,
        ax=figure.axes,
        location="bottom",
        label=label,
        aspect=40,
        shrink=0.6,
        pad=0.02,
        **options,
    )
    figure.set_figheight(figure.get_figheight() + 0.5)


def _edges(centres: Array) -> Array:
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate([centres[:1] - half[0], centres[:-1] + half, centres[-1:] + half[-1]])


def _degrees(ends: str, value: float, _position: int = 0) -> str:
    angle = float(wrap_longitude(value))
    return f"{abs(angle):g}°{'' if angle in (0, -180) else ends[int(angle > 0)]}"


@functools.cache
def coastlines() -> list[Array]:
    """Stretches of coast, each as rows of longitude and latitude."""
    lines = resources.files(__package__).joinpath("coastlines.txt").read_text("ascii").splitlines()
    return [np.array(line.split(), float).reshape(-1, 2) / 10 for line in lines if line[0] != "#"]
