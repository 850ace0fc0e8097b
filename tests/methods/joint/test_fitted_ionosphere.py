"""The fit as an ionosphere: continuous, true to its stored grid, and honest about its errors."""

import pickle
import shutil

import numpy as np
import pytest
import xarray as xr

import ionodask
from benchmarks.accuracy import against_true_peaks
from ionodask.methods.joint import priors

MIDNIGHT, SECOND = np.datetime64("2014-03-23T00:00:00"), np.timedelta64(1, "s")
NORTH, EAST = np.arange(-80.0, 81, 20)[:, None], np.arange(-180.0, 180, 45)


@pytest.fixture(scope="module")
def daily(fitted, tmp_path_factory):
    """Each day fitted alone, without maps."""
    store = shutil.copytree(fitted, tmp_path_factory.mktemp("daily") / "daily.zarr")
    ionodask.retrieve(store, method="joint", settings={"joint": {"max_days": 1}}, overwrite=True)
    return store


@pytest.fixture(params=["fitted", "daily"])
def either(request):
    return ionodask.open_ionosphere(request.getfixturevalue(request.param))


def test_there_is_no_step_around_midnight(either):
    times = MIDNIGHT + 60 * SECOND * np.arange(-130, 131)
    before, after = (
        either.peak(t[:, None, None], NORTH[::2], EAST[::2]) for t in (times - SECOND, times)
    )
    for name in "nmf2", "vtec", "nmf2_sigma":
        np.testing.assert_allclose(before[name], after[name], rtol=0.003, equal_nan=False)


@pytest.mark.parametrize("pole", [-90, 90])
def test_a_pole_has_one_value(either, pole):
    time = MIDNIGHT - 3600 * SECOND * np.array([0, 5, 13])[:, None]
    found = [either.density(time, pole, EAST, height) for height in (110, 300, 600)]
    for values in *found, *(each.values for each in either.peak(time, pole, EAST).values()):
        assert (np.ptp(values, axis=1) < 0.003 * values.mean(axis=1)).all()


def test_it_passes_through_the_stored_grid(fitted):
    stored = xr.open_zarr(fitted, group="backgrounds/joint")["ne"][1, ::4, ::3, ::5, ::5].load()
    time = stored["time"] + (3600 * stored["hour"]).astype(int) * SECOND
    ionosphere = pickle.loads(pickle.dumps(ionodask.open_ionosphere(fitted)))
    found = ionosphere.density(time, stored["latitude"], stored["longitude"], stored["altitude"])
    np.testing.assert_allclose(found.transpose(*stored.dims), stored, rtol=0.01)


def test_nothing_is_known_outside_its_days_and_heights(either):
    times = MIDNIGHT + 86400 * SECOND * np.array([-1, 1])
    assert np.isfinite(either.density(times, 0, 0, 300)).all()
    assert np.isnan(either.density(times + SECOND * np.array([-1, 1]), 0, 0, 300)).all()
    assert np.isnan(either.density(MIDNIGHT, 0, 0, [50, 880])).all()


def test_true_peaks_lie_within_the_sigmas(either, days):
    scores = against_true_peaks(either, days)
    assert 0.55 <= scores["NmF2 in 1 sigma"] <= 0.82
    assert 0.55 <= scores["hmF2 in 1 sigma"] <= 0.82


def test_the_sigmas_grow_away_from_the_rays(fitted, tmp_path):
    rays = ionodask.open_rays(fitted).load()
    ionodask.ingest(tmp_path / "s.zarr", rays.isel(occultation=rays["latitude"].min("level") > 0))
    ionodask.retrieve(tmp_path / "s.zarr", method="joint")
    peak = ionodask.open_ionosphere(tmp_path / "s.zarr").peak(MIDNIGHT, [[45], [-45]], EAST)
    for sigma in peak["nmf2_sigma"] / peak["nmf2"], peak["hmf2_sigma"]:
        assert sigma[1].min() > 1.5 * sigma[0].mean()


def test_convergence_is_recorded(fitted, copy, monkeypatch, caplog):
    stored = xr.open_zarr(fitted, group="backgrounds/joint")
    assert stored["converged"].values.tolist() == [1, 1]
    assert (stored["rounds"] > 1).all()
    monkeypatch.setattr(priors, "MOST_ROUNDS", 1)
    ionodask.retrieve(copy, method="joint", name="hasty")
    assert xr.open_zarr(copy, group="backgrounds/hasty")["converged"].values.tolist() == [0, 0]
    assert "has not converged" in caplog.text


def test_a_released_fit_opens(released):
    stored = xr.open_zarr(released, group="backgrounds/joint")["ne"][0, 6].sel(altitude=300).load()
    ionosphere, noon = ionodask.open_ionosphere(released), stored["time"].values + 43200 * SECOND
    found = ionosphere.density(noon, stored["latitude"][1:-1], stored["longitude"], 300)
    np.testing.assert_allclose(found, stored[1:-1], rtol=0.01)
    assert "nmf2_sigma" not in ionosphere.peak(noon, 0, 0)
