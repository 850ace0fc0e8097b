import shutil

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import ionodask
from ionodask import IonodaskError, anomaly, climatology
from ionodask.analysis.binning import cell_shuffle
from tests.campaign.conftest import client  # noqa: F401

JANUARY = {"start": "2015-01-01", "end": "2015-01-03"}


def by_pandas(values, *keys):
    grouped = pd.Series(np.ravel(values), dtype="f8").groupby([np.ravel(key) for key in keys])
    table = grouped.agg(["count", "mean", "std", "median"])
    return table.assign(q25=grouped.quantile(0.25), q75=grouped.quantile(0.75)).query("count > 0")


def assert_same(result, expected, quantiles=1e-9):
    found = result.reset_coords(drop=True).to_dataframe().query("count > 0")
    assert found.index.tolist() == expected.index.tolist()
    for name in expected:
        rtol = quantiles if name in ("median", "q25", "q75") else 1e-9
        np.testing.assert_allclose(found[name], expected[name], rtol=rtol, err_msg=name)


def middles(values, first, width):
    return first + width * (np.floor((np.asarray(values, "f8") - first) / width) + 0.5)


def made(rows, seed=0, levels=3):
    rng = np.random.default_rng(seed)
    ne = rng.lognormal(25, 2, (rows, levels)) * rng.choice(
        [-1, 0, 1], (rows, levels), p=[0.3, 0.05, 0.65]
    )
    ne[rng.random(ne.shape) < 0.1] = np.nan
    peaks = {
        "time": np.datetime64("2015-01-01", "ns") + rng.integers(0, 3 * 86400, rows) * 10**9,
        "peak_latitude": rng.uniform(-90, 90, rows),
        "peak_longitude": rng.uniform(0, 360, rows),
        "hmf2": rng.normal(300, 40, rows),
    }
    variables = {name: ("occultation", values) for name, values in peaks.items()}
    variables["ne"] = ("occultation", "altitude"), ne.astype("f4")
    return xr.Dataset(variables, {"altitude": 100.0 + 10 * np.arange(levels)})


@pytest.fixture
def sketched(monkeypatch):
    """Even a few rows go in several waves, and into histograms."""
    monkeypatch.setattr(cell_shuffle, "EXACT_VALUES", 0)
    monkeypatch.setattr(cell_shuffle, "BLOCK_VALUES", 1500)
    monkeypatch.setattr(cell_shuffle, "WAVE_BLOCKS", 2)
    monkeypatch.setattr(cell_shuffle, "_LEAST_SHARES", 3)


@pytest.fixture(scope="module")
def january(real_store):
    names = ["ne", "nmf2", "local_time", "magnetic_latitude", "mission"]
    return ionodask.open_profiles(real_store, **JANUARY)[names].load()


def test_the_real_days_equal_pandas(real_store, january):
    result = climatology(real_store, "nmf2", ["magnetic_latitude:15", "local_time:2"], **JANUARY)
    keys = middles(january.magnetic_latitude, -90, 15), middles(january.local_time, 0, 2)
    assert_same(result, by_pandas(january.nmf2, *keys))
    assert result["median"].units == "m-3" and result.occultations == january.time.size

    keys = np.broadcast_arrays(middles(january.peak_latitude, -90, 60)[:, None], january.altitude)
    expected = by_pandas(january.ne, *keys)
    assert expected.q25.min() < 0
    assert_same(climatology(real_store, "ne", "latitude:60", **JANUARY), expected)
    assert_same(
        climatology(january.chunk(occultation=77, altitude=200), "ne", "latitude:60"), expected
    )
    expected = by_pandas(january.ne, keys[0], middles(keys[1], 0, 50))
    assert_same(climatology(january, "ne", ["altitude:50", "latitude:60"]), expected)


@settings(max_examples=6)
@given(seed=st.integers(0, 99), rows=st.integers(1, 4000), chunk=st.integers(200, 3000))
def test_histograms_are_within_a_percent_for_any_chunks(seed, rows, chunk):
    profiles = made(rows, seed)
    keys = np.broadcast_arrays(middles(profiles.hmf2, 0, 50)[:, None], profiles.altitude)
    with pytest.MonkeyPatch.context() as patch:
        sketched.__wrapped__(patch)
        result = climatology(profiles.chunk(occultation=chunk), "ne", "hmf2:50")
        whole = climatology(profiles, "ne", "hmf2:50")
    assert_same(result, by_pandas(profiles.ne, *keys), quantiles=0.01)
    xr.testing.assert_equal(result["median"], whole["median"])


def test_a_median_between_the_signs_is_within_a_percent(sketched):
    profiles = made(400)
    sizes = np.geomspace(1e9, 1e11, 200)
    profiles["ne"][:] = np.concatenate([-sizes, 1.002 * sizes])[:, None]
    np.testing.assert_allclose(climatology(profiles, "ne", [])["median"], 1e6, rtol=0.01)


def test_doubles_stay_doubles_after_a_block_with_no_selected_row(sketched):
    profiles = made(700)
    profiles["ne"] = profiles.ne.astype("f8") / 3
    profiles["hmf2"][:500] = np.nan
    result = climatology(profiles, "ne", "hmf2:0,1000")
    np.testing.assert_allclose(result["mean"][0], profiles.ne[500:].mean("occultation"), rtol=1e-12)


def test_a_cluster_gives_the_same_and_a_full_bin_does_not_overflow(sketched, client, monkeypatch):  # noqa: F811
    monkeypatch.setattr(cell_shuffle, "BLOCK_VALUES", 30_000)
    profiles = made(70_000)
    profiles["ne"][:, 0] = -3e9
    result = climatology(profiles, "ne", [])
    keys = np.broadcast_to(profiles.altitude, profiles.ne.shape)
    assert_same(result, by_pandas(profiles.ne, keys), quantiles=0.01)


def test_each_chunk_is_computed_once():
    profiles, calls = made(900).chunk(occultation=300), []
    counted = profiles.ne.data.map_blocks(
        lambda x: calls.append(1) or x, meta=np.empty((0, 0), "f4")
    )
    profiles["ne"].data, profiles["hmf2"].data = counted, da.nan_to_num(counted[:, 0]) * 0
    climatology(profiles, "ne", ["hmf2:10", "latitude"])
    assert len(calls) == 3


def test_bins_run_across_midnight_and_the_date_line():
    profiles = made(3000)
    east = profiles.peak_longitude.values
    hours = (profiles.time.dt.floor("s") - profiles.time.dt.floor("D")) / np.timedelta64(
        1, "h"
    ) + east / 15
    result = climatology(profiles, "hmf2", ["local_time:22,26", "longitude:170,190"])
    inside = (abs(hours % 24 - 12) > 10) & (abs(east - 180) < 10)
    assert result["median"].item() == pytest.approx(profiles.hmf2[inside].median().item())
    assert result.outside_bins == 3000 - inside.sum()
    result = climatology(profiles, "hmf2", ["longitude:90", "day"])
    days = pd.DatetimeIndex(profiles.time.dt.floor("D").values)
    assert_same(result, by_pandas(profiles.hmf2, middles((east + 180) % 360, 0, 90) - 180, days))


def test_any_dataset_on_occultation_and_thin_cells():
    columns = {"x": [1.0, 3, 5, 8], "site": ["b", "b", "a", "b"], "flag": [0, 0, 7, 7]}
    dataset = xr.Dataset({name: ("occultation", values) for name, values in columns.items()})
    result = climatology(dataset, "x", ["site", "flag"], min_count=2)
    assert (result.site.values.tolist(), result.flag.values.tolist()) == (["a", "b"], [0, 7])
    np.testing.assert_array_equal(result["count"], [[0, 1], [2, 1]])
    np.testing.assert_array_equal(result["mean"], [[np.nan, np.nan], [2, np.nan]])
    np.testing.assert_array_equal(anomaly(dataset, result), [-0.5, 0.5, np.nan, np.nan])
    with pytest.raises(IonodaskError, match="no 'time'"):
        climatology(dataset, "x", "month")


def test_an_anomaly_is_the_value_over_its_cell_s_median(january, tmp_path):
    climatology(
        january, "ne", ["latitude:30", "local_time:6", "mission", "season"], out=tmp_path / "c.nc"
    )
    found = anomaly(january.chunk(occultation=500).assign(ne=1.5 * january.ne), tmp_path / "c.nc")
    keys = [middles(january.peak_latitude, -90, 30), middles(january.local_time, 0, 6)]
    median = pd.DataFrame(january.ne.values).groupby(keys).transform("median").to_numpy()
    assert found.chunks and found.dims == ("occultation", "altitude")
    np.testing.assert_allclose(
        found, np.where(median > 0, 1.5 * january.ne / median - 1, np.nan), rtol=1e-5, atol=1e-5
    )
    again = climatology(found, by=["latitude:30", "local_time:6"])["median"].sel(altitude=300)
    np.testing.assert_allclose(again, 0.5, atol=1e-5)
    north = climatology(january, "nmf2", "latitude:30").sel(latitude=45)
    known = anomaly(january, north).notnull()
    np.testing.assert_array_equal(known, abs(january.peak_latitude - 45) < 15)


def test_days_beyond_the_indices_are_counted_and_never_quiet(
    data, real_store, january, tmp_path, caplog
):
    with pytest.raises(IonodaskError, match="download --indices"):
        climatology(real_store, by="kp")
    store = shutil.copytree(real_store, tmp_path / "s.zarr")
    row = (
        "2015 01 01 30316 30316.5 2475 5"
        + " 1.0" * 4
        + " 4.0" * 4
        + " 4" * 8
        + " 6 1 137.5 132.9 2"
    )
    (tmp_path / "kp.txt").write_text(row)
    ionodask.ingest(store, tmp_path / "kp.txt")
    hours = ((january.time - np.datetime64("2015-01-01")) / np.timedelta64(1, "h")).values
    beyond = np.count_nonzero(hours >= 24)
    for options in {"by": "kp:0,3,9"}, {"by": [], "where": "kp=:3"}:
        caplog.clear()
        result = climatology(store, **options, **JANUARY)
        assert result["count"].values.ravel()[0] == np.count_nonzero(hours < 12)
        assert result.without_indices == beyond and f"{beyond:,} rows" in caplog.text
    table = ionodask.validate.profiles(store, reference="cdaac", by=["kp:3", "mlt:12"])
    assert set(table.kp_from) == {0, 3} and set(table.mlt) == {6, 18}


def test_the_command_and_a_campaign_s_step(cli, real_store, tmp_path):
    from ionodask.campaign.steps import make_step

    out = tmp_path / "c.nc"
    outcome = cli(
        "climatology",
        real_store,
        "--variable",
        "hmf2",
        "--by",
        "latitude:5",
        "--by",
        "local_time:1",
        "--out",
        out,
    )
    assert outcome.code == 0, outcome.err
    step = {"command": "climatology", "variable": "hmf2", "by": ["latitude:5", "local_time:1"]}
    xr.testing.assert_identical(xr.load_dataset(out), make_step(step, str(real_store))())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": ["latitude:0.01", "longitude:0.01"]}, "648,000,000 cells"),
        ({"by": "latitude:1e-6"}, "180,000,000 bins"),
        ({"variable": "ne", "by": ["latitude:1", "longitude:1"]}, "of altitude"),
        ({"by": "hmf2"}, "needs a bin width"),
        ({"by": "altitude"}, "unknown grouping"),
        ({"variable": "nmf3"}, "nmf2"),
    ],
)
def test_mistakes(real_store, options, message):
    with pytest.raises(IonodaskError, match=message):
        climatology(real_store, **options)


def test_nothing_selected_says_why(real_store):
    result = climatology(real_store, "ne", ["year", "mission", "latitude"], start="2031")
    assert not result["count"].size and "--start" in result.message


def test_densities_at_one_picked_altitude_are_binned(released):
    picked = ionodask.open_profiles(released).sel(altitude=300)
    for source in picked, picked.ne:
        found = ionodask.climatology(source, "ne", by="year")
        assert found["median"].item() == pytest.approx(np.median(picked.ne.values))
        assert ionodask.anomaly(source, found).count() == 6


def test_a_mapping_of_widths_is_not_taken_for_its_keys(released):
    with pytest.raises(ionodask.IonodaskError, match="list of texts"):
        ionodask.climatology(released, by={"local_time": 2})
