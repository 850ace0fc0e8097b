"""The figure of a scaling test."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter

from ionodask.plots.style import PAGE, Out, finish, line_style, panels

_PARTS = {"seconds": "both", "ingest_seconds": "ingest", "retrieve_seconds": "retrieval"}
_IDEAL: dict[str, Any] = {"color": "0.5", "linestyle": ":", "label": "ideal"}


def plot_scaling(table: pd.DataFrame, out: Out = None) -> Figure:
    """The strong test's speed-up and the weak test's efficiency, from `scaling`'s table."""
    figure, (left, right) = panels(1, 2, size=(PAGE, 3.2))
    strong, weak = (table[table.test == test] for test in ("strong", "weak"))
    for index, (column, label) in enumerate(_PARTS.items()):
        style: dict[str, Any] = {
            **line_style(index),
            "marker": "o",
            "markersize": 4,
            "label": label,
        }
        left.plot(strong.workers, strong[column].iloc[0] / strong[column], **style)
        rate = weak.occultations / weak[column] / weak.workers
        right.plot(weak.workers, 100 * rate / rate.iloc[0], **style)
    left.plot(strong.workers, strong.workers / strong.workers.iloc[0], **_IDEAL)
    right.axhline(100, **_IDEAL)
    left.set_title(f"Strong: {strong.occultations.iloc[0]:,} simulated occultations")
    right.set_title(f"Weak: {weak.occultations.iloc[0] // weak.workers.iloc[0]:,} for each worker")
    left.set_yscale("log", base=2)
    left.yaxis.set_major_formatter(ScalarFormatter())
    left.set_ylabel("Speed-up")
    right.set(ylabel="Efficiency (%)", ylim=(0, max(110, right.get_ylim()[1])))
    for axes in (left, right):
        axes.set(xscale="log", xlabel="Workers")
        axes.set_xticks(strong.workers, map(str, strong.workers))
        axes.xaxis.set_minor_locator(NullLocator())
    left.legend()
    return finish(figure, out)
