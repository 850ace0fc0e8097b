import io
import itertools

import numpy as np
import pandas as pd
import pytest

from ionodask.plots.assessment_figures import grid_figure, ionosondes_figure, positioning_figure

PRODUCTS = ["codg", "_$odd$"]


def table_of(values, **keys):
    table = pd.DataFrame(itertools.product(*keys.values()), columns=list(keys))
    return table.assign(**{name: np.arange(len(table)) + 1.0 for name in values})


def grid(**more):
    keys = {
        "neighbours": ["diagonal", "all"],
        "weighted": [False, True],
        "region": ["global", "europe"],
    }
    return table_of(["mae"], maps=PRODUCTS, **keys, **more)


def pairs(stations="AB", **more):
    keys = {
        "station": list(stations),
        "from_station": ["X", "Y"],
        "ratio": ["root"],
        "clock": ["local", "utc"],
    }
    return table_of(["rms", "improvement", "distance"], maps=PRODUCTS, **keys, **more)


def positions(**more):
    corrections = ["ionofree", "klobuchar", "codg", "codg-norms", "_$odd$-norms"]
    return table_of(["rms_3d"], station=["BOAV", "$X$"], correction=corrections, **more)


def drawn(figure, axis):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert any("odd" in text.get_text() for text in figure.legends[0].get_texts())
    lines = [line for axes in figure.axes for line in axes.lines if line.get_marker() != "None"]
    return {value for line in lines for value in line.get_data()[axis]}


def test_every_row_is_drawn():
    assert drawn(grid_figure(grid()), 0) == set(grid()["mae"])
    assert drawn(ionosondes_figure(pairs()), 0) == set(pairs()["rms"])
    many = pairs("ABCDEFGHIJ")
    assert drawn(ionosondes_figure(many), 1) == set(many["rms"])
    bars = positioning_figure(positions()).axes[0].patches
    assert sorted(bar.get_height() for bar in bars) == list(positions()["rms_3d"])


@pytest.mark.parametrize(
    ("draw", "make", "column", "keys"),
    [
        (grid_figure, grid, "mae", ["maps", "neighbours", "weighted"]),
        (ionosondes_figure, pairs, "rms", ["maps", "clock"]),
        (positioning_figure, positions, "rms_3d", ["correction"]),
    ],
)
def test_periods_are_drawn_against_time(draw, make, column, keys):
    table = make(period=["2015-01", "2015-02", "2015-03"])
    shown = table[table["region"] == "global"] if "region" in table else table
    assert drawn(draw(table), 1) == set(shown.groupby([*keys, "period"])[column].median())
