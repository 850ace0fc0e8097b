"""A write that is killed, or finds no room."""

import resource
import signal
import subprocess
import sys

import netCDF4
import numpy as np
import pytest

from ionodask import IonodaskError
from ionodask.formats.output import check_out, replacing

KILLED = """
import os, sys
from ionodask.formats.output import replacing
with replacing(sys.argv[1]) as path:
    path.write_text("half")
    os._exit(9)
"""


def test_a_killed_writes_scratch_folder_goes_and_a_live_ones_stays(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "a.csv"], check=False)
    assert len(list(tmp_path.iterdir())) == 1
    with replacing(tmp_path / "b.csv") as path:
        path.write_text("whole")
        check_out(tmp_path / "a.csv")
    assert [each.name for each in tmp_path.iterdir()] == ["b.csv"]


def test_the_netcdf_librarys_failure_gets_its_cause(tmp_path):
    limits, handler = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, limits[1]))
    try:
        with (
            pytest.raises(IonodaskError, match=r"a\.nc: File too large"),
            replacing(tmp_path / "a.nc") as path,
            netCDF4.Dataset(path, "w") as file,
        ):
            file.createDimension("x", 2**20)
            file.createVariable("y", "f8", "x")[:] = np.ones(2**20)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert not list(tmp_path.iterdir())
