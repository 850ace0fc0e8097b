"""What xarray, `rm -r` and `mv` do to a store, and what readers see of a write."""

import errno
import shutil

import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask.store.change_log import StoreChangedError
from tests.samples import day_of_files, ionex, product, put
from tests.store.dying import fail_at

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture
def store(store, tmp_path, small_blocks):
    files = *day_of_files("2015-01-02", 5), ionex("codg0020.15i", [24, 30], 50)
    ionodask.ingest(store, put(tmp_path / "in", *files))
    ionodask.retrieve(store)
    return store


@pytest.mark.parametrize("consolidated", [True, False])
def test_a_users_variable_is_read_and_never_harmed(store, tmp_path, consolidated):
    def mine(path=store):
        return ionodask.open_store(path)["profiles/abel"]["mine"].values

    added = xr.Dataset({"mine": ("occultation", np.arange(5.0))})
    added.to_zarr(store, group="profiles/abel", mode="a", consolidated=consolidated)
    assert ionodask.open_profiles(store)["mine"].values.tolist() == [0, 1, 2, 3, 4]
    assert ionodask.verify(store, repair=True).empty
    assert ionodask.retrieve(store).processed["abel"] == 0
    ionodask.ingest(store, put(tmp_path / "more", *day_of_files("2015-01-03", 1)))
    assert ionodask.retrieve(store, overwrite=True).processed["abel"] == 6
    np.testing.assert_array_equal(mine(), [0, 1, 2, 3, 4, np.nan])
    ionodask.subset(store, tmp_path / "part", start="2015-01-02T00:50", end="2015-01-02")
    assert mine(tmp_path / "part").tolist() == [3, 4]
    assert product(tmp_path / "part").attrs["method"] == "abel"
    ionodask.rename(store, "abel", "other")
    ionodask.remove(store, file=tmp_path / "more")
    kept = xr.open_zarr(store, group="kept/profiles-other")
    assert kept["mine"].values[:5].tolist() == [0, 1, 2, 3, 4] and kept["id"].size == 6


def test_variables_from_a_whole_or_a_sorted_dataset_keep_their_rows(store, tmp_path):
    ionodask.ingest(store, put(tmp_path / "earlier", *day_of_files("2015-01-01", 2)))
    ionodask.retrieve(store)
    before, whole = product(store), xr.open_zarr(store, group="profiles/cdaac").load()
    whole.assign(twice=2 * whole.nmf2).to_zarr(store, group="profiles/cdaac", mode="a")
    twice = 2 * ionodask.open_profiles(store).nmf2.reset_coords(drop=True).load()
    twice.rename("twice").to_zarr(store, group="profiles/abel", mode="a")
    assert ionodask.verify(store).empty
    ionodask.ingest(store, put(tmp_path / "later", *day_of_files("2015-01-03", 1)))
    for name in ("abel", "cdaac"):
        found = ionodask.open_profiles(store, name).isel(occultation=slice(7))
        np.testing.assert_array_equal(found.twice, 2 * found.nmf2)
        np.testing.assert_array_equal(found.time, np.sort(before.time))


def test_a_group_that_is_deleted_or_moved_leaves_no_ghost(store, tmp_path):
    tree = ionodask.open_store(store)
    shutil.rmtree(store / "maps/codg")
    with pytest.raises(StoreChangedError, match="has gone"):
        tree["maps/codg"].vtec.compute()
    (store / "profiles/abel").rename(store / "profiles/old")
    found = ionodask.info(store)
    assert (found["profiles"], found["maps"]) == ({"cdaac": 5, "old": 5}, {})
    assert ionodask.verify(store).empty
    assert ionodask.ingest(store, tmp_path / "in")["maps"] == 2
    assert ionodask.retrieve(store).processed["abel"] == 5
    xr.testing.assert_equal(product(store, "old"), product(store))


def test_a_reader_gives_its_state_or_says_to_open_again(store, tmp_path):
    tree, profiles = ionodask.open_store(store), ionodask.open_profiles(store)
    later = ionex("codg0030.15i", [48], 70), *day_of_files("2015-01-03", 2)
    ionodask.ingest(store, put(tmp_path / "later", *later))
    ionodask.retrieve(store)
    assert tree["maps/codg"].vtec.min(["latitude", "longitude"]).values.tolist() == [50, 50]
    np.testing.assert_allclose(profiles.nmf2, 1e11 * np.arange(1, 6), rtol=2e-3)
    ionodask.ingest(store, put(tmp_path / "earlier", ionex("codg0010.15i", [0, 6], 5)))
    ionodask.retrieve(store, overwrite=True)
    for variable in (tree["maps/codg"].vtec, profiles.nmf2):
        with pytest.raises(StoreChangedError, match="open it again"):
            variable.compute()


def test_a_full_disk_leaves_the_old_epochs_or_all(store, tmp_path):
    earlier, seen = put(tmp_path / "earlier", ionex("codg0010.15i", [0, 6], 5)), set()
    for step in range(5, 100, 2):
        copy = shutil.copytree(store, tmp_path / str(step))
        with pytest.MonkeyPatch.context() as patch:
            fail_at(patch, step, OSError(errno.ENOSPC, "No space left on device"))
            try:
                ionodask.ingest(copy, earlier)
                break
            except OSError:
                pass
        values = tuple(ionodask.open_store(copy)["maps/codg"].vtec.values[:, 0, 0].tolist())
        unfinished = ionodask.info(copy)["unfinished"]
        seen.add((values, bool(unfinished)))
        if unfinished:
            assert ionodask.verify(copy).problem.tolist() == ["unfinished"]
            ionodask.verify(copy, repair=True)
            assert xr.open_zarr(copy, group="maps/codg").sizes["time"] == 4
    assert seen == {((50, 50), False), ((5, 5, 50, 50), True), ((5, 5, 50, 50), False)}
