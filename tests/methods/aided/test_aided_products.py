"""The aided methods through a store."""

import shutil

import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask.core.codes import Status
from ionodask.methods.aided import nmf2_grid
from tests.mapping.made import REGIONAL, make_maps, save

DAY = np.datetime64("2011-09-21", "ns")
AIDED = ["gim", "grid", "gim-grid", "model"]


def product(store, name):
    profiles = xr.open_zarr(store, group=f"profiles/{name}").load()
    return profiles.assign_coords(occultation=profiles.id.values.tolist()).sortby("occultation")


@pytest.fixture(scope="module")
def aided(simulated_store, tmp_path_factory):
    store = shutil.copytree(simulated_store, tmp_path_factory.mktemp("aided") / "s.zarr")
    ionodask.retrieve(store, method=AIDED, maps="simg")
    return store


@pytest.fixture
def small(data, tmp_path):
    """Every 40th simulated occultation, as podTec."""
    ionodask.ingest(tmp_path / "s.zarr", data / "simulated/podTec_sim_2011_264.tar.gz")
    return tmp_path / "s.zarr"


def test_errors_on_the_simulated_day(data, aided):
    truth = xr.open_dataset(data / "simulated/truth.nc").sel(altitude=slice(90, 700, 2))
    truth = truth.assign_coords(occultation=truth.id.values.tolist()).ne

    def error(name):
        profiles = product(aided, name)
        assert (profiles.status == 0).all()
        return float(((profiles.ne - truth) ** 2).mean() ** 0.5)

    shares = {name: error(name) / error("abel") for name in AIDED}
    assert shares["gim"] <= 0.60
    assert shares["gim"] < shares["gim-grid"] < shares["grid"] < 0.9
    assert shares["model"] < 0.9


@pytest.mark.parametrize("file", ["ionPhs_sim_2011_264.tar.gz", "podTec_sim_2011_264.tar.gz"])
def test_raw_sources_give_what_ionprf_gives(data, aided, tmp_path, file):
    folder = data / "simulated"
    ionodask.ingest(tmp_path / "s.zarr", folder / file, folder / "simg2640.11i")
    summary = ionodask.retrieve(tmp_path / "s.zarr", method=["gim", "gim-grid"], maps="simg")
    assert (summary["retrieved"] >= 55).all()
    raw, levels = (
        product(tmp_path / "s.zarr", "gim").dropna("occultation", subset=["nmf2"]),
        product(aided, "gim"),
    )
    apart = np.abs(raw.time.values[:, None] - levels.time.values) / np.timedelta64(1, "s")
    apart += 10 * np.abs(raw.peak_latitude.values[:, None] - levels.peak_latitude.values)
    assert np.median(np.abs(raw.nmf2.values / levels.nmf2.values[apart.argmin(axis=1)] - 1)) < 0.003


@pytest.mark.parametrize("value", [25.0, 0.0, -1.0])
def test_uniform_maps_give_abel_in_every_placement(small, tmp_path, value):
    ionodask.ingest(small, save(tmp_path, "flat2640.11i", make_maps(value=value, midnight=DAY)))
    ionodask.retrieve(small)
    for placement, name in ("sum", "gim"), ("tec", "gim-tec"), ("density", "gim-density"):
        ionodask.retrieve(small, method="gim", maps="flat", placement=placement)
        xr.testing.assert_allclose(product(small, name).ne, product(small, "abel").ne, atol=1e6)


def test_uncovered_occultations_get_a_status_until_their_maps_arrive(small, tmp_path, cli):
    maps = make_maps(hours=range(0, 25, 3), midnight=DAY, seed=1)
    whole = shutil.copytree(small, tmp_path / "whole.zarr")
    ionodask.ingest(small, save(tmp_path, "tesg264a.11i", maps.isel(time=slice(5))))
    outcome = cli("retrieve", small, "--method", "abel,gim", "--maps", "tesg")
    gim, hour = product(small, "gim"), product(small, "abel").time.dt.hour
    late = gim.status == Status.no_maps
    assert late[hour > 12].all() and not late[hour < 11].any() and gim.ne[late].isnull().all()
    assert f"{int(late.sum())} no" in outcome.out

    ionodask.ingest(small, save(tmp_path, "tesg264m.11i", maps.isel(time=slice(4, None))))
    ionodask.ingest(whole, save(tmp_path, "tesg2640.11i", maps))
    for store in small, whole:
        ionodask.retrieve(store, method="gim", maps="tesg")
    xr.testing.assert_equal(product(small, "gim"), product(whole, "gim"))


def test_occultations_off_a_regional_map_are_not_passed_off_as_aided(small, tmp_path):
    ionodask.ingest(small, save(tmp_path, "regg2640.11i", make_maps(grid=REGIONAL, midnight=DAY)))
    ionodask.retrieve(small, method=["abel", "gim"], maps="regg")
    abel, status = product(small, "abel"), product(small, "gim").status
    north, east = np.abs(abel.peak_latitude + 10) - 20, np.abs(abel.peak_longitude + 55) - 25
    inside, far = (north < -2) & (east < -2), (north > 30) | (east > 30)
    assert inside.any() and (status[inside] == 0).all() and (status[far] == Status.no_maps).all()


def test_maps_of_other_days_are_an_error_with_both_ranges(small, tmp_path, cli):
    ionodask.ingest(small, save(tmp_path, "tesg0010.20i", make_maps()))
    outcome = cli("retrieve", small, "--method", "gim", "--maps", "tesg")
    assert outcome.code == 1 and "2020-01-01" in outcome.err and "2011-09-21" in outcome.err
    assert "gim" not in ionodask.info(small)["profiles"]


def test_grid_is_the_same_from_one_ingest_or_several(data, tmp_path, monkeypatch):
    days = sorted((data / "cdaac").glob("ionPrf*.tar.gz"))[:2]
    one, several = tmp_path / "one.zarr", tmp_path / "several.zarr"
    ionodask.ingest(one, *days)
    ionodask.retrieve(one, method="grid")
    monkeypatch.setattr("ionodask.store.catalogue.BLOCK_ROWS", 300)
    for day in reversed(days):
        ionodask.ingest(several, day)
        ionodask.retrieve(several, method="grid")
    assert (product(one, "grid").status == 0).all()
    xr.testing.assert_equal(product(one, "grid"), product(several, "grid"))
    xr.testing.assert_equal(*(xr.open_zarr(store, group="grids/nmf2") for store in (one, several)))

    # The grid is up to date, so it is not rebuilt.
    monkeypatch.setattr(nmf2_grid, "classic_peaks", None)
    assert ionodask.retrieve(several, method="grid", placement="tec")["processed"].item() > 1000


def test_period_and_cells_are_settings(small, monkeypatch):
    monkeypatch.setattr("ionodask.pipeline.retrieval.stored_aids._FITS_A_WAVE", 3)
    grid = {"period": "6h", "latitude_step": 10, "longitude_step": 60, "local_time_step": 2}
    ionodask.retrieve(small, method=["abel", "grid"], settings={"grid": grid})
    (grids,) = ionodask.open_store(small)["grids"].children.values()
    assert grids.nmf2.shape == (4, 12, 18, 6) and (grids.nmf2 > 0).all()
    peak = product(small, "abel").isel(occultation=0)
    cell = grids.dataset.sel(time=peak.time, method="ffill").sel(
        local_time=peak.local_time, latitude=peak.peak_latitude, longitude=peak.peak_longitude,
        method="nearest",
    )  # fmt: skip
    assert (float(cell["count"]), float(cell.cell_mean)) == (1, float(peak.nmf2))
    with pytest.raises(ionodask.IonodaskError, match="must divide 180"):
        ionodask.retrieve(small, method="grid", settings={"grid": {"latitude_step": 7}})
