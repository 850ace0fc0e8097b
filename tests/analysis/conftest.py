import pytest

from tests.analysis.made_store import write_store


@pytest.fixture(scope="session")
def made_store(tmp_path_factory):
    return write_store(tmp_path_factory.mktemp("made") / "made.zarr")
