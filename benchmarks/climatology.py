"""A climatology of `ne`, and the context, beside reading their inputs.

    python benchmarks/climatology.py SCRATCH [--profiles 1000000] [--peaks 5000000] [--memory]

The profiles are Chapman layers with random peaks and noise, over ten years, in a real store's
layout: 1.3 GB for a million. `--memory` bins ten times as many on two workers. Stores are kept in
SCRATCH, and used again.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import dask
import flox.xarray
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client
from mission import peak_bytes
from selection import GROUP, PLACE, make_store

import ionodask
from ionodask.core.local_cluster import local_cluster
from ionodask.datasets.context import CONTEXT
from ionodask.physics.time import local_time
from ionodask.store.catalogue import BLOCK_ROWS
from ionodask.store.reader import Store
from ionodask.store.write_session import writing

BY = ["latitude:10", "local_time:2"]
EDGES = np.arange(-90, 91, 10), np.arange(0, 25, 2)
#: Blocks of different profiles. Later blocks repeat them, at other times and places.
KINDS = 32
#: Seconds: a job that takes longer is run once.
_SLOW = 30


def profile_store(scratch: Path, rows: int) -> Path:
    path = scratch / f"climatology-{rows}.zarr"
    if path.exists():
        return path
    make_store(partial := scratch / "partial.zarr", rows)
    with writing(partial) as writer:
        place = (writer.array(GROUP, name).read() for name in ("time", "peak_longitude"))
        writer.array(GROUP, "local_time").write_all(local_time(*place))
        altitude = np.arange(60, 801, 2, dtype=np.float32)
        for block, first in enumerate(range(0, rows, BLOCK_ROWS)):
            rng, size = np.random.default_rng(block % KINDS), min(BLOCK_ROWS, rows - first)
            peak, height, scale = rng.standard_normal((3, size, 1), np.float32)
            z = np.maximum((altitude - 300 - 45 * height) / (55 * np.exp(0.15 * scale)), -4)
            noise = 0.02 * rng.standard_normal(z.shape, np.float32)
            ne = 5e11 * np.exp(0.7 * peak) * (np.exp(0.5 * (1 - z - np.exp(-z))) + noise)
            writer.array(GROUP, "ne").write_chunk(block, ne)
        writer.commit()
    return partial.rename(path)


def add_indices(store: Path, scratch: Path) -> None:
    """Constant ones, in OMNI2's columns."""
    hours = pd.date_range("2006-10-01", "2017-04-01", freq="h")
    fields = ["2400", *["0"] * 51]
    fields[35], fields[37], fields[46], fields[47] = "20", "-10", "7", "120.0"
    rest = " ".join(fields)
    path = scratch / "omni2_made.dat"
    path.write_text("".join(f"{t.year} {t.day_of_year} {t.hour} {rest}\n" for t in hours))
    ionodask.ingest(store, path, strict=True)


def timed(jobs: dict[str, Callable[[], object]], repeats: int) -> None:
    """The least CPU time of each, as a multiple of the first two's."""
    table = pd.DataFrame({"cpu_s": np.inf}, list(jobs))
    for _ in range(repeats):
        for label, job in jobs.items():
            if _SLOW < table["cpu_s"][label] < np.inf:
                continue
            start = time.process_time()
            job()
            table.loc[label, "cpu_s"] = min(table["cpu_s"][label], time.process_time() - start)
    table["to xarray's read"] = table["cpu_s"] / table["cpu_s"].iloc[0]
    table["to our read"] = table["cpu_s"] / table["cpu_s"].iloc[1]
    print(table.round(2).to_string(), flush=True)


def medians(store: Path, repeats: int) -> None:
    found = {}

    def by_xarray() -> None:
        ne = xr.open_zarr(store, group=GROUP)["ne"].data
        ne.map_blocks(lambda block: block[:1, :1].copy(), chunks=(1, 1), dtype=ne.dtype).compute()

    def by_chunks() -> None:
        opened = Store.open(store)
        for block in range(-(-opened.occultations // BLOCK_ROWS)):
            opened.array(GROUP, "ne").read_chunk(block)

    def ours() -> None:
        found["ours"] = ionodask.climatology(store, "ne", BY)["median"].values

    def by_flox() -> None:
        """Its medians need each cell's values in one chunk, so all are read into memory."""
        held = xr.open_zarr(store, group=GROUP, decode_times=False)[
            ["ne", "status", "local_time"]
        ].load()
        found["flox"] = flox.xarray.xarray_reduce(
            held.ne.reset_coords(drop=True),
            held.peak_latitude.where(held.status == 0).reset_coords(drop=True).rename("latitude"),
            held.local_time.reset_coords(drop=True),
            func="nanmedian",
            expected_groups=tuple(pd.IntervalIndex.from_breaks(e, "left") for e in EDGES),
        ).transpose(..., "altitude")

    jobs = {"read ne, by xarray": by_xarray, "read ne, by our chunk reader": by_chunks}
    timed(jobs | {"climatology": ours, "medians by xarray and flox": by_flox}, repeats)
    errors = np.abs(found["ours"] / found["flox"].values - 1)
    print(f"medians differ from flox's by at most {errors.max():.2%}")


def context(store: Path, repeats: int) -> None:
    profiles, peaks = ionodask.open_profiles(store), (*PLACE, "nmf2")

    def by_xarray() -> None:
        opened = xr.open_zarr(store, group=GROUP, chunks=None, decode_times=False)
        for name in peaks:
            opened[name].load()

    jobs: dict[str, Callable[[], object]] = {
        "read the peaks, by xarray": by_xarray,
        "read the peaks, by our chunk reader": lambda: [
            Store.open(store).read(GROUP, name) for name in peaks
        ],
        "all ten of the context": profiles[list(CONTEXT)].compute,
        "magnetic_latitude": profiles["magnetic_latitude"].compute,
        "mlt": profiles["mlt"].compute,
        "kp": profiles["kp"].compute,
    }
    timed(jobs, repeats + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--profiles", type=int, default=1_000_000)
    parser.add_argument("--peaks", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--memory", action="store_true")
    options = parser.parse_args()
    (scratch := options.scratch.absolute()).mkdir(parents=True, exist_ok=True)
    if options.memory:
        store = profile_store(scratch, 10 * options.profiles)
        with local_cluster(2) as cluster, Client(cluster) as client:
            binned = ionodask.climatology(store, "ne", BY).attrs["occultations"]
            most = max(client.run(peak_bytes).values())
        print(f"{binned:,} profiles: at most {most / 1e6:.0f} MB a worker")
        return
    with dask.config.set(scheduler="synchronous"):
        if options.profiles:
            medians(profile_store(scratch, options.profiles), options.repeats)
        if options.peaks:
            if not (store := scratch / f"context-{options.peaks}.zarr").exists():
                make_store(store, options.peaks)
            add_indices(store, scratch)
            context(store, options.repeats)


if __name__ == "__main__":
    main()
