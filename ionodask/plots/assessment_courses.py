"""The pairs and epochs that `assess` saved, through the day or against time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionodask.core.errors import IonodaskError
from ionodask.plots.assessment_style import (
    MOST_PANELS,
    Look,
    correction_looks,
    date_axis,
    with_labels,
)
from ionodask.plots.style import PAGE, line_style, panel_grid, panels, plain

_BINS_AN_HOUR = 6
#: Rows further apart than this belong to different campaigns, which get their own panels.
_APART = pd.Timedelta(days=30)
_QUANTITIES = (
    "foF2 (MHz)",
    "Carried less measured (MHz)",
    "VTEC (TECU)",
    "Slab thickness (km)",
)
_MEASURED: dict[str, Look] = {
    "measured": {"color": "0.1", "lw": 1},
    "at the other station": {"color": "0.5", "lw": 0.8, "ls": "--"},
}


def pairs_figure(pairs: pd.DataFrame, folded: bool) -> Figure:
    """For each pair of stations a row of panels. If `folded`, the days' mean by local time."""
    several = {name: pairs[name].nunique() > 1 for name in ("ratio", "clock")}
    pairs = pairs.assign(
        series=pairs["maps"] + (", " + pairs["ratio"] if several["ratio"] else ""),
        error=pairs["carried_fof2"] - pairs["fof2"],
        hour=pairs["local_time"],
    )
    groups = pairs.groupby(["station", "from_station", "clock", _campaign(pairs["time"])])
    if len(groups) > MOST_PANELS // 2:
        raise IonodaskError(f"that would be {len(groups)} rows of panels: choose with --station")
    names = sorted(pairs["series"].unique())
    looks = {name: line_style(index) | {"lw": 1} for index, name in enumerate(names)}
    size = (PAGE, 0.9 + 1.5 * len(groups))
    figure, axes = panels(len(groups), 4, size=size, sharex=folded or "row", sharey="col")
    for row, ((station, other, clock, _), rows) in enumerate(groups):
        fof2, error, vtec, slab = axes[4 * row : 4 * row + 4]
        soundings = rows.drop_duplicates("time")
        for (name, style), column in zip(_MEASURED.items(), ("fof2", "from_fof2"), strict=True):
            _draw(fof2, soundings, column, folded, name, style)
        for name, own in rows.groupby("series"):
            _draw(fof2, own, "carried_fof2", folded, name, looks[name])
            _draw(error, own, "error", folded, name, looks[name])
        # These depend on the product alone.
        for _, own in rows.groupby("maps"):
            style, once = looks[own["series"].min()], own.drop_duplicates("time")
            for panel, column in ((vtec, "vtec"), (slab, "slab_thickness")):
                _draw(panel, once, column, folded, "", style)
                _draw(panel, once, f"from_{column}", folded, "", style | {"linestyle": "--"})
        error.axhline(0, color="0.3", linewidth=0.8)
        same = f", same {'LT' if clock == 'local' else 'UT'}" * several["clock"]
        fof2.set_ylabel(plain(f"{station}\nfrom {other}{same}\n{_dates(rows['time'])}"))
    for panel, title in zip(axes, _QUANTITIES, strict=False):
        panel.set_title(title)
    figure.supxlabel("Local time (h)" if folded else "UTC")
    return with_labels(figure, _MEASURED | looks)


def epochs_figure(epochs: pd.DataFrame, folded: bool) -> Figure:
    """For each station the 3-D error. If `folded`, the days' mean by the time of day."""
    time = epochs["time"]
    epochs = epochs.assign(hour=(time - time.dt.normalize()) / pd.Timedelta(hours=1))
    campaign = _campaign(time)
    groups = epochs.groupby(["station", campaign])
    if len(groups) > MOST_PANELS:
        raise IonodaskError(f"that would be {len(groups)} panels: choose with --station")
    looks = correction_looks(epochs["correction"])
    looks = {name: style | {"marker": "", "lw": 0.9} for name, style in looks.items()}
    columns = min(campaign.nunique(), 4) if campaign.any() else 2 if folded else 1
    columns = min(columns, len(groups))
    figure, axes = panel_grid(len(groups), columns=columns, height=2.0, sharey=True)
    for panel, ((station, _), rows) in zip(axes, groups, strict=True):
        panel.set_title(plain(f"{station}\n{_dates(rows['time'])}"))
        for name, own in rows.groupby("correction"):
            _draw(panel, own, "error_3d", folded, name, looks[name])
    axes[0].set_ylim(bottom=0)
    figure.supxlabel("UT (h)" if folded else "UTC")
    return with_labels(figure, looks, "Mean 3-D error (m)" if folded else "3-D error (m)")


def _campaign(times: pd.Series) -> pd.Series:
    days = times.dt.normalize()
    held = days.drop_duplicates().sort_values()
    return days.map(pd.Series((held.diff() > _APART).cumsum().to_numpy(), held)).rename("campaign")


def _dates(times: pd.Series) -> str:
    # A GPS day starts some seconds before midnight, and a day's maps end on the next one.
    slack = pd.Timedelta(minutes=1)
    first, last = (times.min() + slack).normalize(), (times.max() - slack).normalize()
    return f"{first:%Y-%m-%d}" + f", {(last - first).days + 1} days" * (last > first)


def _draw(
    panel: Axes, rows: pd.DataFrame, column: str, folded: bool, name: object, style: Look
) -> None:
    """A line that is broken wherever the rows pause for more than an hour."""
    hour: float | np.timedelta64
    if folded:
        bins = (np.floor(rows["hour"] * _BINS_AN_HOUR) + 0.5) / _BINS_AN_HOUR
        values, hour = rows.groupby(bins)[column].mean(), 1.0
        panel.set(xlim=(0, 24), xticks=range(0, 25, 6))
    else:
        values, hour = rows.groupby("time")[column].mean(), np.timedelta64(1, "h")
        date_axis(panel)
    places = values.index.to_numpy()
    gaps = np.flatnonzero(np.diff(places) > 1.1 * hour) + 1
    broken = np.insert(values.to_numpy(float), gaps, np.nan)
    panel.plot(np.insert(places, gaps, places[gaps]), broken, label=plain(name), **style)
