"""`open_profiles` and its context, against plain xarray and PyIRI."""

import datetime as dt
import subprocess
import sys

import dask
import numpy as np
import ppigrf
import pytest
import xarray as xr

import ionodask
from ionodask.datasets.context import with_context
from ionodask.physics.iri import import_pyiri
from ionodask.physics.sun import solar_zenith_angle
from ionodask.physics.time import to_seconds
from tests.analysis import made_store as made

CONTEXT = ("magnetic_latitude", "qd_latitude", "mlt", "solar_zenith_angle", "day_of_year")


def never(*arguments, **options):
    raise AssertionError("something was computed")


def retrieved(store, name):
    whole = xr.open_zarr(store, group=f"profiles/{name}").load()
    return whole.isel(occultation=(whole.status == 0).values).sortby("time")


def test_it_is_the_stores_retrieved_rows_in_the_order_of_time(real_store):
    profiles, expected = ionodask.open_profiles(real_store), retrieved(real_store, "abel")
    assert set(profiles.variables) == {*expected.variables, *CONTEXT, "occultation"}
    for name, variable in expected.variables.items():
        np.testing.assert_array_equal(profiles[name], variable.values, name)
        assert profiles[name].attrs.get("units") == variable.attrs.get("units")
    np.testing.assert_array_equal(profiles.occultation, expected.id.values)
    assert (profiles.attrs["store"], profiles.attrs["profiles"]) == (str(real_store), "abel")


def test_xarray_works_on_it_lazily_and_aligns_by_id(made_store):
    with dask.config.set(scheduler=never):
        one = ionodask.open_profiles(made_store, "one", where={"mlt": (0, 24)})
        two = ionodask.open_profiles(made_store, "two")
        day, difference = one.sel(time="2015-01-01"), one.hmf2 - two.hmf2
        daily, monthly = one.hmf2.resample(time="1MS").mean(), one.hmf2.groupby("time.month").mean()
    a, b = (
        retrieved(made_store, name)[["id", "time", "hmf2"]].to_pandas() for name in ("one", "two")
    )
    a, b = a.set_index("id"), b.set_index("id")
    assert list(day.occultation.values) == list(a.index[a.time.dt.date == dt.date(2015, 1, 1)])
    assert difference.to_series().to_dict() == (a.hmf2 - b.hmf2).dropna().to_dict()
    np.testing.assert_allclose(daily, a.resample("1MS", on="time").hmf2.mean(), rtol=1e-5)
    np.testing.assert_allclose(monthly, a.groupby(a.time.dt.month).hmf2.mean(), rtol=1e-5)


def test_all_six_options(made_store):
    options = {"start": "2015-01-01", "end": "2015-03-01", "mission": "champ,grace"}
    profiles = ionodask.open_profiles(
        made_store, "one", quality="good", near=(90, 0, 1200), where={"fof2": (None, 9)}, **options
    )
    expected = [
        (p.time, p.id)
        for (p,) in made.rows_of([made.contents().products["one"]])
        if 0 <= p.time - made.NEW_YEAR < 60 * 86400 and p.mission != "cosmic1" and p.fof2 <= 9
        if np.radians(90 - p.peak_latitude) * 6371 <= 1200
    ]
    assert len(expected) > 5 and list(profiles.occultation.values) == [
        i for _, i in sorted(expected)
    ]


def test_an_empty_selection_is_an_empty_dataset(made_store):
    empty = ionodask.open_profiles(made_store, "one", start="2030").compute()
    assert empty.ne.shape == (0, len(made.ALTITUDES)) and empty.mlt.size == 0
    assert empty.time.dtype.kind == "M"
    assert "the Dataset is empty" in ionodask.coverage(empty).attrs["message"]


def test_only_chunks_with_selected_rows_are_read(tmp_path, store, small_blocks):
    ionodask.simulate(
        tmp_path / "in", ionosphere="analytic", days=5, occultations=8, kinds="ionPrf"
    )
    ionodask.ingest(store, tmp_path / "in")
    ionodask.retrieve(store)
    whole = xr.open_zarr(store, group="profiles/abel").load()
    rows = np.flatnonzero(whole.time.dt.strftime("%F") == "2014-03-21")
    for path in store.glob("profiles/abel/*/c.*"):
        chunk, name = int(path.name.split(".")[1]), path.parent.name
        searched = name in ("time", "status", "peak_latitude", "peak_longitude") and chunk < 6
        if name != "altitude" and chunk not in rows // 4 and not searched:
            path.write_bytes(b"damaged")
    day = ionodask.open_profiles(store, start="2014-03-21", end="2014-03-21").compute()
    np.testing.assert_array_equal(day.ne, whole.isel(occultation=rows).sortby("time").ne)
    assert len(rows) > 4


def test_ids_of_unequal_lengths(store):
    product = made.contents().products["one"]
    ids = np.array([f"{'C' * (row % 3 + 1)}{row:04d}" for row in range(made.ROWS)], object)
    with made.writing(store, create=True) as writer:
        made.write_product(writer, "abel", product | {"id": ids}, chunk_rows=60)
    profiles = ionodask.open_profiles(store, where={"fof2": (3, 3.4)})
    assert set(profiles.occultation.values) == set(ids[product["fof2"] <= 3.4]) != set()


def test_context_equals_that_of_its_sources(real_store):
    import_pyiri()
    from PyIRI.sh_library import Apex

    profiles = ionodask.open_profiles(real_store, start="2015", end="2015")
    profiles = profiles.isel(occultation=slice(None, None, 60)).compute()
    for row in (profiles.isel(occultation=at) for at in range(profiles.sizes["occultation"])):
        when = row.time.values.astype("M8[s]").item()
        place = np.array([[row.peak_latitude], [row.peak_longitude]], float)
        latitude, hours = Apex(*place, when, "GEO_2_MLT")
        assert abs(row.qd_latitude - latitude[0]) < 0.1
        assert abs((row.mlt - hours[0] + 12) % 24 - 12) < 0.05
        east, north, up = ppigrf.igrf(*place[::-1], 300, when)
        dip = np.degrees(np.arctan2(-up, 2 * np.hypot(east, north))).item()
        assert abs(row.magnetic_latitude - dip) < 0.1
        assert row.day_of_year == when.timetuple().tm_yday
    assert all(profiles[name].attrs["units"] for name in CONTEXT)


def test_the_solar_zenith_angle_of_nrels_worked_example():
    """Reda and Andreas (2004) give 50.112 degrees, which refraction lessens by 0.016."""
    seconds = to_seconds(np.datetime64("2003-10-17T19:30:30"))
    assert solar_zenith_angle(seconds, 39.742476, -105.1786) == pytest.approx(50.128, abs=0.02)


def test_where_takes_context(made_store):
    every = ionodask.open_profiles(made_store, "one").compute()
    night = ionodask.open_profiles(made_store, "one", where=["mlt=20:4", "solar_zenith_angle=90:"])
    expected = ((every.mlt >= 20) | (every.mlt <= 4)) & (every.solar_zenith_angle >= 90)
    assert list(night.occultation.values) == list(every.occultation[expected].values) != []


def test_context_follows_the_peaks_time_and_is_nan_without_one():
    times = np.array(["2016-12-31T23:59", "NaT"], "M8[ns]")
    place = dict.fromkeys(("peak_latitude", "peak_longitude"), ("occultation", [1.0, np.nan]))
    middle = {"time": ("occultation", np.array(["2017-01-01"] * 2, "M8[ns]"))}
    profiles = with_context(xr.Dataset(place | {"peak_time": ("occultation", times)}, middle))
    assert profiles.day_of_year[0] == 366 and all(profiles[name][1].isnull() for name in CONTEXT)


def test_pyiri_is_not_imported_until_it_is_needed(made_store):
    code = "import sys, ionodask; ionodask.open_profiles(sys.argv[1], 'one').nmf2.compute(); "
    code += "sys.exit('PyIRI' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, made_store]).returncode == 0


def test_threads_may_compute_context_while_they_write_netcdf(made_store, tmp_path):
    """In a process of its own, which has no table of PyIRI's yet, and which HDF5 could crash."""
    code = "import sys, ionodask; profiles = ionodask.open_profiles(sys.argv[1], 'one'); "
    code += "profiles.chunk(occultation=50).to_netcdf(sys.argv[2])"
    subprocess.run([sys.executable, "-c", code, made_store, tmp_path / "a.nc"], check=True)
    assert xr.load_dataset(tmp_path / "a.nc").mlt.notnull().all()
