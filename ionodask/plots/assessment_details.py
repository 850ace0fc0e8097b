"""Tables of `assess` in detail: a panel for each pair, region or station, or against distance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionodask.core.errors import IonodaskError
from ionodask.plots.assessment_style import (
    MOST_PANELS,
    WITHOUT_MAP,
    correction_looks,
    date_axis,
    look,
    with_labels,
)
from ionodask.plots.style import panel_grid, plain

#: Up to this many periods are set side by side, whatever the gaps between them.
_FEW_PERIODS = 40
#: With more periods than this, the figure against distance shows their mean.
_PERIOD_PANELS = 6


def each_pair(table: pd.DataFrame) -> Figure:
    """The RMS of carried foF2 by period, with that of the other station's foF2 as it is."""
    table, looks = _with_baseline(table)
    panel = table["station"] + " from " + table["from_station"] + _variant(table)
    table = table.assign(panel=panel).sort_values("distance", kind="stable")
    return _by_period(table, looks, "rms", "RMS error of foF2 (MHz)")


def each_region(table: pd.DataFrame) -> Figure:
    """The RMS error from the diagonal neighbours by period."""
    table = table[table["neighbours"] == "diagonal"]
    looks = {
        product + " weighted" * weighted: look(index, hollow=weighted)
        for index, product in enumerate(sorted(table["maps"].unique()))
        for weighted in (False, True)
    }
    series = table["maps"] + np.where(table["weighted"], " weighted", "")
    table = table.assign(panel=table["region"], series=series)
    return _by_period(table, looks, "rms", "RMS error (TECU)")


def weighting(table: pd.DataFrame) -> Figure:
    """What weights take off the RMS error from the diagonal neighbours, by period and region."""
    table = table[table["neighbours"] == "diagonal"].rename(columns={"region": "panel"})
    keys = [name for name in ("period", "maps", "panel") if name in table]
    weighted = table["weighted"].astype(bool)
    both = table[~weighted].merge(table[weighted], on=keys)
    if both.empty:
        raise IonodaskError("no product of this result has weighted rows")
    both = both.assign(series=both["maps"], gain=both["rms_x"] - both["rms_y"])
    looks = {name: look(index) for index, name in enumerate(sorted(table["maps"].unique()))}
    return _by_period(both, looks, "gain", "RMS error, unweighted less weighted (TECU)")


def each_station(table: pd.DataFrame) -> Figure:
    """The 3-D RMS error of positions by period."""
    table = table.assign(panel=table["station"], series=table["correction"])
    return _by_period(table, correction_looks(table["correction"]), "rms_3d", "3-D RMS error (m)")


def against_distance(table: pd.DataFrame) -> Figure:
    """The RMS of carried foF2, as the mean of a pair's two directions."""
    table, looks = _with_baseline(table)
    periods = table["period"].nunique() if "period" in table else 0
    name = table["period"] if 0 < periods <= _PERIOD_PANELS else ""
    name = f"Mean of {periods} periods" if periods > _PERIOD_PANELS else name
    groups = table.groupby((name + _variant(table)).str.removeprefix("\n"), sort=False)
    figure, axes = panel_grid(len(groups), columns=2, height=2.4, sharex=True, sharey=True)
    for panel, (title, rows) in zip(axes, groups, strict=True):
        panel.set_title(str(title))
        for series, own in rows.groupby("series"):
            values = own.groupby(own["distance"].round(3))["rms"].mean()
            panel.plot(values.index, values, label=plain(series), **looks[series])
    axes[0].set_ylim(bottom=0)
    figure.supxlabel("Distance (km)")
    return with_labels(figure, looks, "RMS error of foF2 (MHz)")


def _variant(table: pd.DataFrame) -> pd.Series:
    """A further line for a title, where the table has several variants."""
    line = "\n" + table["ratio"] + ", " + table["clock"].replace({"local": "LT", "utc": "UT"})
    return line if line.nunique() > 1 else line.str[:0]


def _with_baseline(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    looks = {name: look(index) for index, name in enumerate(sorted(table["maps"].unique()))}
    parts = [table.assign(series=table["maps"])]
    if "rms_without_map" in table:
        parts.append(table.assign(series="without a map", rms=table["rms_without_map"]))
    return pd.concat(parts, ignore_index=True), looks | {"without a map": WITHOUT_MAP}


def _by_period(
    table: pd.DataFrame, looks: dict[str, dict[str, Any]], column: str, label: str
) -> Figure:
    """A panel for each value of `panel`, and in it a line for each value of `series`."""
    if "period" not in table:
        raise IonodaskError("this view needs periods: run `assess` with --by day, month or year")
    groups = table.groupby("panel", sort=False)
    if len(groups) > MOST_PANELS:
        raise IonodaskError(f"that would be {len(groups)} panels: choose fewer with --station")
    names = pd.PeriodIndex([pd.Period(each) for each in table["period"].astype(str).unique()])
    every = pd.period_range(names.min(), names.max())
    few = len(names) <= _FEW_PERIODS
    # A period without rows breaks the line; of several in a row, one is enough.
    shown = every[every.isin(names) | every.isin(names + 1)] if few else every
    places = np.arange(len(shown)) if few else shown.to_timestamp()
    figure, axes = panel_grid(len(groups), columns=3, height=1.8, sharex=True, sharey=True)
    for panel, (title, rows) in zip(axes, groups, strict=True):
        panel.set_title(plain(title))
        for series, own in rows.groupby("series"):
            values = own.groupby(own["period"].astype(str))[column].mean()
            thin: dict[str, Any] = {} if few else {"marker": "", "lw": 0.7}
            style = looks[series] | thin
            panel.plot(places, values.reindex(shown.astype(str)), label=plain(series), **style)
        _name_periods(panel, shown, names) if few else date_axis(panel)
    if table[column].min() >= 0:
        axes[0].set_ylim(bottom=0)
    return with_labels(figure, looks, label)


def _name_periods(panel: Axes, shown: pd.PeriodIndex, held: pd.PeriodIndex) -> None:
    """Label the start of each run of periods; of a single run, a few along it."""
    ticks = np.flatnonzero(shown.isin(held) & ~shown.isin(held + 1))
    ticks = ticks if len(ticks) > 1 else np.arange(len(shown))
    ticks = ticks[:: -(-len(ticks) // 5)]
    panel.set_xticks(ticks, shown[ticks].astype(str), rotation=40, ha="right")
