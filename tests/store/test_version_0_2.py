"""A store that version 0.2 wrote opens whole, and can be edited, in every later version.

It is of format 1, with what 0.2 added: revisions, indices, a user's rays, foE, the record of what
each file brought, and the continuous fit. All is simulated or made up. It is never written again.
"""

import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ionodask
from tests.samples import product

GROUPS = [
    "backgrounds/joint",
    "indices/f107",
    "indices/kp",
    "ionosondes/SIM01",
    "maps/simg",
    "profiles/abel",
    "profiles/cdaac",
    "profiles/joint",
]


@pytest.fixture
def store(tmp_path):
    with tarfile.open(Path(__file__).parent / "version0.2.zarr.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "version0.2.zarr"


def test_it_opens_whole(store):
    tree = ionodask.open_store(store)
    assert sorted(node.path[1:] for node in tree.leaves) == GROUPS
    for group in GROUPS:
        plain = xr.open_zarr(store, group=group).load()
        xr.testing.assert_identical(tree[group].to_dataset().load(), plain)
    assert ionodask.info(store)["sources"] == {"ionPrf": 6, "podTec": 2, "rays": 1}
    assert ionodask.verify(store).empty
    np.testing.assert_allclose(tree["ionosondes/SIM01"].foe, [3.1, 3.2], rtol=1e-6)
    profiles = ionodask.open_profiles(store, "joint")
    assert profiles.kp.values.tolist() == [2] * 6 and profiles.f107.values.tolist() == [155] * 6


def test_its_fit_gives_the_grid_that_it_stored(store):
    grid = xr.open_zarr(store, group="backgrounds/joint").ne.isel(time=0, drop=True).load()
    nodes = grid.sel(hour=12, altitude=300, latitude=slice(-60, 60), method=None)
    fitted = ionodask.open_ionosphere(store)
    found = fitted.density("2014-01-12T12:00", nodes.latitude, nodes.longitude, 300)
    np.testing.assert_allclose(found.transpose(*nodes.dims), nodes, rtol=0.01)


def test_its_samples_give_its_profiles_again(store):
    ionodask.retrieve(store, name="again")
    np.testing.assert_allclose(product(store, "again").nmf2, product(store).nmf2, rtol=1e-3)
    assert ionodask.retrieve(store, name="own", source="rays").retrieved["own"] == 1


def test_a_file_that_is_gone_is_removed_by_its_record(store):
    ionodask.remove(store, file="/data/sim/kp.txt")
    assert ionodask.info(store)["indices"] == {}
    assert ionodask.verify(store).empty
