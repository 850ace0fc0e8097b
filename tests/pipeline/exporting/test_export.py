"""`ionodask export`, checked by other people's readers."""

import os
import shutil
import subprocess
import sys
import tarfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.core.records import Densities
from ionodask.methods.abel.classic_methods import Abel, invert_abel
from tests.cf import cf_findings

HOURS = {"start": "2015-01-01T23:00", "end": "2015-01-02T01:00"}


def group(store, name):
    return xr.open_zarr(store, group=name).load()


def in_hours(dataset):
    first, last = (np.datetime64(HOURS[key]) for key in ("start", "end"))
    return dataset.isel(occultation=((dataset.time >= first) & (dataset.time < last)).values)


@pytest.fixture(scope="module")
def mixed_store(data, tmp_path_factory):
    """A little of every family, and a product with pending rows."""
    store = tmp_path_factory.mktemp("mixed") / "mixed.zarr"
    ionodask.ingest(
        store,
        data / "simulated" / "podTec_sim_2011_264.tar.gz",
        data / "simulated" / "simg2640.11i",
        data / "cdaac" / "single",
        data / "ionex/edited/three_d.15i.gz",
        data / "ionosonde" / "giro_fastchar" / "didbase_MHJ45_20240301.txt",
        data / "insitu",
    )
    ionodask.retrieve(store, method=["abel", "gim", "grid"], maps="simg", start="2011", end="2011")
    return store


@pytest.mark.parametrize(
    "name",
    [
        "profiles/abel",
        "maps/simg",
        "maps/three_d",
        "ionosondes/MHJ45",
        "insitu/champ",
        "grids/nmf2",
    ],
)
def test_netcdf_holds_the_group_and_passes_the_cf_check(mixed_store, tmp_path, name):
    ionodask.export(mixed_store, name, tmp_path / "out.nc")
    stored, written = group(mixed_store, name), xr.load_dataset(tmp_path / "out.nc")
    context = {"magnetic_latitude", "qd_latitude", "mlt", "solar_zenith_angle", "day_of_year"}
    added = context if name.startswith("profiles") else set()
    assert set(written.variables) == set(stored.variables) | added
    for key, variable in stored.variables.items():
        np.testing.assert_array_equal(written.variables[key].transpose(*variable.dims), variable)
    assert cf_findings(tmp_path / "out.nc") == []


def test_dates_and_missions_select(cli, real_store, tmp_path):
    ionodask.export(real_store, "abel", tmp_path / "hours.nc", **HOURS)
    expected = in_hours(group(real_store, "profiles/abel"))
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "hours.nc").ne, expected.ne)
    result = cli("export", real_store, "profiles/abel", tmp_path / "c2.CSV", "--mission", "COSMIC2")
    assert (result.code, result.out) == (0, f"{tmp_path / 'c2.CSV'}\n")
    assert sorted(pd.read_csv(tmp_path / "c2.CSV")["id"].str[:4]) == ["C2E1", "C2E6"]


@pytest.mark.parametrize("name", ["profiles/abel", "ionosondes/MHJ45", "insitu/champ"])
def test_csv_holds_the_table_however_it_is_cut(mixed_store, tmp_path, monkeypatch, name):
    stored = group(mixed_store, name)
    monkeypatch.setattr(
        "ionodask.pipeline.exporting.csv_export._LINES_A_PART", stored.time.size // 3
    )
    ionodask.export(mixed_store, name, tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", parse_dates=["time"])
    np.testing.assert_array_equal(table["time"], stored.time.dt.round("ms"))
    for key, variable in stored.variables.items():
        if variable.dtype.kind in "fi" and set(variable.dims) <= set(stored.time.dims):
            np.testing.assert_allclose(table[key], variable.values, rtol=1e-6)


@pytest.mark.parametrize(
    ("out", "format", "files"),
    [
        ("loose", None, None),
        ("daily", "tar", ["ionPrf_abel_2015_001.tar.gz", "ionPrf_abel_2015_002.tar.gz"]),
        ("all.tar.gz", None, ["all.tar.gz"]),
    ],
)
def test_ionprf_files_ingest_to_the_same_profiles(real_store, tmp_path, out, format, files):
    written = ionodask.export(real_store, "profiles/abel", tmp_path / out, format=format, **HOURS)
    expected = in_hours(group(real_store, "profiles/abel")).sortby("id")
    assert written["count"].sum() == expected.sizes["occultation"] > 20
    if files:
        assert [path.rpartition("/")[2] for path in written["path"]] == files
        for path, count in written.to_numpy():
            with tarfile.open(path) as archive:
                assert len(archive.getnames()) == count
    ionodask.ingest(tmp_path / "again.zarr", tmp_path / out)
    ionodask.retrieve(tmp_path / "again.zarr", name="again")
    assert list(ionodask.info(tmp_path / "again.zarr")["profiles"]) == ["abel", "again"]
    for product in ("profiles/abel", "profiles/again"):
        again = group(tmp_path / "again.zarr", product).sortby("id")
        for name in ("id", "time", "hmf2", "latitude", "calibration"):
            np.testing.assert_array_equal(again[name], expected[name])
        np.testing.assert_allclose(again.ne, expected.ne, rtol=1e-5, atol=1e6)


def test_an_aided_product_is_exported_with_its_own_densities(mixed_store, tmp_path, caplog):
    ionodask.export(mixed_store, "gim", tmp_path / "gim")
    stored = group(mixed_store, "profiles/gim")
    peaks = dict(zip(stored.id.values, stored.nmf2.values, strict=True))
    paths = list((tmp_path / "gim").iterdir())
    assert len(paths) == (stored.status == 0).sum() > 50
    for path in paths:
        with netCDF4.Dataset(path) as file:
            assert file.inverter == "gim"
            assert file.edmax * 1e6 == pytest.approx(peaks[file.fileStamp], rel=1e-6)
    assert "interpolated" not in caplog.text


def test_the_store_wins_where_the_method_has_changed(real_store, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(Abel, "invert", lambda self, rays, _: Densities(invert_abel(rays).ne * 2))
    ionodask.export(real_store, "abel", tmp_path / "out", mission="cosmic2")
    with netCDF4.Dataset(min((tmp_path / "out").iterdir())) as file:
        stored = group(real_store, "profiles/abel")
        stored = stored.isel(occultation=list(stored.id.values).index(file.fileStamp))
        expected = stored.ne.dropna("altitude").interp(altitude=file["MSL_alt"][5:-5])
        np.testing.assert_allclose(file["ELEC_dens"][5:-5] * 1e6, expected, rtol=1e-5)
    assert "2 profiles were interpolated" in caplog.text


PYSAT = """
import sys, pysat
pysat.params["data_dirs"] = sys.argv[1]
from pysatCDAAC.instruments import cosmic_gps
cosmic = pysat.Instrument(inst_module=cosmic_gps, tag="ionprf", clean_level="none",
                          data_dir=sys.argv[1], update_files=True)
cosmic.load(2015, 2)
print(len(cosmic.index), float(cosmic["ELEC_dens"].where(cosmic["MSL_alt"] > 150).max()))
"""


def test_pysatcdaac_finds_and_loads_them(real_store, tmp_path):
    hours = {"start": "2015-01-02T06:00", "end": "2015-01-02T07:00"}
    ionodask.export(real_store, "abel", tmp_path / "data" / "2015" / "002", **hours)
    ionodask.export(real_store, "abel", tmp_path / "peaks.csv", **hours)
    home = os.environ | {"HOME": str(tmp_path)}  # pysat writes there on import.
    command = [sys.executable, "-c", PYSAT, str(tmp_path / "data")]
    result = subprocess.run(command, env=home, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    count, greatest = result.stdout.split()[-2:]
    peaks = pd.read_csv(tmp_path / "peaks.csv")
    assert int(count) == len(peaks)
    assert float(greatest) * 1e6 == pytest.approx(peaks["nmf2"].max(), rel=1e-6)


def test_maps_go_to_ionex(cli, mixed_store, tmp_path):
    assert cli("export", mixed_store, "maps/simg", tmp_path / "maps", "--no-rms").code == 0
    text = (tmp_path / "maps" / "simg2640.11i").read_text()
    assert "START OF TEC MAP" in text
    assert "START OF RMS MAP" not in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("profiles/abell", "x.nc"), "did you mean 'profiles/abel'"),
        (("abel", "x.xlsx"), "cannot tell the format"),
        (("abel", "x", "--format", "netcfd"), "did you mean 'netcdf'"),
        (("abel", "x.11i"), "is for maps"),
        (("abel", "x.nc", "--rtklib"), "only to IONEX"),
        (("abel", "x.nc", "--start", "2030"), "2008-11-14 to 2024-10-16"),
        (("abel", "x.nc", "--mission", "cosmic3"), "unknown mission"),
        (("abel", "x", "--mission", "cosmic2"), "is retrieved"),
        (("maps/simg", "x", "--mission", "cosmic2"), "only to profiles"),
        (("MHJ45", "x.csv", "--end", "2000"), "runs from 2024-03-01"),
        (("grids/nmf2", "x.csv"), "not a table"),
    ],
)
def test_mistakes_are_named_and_write_nothing(cli, mixed_store, tmp_path, arguments, words):
    name, out, *options = arguments
    result = cli("export", mixed_store, name, tmp_path / out, *options)
    assert result.code == 1
    assert words in result.err
    assert not list(tmp_path.iterdir())


def test_a_failed_export_keeps_the_old_file(mixed_store, tmp_path):
    store = shutil.copytree(mixed_store, tmp_path / "damaged.zarr")
    chunk = next(path for path in (store / "profiles/abel/ne").glob("c*") if path.is_file())
    chunk.write_bytes(b"damaged")
    (tmp_path / "out.nc").write_text("old")
    with pytest.raises(ionodask.IonodaskError, match="damaged"):
        ionodask.export(store, "abel", tmp_path / "out.nc")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["damaged.zarr", "out.nc"]
    assert (tmp_path / "out.nc").read_text() == "old"
