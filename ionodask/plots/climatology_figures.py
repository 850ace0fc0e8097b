"""A climatology as maps, sections or lines, whichever its dimensions call for."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ionodask.analysis.binning.cell_axes import open_climatology
from ionodask.analysis.binning.cell_kernels import STATISTICS
from ionodask.analysis.grouping import turned
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_names, choose
from ionodask.core.records import Array
from ionodask.plots.choices import AXES, QUANTITIES, Quantity
from ionodask.plots.style import (
    COLUMN,
    DIVERGING,
    PAGE,
    SEQUENTIAL,
    Out,
    check_figure,
    finish,
    line_style,
    panel_grid,
    panels,
    plain,
)
from ionodask.plots.world import colour_bar, draw_world, map_panels

_MOST_PANELS, _MOST_LINES = 24, 4
_LATITUDES = ("latitude", "magnetic_latitude", "qd_latitude")
_UPRIGHT = ("altitude", *_LATITUDES)
#: The dimensions that make the best axes come first. What is left makes panels.
_PREFERRED = (*_UPRIGHT, "longitude", "time", "day", "local_time", "mlt")
_UNITS = {"1": "", "degree": "°", "1e16 m-2": "TECU"}
_WORDS = {"std": "Deviation of", "q25": "Lower quartile of", "q75": "Upper quartile of"}


@with_shared_options
def climatology(
    result: xr.Dataset | str | PathLike[str],
    *,
    statistic: str | None = None,
    at: Names = (),
    out: Out = None,
) -> Figure:
    """Draw a climatology: as maps, sections or lines, by its dimensions. Empty cells are grey.

    Args:
        result (RESULT.nc): The file that `climatology` saved. In Python, also its Dataset.
        statistic (NAME): `count`, `mean`, `std`, `median`, `q25` or `q75`. By default the median,
            and for `es` the mean, which is its occurrence.
        at (NAME=VALUE): Take one bin of a dimension, as in `altitude=300` or `season=DJF`.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    cells = open_climatology(result)
    if not cells["count"].any():
        raise IonodaskError(cells.attrs.get("message", "the climatology holds no value"))
    usual = "mean" if cells.attrs["variable"] == "es" else "median"
    statistic = choose("statistic", statistic or usual, STATISTICS)
    for text in as_names(at):
        cells = _one_bin(cells, text)
    cells = cells.squeeze()
    if not (cells["count"].any() and cells[statistic].notnull().any()):
        raise IonodaskError(f"no cell has a {statistic}: give wider bins or a lower --min-count")
    dims = sorted(map(str, cells["count"].dims), key=lambda name: _rank(cells, name))
    if {"latitude", "longitude"} <= {*dims} and cells.sizes.get("altitude", 0) <= _MOST_PANELS:
        dims.sort(key=lambda name: (name != "latitude", name != "longitude"))
    if not dims:
        raise IonodaskError("the climatology has one cell: there is nothing to draw it against")
    if len(dims) > 3 or (len(dims) == 3 and cells.sizes[dims[2]] > _MOST_PANELS):
        shape = " by ".join(f"{cells.sizes[name]} of {name}" for name in dims)
        raise IonodaskError(
            f"a figure holds {_MOST_PANELS} panels of two dimensions, and this is {shape}: "
            "choose bins with --at NAME=VALUE"
        )
    cells, quantity = cells.transpose(*dims), _quantity(cells, statistic)
    few = len(dims) == 2 and cells.sizes[dims[1]] <= _MOST_LINES and dims[1] != "longitude"
    if len(dims) == 1 or few:
        figure = _lines(cells, statistic, quantity, dims)
    else:
        figure = _meshes(cells, statistic, quantity, dims)
    fixed = [name for name in (*cells.attrs["by"].split(), "altitude") if name not in dims]
    about = [cells.attrs.get(key) for key in ("profiles", "dates")]
    about += [_bin_name(cells, name) for name in fixed if name in cells.coords]
    figure.suptitle(plain(", ".join(filter(None, about))))
    return finish(figure, out)


def _one_bin(cells: xr.Dataset, text: str) -> xr.Dataset:
    given, _, value = (part.strip() for part in text.partition("="))
    name = choose("dimension", given, list(map(str, cells["count"].dims)))
    if cells[name].dtype.kind in "OUT":
        return cells.sel({name: choose(name, value, cells[name].values.tolist())})
    low, high = _ends(cells, name)
    try:
        dated = cells[name].dtype.kind == "M"
        number = dates.date2num(pd.Timestamp(value)) if dated else float(value)
    except ValueError:
        raise IonodaskError(f"cannot read --at {text}: write NAME=VALUE") from None
    if _has_bins(cells, name) or name == "altitude":
        number = turned(name, np.asarray(number), low.min())
        found = np.flatnonzero((low <= number) & (number <= high))
    else:
        found = np.flatnonzero(cells[name].values == number)
    if not len(found):
        raise IonodaskError(f"--at {text} is in no bin of the climatology")
    return cells.isel({name: found[low[found].argmax()]})


def _has_bins(cells: xr.Dataset, name: str) -> bool:
    return f"{name}_to" in cells.coords or f"{name}_end" in cells.coords


def _is_labelled(cells: xr.Dataset, name: str) -> bool:
    """Whether a dimension's values are set side by side, whatever their distances."""
    return name != "altitude" and not _has_bins(cells, name)


def _rank(cells: xr.Dataset, name: str) -> tuple[int, int]:
    place = _PREFERRED.index(name) if name in _PREFERRED else len(_PREFERRED)
    return len(_PREFERRED) if cells.sizes[name] <= _MOST_LINES else place, -cells.sizes[name]


def _ends(cells: xr.Dataset, name: str) -> tuple[Array, Array]:
    """Where each bin starts and ends on its axis."""
    if f"{name}_to" in cells.coords:
        return cells[f"{name}_from"].values, cells[f"{name}_to"].values
    if f"{name}_end" in cells.coords:
        return dates.date2num(cells[name].values), dates.date2num(cells[f"{name}_end"].values)
    middles = np.arange(cells.sizes[name]) if _is_labelled(cells, name) else cells[name].values
    half = np.gradient(middles) / 2 if len(middles) > 1 else np.array([0.5])
    edges = np.concatenate([middles[:1] - half[0], (middles[1:] + middles[:-1]) / 2])
    return edges, np.append(edges[1:], middles[-1] + half[-1])


def _label(cells: xr.Dataset, name: str) -> str:
    attrs = cells[name].attrs
    text, unit = attrs.get("long_name", name), attrs.get("units", "")
    unit = _UNITS.get(unit, unit)
    return AXES.get(name) or plain(text[:1].upper() + text[1:] + f" ({unit})" * bool(unit))


def _bin_name(cells: xr.Dataset, name: str) -> str:
    """Of a dimension that has been reduced to one bin."""
    value = cells[name].values
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value, "auto"))
    if value.dtype.kind in "OUT":
        return str(value)
    title, _, unit = _label(cells, name).removesuffix(")").partition(" (")
    ends = _ends(cells, name) if _has_bins(cells, name) else (value,)
    numbers = " to ".join(f"{each:g}" for each in ends)
    return f"{title} {numbers}{' ' * (unit not in ('', '°'))}{unit}"


def _quantity(cells: xr.Dataset, statistic: str) -> Quantity:
    if statistic == "count":
        return Quantity("Values in a cell", 1, "")
    variable, attrs = cells.attrs["variable"], cells["median"].attrs
    base, unit = variable.removesuffix("_anomaly"), attrs.get("units", "")
    name = attrs.get("long_name", variable).removeprefix("median of ")
    found = QUANTITIES["ne"] if unit == "m-3" else Quantity(name, 1, _UNITS.get(unit, unit))
    if base in QUANTITIES and base != "ne":
        name = "anomaly of " * (base != variable) + QUANTITIES[base].name
    if base != variable or variable == "es":
        found = Quantity(name, 0.01, "%")
    return found._replace(name=plain(f"{_WORDS.get(statistic, statistic.title())} {name}"))


def _dress(axis: Axis, cells: xr.Dataset, name: str) -> None:
    axis.set_label_text(_label(cells, name))
    if cells[name].dtype.kind == "M":
        axis.set_label_text("Time (UTC)")
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        axis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    elif _is_labelled(cells, name):
        places = range(0, cells.sizes[name], -(-cells.sizes[name] // 12))
        axis.set_ticks(places, [plain(cells[name].values[at]) for at in places])
    elif name in (*_LATITUDES, "longitude", "local_time", "mlt"):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 6, 10]))


def _lines(cells: xr.Dataset, statistic: str, quantity: Quantity, dims: list[str]) -> Figure:
    """Along the first dimension, with a band between the quartiles around a median."""
    along, upright = dims[0], dims[0] == "altitude"
    figure, (axes,) = panels(size=(COLUMN + 0.6, 4.2) if upright else (PAGE, 3.2))
    places = np.mean(_ends(cells, along), axis=0)
    parts = [cells.isel({dims[1]: at}) for at in range(cells.sizes[dims[1]])] if dims[1:] else []
    for index, part in enumerate(parts or [cells]):
        style, values = line_style(index), part[statistic].values / quantity.scale
        style |= {"marker": "o", "markersize": 3} if len(places) <= 100 or not upright else {}
        label = plain(_bin_name(part, dims[1])) if parts else None
        axes.plot(*((values, places) if upright else (places, values)), label=label, **style)
        if statistic == "median":
            band = (part[name].values / quantity.scale for name in ("q25", "q75"))
            fill = axes.fill_betweenx if upright else axes.fill_between
            fill(places, *band, color=style["color"], alpha=0.2, linewidth=0)
    _dress(axes.yaxis if upright else axes.xaxis, cells, along)
    (axes.xaxis if upright else axes.yaxis).set_label_text(quantity.label)
    if parts:
        figure.legend(loc="outside lower center", ncols=2 if upright else _MOST_LINES)
    return figure


def _meshes(cells: xr.Dataset, statistic: str, quantity: Quantity, dims: list[str]) -> Figure:
    """The first two dimensions in each panel, all on one colour scale."""
    up, across = dims[:2] if dims[0] in _UPRIGHT else dims[1::-1]
    is_map = (up, across) == ("latitude", "longitude")
    field = cells[statistic].where(cells["count"] > 0) / quantity.scale
    low, high = np.nanpercentile(field, [0.5, 99.5])
    scale: dict[str, Any] = {"cmap": SEQUENTIAL, "vmin": low, "vmax": high}
    if cells.attrs["variable"].endswith("_anomaly") and statistic not in ("count", "std"):
        scale = {"cmap": DIVERGING, "vmin": -max(-low, high), "vmax": max(-low, high)}
    count = cells.sizes[dims[2]] if dims[2:] else 1
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3 if count in (3, 5, 6, 9) else 4
    height = 3.2 if count == 1 else 2.0
    figure, axes = (
        map_panels(count)
        if is_map
        else panel_grid(count, columns=columns, height=height, sharex=True, sharey=True)
    )
    for at, panel in enumerate(axes):
        part = field.isel({dims[2]: at}) if dims[2:] else field
        x, y, values = _grid(cells, part.transpose(up, across))
        mesh = panel.pcolormesh(x, y, values, rasterized=True, **scale)
        panel.set_facecolor("0.8")
        panel.grid(False)
        if is_map:
            draw_world(panel, (x[0], x[-1], y[0], y[-1]))
        else:
            _dress_panel(panel, cells, up, across)
        if dims[2:]:
            panel.set_title(plain(_bin_name(cells.isel({dims[2]: at}), dims[2])))
    colour_bar(figure, mesh, quantity.label, extend="both")
    return figure


def _dress_panel(panel: Axes, cells: xr.Dataset, up: str, across: str) -> None:
    _dress(panel.xaxis, cells, across)
    _dress(panel.yaxis, cells, up)
    if not panel.xaxis.get_tick_params().get("labelbottom", True):
        panel.set_xlabel("")
    if not panel.yaxis.get_tick_params().get("labelleft", True):
        panel.set_ylabel("")


def _grid(cells: xr.Dataset, field: xr.DataArray) -> tuple[Array, Array, Array]:
    """Edges and values for a mesh. Bins may have been dropped or reordered."""
    ends = [_ends(cells, str(name)) for name in field.dims]
    y, x = (np.union1d(*each) for each in ends)
    values = np.full((len(y) - 1, len(x) - 1), np.nan)
    rows, columns = (np.searchsorted(e, np.minimum(*p)) for e, p in zip((y, x), ends, strict=True))
    values[np.ix_(rows, columns)] = field.values
    return x, y, values
