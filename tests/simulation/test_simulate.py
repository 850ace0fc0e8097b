"""The simulator's files, read by netCDF4 and by the rest of the package."""

import tarfile

import netCDF4
import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask.simulation.simulated_day import ARCHIVES, KINDS

QUICK = {"ionosphere": "analytic", "start": "2016-12-31"}  # A leap second ends this day.


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("simulated é")
    ionodask.simulate(out, **QUICK, occultations=30, satellites=12, kinds=KINDS)
    return out


@pytest.fixture(scope="module")
def truth(folder):
    return xr.load_dataset(folder / "truth.nc").swap_dims(occultation="id")


@pytest.fixture(scope="module")
def store(folder, tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "store.zarr"
    ionodask.ingest(path, folder)
    for kind in ARCHIVES:
        ionodask.retrieve(path, name=kind.lower(), source=kind)
    return path


def test_ingest_takes_the_whole_folder(store):
    info = ionodask.info(store)
    assert info["rejected"] == []
    assert info["occultations"] == 30
    assert info["maps"] == {"simg": 25}
    assert list(info["ionosondes"].values()) == [96] * 24
    assert list(info["insitu"].values()) == [5760]


@pytest.mark.parametrize(
    ("kind", "tolerance"), [("ionprf", 1e-4), ("ionphs", 0.01), ("podtec", 0.01)]
)
def test_every_kind_of_file_gives_the_classic_profile(store, truth, kind, tolerance):
    product = xr.open_zarr(store, group=f"profiles/{kind}").load()
    assert (product.status == 0).all() and set(product.mission.values) == {"sim"}
    expected = truth.sel(id=product["id"].values.tolist())
    heights = {"altitude": [250, 300, 350]}
    ratio = product.ne.sel(heights).values / expected.ne_abel.sel(heights).values
    assert np.median(np.abs(ratio - 1)) < tolerance
    assert np.median(np.abs(product.time.values - expected.time.values)) < np.timedelta64(8, "s")
    assert np.median(np.abs(product.peak_longitude.values - expected.peak_longitude)) < 0.3


def test_the_classic_error_is_of_the_size_seen_in_real_data(truth):
    error = truth.ne_abel.max("altitude") / truth.nmf2 - 1
    assert abs(error.median()) < 0.05 < error.std() < 0.2


def test_files_are_classic_netcdf_of_real_size(folder):
    for kind, low, high in (("ionPrf", 300, 700), ("ionPhs", 600, 2500), ("podTec", 600, 2500)):
        with tarfile.open(folder / f"{kind}_sim_2016_366.tar.gz", "r|gz") as tarball:
            for member in tarball:
                with netCDF4.Dataset(
                    member.name, memory=tarball.extractfile(member).read()
                ) as file:
                    assert file.data_model == "NETCDF3_CLASSIC" and "simulated" in file.center
                    assert low < len(next(iter(file.dimensions.values()))) < high


def test_reference_data_and_maps_see_one_ionosphere(store):
    tree = ionodask.open_store(store)
    station, maps = tree["ionosondes/SIM09"].to_dataset().load(), tree["maps/simg"].to_dataset()
    vtec = ionodask.interpolate_vtec(maps.load(), station.time.values, 42.6, -71.5)
    slab_km = np.asarray(vtec) * 1e13 / (station.fof2.values**2 * 1e12 / 80.6)
    assert 170 < np.median(slab_km) < 300  # A Chapman layer's is 4.13 scale heights.
    assert np.corrcoef(vtec, station.fof2**2)[0, 1] > 0.9
    assert 0.3 < maps.rms.min() < maps.rms.max() < 10


def test_a_day_does_not_depend_on_the_other_days_or_kinds(tmp_path):
    options = {"ionosphere": "analytic", "constellation": "champ", "occultations": 4}
    counts = ionodask.simulate(
        tmp_path / "a", start="2004-02-28", days=2, kinds="ionprf", **options
    )
    ionodask.simulate(tmp_path / "b", start="2004.060", kinds="ionPrf,podTec", **options)
    ionodask.simulate(tmp_path / "c", start="2004.060", kinds="ionPrf", seed=1, **options)
    a, b, c = ((tmp_path / x / "ionPrf_sim_2004_060.tar.gz").read_bytes() for x in "abc")
    assert a == b != c
    assert counts.occultations.tolist() == [4, 4]
    truth = xr.load_dataset(tmp_path / "a" / "truth.nc")
    assert len(set(truth["id"].values)) == 8
    assert truth.ne.sel(altitude=390).notnull().all() and truth.ne.sel(altitude=425).isnull().all()


def test_maps_alone_come_without_occultations_or_a_truth(tmp_path):
    assert ionodask.simulate(tmp_path, kinds="maps", **QUICK).occultations.tolist() == [0]
    assert [path.name for path in tmp_path.iterdir()] == ["simg3660.16i"]


def test_a_low_inclination_keeps_to_low_latitudes(cli, tmp_path):
    options = "--constellation COSMIC-2 --ionosphere analytic --occultations 30 --kinds ionPrf"
    outcome = cli("simulate", tmp_path, *options.split())
    assert outcome.code == 0 and "2014-03-21" in outcome.out
    assert np.abs(xr.load_dataset(tmp_path / "truth.nc").peak_latitude).max() < 24 + 21


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--constellation", "chump", "did you mean 'champ'"),
        ("--kinds", "ionPrf,map", "did you mean 'maps'"),
        ("--height", "90", "height must be from 300"),
        ("--flux", "nan", "flux must be from 60"),
        ("--days", "0", "days must be from 1"),
        ("--start", "1975-01-01", "between 1995"),
        ("--start", "yesterday", "cannot read the time"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(cli, tmp_path, option, value, message):
    outcome = cli("simulate", tmp_path / "out", option, value)
    assert outcome.code == 1 and message in outcome.err
    assert not (tmp_path / "out").exists()
