"""Selections from a long mission, beside reading every peak's time and place.

    python benchmarks/selection.py [--occultations 5000000] [--keep FOLDER]

The peaks are random numbers over ten years, in a real store's layout.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import ionodask
from ionodask.store import catalogue
from ionodask.store.arrays import array_node
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import FAMILY, LEVELS
from ionodask.store.write_session import writing

START = np.datetime64("2007-01-01", "s").astype(float)
PLACE = ("time", "peak_latitude", "peak_longitude")
GROUP = "profiles/abel"
REPEATS = 5


def make_store(path: Path, rows: int) -> None:
    """Every variable is declared; the peaks, ids and the catalogue's index are written."""
    rng, size = np.random.default_rng(0), catalogue.BLOCK_ROWS
    seconds = START + np.sort(rng.uniform(0, 3652 * 86400, rows))
    values = {
        "time": seconds,
        "peak_latitude": np.degrees(np.arcsin(rng.uniform(-1, 1, rows))),
        "peak_longitude": rng.uniform(-180, 180, rows),
        "nmf2": rng.uniform(1e11, 2e12, rows),
        "status": np.where(rng.random(rows) < 0.95, 0, 12),
        "altitude": np.arange(60.0, 801, 2),
    }
    with writing(path, create=True) as writer:
        writer.add_group(GROUP, {})
        for name, variable in FAMILY.variables.items():
            dims, shape = ("occultation", "altitude"), (rows, len(values["altitude"]))
            part = slice(1, 2) if name == "altitude" else slice(1 + (name in LEVELS))
            writer.nodes[f"{GROUP}/{name}"] = array_node(variable, dims[part], shape[part], size)
            if name in values:
                writer.array(GROUP, name).write_all(values[name])
        index = []
        for block, first in enumerate(range(0, rows, size)):
            part = seconds[first : first + size]
            stamps = [time.strftime("%Y.%j.%H.%M", time.gmtime(each)) for each in part]
            leo, gps = rng.integers(1, [[7], [33]], (2, len(part)))
            ids = [f"C00{a}.{b}.G{c:02d}" for a, b, c in zip(leo, stamps, gps, strict=True)]
            writer.array(GROUP, "id").write_chunk(block, np.array(ids, object))
            days = np.unique(part // 86400).astype(int).tolist()
            index.append({"days": days, "kinds": {}, "missions": {}, "packs": []})
        writer.objects.put_json(catalogue.INDEX, index)
        writer.root_attrs["occultations"] = rows
        writer.commit()


def cpu_seconds(job: Callable[[], int]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--occultations", type=int, default=5_000_000)
    parser.add_argument("--keep", type=Path, help="keep the store in this folder, and reuse it")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        path = (options.keep or Path(scratch)) / f"selection-{options.occultations}.zarr"
        if not path.exists():
            make_store(path, options.occultations)

        def with_xarray() -> int:
            opened = xr.open_zarr(path, group=GROUP, chunks=None, decode_times=False)
            return min(len(opened[name].values) for name in PLACE)

        def opened(**selection: object) -> Callable[[], int]:
            return lambda: ionodask.open_profiles(path, **selection).sizes["occultation"]

        def read(**selection: object) -> Callable[[], int]:
            return lambda: len(ionodask.open_profiles(path, **selection)["nmf2"].values)

        day, station = {"start": "2012-06-01", "end": "2012-06-01"}, {"near": (38, 23.5, 500)}
        jobs = {
            "time and place, by our chunk reader": lambda: min(
                len(Store.open(path).read(GROUP, name)) for name in PLACE
            ),
            "time and place, by xarray": with_xarray,
            "one day": opened(**day),
            "one day, and its nmf2": read(**day),
            "within 500 km": opened(**station),
            "within 500 km, and their nmf2": read(**station),
            "everything": opened(),
        }
        table = pd.DataFrame({"rows": {label: job() for label, job in jobs.items()}})
        times = [[cpu_seconds(job) for job in jobs.values()] for _ in range(REPEATS)]
    table["cpu_s"] = np.min(times, axis=0)
    table["to our reader"] = table["cpu_s"] / table["cpu_s"].iloc[0]
    table["to xarray"] = table["cpu_s"] / table["cpu_s"].iloc[1]
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
