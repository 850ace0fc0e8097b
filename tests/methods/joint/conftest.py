import shutil

import numpy as np
import pytest

import ionodask
from ionodask.datasets.stored_rays import load_rays
from ionodask.methods.settings import Settings
from ionodask.store.reader import Store


@pytest.fixture(scope="package")
def days(tmp_path_factory):
    """Two simulated days that make one window: 2014-03-22 is an even number of days from 1970."""
    folder = tmp_path_factory.mktemp("joint") / "days"
    options = {"ionosphere": "analytic", "occultations": 120, "kinds": "ionPrf,maps", "seed": 11}
    ionodask.simulate(folder, start="2014-03-22", days=2, **options)
    return folder


@pytest.fixture(scope="package")
def fitted(days):
    """Those days with `gim` and `joint`. Use `copy` to write to it."""
    store = days.parent / "fitted.zarr"
    ionodask.ingest(store, *days.glob("ionPrf*"), *days.glob("simg*"))
    ionodask.retrieve(store, method="gim,joint", maps="simg")
    return store


@pytest.fixture
def copy(fitted, tmp_path):
    return shutil.copytree(fitted, tmp_path / "copy.zarr")


@pytest.fixture(scope="package")
def rays(fitted):
    """The first day's."""
    return next(load_rays(Store.open(fitted), np.arange(120), Settings()))[1]
