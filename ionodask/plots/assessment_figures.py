"""A figure for each table of `assess`. A table by period is drawn against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ionodask.plots.style import COLOURS, PAGE, finish, line_style, panels, plain

_NO_RMS = "-norms"
_MARKERS = "os^Dv<>"
_BASELINES = {"klobuchar": "0.55", "ionofree": "0.1"}
#: With more station pairs than this, they are drawn against their distance instead of by name.
_NAMED_PAIRS = 16
#: Across a page. An entry's symbol and spacing take eight.
_LEGEND_CHARACTERS = 108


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
                _series(panel, own[own["region"] == "global"], "mae", index, hollow=bool(weighted))
            else:
                places = own["region"].map(regions.index) + _nudge(index, len(products))
                panel.plot(own["mae"], places, ls="", **_marker(index, hollow=bool(weighted)))
    if timed:
        axes[0].set(ylabel="Mean absolute error (TECU)", ylim=(0, None))
    else:
        _name_rows(axes[0], regions)
        axes[0].set_xlim(left=0)
        figure.supxlabel("Mean absolute error (TECU)")
    handles = _product_handles(products)
    if table["weighted"].any():
        handles.append(Line2D([], [], ls="", marker="o", color="0.3", mfc="none", label="weighted"))
    return _with_legend(figure, handles)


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
                    _series(panel, own, column, index)
                elif named:
                    places = own["pair"].map(pairs.index) + _nudge(index, len(products))
                    panel.plot(own[column], places, ls="", **_marker(index))
                else:
                    (points,) = panel.plot(own["distance"], own[column], ls="", **_marker(index))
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
    return _with_legend(figure, _product_handles(products))


def positioning_figure(table: pd.DataFrame) -> Figure:
    """3-D RMS error by station and correction."""
    corrections = set(table["correction"])
    products = sorted({name.removesuffix(_NO_RMS) for name in corrections} - set(_BASELINES))
    variants = [name for product in products for name in (product, product + _NO_RMS)]
    order = [name for name in ("klobuchar", *variants, "ionofree") if name in corrections]
    stations = list(table["station"].unique())
    figure, (panel,) = panels(size=(PAGE, 3.4))
    handles: list[Line2D | Patch] = []
    for place, name in enumerate(order):
        rows, hollow = table[table["correction"] == name], name.endswith(_NO_RMS)
        index = 0 if name in _BASELINES else products.index(name.removesuffix(_NO_RMS))
        colour = _BASELINES.get(name, COLOURS[index % len(COLOURS)])
        if "period" in table:
            line = _series(panel, rows, "rms_3d", index, hollow=hollow)
            line.set(color=colour, label=plain(name))
            handles.append(line)
            continue
        look: dict[str, Any] = {
            "facecolor": "white" if hollow else colour,
            "edgecolor": colour,
            "hatch": "////" * hollow,
        }
        width = 0.84 / len(order)
        places = rows["station"].map(stations.index) + width * (place - (len(order) - 1) / 2)
        bars = panel.bar(places, rows["rms_3d"], 0.9 * width, **look)
        if len(table) <= 18:
            panel.bar_label(bars, fmt="%.2f", fontsize=7, padding=1)
        handles.append(Patch(label=plain(name), **look))
    if "period" not in table:
        turn = 90 if len(stations) > 12 else 0
        panel.set_xticks(range(len(stations)), [plain(name) for name in stations], rotation=turn)
        panel.grid(False, axis="x")
    panel.margins(y=0.1)
    panel.set(ylabel="3-D RMS error (m)", ylim=(0, None))
    return _with_legend(figure, handles)


def _marker(index: int, hollow: bool = False) -> dict[str, Any]:
    marker = _MARKERS[(index + index // len(COLOURS)) % len(_MARKERS)]
    fill = {"mfc": "none", "ms": 6} if hollow else {"ms": 4.5}
    return {"color": line_style(index)["color"], "marker": marker, **fill}


def _series(
    panel: Axes, rows: pd.DataFrame, column: str, index: int, hollow: bool = False
) -> Line2D:
    """The median over each period's rows."""
    values = rows.groupby(pd.to_datetime(rows["period"].astype(str)))[column].median()
    style: dict[str, Any] = _marker(index, hollow) | ({"marker": ""} if len(values) > 40 else {})
    locator = AutoDateLocator(minticks=2, maxticks=6)
    panel.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return panel.plot(values.index, values, ls=":" if hollow else "-", lw=1, **style)[0]


def _nudge(index: int, count: int) -> float:
    """Sets products apart within one row."""
    return (index - (count - 1) / 2) * min(0.2, 0.7 / count)


def _name_rows(panel: Axes, names: list[str]) -> None:
    panel.set_yticks(np.arange(len(names)), [plain(name) for name in names])
    panel.set_ylim(len(names) - 0.5, -0.5)


def _product_handles(products: list[str]) -> list[Line2D | Patch]:
    return [Line2D([], [], ls="", label=plain(p), **_marker(i)) for i, p in enumerate(products)]


def _with_legend(figure: Figure, handles: list[Line2D | Patch]) -> Figure:
    fitting = _LEGEND_CHARACTERS // (8 + max(len(str(each.get_label())) for each in handles))
    figure.legend(handles=handles, loc="outside upper center", ncols=max(fitting, 1))
    return finish(figure)
