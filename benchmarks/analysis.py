"""Coverage and ionosonde validation on the peaks of a long mission.

    python benchmarks/analysis.py [--occultations 5000000] [--workers 2] [--keep FOLDER]

The peaks and soundings are random numbers in a real store's layout: 50 stations sound every
15 minutes for ten years. A store a tenth of the size has one year of each.
"""

import argparse
import functools
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client

import ionodask
from ionodask.core.local_cluster import local_cluster
from ionodask.formats.ionosondes.soundings import sounding_series
from ionodask.formats.ionosondes.stations import Station
from ionodask.store.arrays import array_node
from ionodask.store.catalogue import BLOCK_ROWS
from ionodask.store.pieces import stage
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import FAMILY
from ionodask.store.series_merging import merge
from ionodask.store.write_session import writing

START = np.datetime64("2007-01-01", "s").astype(float)
YEAR = 365.25 * 86400
STATIONS = 50
PLACE = ("time", "peak_latitude", "peak_longitude")


def make_store(path: Path, rows: int, years: int) -> None:
    """Two products and the stations."""
    rng = np.random.default_rng(0)
    common = {
        "time": START + np.sort(rng.uniform(0, years * YEAR, rows)),
        "peak_latitude": np.degrees(np.arcsin(rng.uniform(-1, 1, rows))),
        "peak_longitude": rng.uniform(-180, 180, rows),
        "status": np.where(rng.random(rows) < 0.95, 0, 12),
        "quality": np.where(rng.random(rows) < 0.9, 0, 4),
    }
    with writing(path, create=True) as writer:
        seconds = START + np.arange(0, years * YEAR, 900)
        for number in range(STATIONS):
            station = Station(f"ST{number:03d}", rng.uniform(-65, 65), rng.uniform(-180, 180))
            scaled = {
                "fof2": rng.uniform(3, 12, len(seconds)).round(3),
                "hmf2": rng.uniform(220, 400, len(seconds)).round(1),
                "confidence": rng.integers(30, 101, len(seconds)),
            }
            series = sounding_series("", station, seconds, scaled)
            merge(writer, [stage(writer.store, series)])
        for group in ("profiles/abel", "profiles/gim"):
            fof2 = rng.uniform(3, 12, rows)
            peaks = {"fof2": fof2, "nmf2": 1.24e10 * fof2**2, "hmf2": rng.uniform(220, 400, rows)}
            writer.add_group(group, {})
            for name, values in (common | peaks).items():
                node = array_node(FAMILY.variables[name], ("occultation",), (rows,), BLOCK_ROWS)
                writer.nodes[f"{group}/{name}"] = node
                writer.array(group, name).write_all(values)
        writer.root_attrs["occultations"] = rows
        writer.commit()


def histogram(path: Path, reader: str) -> int:
    """The peer: read the variables into memory, and call `numpy.histogramdd`."""
    if reader == "xarray":
        opened = xr.open_zarr(path, group="profiles/abel", chunks=None, decode_times=False)
        values = {name: opened[name].values for name in (*PLACE, "status")}
    else:
        values = {name: Store.open(path).read("profiles/abel", name) for name in (*PLACE, "status")}
    kept = [values[name][values["status"] == 0] for name in PLACE]
    months = np.arange("2007-01", "2017-03", dtype="M8[M]").astype("M8[s]").astype(float)
    return int(np.histogramdd(kept, (months, np.arange(-90, 91), np.arange(-180, 181)))[0].sum())


def monthly(path: Path) -> int:
    """With every grid computed."""
    return int(ionodask.coverage(path, by="month")["count"].to_numpy().sum())


def pairs(path: Path, profiles: tuple[str, ...], window: tuple[float, ...]) -> int:
    """The number of foF2 pairs in the widest window."""
    table = ionodask.validate.ionosondes(path, profiles=profiles, window=window)
    return int(
        table.query("quantity == 'fof2'").groupby(["profiles", "window"])["count"].sum().max()
    )


def measure(label: str, job: Callable[[], int]) -> dict[str, object]:
    """CPU time is that of this process alone."""
    wall, cpu = time.perf_counter(), time.process_time()
    counted = job()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return {"job": label, "counted": counted, "wall_s": round(wall, 2), "cpu_s": round(cpu, 2)}


def peak_megabytes() -> int:
    """Of this process, by Linux's count, which starts afresh in a new program."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) // 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--occultations", type=int, default=5_000_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="keep the stores in this folder, and reuse them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sizes = options.occultations, options.occultations // 10
        large, small = ((options.keep or Path(scratch)) / f"{rows}.zarr" for rows in sizes)
        for path, rows, years in ((large, sizes[0], 10), (small, sizes[1], 1)):
            if not path.exists():
                make_store(path, rows, years)
        one = functools.partial(pairs, profiles=("abel",), window=(10,))
        study = functools.partial(pairs, large, ("abel", "gim"), (20, 10, 5))
        for warm_up in (monthly, one):
            warm_up(small)
        jobs: dict[str, Callable[[], int]] = {
            "xarray and histogramdd": lambda: histogram(large, "xarray"),
            "our chunk reader and histogramdd": lambda: histogram(large, "ionodask"),
            "coverage by month": lambda: monthly(large),
            "validate, a tenth of the data": lambda: one(small),
            "validate": lambda: one(large),
            "validate, 2 products, 3 windows": study,
        }
        results = [measure(label, job) for label, job in jobs.items()]
        with local_cluster(options.workers) as local, Client(local) as client:
            one(small)
            results.append(measure(f"the same on {options.workers} workers", study))
            memory = max(client.run(peak_megabytes).values())
    print(pd.DataFrame(results).to_string(index=False))
    print(f"peak memory of a worker: {memory} MB")


if __name__ == "__main__":
    main()
