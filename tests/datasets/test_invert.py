"""`invert(open_rays(x))` is the stored product, however it is computed."""

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import ionodask
from ionodask.core.codes import Status
from ionodask.core.local_cluster import local_cluster
from ionodask.methods.registry import BUILT_IN, find_method
from tests.samples import day_of_files, ionprf, product, put, tarball

#: IRI takes seconds to tabulate, so `model` runs once.
METHODS = [key for key in BUILT_IN if key != "model"]


def refuse(*_, **__):
    raise AssertionError("something was computed")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two simulated days, with maps, and some occultations in every kind of file."""
    folder = tmp_path_factory.mktemp("invert") / "days"
    common = {"start": "2014-03-22", "ionosphere": "analytic", "seed": 3}
    ionodask.simulate(folder, days=2, occultations=40, kinds="ionPrf,maps", **common)
    ionodask.simulate(folder / "raw", occultations=4, kinds="ionPhs", **common)
    ionodask.simulate(folder / "arcs", occultations=6, kinds="podTec", **common)
    put(folder, ionprf("2014-03-22T05:00", link="SIM9.G01", attrs={"edorbalt": 100.0}))
    return folder


@pytest.fixture(scope="module")
def stored(files):
    store = files.parent / "store.zarr"
    ionodask.ingest(store, files)
    ionodask.retrieve(store, method=list(BUILT_IN), maps="simg")
    return store


def maps_for(method, maps="simg"):
    return None if find_method(method).needs_maps == "no" else maps


def assert_stored(profiles, store, name):
    """Every variable, to the bit. The peak's time is decoded from seconds in two ways."""
    found = profiles.compute()
    expected = product(store, name).sel(occultation=found.occultation.values)
    late = (found.peak_time.values - expected.time.values) / np.timedelta64(1, "us")
    assert np.array_equal(np.isnan(late), found.status != 0) and np.nanmax(abs(late)) <= 1
    for key in expected.variables.keys() - {"time"}:
        np.testing.assert_array_equal(found[key].values, expected[key].values, err_msg=key)


@pytest.mark.parametrize("method", BUILT_IN)
def test_from_a_store(stored, method):
    with dask.config.set(scheduler=refuse):
        profiles = ionodask.invert(ionodask.open_rays(stored), method, maps=maps_for(method))
        day = profiles.sel(time="2014-03-23")
        assert profiles.ne.chunks and 0 < day.sizes["occultation"] < profiles.sizes["occultation"]
    profiles = profiles.compute()
    assert profiles.sizes["occultation"] == ionodask.info(stored)["occultations"]
    assert set(profiles.source.values) == {0, 1, 2}
    assert Status.invalid_geometry in profiles.status
    assert_stored(profiles, stored, method)


@pytest.mark.parametrize("method", METHODS)
def test_from_files_in_other_chunks_and_another_order(files, stored, method):
    with dask.config.set(scheduler=refuse):
        rays = ionodask.open_rays(files).chunk(occultation=17, level=200)
        rays = rays.isel(occultation=slice(None, None, -1))
        maps = maps_for(method, sorted(files.glob("simg*")))
        profiles = ionodask.invert(rays, method, maps=maps)
    assert_stored(profiles, stored, method)


def test_on_a_cluster_within_a_graph_of_the_users(stored):
    with local_cluster(2) as cluster, Client(cluster):
        rays = ionodask.open_rays(stored).chunk(occultation=25)
        joint, grid = ionodask.invert(rays, "joint", maps="simg"), ionodask.invert(rays, "grid")
        joint, grid, gap = dask.compute(joint, grid, abs(joint.nmf2 - grid.nmf2).max())
    assert_stored(joint, stored, "joint")
    assert_stored(grid, stored, "grid")
    assert gap == abs(product(stored, "joint").nmf2 - product(stored, "grid").nmf2).max()


def test_rays_in_memory_give_profiles_in_memory(stored):
    maps = ionodask.open_store(stored)["maps/simg"]
    profiles = ionodask.invert(ionodask.open_rays(stored).load(), "gim", maps=maps)
    assert isinstance(profiles.ne.data, np.ndarray)
    assert_stored(profiles, stored, "gim")


def test_rays_survive_netcdf_and_another_store(stored, tmp_path):
    ionodask.open_rays(stored).to_netcdf(tmp_path / "rays.nc")
    with xr.open_dataset(tmp_path / "rays.nc") as rays:
        ionodask.ingest(tmp_path / "other.zarr", rays)
    ionodask.retrieve(tmp_path / "other.zarr")
    first, second = xr.align(product(stored), product(tmp_path / "other.zarr"))
    assert first.sizes["occultation"] == ionodask.info(stored)["occultations"]
    for name in ("ne", "mission", "calibration", "quality"):
        np.testing.assert_array_equal(first[name], second[name])


def test_the_settings_of_the_rays_go_with_them(stored, files, tmp_path):
    settings = {"source": "podTec", "gmrion": {"levels": 100}, "altitude": {"step": 10}}
    ionodask.ingest(store := tmp_path / "store.zarr", files)
    ionodask.retrieve(store, settings=settings)
    rays = ionodask.open_rays(files, settings=settings)
    assert rays.sizes["level"] == 100 and Status.no_source in rays.status.values
    assert_stored(ionodask.invert(rays, settings={"altitude": {"step": 10}}), store, "abel")
    with pytest.raises(ionodask.IonodaskError, match="give the settings to open_rays"):
        ionodask.invert(ionodask.open_rays(stored), settings=settings)


@pytest.mark.parametrize(
    "options",
    [
        {"where": {"local_time": (20, 6), "hmf2": (None, 330)}},
        {"near": (0, 100, 6000), "quality": "good", "end": "2014-03-22"},
        {"where": "magnetic_latitude=-30:30"},
    ],
)
def test_a_selection_is_the_same_from_files_and_from_any_store(stored, files, store, options):
    ionodask.ingest(store, files)
    expected = set(ionodask.open_profiles(stored, **options).occultation.values)
    assert 3 < len(expected) < 60
    for source in (stored, store, files):
        assert set(ionodask.open_rays(source, **options).occultation.values) == expected
    ionodask.retrieve(store, **options)
    assert set(ionodask.open_profiles(store).occultation.values) == expected


def test_an_empty_selection(stored, files, cli):
    for source in (stored, files):
        for options in ({"start": "2030"}, {"where": {"hmf2": (5000, None)}}):
            rays = ionodask.open_rays(source, **options)
            assert ionodask.invert(rays, "joint").compute().ne.shape == (0, 421)
    outcome = cli("retrieve", stored, "--where", "local_time=0:24", "--where", "hmf2=5000:")
    assert outcome.code == 1 and "meets --where hmf2=5000:" in outcome.err
    with pytest.raises(ionodask.IonodaskError, match="did you mean 'local_time'"):
        ionodask.open_rays(stored, where={"local_tine": (1, 2)})


def test_a_day_reads_only_its_own_chunk(stored, monkeypatch):
    monkeypatch.setattr("ionodask.datasets.given_rays._CHUNK_ROWS", 10)
    sizes = []

    def flat(rays):
        sizes.append(rays.sizes["occultation"])
        return xr.ones_like(rays.tec)

    ionodask.invert(ionodask.open_rays(stored), flat).isel(occultation=[31, 35]).compute()
    assert sizes == [10]


def test_a_files_own_numbers_are_in_its_rays(tmp_path, caplog):
    good = day_of_files("2015-01-01", 2)
    older = ionprf("2015-01-01T00:00", version="2013.3520", nmf2=7e11)
    folder = put(tmp_path / "in", ("day.tar.gz", tarball(good)), older, ("cut_nc", b"CDF"))
    rays = ionodask.open_rays(folder)
    assert "cut_nc: the netCDF header is cut off" in caplog.text
    assert rays.version.values.tolist() == ["2021.0390"] * 2
    first, file = rays.isel(occultation=0).dropna("level"), xr.open_dataset(good[0][1])
    np.testing.assert_array_equal(first.tec, file.TEC_cal)
    np.testing.assert_array_equal(first.altitude, file.MSL_alt)
    assert first.ray_time[0] == np.datetime64("2014-12-31T23:59:44")  # GPS time was 16 s ahead.

    put(folder, ("day.tar.gz", tarball(day_of_files("2015-01-01", 2, attrs={"edorbalt": 801.0}))))
    with pytest.raises(ionodask.IonodaskError, match="has changed or gone"):
        rays.compute()
    with pytest.raises(ionodask.IonodaskError, match=r"hold no occultation: rejected .*cut_nc"):
        ionodask.open_rays(folder / "cut_nc")


def test_the_real_days(data, real_store):
    rays = ionodask.open_rays(data / "cdaac")
    assert_stored(ionodask.invert(rays), real_store, "abel")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["gim"], {}, "gim needs maps="),
        (["abel"], {"maps": "simg"}, "abel uses no maps"),
        (["gim"], {"maps": "sim"}, "did you mean 'simg'"),
        (["jiont"], {}, "did you mean 'joint'"),
        (["abel,bending"], {}, "one method at a time"),
        ([3], {}, "a name or a function"),
    ],
)
def test_mistakes(stored, arguments, options, message):
    with pytest.raises(ionodask.IonodaskError, match=message):
        ionodask.invert(ionodask.open_rays(stored), *arguments, **options)
