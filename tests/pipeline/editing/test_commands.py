"""remove, rename, subset and merging, on the released store and on a split by date."""

import io
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask import IonodaskError
from ionodask.core.codes import Status
from ionodask.formats.series import Series
from ionodask.store.ledger import FILES
from ionodask.store.pieces import stage
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge
from ionodask.store.write_session import writing
from tests.samples import day_of_files, ionex, ionprf, product, put, snapshot, tarball
from tests.store.dying import Killed, fail_at


def groups(store):
    """Every group with every variable, the products in the order of their ids."""
    opened = Store.open(store)
    found = {group: opened.dataset(group, chunks=None).load() for group in opened.groups()}
    return {
        g: d.isel(occultation=d.id.values.argsort()) if "id" in d else d for g, d in found.items()
    }


def assert_holds(store, expected):
    found = groups(store)
    assert found.keys() == expected.keys()
    for group, dataset in expected.items():
        xr.testing.assert_equal(found[group][list(dataset.variables)], dataset)
    assert ionodask.verify(store).empty


def test_the_released_store_is_copied_and_merged_whole(released, tmp_path):
    expected = groups(released)
    assert ionodask.subset(released, tmp_path / "copy")["occultations"] == 6
    assert_holds(tmp_path / "copy", expected)
    assert ionodask.ingest(tmp_path / "merged", released)[["new", "profiles"]].tolist() == [6, 30]
    assert_holds(tmp_path / "merged", expected)
    assert ionodask.ingest(released, tmp_path / "copy")[["new", "known"]].tolist() == [0, 6]
    assert_holds(released, expected)
    ionodask.retrieve(tmp_path / "copy", name="again")
    again = groups(tmp_path / "copy")["profiles/again"]
    np.testing.assert_allclose(again.nmf2, expected["profiles/abel"].nmf2, rtol=1e-3)


def test_the_released_store_is_renamed_and_removed_from(released, cli, monkeypatch):
    expected = groups(released)
    assert cli("rename", released, "joint", "mine").out == "profiles/mine\n"
    assert ionodask.rename(released, "maps/simg", "maps/other") == "maps/other"
    for old, new in {
        "profiles/joint": "mine",
        "backgrounds/joint": "mine",
        "maps/simg": "other",
    }.items():
        expected[f"{old.partition('/')[0]}/{new}"] = expected.pop(old)
    assert_holds(released, expected)
    assert ionodask.retrieve(released, method="gim", maps="other").processed["gim"] == 0

    before = snapshot(released)
    for answer in ("", "n\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        asked = cli("remove", released, "other")
        assert asked.code == 1 and "--yes" in asked.err and snapshot(released) == before
        assert "maps/other: " in asked.out and "profiles/gim: 6 rows to be retrieved" in asked.out
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert cli("remove", released, "other").code == 0
    assert cli("remove", released, "mine", "SIM01", "--yes").code == 0
    assert ionodask.info(released)["status"]["gim"] == {"pending": 6}
    left = {path.name for path in released.iterdir()}
    assert left == {"_ionodask", "grids", "insitu", "profiles", "zarr.json"}
    assert ionodask.verify(released).empty


def test_mistakes_change_nothing(released, cli, tmp_path):
    before = snapshot(released)
    mistakes = {
        ("remove", released): "name a group",
        ("remove", released, "abel", "gimm", "--yes"): "did you mean 'gim'",
        ("remove", released, "../..", "--yes"): "unknown group",
        ("remove", released, "--file", tmp_path / "never", "--yes"): "holds nothing of it",
        ("rename", released, "abel", "gim"): "there is a profiles/gim already",
        ("rename", released, "abel", "../x"): "cannot be a name",
        ("rename", released, "abel", "cdaac-iga"): "what CDAAC published",
        ("rename", released, "grids/nmf2", "x"): "cannot be renamed",
        ("subset", released, released / "part"): "inside it",
        ("subset", released, tmp_path): "neither a store nor empty",
        ("subset", released, tmp_path / "none", "--start", "2030-01-01"): "no occultation is",
        ("ingest", released, released): "into itself",
    }
    for arguments, message in mistakes.items():
        outcome = cli(*arguments)
        assert outcome.code == 1 and message in outcome.err, arguments
    assert snapshot(released).items() - before.items() <= {("_ionodask/untidy", b"1")}
    assert before.items() <= snapshot(released).items() and not (tmp_path / "none").exists()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Two simulated days of every family, with products whose windows take in both."""
    folder = tmp_path_factory.mktemp("whole")
    ionodask.simulate(
        folder / "in", start="2015-01-01", days=2, occultations=12, ionosphere="analytic"
    )
    days = np.arange("2015-01-01", "2015-01-03", dtype="M8[D]")
    with writing(store := folder / "store", create=True) as writer:
        merge(
            writer,
            [
                stage(
                    writer.store,
                    Series("indices/kp", xr.Dataset({"kp": ("time", [1, 2])}, {"time": days})),
                )
            ],
        )
    for station in sorted(folder.glob("in/**/*SIM[0-9][0-9]*"))[2:]:
        station.unlink()
    ionodask.ingest(store, folder / "in")
    ionodask.retrieve(store, method="abel,gim,grid,joint", maps="simg")
    return store


def test_a_split_by_date_and_a_merge_give_everything_back(whole, tmp_path):
    first, second, expected = tmp_path / "first", tmp_path / "second", groups(whole)
    ionodask.subset(whole, first, end="2015-01-01")
    ionodask.subset(whole, second, start="2015-01-02")
    assert groups(first)["backgrounds/joint"].sizes["time"] == 1
    assert 0 < ionodask.info(first)["profiles"]["joint"] < ionodask.info(whole)["profiles"]["joint"]
    ionodask.ingest(second, first)
    assert_holds(second, expected)
    ionodask.remove(second, file=first)
    assert ionodask.info(second)["status"]["joint"].keys() == {"pending"}
    assert "backgrounds/joint" not in Store.open(second).groups()


def test_a_merge_outdates_what_the_other_store_would_have_changed(whole, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    ionodask.subset(whole, first, end="2015-01-01")
    ionodask.subset(whole, second, start="2015-01-02")
    ionodask.retrieve(first, method="grid", overwrite=True)
    ionodask.retrieve(first, settings={"altitude": {"step": 10}}, overwrite=True)
    ionodask.ingest(second, first)
    pending = {k: v.get("pending", 0) for k, v in ionodask.info(second)["status"].items()}
    count = ionodask.info(first)["occultations"]
    assert pending == {"abel": count, "cdaac": 0, "gim": 0, "grid": count, "joint": 0}


def test_an_export_comes_back_as_what_it_is(whole, tmp_path, store):
    for name in ("joint", "gim"):
        ionodask.export(whole, f"profiles/{name}", tmp_path / f"{name}.tar.gz")
        ionodask.ingest(store, tmp_path / f"{name}.tar.gz")
    assert list(ionodask.info(store)["profiles"]) == ["gim", "joint"]
    ionodask.export(store, "joint", tmp_path / "twice")
    ionodask.ingest(tmp_path / "third", tmp_path / "twice")
    for name in ("joint", "gim"):
        old = product(whole, name)
        old = old.isel(occultation=old.status.values == 0)
        new = product(store, name).sel(occultation=old.occultation)
        assert new.attrs["settings"] == old.attrs["settings"] and set(new) == set(old)
        for variable in set(old.variables) - {"version"}:
            if old[variable].ndim == 1:
                np.testing.assert_array_equal(new[variable], old[variable], variable)
            else:
                scale = float(abs(old[variable]).max())
                np.testing.assert_allclose(new[variable], old[variable], 0, 1e-5 * scale)
    third = product(tmp_path / "third", "joint")
    np.testing.assert_array_equal(
        third.nmf2_sigma, product(store, "joint").nmf2_sigma.sel(occultation=third.occultation)
    )
    with netCDF4.Dataset(min((tmp_path / "twice").iterdir())) as file:
        row = third.sel(occultation=file.fileStamp)
        assert file.edmax_sigma * 1e6 == pytest.approx(row.nmf2_sigma.item())
        assert file["ELEC_dens_sigma"][:].max() > 0
    ionodask.remove(store, file=tmp_path / "joint.tar.gz")
    assert ionodask.info(store)["profiles"] == {"gim": len(old.id), "joint": 0}


def test_simulated_occultations_are_fitted_apart(whole, tmp_path, store):
    real = put(tmp_path / "real", *day_of_files("2015-01-01", 6))
    both = shutil.copytree(whole, tmp_path / "both")
    for each in (store, both):
        ionodask.ingest(each, real, *sorted(whole.parent.glob("in/**/simg*")))
        ionodask.retrieve(each, method="grid,joint", maps="simg")
    for name in ("grid", "joint"):
        mixed = product(both, name)
        for alone in (product(store, name), product(whole, name)):
            np.testing.assert_array_equal(
                mixed["ne"].sel(occultation=alone.occultation), alone["ne"]
            )
    xr.testing.assert_equal(groups(both)["backgrounds/joint"], groups(store)["backgrounds/joint"])
    with pytest.raises(IonodaskError, match="simulated and real"):
        ionodask.invert(ionodask.open_rays(both), "grid")
    ionodask.retrieve(both, method="grid", name="pooled", pool_simulated=True)
    assert not product(both, "pooled").nmf2.equals(product(both, "grid").nmf2)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_file_is_removed_with_or_without_a_record_of_it(store, tmp_path, small_blocks, recorded):
    days = [(f"{day}.tgz", tarball(day_of_files(f"2015-01-0{day}", 5))) for day in (1, 2)]
    aided = "iga", ionprf("2015-01-01T00:20", attrs={"NmF2_Grid_File": "x"})[1]
    folder = put(tmp_path / "in", *days, aided, ionex("a", [0, 6], 5), ionex("b", [12], 9))
    ionodask.ingest(store, folder, name="test")
    ionodask.retrieve(store)
    before = product(store)
    if not recorded:
        (store / FILES / "readings").unlink()
    plan = ionodask.remove(store, file=[folder / "1.tgz", folder / "a"])
    assert plan.rows.tolist() == [4, 1, 2]
    after = product(store)
    xr.testing.assert_equal(
        after.isel(occultation=slice(1, None)), before.isel(occultation=slice(5, None))
    )
    assert (
        after.status[0] == Status.pending and product(store, "cdaac").status[0] == Status.no_source
    )
    assert ionodask.info(store)["maps"] == {"test": 1} and ionodask.verify(store).empty
    assert ionodask.ingest(store, folder, name="test")[["new", "added", "maps"]].tolist() == [
        4,
        1,
        2,
    ]


def test_a_killed_subset_is_not_a_store_until_it_is_run_again(released, tmp_path):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        fail_at(patch, 150, Killed())
        ionodask.subset(released, tmp_path / "part")
    with pytest.raises(IonodaskError, match="unfinished subset"):
        ionodask.info(tmp_path / "part")
    good = ionodask.open_profiles(released, where={"local_time": (6, 18)})
    ionodask.subset(released, tmp_path / "part", where={"local_time": (6, 18)})
    assert 0 < good.sizes["occultation"] == ionodask.info(tmp_path / "part")["occultations"] < 6
    with pytest.raises(IonodaskError, match="there is a store at"):
        ionodask.subset(released, tmp_path / "part")
