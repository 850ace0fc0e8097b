"""An ionosphere at one time: maps of its peak, and a section of altitude by latitude."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, check_range, choose_several
from ionodask.core.records import Array
from ionodask.datasets.open_ionosphere import IonosphereLike, open_ionosphere
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.time import DAY, TimeLike, local_time, parse_time, to_datetime, to_seconds
from ionodask.plots.choices import QUANTITIES, Quantity
from ionodask.plots.style import (
    PAGE,
    SEQUENTIAL,
    SPREAD,
    Out,
    check_figure,
    finish,
    panel_grid,
    panels,
    plain,
)
from ionodask.plots.world import draw_field, place_name

_PEAK = {name: QUANTITIES[name] for name in ("fof2", "nmf2", "hmf2")}
_PEAK["vtec"] = Quantity("VTEC", 1, "TECU")
_CELL = 2.5  # degrees
#: km: a section ends here, where an ionosphere reaches higher.
_HIGHEST = 800.0


@with_shared_options
def peak(
    source: str | IonosphereLike,
    *,
    name: str | None = None,
    time: TimeLike | None = None,
    quantity: Names = ("fof2", "hmf2"),
    out: Out = None,
) -> Figure:
    """Draw maps of an ionosphere's F2 peak, each beside its standard error if it has one.

    Args:
        source: A store, for what `retrieve --method joint` fitted; `iri`; or a model's netCDF
            file. In Python, whatever `open_ionosphere` takes.
        name (NAME): Of a store: the joint product, or `iri`. Of a model: the variable.
        time (TIME): UTC; by default noon of its middle day.
        quantity (fof2|nmf2|hmf2|vtec): What to map.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    names, of = choose_several("quantity", quantity, _PEAK), open_ionosphere(source, name)
    when = _time(of, time)
    north = xr.DataArray(np.arange(-90, 90.1, _CELL), dims="latitude")
    east = xr.DataArray(np.arange(-180, 180, _CELL), dims="longitude")
    maps = of.peak(when, north, east).assign_coords(latitude=north, longitude=east)
    if maps[names].to_dataarray().isnull().all():
        raise IonodaskError(f"nothing to draw: {of.name} has no peak at {_spelt(when)}")
    maps = _known_part(maps)
    sigmas = any(f"{each}_sigma" in maps for each in names)
    shown = [(each, kind) for each in names for kind in ("", "_sigma")[: 1 + sigmas]]
    columns = min(len(shown), 2)
    figure, axes = panel_grid(len(shown), columns=columns, height=3 / columns + 0.55)
    for panel, (each, kind) in zip(axes, shown, strict=True):
        if each + kind not in maps:
            panel.set_axis_off()
            continue
        field = maps[each + kind] / _PEAK[each].scale
        lowest = {"vmin": 0} if kind or each != "hmf2" else {}
        mesh = draw_field(panel, field, cmap=SPREAD if kind else SEQUENTIAL, **lowest)
        label = "Standard error of " * bool(kind) + _PEAK[each].label
        if each == "vtec":
            label += f" up to {_top(of, when):g} km"
        figure.colorbar(mesh, ax=panel, location="bottom", label=label, aspect=35, pad=0.02)
    figure.suptitle(f"{plain(of.name)}, {_spelt(when)}")
    return finish(figure, out)


@with_shared_options
def section(
    source: str | IonosphereLike,
    *,
    name: str | None = None,
    time: TimeLike | None = None,
    longitude: float | None = None,
    out: Out = None,
) -> Figure:
    """Draw an ionosphere's density by altitude and latitude, with the height of its peak.

    Args:
        source: A store, for what `retrieve --method joint` fitted; `iri`; or a model's netCDF
            file. In Python, whatever `open_ionosphere` takes.
        name (NAME): Of a store: the joint product, or `iri`. Of a model: the variable.
        time (TIME): UTC; by default noon of its middle day.
        longitude (DEGREES): Degrees east; by default where the local time is 14 hours.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    check_range("longitude", longitude, -360, 360)
    of = open_ionosphere(source, name)
    when = _time(of, time)
    seconds = float(to_seconds(when))
    east = round((14 - seconds % DAY / 3600) * 15) if longitude is None else longitude
    north = np.arange(-90, 90.1, 1)
    heights = np.linspace(of.heights[0], min(_top(of, when), _HIGHEST), 200)
    ne = of.density(when, north, east, heights[:, None]) / QUANTITIES["ne"].scale
    meridian = place_name(0, east).split()[1]
    if not (known := np.isfinite(ne).any(axis=0)).any():
        raise IonodaskError(f"nothing to draw: {of.name} has no value at {meridian}: --longitude")
    figure, (panel,) = panels(size=(PAGE, 3.4))
    mesh = panel.pcolormesh(north, heights, ne, cmap=SEQUENTIAL, vmin=0, rasterized=True)
    top = of.peak(when, north, east)
    hmf2 = top["hmf2"].to_numpy()
    panel.plot(north, hmf2, color="white", linewidth=1.2, label="hmF2")
    if of.uncertain:
        for sign, label in (1, "± one standard error"), (-1, None):
            limit = hmf2 + sign * top["hmf2_sigma"].to_numpy()
            panel.plot(north, limit, ":", color="white", linewidth=1, label=label)
    panel.legend(loc="upper right", labelcolor="white", ncols=2)
    panel.grid(False)
    hours, minutes = divmod(round(float(local_time(seconds, east)) * 60) % 1440, 60)
    panel.set(
        xlim=north[known][[0, -1]] + [-0.5, 0.5],
        ylim=heights[[0, -1]],
        xlabel="Latitude (°)",
        ylabel="Altitude (km)",
        title=f"{plain(of.name)}, {_spelt(when)}, along {meridian} ({hours:02d}:{minutes:02d} LT)",
    )
    figure.colorbar(mesh, ax=panel, label=QUANTITIES["ne"].label, pad=0.02)
    return finish(figure, out)


def middle_time(of: Ionosphere) -> float:
    """UTC seconds: noon of its middle day, or the time nearest to that."""
    start, end = of.spans[len(of.spans) // 2]
    return float(np.clip((start + end) / 2 // DAY * DAY + DAY / 2, start, end))


def _time(of: Ionosphere, time: TimeLike | None) -> Array:
    if time is None and not np.isfinite(of.spans).all():
        raise IonodaskError(f"{of.name} has no days of its own: give --time")
    seconds = np.array([middle_time(of) if time is None else to_seconds(parse_time(time))])
    if not of.covers(seconds)[0]:
        raise IonodaskError(f"{of.name} has nothing at {time}: it runs from {of.period}")
    return to_datetime(seconds[0])


def _top(of: Ionosphere, when: Array) -> float:
    return float(of.top_at(to_seconds(when)[None])[0])


def _spelt(when: Array) -> str:
    return f"{pd.Timestamp(when[()]):%Y-%m-%d %H:%M} UTC"


def _known_part(maps: xr.Dataset) -> xr.Dataset:
    """A regional model fills its map."""
    known = maps["vtec"].notnull()
    rows, columns = (np.flatnonzero(known.any(other)) for other in ("longitude", "latitude"))
    if not len(rows):
        return maps
    return maps.isel(
        latitude=slice(rows[0], rows[-1] + 1), longitude=slice(columns[0], columns[-1] + 1)
    )
