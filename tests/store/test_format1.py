"""A store that version 0.1 wrote opens whole, and grows, in every later version.

The tarball holds a few simulated occultations of each kind, with simulated maps and reference data.
It is never written again: a new layout needs a migration that passes these tests.
"""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr

import ionodask
from tests.cf import cf_findings
from tests.samples import day_of_files, product, put

GROUPS = [
    "backgrounds/joint",
    "grids/nmf2",
    "insitu/champ",
    "ionosondes/SIM01",
    "maps/simg",
    "profiles/abel",
    "profiles/cdaac",
    "profiles/gim",
    "profiles/grid",
    "profiles/joint",
]


@pytest.fixture
def store(released):
    return released


def test_it_opens_whole(store):
    tree = ionodask.open_store(store)
    assert sorted(node.path[1:] for node in tree.leaves) == GROUPS
    for group in GROUPS:
        with warnings.catch_warnings(action="error"):
            plain = xr.open_zarr(store, group=group).load()
        xr.testing.assert_identical(tree[group].to_dataset().load(), plain)
    found = ionodask.info(store)
    assert found["sources"] == {"ionPhs": 1, "ionPrf": 6, "podTec": 2}
    assert found["profiles"] == dict.fromkeys(["abel", "cdaac", "gim", "grid", "joint"], 6)
    assert [each["reason"] for each in found["rejected"]] == ["the file is empty"]
    assert ionodask.verify(store).empty


def test_its_samples_give_its_profiles_again(store):
    ionodask.retrieve(store, name="again")
    old, new = product(store), product(store, "again")
    assert set(new.source.values) == {0, 1, 2}
    np.testing.assert_allclose(new.nmf2, old.nmf2, rtol=1e-3)


def test_it_grows_backwards_in_time_and_keeps_what_it_had(store, tmp_path):
    def load(group):
        return xr.open_zarr(store, group=group).load()

    before = {group: load(group) for group in GROUPS}
    earlier = tmp_path / "earlier"
    kinds = ["maps", "ionosondes", "insitu"]
    ionodask.simulate(earlier, start="2014-01-10", ionosphere="analytic", kinds=kinds)
    assert ionodask.ingest(store, put(earlier, *day_of_files("2014-01-10", 3)))["new"] == 3
    done = ionodask.retrieve(store, method=["abel", "gim", "joint"], maps="simg")
    assert done.processed.tolist() == [3, 3, 3] and done.retrieved.tolist() == [9, 9, 9]
    for group, old in before.items():
        new = load(group)
        kept = new.sel(time=old.time) if "time" in old.dims else new.isel(occultation=slice(6))
        xr.testing.assert_equal(kept[list(old.variables)], old)
    assert load("maps/simg").sizes["time"] == 2 * before["maps/simg"].sizes["time"]


@pytest.mark.parametrize("group", [*GROUPS[:5], "profiles/joint"])
def test_its_groups_follow_cf(store, tmp_path, group):
    """The checker reads netCDF, so each group is copied as it is. JSON's integers have no type."""
    source = zarr.open_group(store, mode="r")[group]
    with netCDF4.Dataset(tmp_path / "copy.nc", "w") as copy:
        copy.setncatts(source.attrs.asdict())
        for name, array in source.arrays():
            dims, is_text = array.metadata.dimension_names or (), array.dtype.kind == "T"
            for dim, size in zip(dims, array.shape, strict=True):
                if dim not in copy.dimensions:
                    copy.createDimension(dim, size)
            variable = copy.createVariable(name, str if is_text else array.dtype.name, dims)
            variable[...] = array[...].astype(object) if is_text else array[...]
            for key, value in array.attrs.items():
                variable.setncattr(
                    key, np.array(value, array.dtype) if type(value) is list else value
                )
    # The one piece of advice not taken: a series grows along its first axis, so time comes first.
    findings = cf_findings(tmp_path / "copy.nc")
    assert [each for each in findings if each[0] == 3 or "recommended order" not in each[1]] == []
