import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.analysis.regions import parse_region
from ionodask.store.write_session import writing
from tests.analysis.made_store import (
    NEW_YEAR,
    contents,
    read_product,
    rows_of,
    utc,
    wrap,
    write_product,
)

PERIODS = {"day": "%Y-%m-%d", "month": "%Y-%m-01", "year": "%Y-01-01"}


def loop(product, by, cell, hours=None, good_only=False):
    counts = Counter()
    for (row,) in rows_of([product], good_only):
        key = (
            row.mission if by == "mission" else f"{utc(row.time):{PERIODS[by]}}",
            min(int((row.peak_latitude + 90) // cell), math.ceil(180 / cell) - 1),
            int((wrap(row.peak_longitude) + 180) // cell),
        )
        local = (row.time / 3600 + row.peak_longitude / 15) % 24
        counts[(*key, int(local // hours)) if hours else key] += 1
    return counts


def occupied(result):
    count, labels = result["count"].values, [str(each)[:10] for each in result.period.values]
    return {(labels[at[0]], *at[1:]): count[at] for at in zip(*np.nonzero(count), strict=True)}


@pytest.mark.parametrize("rows", [7, 64, 100, 10**6])
@pytest.mark.parametrize(
    ("by", "cell", "hours"),
    [("day", 1, None), ("month", 7, 5), ("year", 0.5, None), ("mission", 400, 1)],
)
def test_counts_equal_a_loop_in_any_blocks(made_store, monkeypatch, rows, by, cell, hours):
    monkeypatch.setattr("ionodask.analysis.coverage.BLOCK_ROWS", rows)
    result = ionodask.coverage(made_store, by=by, cell=cell, local_time=hours)
    assert occupied(result) == loop(contents().products["one"], by, cell, hours)


@pytest.mark.parametrize(("by", "quality"), [("day", "all"), ("mission", "good")])
def test_real_counts_equal_a_loop(real_store, by, quality):
    result = ionodask.coverage(real_store, by=by, quality=quality)
    assert occupied(result) == loop(
        read_product(real_store, "abel"), by, 1, None, quality == "good"
    )
    assert quality == "good" or result["count"].sum() == 1893


def test_counts_by_context_equal_a_histogram(real_store, tmp_path):
    zenith = ionodask.open_profiles(real_store).solar_zenith_angle
    wanted, _ = np.histogram(zenith, [30, 90, 120])
    by = "solar_zenith_angle:30,90,120"
    result = ionodask.coverage(real_store, by=by, cell=30, out=tmp_path / "c.nc")
    assert result["count"].sum(["latitude", "longitude"]).values.tolist() == wanted.tolist()
    assert result.period.values.tolist() == [60, 105] and result.total[0] == wanted.sum()
    title = ionodask.plot.coverage(real_store, by=by).axes[1].get_title()
    assert title.endswith(f"90 to 120: {wanted[1]} profiles")
    nothing = ionodask.coverage(real_store, by="day_of_year:100,200")
    assert "no profile is in any of the bins" in nothing.attrs["message"]


def test_regions_days_and_files(made_store, cli, tmp_path):
    out, daily = tmp_path / "c.nc", tmp_path / "d.csv"
    box = "=pacific=5,15,175,-178"
    ran = cli(
        "coverage", made_store, "--profiles", "two", "--region", box, "--out", out, "--daily", daily
    )
    assert ran.code == 0 and "brazil" in ran.out and "pending" in ran.err

    expected = Counter()
    for (row,) in rows_of([contents().products["two"]], good_only=False):
        lat, lon, day = row.peak_latitude, row.peak_longitude, f"{utc(row.time):%Y-%m-%d}"
        expected[day, "global"] += 1
        expected[day, "brazil"] += -35 <= lat <= 6 and -74 <= lon <= -34
        expected[day, "'=pacific"] += 5 <= lat <= 15 and (lon >= 175 or lon <= -178)
    table = pd.read_csv(daily).set_index(["day", "region"])
    assert len(table) == 3 * 202
    assert table["count"][table["count"] > 0].to_dict() == +expected
    share = 100 * expected["2015-01-01", "brazil"] / expected["2015-01-01", "global"]
    assert table["share"]["2015-01-01", "brazil"] == pytest.approx(share)
    with xr.open_dataset(out) as saved:
        assert saved["count"].dims == ("period", "latitude", "longitude")
        assert occupied(saved) == loop(contents().products["two"], "month", 1)
        assert saved.latitude[0] == -89.5


def test_dates_and_missions_select(made_store):
    result = ionodask.coverage(made_store, start="2015-01-01", end="2015-02-28", mission="CHAMP")
    rows = [row for (row,) in rows_of([contents().products["one"]], good_only=False)]
    chosen = [r for r in rows if r.mission == "champ" and 0 <= r.time - NEW_YEAR < 59 * 86400]
    assert result["count"].sum() == result["total"][0] == len(chosen) > 0


def test_the_days_of_a_long_mission_stay_lazy(tmp_path):
    days = np.arange(5000)
    values = {"time": NEW_YEAR + 86400.0 * days, "status": 0 * days}
    with writing(tmp_path / "s", create=True) as writer:
        write_product(
            writer, "p", values | {"peak_latitude": days % 90, "peak_longitude": 0 * days}, 4096
        )
    count = ionodask.coverage(tmp_path / "s", by="day")["count"]
    assert count.shape == (5000, 180, 360)
    assert math.prod(count.data.chunksize) * 4 < 2**25
    assert count[4321].sum() == count[4321, 90 + 4321 % 90, 180] == 1


@pytest.mark.parametrize("by", ["day", "mission"])
def test_nothing_to_count_says_why(made_store, cli, tmp_path, by):
    ran = cli("coverage", made_store, "--by", by, "--start", "2020", "--out", tmp_path / "c.nc")
    assert ran.code == 0 and "between --start and --end" in ran.err
    with xr.open_dataset(tmp_path / "c.nc") as saved:
        assert saved["count"].shape == (0, 180, 360)


@pytest.mark.parametrize(
    ("option", "value", "said"),
    [
        ("--by", "moth", "did you mean 'month'"),
        ("--cell", "0", "above zero"),
        ("--cell", "nan", "above zero"),
        ("--cell", "0.001", "raise --cell"),
        ("--profiles", "tow", "did you mean 'two'"),
        ("--region", "brasil", "did you mean 'brazil'"),
        ("--region", "10,0,0,10", "SOUTH,NORTH,WEST,EAST"),
        ("--region", "brazil=0,1,0,1", "two regions"),
    ],
)
def test_mistakes(made_store, cli, option, value, said):
    ran = cli("coverage", made_store, option, value)
    assert ran.code == 1 and said in ran.err


def test_a_box_may_be_given_from_0_to_360():
    inside = parse_region("-10,10,286,326").contains(0, [-75, -74, -34, -33, 300])
    assert inside.tolist() == [False, True, True, False, True]
