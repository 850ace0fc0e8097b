"""What exports add for science: context, scale heights, and the table for assimilation."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.pipeline.exporting.observation_export import typical_error
from tests.cf import cf_findings

HOURS = {"start": "2015-01-01T23:00", "end": "2015-01-02T01:00"}


@pytest.fixture(scope="module")
def profiles(real_store):
    return ionodask.open_profiles(real_store, **HOURS).load()


def test_tables_of_a_store_have_the_context(data, real_store, profiles, tmp_path):
    store = shutil.copytree(real_store, tmp_path / "s.zarr")
    row = "2015 01 01 30316 30316.5 2475 5" + " 2.667" * 8 + " 12" * 8 + " 12 1 137.5 132.9 2"
    (tmp_path / "kp.txt").write_text(row)
    ionodask.ingest(store, tmp_path / "kp.txt")
    for name in ("a.csv", "a.nc"):
        ionodask.export(store, "abel", tmp_path / name, **HOURS)
    held = xr.load_dataset(tmp_path / "a.nc").drop_dims("altitude").to_dataframe()
    for table in (pd.read_csv(tmp_path / "a.csv"), held):
        table = table.set_index("id").loc[profiles.occultation.values]
        np.testing.assert_allclose(table["mlt"], profiles.mlt, rtol=1e-6)
        np.testing.assert_array_equal(table["ap"], np.where(profiles.time.dt.day == 1, 12, np.nan))


def test_ionprf_files_have_their_scale_height(real_store, profiles, tmp_path):
    ionodask.export(real_store, "abel", tmp_path, **HOURS)
    expected = ionodask.layers(profiles).topside_scale_height.to_pandas().fillna(-999)
    found = {}
    for path in tmp_path.iterdir():
        with netCDF4.Dataset(path) as file:
            found[file.fileStamp] = file.hscale
    assert found == pytest.approx(expected.to_dict()) and 40 < expected.median() < 80


def test_observations_are_the_profiles_own_levels(cli, real_store, profiles, tmp_path):
    dates = ["--start", HOURS["start"], "--end", HOURS["end"]]
    outcome = cli("export", real_store, "abel", tmp_path / "o.csv", "--thin", "50", *dates)
    assert outcome.code == 0 and "no errors of its own" in outcome.err
    table = pd.read_csv(tmp_path / "o.csv", parse_dates=["time"]).set_index(["id", "altitude"])
    kept = profiles[["ne", "latitude", "longitude"]].sel(altitude=np.arange(100, 801, 50))
    expected = kept.to_dataframe().dropna(subset="ne").sort_index()
    assert table.sort_index().index.tolist() == expected.index.tolist()
    for name in ("ne", "latitude", "longitude"):
        np.testing.assert_allclose(table[name].sort_index(), expected[name], rtol=1e-6)
    assert abs(table["time"].sort_index().values - expected["time"].values).max() < 10**6
    assert table["modelled_sigma"].all() and (table["ne_sigma"] > 0).all()


def test_a_profile_s_own_errors_are_kept_in_netcdf(profiles, tmp_path):
    own = profiles.assign(ne_sigma=abs(profiles.ne) / 4)
    written = ionodask.export(own, tmp_path / "o.nc", format="observations")
    table = xr.load_dataset(tmp_path / "o.nc")
    assert written["count"].item() == table.ne.size and not table.modelled_sigma.any()
    assert np.unique(table.altitude).tolist() == list(range(100, 821, 20))
    np.testing.assert_array_equal(table.ne_sigma, abs(table.ne) / 4)
    assert (table.time.min(), table.time.max()) == (profiles.time[0], profiles.time[-1])
    assert cf_findings(tmp_path / "o.nc") == []


@pytest.mark.parametrize("day", ["simulated", "days/equatorial", "days/rough"])
def test_the_typical_error_holds_about_two_thirds(data, day):
    truth = xr.load_dataset(data / day / "truth.nc")
    upper = truth.ne_abel.sel(altitude=slice(150, None))
    sigma = typical_error(
        truth.altitude.values,
        *(each("altitude").values[:, None] for each in (upper.max, upper.idxmax)),
    )
    errors = abs(truth.ne_abel - truth.ne).values / sigma
    assert 0.6 < np.mean(errors[np.isfinite(errors)] < 1) < 0.82


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("o.csv", {"thin": 0}, "above zero"),
        ("o.csv", {"thin": 20, "format": "csv"}, "only to --format observations"),
        ("folder", {"format": "observations"}, ".nc or .csv"),
        ("o.csv", {"thin": 5000}, "at a level that is kept"),
    ],
)
def test_mistakes(real_store, tmp_path, out, options, message):
    with pytest.raises(ionodask.IonodaskError, match=message):
        ionodask.export(real_store, "abel", tmp_path / out, **options)
    assert not list(tmp_path.iterdir())
