"""Reading and interpolating maps beside sidereon and spinifex, and `gim` beside `abel`.

    python benchmarks/maps.py DATA [--points 1000000] [--occultations 20000]

DATA is the folder of test data. Its real ionPrf files are repeated over as many days as it takes,
with one real day of hourly maps. Times are CPU seconds in one process, the best of several runs.
"""

import argparse
import io
import itertools
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import sidereon
from archives import template, write_days
from astropy.time import Time
from spinifex.ionospheric.ionex_manipulation import interpolate_ionex
from spinifex.ionospheric.ionex_parser import _read_ionex_data as spinifex_read  # Not cached.

import ionodask
from ionodask.formats.containers.compression import read_file
from ionodask.formats.ionex.ionex_reader import read_ionex
from ionodask.formats.ionex.ionex_writer import write_ionex


def best(runs: int, *calls: Callable[[], object]) -> list[float]:
    """Each call's least time. They take turns, so that a busy machine slows them alike."""
    times = np.empty((runs + 1, len(calls)))
    for run, (index, call) in itertools.product(range(runs + 1), enumerate(calls)):
        start = time.process_time()
        call()
        times[run, index] = time.process_time() - start
    return list(times[1:].min(axis=0))


def row(task: str, ours: float, peer: str, theirs: float) -> None:
    """Print a line of the table."""
    print(f"{task:38}{ours * 1e3:10.1f}  {peer:9}{theirs * 1e3:10.1f}{ours / theirs:8.3f}")


def reading(content: bytes) -> None:
    """An unpacked file, from memory."""
    ours, rust, python = best(
        7,
        lambda: read_ionex(content),
        lambda: sidereon.load_ionex(content),
        lambda: spinifex_read(io.StringIO(content.decode())),
    )
    row("read a UQRG day", ours, "sidereon", rust)
    row("read a UQRG day", ours, "spinifex", python)


def interpolating(content: bytes, count: int) -> None:
    """Random places and times of the day, with rotation. Each gets the times in its own type."""
    maps, theirs = read_ionex(content), spinifex_read(io.StringIO(content.decode()))
    seconds, latitude, longitude = np.random.default_rng(0).uniform(
        [[0], [-87], [-180]], [[86400], [87], [180]], (3, count)
    )
    times = maps["time"].to_numpy()[0] + (seconds * 1e9).astype("timedelta64[ns]")
    dates = Time(theirs.times.mjd[0] + seconds / 86400, format="mjd")
    calls = (
        lambda: ionodask.interpolate_vtec(maps, times, latitude, longitude),
        lambda: interpolate_ionex(theirs, longitude, latitude, dates),
    )
    ours, peer = best(3, *calls)
    row(f"interpolate {count:,} points", ours, "spinifex", peer)
    assert np.median(np.abs(calls[0]() - calls[1]())) < 1e-3


def retrieving(data: Path, count: int, scratch: Path) -> None:
    """Whole retrievals into new products. The grids are built by the first, untimed run."""
    store = scratch / "store.zarr"
    ionodask.ingest(store, write_days(template("ionPrf", data / "cdaac", scratch), count, scratch))
    ionodask.retrieve(store)
    days = ionodask.open_store(store)["profiles/abel"]["time"].dropna("occultation").to_numpy()
    maps = read_ionex(read_file(data / "ionex/codg0080.20i.Z"))
    for day in np.unique(days.astype("datetime64[D]")):
        moved = maps.assign_coords(time=maps["time"] - maps["time"][0] + day)
        (scratch / f"{day}.ionex").write_bytes(write_ionex(moved))
    ionodask.ingest(store, scratch.glob("*.ionex"), name="codg")
    numbers = itertools.count()

    def retrieve(method: str) -> None:
        product = "codg" if "gim" in method else None
        summary = ionodask.retrieve(store, method=method, maps=product, name=f"p{next(numbers)}")
        assert summary["retrieved"].item() > 0.99 * count

    methods = ["abel", "gim", "grid", "gim-grid", "model"]
    abel, *aided = best(2, *(partial(retrieve, method) for method in methods))
    for method, seconds in zip(methods[1:], aided, strict=True):
        row(f"retrieve {count:,} by {method}", seconds, "abel", abel)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--occultations", type=int, default=20_000)
    options = parser.parse_args()
    content = read_file(options.data / "ionex/uqrg1150.19i.Z")
    print(f"{'':38}{'ms':>10}  {'peer':9}{'ms':>10}{'ratio':>8}")
    reading(content)
    interpolating(content, options.points)
    with tempfile.TemporaryDirectory() as scratch:
        retrieving(options.data, options.occultations, Path(scratch))


if __name__ == "__main__":
    main()
