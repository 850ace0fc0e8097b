import io
import itertools

import numpy as np
import pandas as pd
import pytest

import ionodask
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


DAYS = ["2008-08-21", "2008-08-22", "2011-09-18"]


def curves(figure):
    """The values of each named line, by its panel's title."""
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    lines = [(panel, line) for panel in figure.axes for line in panel.lines]
    return {
        (panel.get_title(), line.get_label()): [y for y in line.get_ydata() if np.isfinite(y)]
        for panel, line in lines
    }


def test_each_pair_region_and_station_has_its_own_days():
    table = pairs(period=DAYS).assign(rms_without_map=9.0)
    found = curves(ionodask.plot.assessment(table, view="each", station="A,Y"))
    rows = table.query("maps == 'codg' and station == 'A' and from_station == 'Y'")
    assert found["A from Y\nroot, UT", "codg"] == list(rows.query("clock == 'utc'")["rms"])
    assert found["A from Y\nroot, LT", "without a map"] == [9] * 3
    assert len(found) == 2 * 3

    table = grid(period=DAYS).assign(rms=lambda table: table["mae"] ** 2)
    rows = table.query("maps == 'codg' and region == 'europe' and neighbours == 'diagonal'")
    plain, weighted = rows["rms"].to_numpy().reshape(2, 3)
    found = curves(ionodask.plot.assessment(table, view="each"))
    assert found["europe", "codg weighted"] == list(weighted)
    found = curves(ionodask.plot.assessment(table, view="weighting", end="2008"))
    assert found["europe", "codg"] == list(plain - weighted)[:2]

    found = curves(ionodask.plot.assessment(positions(period=DAYS), view="each"))
    assert found["BOAV", "klobuchar"] == [4, 5, 6]


def test_against_distance_a_pairs_directions_are_averaged():
    ends = {"station": list("ABAC"), "from_station": list("BACA"), "distance": [900, 900, 50, 50]}
    table = pd.DataFrame(ends).assign(maps="m", ratio="root", clock="local", improvement=0)
    figure = ionodask.plot.assessment(table.assign(rms=[1.0, 2, 4, 6]), view="distance")
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[50, 5], [900, 1.5]]


def test_epochs_are_averaged_by_time_of_day_within_each_campaign(tmp_path):
    times = [f"{day}T{hour}:03:00" for day in DAYS for hour in ("01", "20")]
    epochs = table_of(["error_3d"], station=["BOAV"], correction=["codg"], time=times)
    epochs.to_csv(tmp_path / "epochs.csv", index=False)
    assert curves(ionodask.plot.assessment(tmp_path / "epochs.csv")) == {
        ("BOAV\n2008-08-21, 2 days", "codg"): [2, 3],
        ("BOAV\n2011-09-18", "codg"): [5, 6],
    }
    figure = ionodask.plot.assessment(epochs, view="time", start="2008-08-21T12:00", end="2008")
    assert list(curves(figure).values()) == [[2, 3, 4]]


def test_a_day_of_pairs_is_drawn_by_local_time():
    names = ["fof2", "vtec", "slab_thickness"]
    values = [*names, *(f"from_{name}" for name in names), "carried_fof2"]
    keys = {"maps": ["m"], "station": ["A"], "from_station": ["B"], "ratio": ["root"]}
    table = table_of(values, **keys, clock=["local"], time=["2015-01-21T02:00", "2015-01-21T04:00"])
    figure = ionodask.plot.assessment(table.assign(local_time=[23.0, 1.0], carried_fof2=[4.0, 7]))
    found = curves(figure)
    assert found["foF2 (MHz)", "measured"] == [2, 1]
    assert found["foF2 (MHz)", "m"] == [7, 4]
    assert found["Carried less measured (MHz)", "m"] == [5, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"view": "distance"}, "choices: summary, each"),
        ({"view": "each"}, "needs periods"),
        ({"start": "2015"}, "need periods"),
        ({"station": "BOAT"}, "did you mean 'BOAV'"),
    ],
)
def test_a_view_that_the_result_cannot_give(options, message):
    with pytest.raises(ionodask.IonodaskError, match=message):
        ionodask.plot.assessment(positions(), **options)
