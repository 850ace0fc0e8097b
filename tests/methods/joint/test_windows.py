"""Windows, stored backgrounds, and results that do not depend on how the work was done."""

import tarfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from benchmarks.accuracy import against_truth, product
from ionodask.core.codes import Status
from ionodask.datasets.stored_rays import load_rays
from ionodask.methods.joint import fit_windows as windows
from ionodask.methods.joint import window_rays
from ionodask.methods.joint.coarse_rays import observe
from ionodask.methods.joint.joint_settings import JointSettings
from ionodask.methods.settings import Settings
from ionodask.store.reader import Store
from ionodask.store.write_session import writing

COMPARED = ["ne", "ne_sigma", "nmf2_sigma", "hmf2_sigma", "quality", "status"]


def by_id(store):
    profiles = product(store, "joint")
    return profiles[COMPARED].isel(occultation=np.argsort(profiles["id"].values))


def backgrounds(store):
    return xr.open_zarr(store, group="backgrounds/joint")


@pytest.fixture
def fits(monkeypatch):
    """The number of occultations in each fit that is made."""
    sizes, fit = [], windows.fit_background

    def counted(observed, *arguments):
        sizes.append(len(observed))
        return fit(observed, *arguments)

    monkeypatch.setattr(windows, "fit_background", counted)
    return sizes


@given(st.lists(st.integers(0, 1500), min_size=32, max_size=32), st.integers(0, 31))
def test_a_window_is_the_shortest_with_enough_and_ignores_other_days(counts, day):
    asked = []

    def count(window):
        asked.append(window)
        return sum(counts[window.first : window.first + window.days])

    first, days = chosen = windows.choose_window(day, count, JointSettings())
    assert all(first <= each.first and sum(each) <= first + days for each in asked)
    assert first <= day < first + days
    assert all(count(each) < 1500 for each in list(asked) if each != chosen)
    assert days == 16 or count(chosen) >= 1500


def test_the_background_is_an_ionosphere_that_plain_xarray_opens(fitted, days):
    stored = backgrounds(fitted)
    assert stored["ne"].dims == ("time", "hour", "altitude", "latitude", "longitude")
    assert stored["ne"].attrs["units"] == "m-3"
    assert stored["occultations"].values.tolist() == [240, 240]
    assert (stored["ne"].sel(altitude=slice(0, 750)) > 0).all()
    assert stored["ne"].sel(altitude=900).isnull().all()  # Above the orbit.
    truth = xr.open_dataset(days / "truth.nc")
    day = truth["time"].dt.floor("D")
    there = (
        stored["ne"]
        .load()
        .sel(time=day)
        .interp(
            hour=(truth["time"] - day) / np.timedelta64(1, "h"),
            latitude=truth["peak_latitude"],
            longitude=truth["peak_longitude"],
            altitude=truth["hmf2"],
        )
    )
    assert abs(there / truth["nmf2"] - 1).median() < 0.12


def test_the_order_of_ingestion_changes_nothing(fitted, days, tmp_path, fits):
    store = tmp_path / "store.zarr"
    first, second = sorted(days.glob("ionPrf*"))
    ionodask.ingest(store, second, *days.glob("simg*"))
    ionodask.retrieve(store, method="joint", maps="simg")
    ionodask.ingest(store, first)
    assert (product(store, "joint")["status"] == Status.pending).all()
    ionodask.retrieve(store, method="joint", maps="simg")
    ionodask.retrieve(store, method="joint", maps="simg")
    assert fits == [120, 240]
    xr.testing.assert_equal(by_id(store), by_id(fitted))
    xr.testing.assert_equal(backgrounds(store), backgrounds(fitted))


def test_the_number_of_workers_changes_nothing(fitted, copy):
    with writing(copy) as writer:
        writer.drop("profiles/joint")
    ionodask.retrieve(copy, method="joint", maps="simg", workers=2)
    xr.testing.assert_equal(by_id(copy), by_id(fitted))


def test_the_number_of_threads_changes_no_bit_of_a_fit(fitted, monkeypatch):
    monkeypatch.setattr(window_rays, "BATCH", 40)
    observed = observe(next(load_rays(Store.open(fitted), np.arange(130), Settings()))[1])[0]
    observed = observed.take(observed.usable)
    start = observed.time.min() // 86400 * 86400
    one, three = (windows.fit_background(observed, None, start, 86400, None, n) for n in (1, 3))
    np.testing.assert_equal(vars(one), vars(three))


def test_a_fit_is_not_repeated_after_a_kill_or_for_other_hours(fitted, copy, fits, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with writing(copy) as writer:
        writer.drop("profiles/joint")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("ionodask.pipeline.retrieval.stored_aids.merge", killed)
        ionodask.retrieve(copy, method="joint", maps="simg")
    ionodask.retrieve(copy, method="joint", maps="simg", end="2014-03-23T05:00")
    ionodask.retrieve(copy, method="joint", maps="simg")
    assert fits == [240]
    xr.testing.assert_equal(by_id(copy), by_id(fitted))


def test_occultations_beyond_the_maps_wait_for_them(fitted, days, tmp_path):
    store = tmp_path / "store.zarr"
    first, second = sorted(days.glob("simg*"))
    ionodask.ingest(store, *days.glob("ionPrf*"), first)
    ionodask.retrieve(store, method="gim,joint", maps="simg")
    status = product(store, "joint")["status"]
    assert set(status.values) == {Status.retrieved, Status.no_maps}
    np.testing.assert_array_equal(status, product(store, "gim")["status"])
    ionodask.ingest(store, second)
    ionodask.retrieve(store, method="joint", maps="simg")
    xr.testing.assert_equal(by_id(store), by_id(fitted))


def test_a_crowded_window_is_thinned_and_every_profile_is_retrieved(copy, days, fits):
    settings = {"joint": {"min_occultations": 100, "max_occultations": 60}}
    ionodask.retrieve(copy, method="joint", settings=settings, overwrite=True)
    assert fits == [60, 60]
    assert backgrounds(copy)["window_days"].values.tolist() == [1, 1]
    profiles = product(copy, "joint")
    assert (profiles["status"] == 0).all()
    assert against_truth(profiles, days / "truth.nc")["90-700 km"] < 1


@pytest.mark.parametrize("count", [1, 3])
def test_a_store_of_very_few_occultations(days, tmp_path, count, caplog):
    with tarfile.open(min(days.glob("ionPrf*"))) as archive:
        members = [each for each in archive if each.isfile()][:count]
        archive.extractall(tmp_path / "few", members, filter="data")
    store = tmp_path / "store.zarr"
    ionodask.ingest(store, tmp_path / "few")
    ionodask.retrieve(store, method="abel,joint")
    joint, abel = product(store, "joint"), product(store, "abel")
    np.testing.assert_allclose(joint["nmf2"], abel["nmf2"], rtol=0.25)
    np.testing.assert_allclose(joint["hmf2"], abel["hmf2"], atol=20)
    assert (joint["nmf2_sigma"] > 0.02 * joint["nmf2"]).all()
    assert "will aid little" in caplog.text
