"""What a day's `ingest` and `retrieve` load: most of their time would go to imports."""

import subprocess
import sys

import ionodask

_RUN = """
import sys
from ionodask.cli import main
for arguments in (["ingest", sys.argv[1], sys.argv[2]], ["retrieve", sys.argv[1]]):
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code, stop.code
print(*sys.modules)
"""
_HEAVY = {"dask", "distributed", "fsspec", "matplotlib", "pandas", "scipy.linalg", "xarray", "zarr"}


def test_a_day_needs_no_heavy_library_once_compiled(tmp_path, data):
    tarball = data / "cdaac" / "ionPrf_repro2021_2015_003.tar.gz"
    ionodask.ingest(tmp_path / "compiled", tarball)
    expected = ionodask.retrieve(tmp_path / "compiled").loc["abel", "retrieved"]
    command = [sys.executable, "-c", _RUN, tmp_path / "store", tarball]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"profiles/abel: {expected:,} retrieved" in done.stdout
    assert _HEAVY.intersection(done.stdout.split()) == set()
    ours, theirs = (ionodask.open_profiles(tmp_path / name) for name in ("store", "compiled"))
    assert ours.ne.equals(theirs.ne)
