import pytest

import ionodask


@pytest.fixture(scope="session")
def small_day(tmp_path_factory):
    """A folder with `simulated/` and `store.zarr`, which has `cdaac`, `abel` and `gim`."""
    folder = tmp_path_factory.mktemp("small day")
    ionodask.simulate(folder / "simulated", ionosphere="analytic", occultations=120)
    ionodask.ingest(folder / "store.zarr", folder / "simulated")
    ionodask.retrieve(folder / "store.zarr", method=["abel", "gim"], maps="simg")
    return folder


@pytest.fixture(scope="session")
def small_store(small_day):
    return small_day / "store.zarr"


@pytest.fixture(scope="session")
def truth_file(small_day):
    return small_day / "simulated" / "truth.nc"
