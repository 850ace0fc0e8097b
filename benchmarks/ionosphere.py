"""Reading a fitted ionosphere, beside SciPy; and the memory of writing a long grid.

    python benchmarks/ionosphere.py SCRATCH [--points 1000000] [--days 365]

Times are CPU seconds, the median of five rounds. Memory is the peak of a process of its own.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import ionodask

_DAY = np.datetime64("2014-03-21")
_WRITE = """
import re, sys, ionodask
ionodask.ionosphere.grid(sys.argv[1], end=sys.argv[2], cell=10, out=sys.argv[3])
print(int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024)
"""


def cpu_seconds(job: Callable[[], object]) -> float:
    job()
    rounds = []
    for _ in range(5):
        start = time.process_time()
        job()
        rounds.append(time.process_time() - start)
    return statistics.median(rounds)


def speed(store: Path, count: int) -> None:
    fitted, random = ionodask.open_ionosphere(store), np.random.default_rng(0)
    stored = xr.open_zarr(store, group="backgrounds/joint")["ne"].sel(time=_DAY).load()
    axes = [stored[name].to_numpy() for name in stored.dims]
    peer = RegularGridInterpolator(axes, stored.to_numpy())
    ranges = (0, 24), (100, 700), (-85, 85), axes[3][[0, -1]]
    hour, up, north, east = points = [random.uniform(*ends, count) for ends in ranges]
    times, stacked = _DAY + (hour * 3.6e9).astype("m8[us]"), np.stack(points, axis=1)
    ours = cpu_seconds(lambda: fitted.density(times, north, east, up))
    theirs = cpu_seconds(lambda: peer(stacked))
    print(
        f"{count:,} points: density {ours:.2f} s, SciPy {theirs:.2f} s: {theirs / ours:.2f} times"
    )


def memory(scratch: Path, store: Path, days: int) -> None:
    """The source is a model that repeats the fitted day, since fitting a year takes hours."""
    day = ionodask.ionosphere.grid(store, start=_DAY, end=_DAY, step=360, cell=10)["ne"][:4]
    year = day.load().chunk().isel(time=np.arange(4 * days + 1) % 4).chunk(time=4)
    year["time"] = _DAY + np.arange(4 * days + 1) * np.timedelta64(6 * 3600 * 10**9, "ns")
    year.to_netcdf(model := scratch / "year.nc")
    out = scratch / "grid.nc"
    for length in sorted({max(days // 12, 1), max(days // 3, 1), days}):
        command = [sys.executable, "-c", _WRITE, model, str(_DAY + length - 1), out]
        peak = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        print(f"{length} days: a file of {out.stat().st_size / 2**20:,.0f} MB in {peak:.0f} MB")
    model.unlink()
    out.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--days", type=int, default=365)
    options = parser.parse_args()
    scratch, store = options.scratch, options.scratch / "fitted.zarr"
    if not store.exists():
        ionodask.simulate(scratch / "day", ionosphere="analytic", occultations=300, kinds="ionPrf")
        ionodask.ingest(store, scratch / "day")
        ionodask.retrieve(store, method="joint")
    speed(store, options.points)
    if options.days:
        memory(scratch, store, options.days)


if __name__ == "__main__":
    main()
