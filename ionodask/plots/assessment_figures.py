"""A figure for each table of `assess`. A table by period is drawn against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ionodask.plots.assessment_style import (
    Look,
    correction_looks,
    date_axis,
    look,
    marker,
    with_legend,
)
from ionodask.plots.style import PAGE, panels, plain

#: With more station pairs than this, they are drawn against their distance instead of by name.
_NAMED_PAIRS = 16


def grid_figure(table: pd.DataFrame) -> Figure:
    """Mean absolute error by region, a panel for each set of neighbours."""
    products, regions = sorted(table["maps"].unique()), list(table["region"].unique())
    timed = "period" in table
    size = (PAGE, 3.2 if timed else 1.4 + 0.24 * len(regions))
    figure, axes = panels(1, table["neighbours"].nunique(), size=size, sharex=True, sharey=True)
    for panel, (neighbours, rows) in zip(
        axes, table.groupby("neighbours", sort=False), strict=True
    ):
        panel.set_title(f"{neighbours} neighbours")
        for (product, weighted), own in rows.groupby(["maps", "weighted"]):
            index = products.index(product)
            if timed:
                _series(panel, own[own["region"] == "global"], "mae", look(index, bool(weighted)))
            else:
                places = own["region"].map(regions.index) + _nudge(index, len(products))
                panel.plot(own["mae"], places, ls="", **marker(index, hollow=bool(weighted)))
    if timed:
        axes[0].set(ylabel="Mean absolute error (TECU)", ylim=(0, None))
    else:
        _name_rows(axes[0], regions)
        axes[0].set_xlim(left=0)
        figure.supxlabel("Mean absolute error (TECU)")
    handles = _product_handles(products)
    if table["weighted"].any():
        handles.append(Line2D([], [], ls="", marker="o", color="0.3", mfc="none", label="weighted"))
    return with_legend(figure, handles)


def ionosondes_figure(table: pd.DataFrame) -> Figure:
    """The error of carried foF2 and the gain from the map, a row of panels for each variant."""
    table = table.assign(
        pair=table["station"].astype(str) + " from " + table["from_station"].astype(str)
    )
    products = sorted(table["maps"].unique())
    pairs = list(table.sort_values("distance", kind="stable")["pair"].unique())
    named = "period" not in table and len(pairs) <= _NAMED_PAIRS
    variants = table.groupby(["ratio", "clock"], sort=False)
    size = (PAGE, 0.8 + len(variants) * (0.6 + 0.2 * len(pairs) if named else 2.2))
    shared = {"sharex": "col", "sharey": True} if named else {"sharex": True, "sharey": "col"}
    figure, axes = panels(len(variants), 2, size=size, **shared)
    labels = {"rms": "RMS error of foF2 (MHz)", "improvement": "Improvement by the map (%)"}
    for row, ((ratio, clock), rows) in enumerate(variants):
        for panel, (column, label) in zip(axes[2 * row :], labels.items(), strict=False):
            panel.set_title(f"{ratio} ratio, same {'local time' if clock == 'local' else 'UT'}")
            for product, own in rows.groupby("maps"):
                index = products.index(product)
                if "period" in table:
                    _series(panel, own, column, look(index))
                elif named:
                    places = own["pair"].map(pairs.index) + _nudge(index, len(products))
                    panel.plot(own[column], places, ls="", **marker(index))
                else:
                    (points,) = panel.plot(own["distance"], own[column], ls="", **marker(index))
                    points.set_markersize(3)
            (panel.axvline if named else panel.axhline)(0, color="0.3", linewidth=0.8)
            last = row == len(variants) - 1
            if named:
                panel.set_xlabel(label if last else "")
            else:
                panel.set(ylabel=label, xlabel="Distance (km)" * (last and "period" not in table))
    if named:
        distance = table.groupby("pair")["distance"].first()
        _name_rows(axes[0], [f"{pair}, {distance[pair]:,.0f} km" for pair in pairs])
    return with_legend(figure, _product_handles(products))


def positioning_figure(table: pd.DataFrame) -> Figure:
    """3-D RMS error by station and correction."""
    looks = correction_looks(table["correction"])
    stations = list(table["station"].unique())
    figure, (panel,) = panels(size=(PAGE, 3.4))
    handles: list[Line2D | Patch] = []
    for place, (name, style) in enumerate(looks.items()):
        rows, colour, hollow = table[table["correction"] == name], style["color"], "mfc" in style
        if "period" in table:
            line = _series(panel, rows, "rms_3d", style)
            line.set_label(plain(name))
            handles.append(line)
            continue
        fill: dict[str, Any] = {
            "facecolor": "white" if hollow else colour,
            "edgecolor": colour,
            "hatch": "////" * hollow,
        }
        width = 0.84 / len(looks)
        places = rows["station"].map(stations.index) + width * (place - (len(looks) - 1) / 2)
        bars = panel.bar(places, rows["rms_3d"], 0.9 * width, **fill)
        if len(table) <= 18:
            panel.bar_label(bars, fmt="%.2f", fontsize=7, padding=1)
        handles.append(Patch(label=plain(name), **fill))
    if "period" not in table:
        turn = 90 if len(stations) > 12 else 0
        panel.set_xticks(range(len(stations)), [plain(name) for name in stations], rotation=turn)
        panel.grid(False, axis="x")
    panel.margins(y=0.1)
    panel.set(ylabel="3-D RMS error (m)", ylim=(0, None))
    return with_legend(figure, handles)


def _series(panel: Axes, rows: pd.DataFrame, column: str, style: Look) -> Line2D:
    """The median over each period's rows."""
    values = rows.groupby(pd.to_datetime(rows["period"].astype(str)))[column].median()
    date_axis(panel)
    if len(values) > 40:
        style = style | {"marker": ""}
    return panel.plot(values.index, values, **style)[0]


def _nudge(index: int, count: int) -> float:
    """Sets products apart within one row."""
    return (index - (count - 1) / 2) * min(0.2, 0.7 / count)


def _name_rows(panel: Axes, names: list[str]) -> None:
    panel.set_yticks(np.arange(len(names)), [plain(name) for name in names])
    panel.set_ylim(len(names) - 0.5, -0.5)


def _product_handles(products: list[str]) -> list[Line2D | Patch]:
    return [Line2D([], [], ls="", label=plain(p), **marker(i)) for i, p in enumerate(products)]
