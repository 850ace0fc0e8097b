"""Fixtures that the whole suite shares."""

import os
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from ionodask.cli import main
from ionodask.core.local_cluster import SINGLE_THREADED
from tests.required import lacking

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules are loaded, so that a test's examples
# would depend on the tests before it.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants
os.environ.update(SINGLE_THREADED)

DATA = Path(os.environ.get("IONODASK_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


class DataFolder(type(DATA)):
    """Others may have only some of its folders, so each is looked for when a test uses it."""

    def __truediv__(self, name):
        path = DATA / name
        folder = path.parent if path.suffix or "*" in path.name else path
        if not folder.exists():
            lacking(f"no test data in {folder}: see CONTRIBUTING.md")
        return path


@pytest.fixture(scope="session")
def data():
    """The real and simulated inputs, which the repository does not hold."""
    if not DATA.is_dir():
        lacking(f"no test data in {DATA}: see CONTRIBUTING.md")
    return DataFolder(DATA)


@pytest.fixture(scope="session")
def real_store(data, tmp_path_factory):
    """The real CDAAC files, with `cdaac` and `abel`. Copy it before writing to it."""
    import ionodask

    store = tmp_path_factory.mktemp("real") / "real.zarr"
    ionodask.ingest(store, data / "cdaac")
    ionodask.retrieve(store)
    return store


@pytest.fixture(scope="session")
def simulated_store(data, tmp_path_factory):
    """The simulated day's ionPrf files and `maps/simg`, with `abel`. Copy it before writing."""
    import ionodask

    store = tmp_path_factory.mktemp("simulated") / "simulated.zarr"
    folder = data / "simulated"
    ionodask.ingest(store, folder / "ionPrf_sim_2011_264.tar.gz", folder / "simg2640.11i")
    ionodask.retrieve(store)
    return store


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process, without a cluster unless one is asked for."""
    monkeypatch.setattr("ionodask.core.standby.START_SECONDS", float("inf"))

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        code = stop.value.code
        return (
            Outcome(1, out, err + code) if isinstance(code, str) else Outcome(code or 0, out, err)
        )

    return run


@pytest.fixture
def store(tmp_path):
    """Where a new store may go."""
    return tmp_path / "store.zarr"


@pytest.fixture
def released(tmp_path):
    """A copy of the store that version 0.1 wrote."""
    with tarfile.open(Path(__file__).parent / "store/format1.zarr.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "format1.zarr"


@pytest.fixture
def small_blocks(monkeypatch):
    """New stores have blocks of four rows, so that a few files span several."""
    monkeypatch.setattr("ionodask.store.catalogue.BLOCK_ROWS", 4)
