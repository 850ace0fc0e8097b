"""`assess grid` beside reading the same maps from the store, for one year and for several.

    python benchmarks/assess.py [--days 365 1460] [--ionex FILE]

The maps are one day's, repeated: those of FILE, or else simulated hourly ones on the IGS grid.
The ratio is to the faster read: the store's own chunk reader, or `xarray.open_zarr`.
Times are CPU seconds in one process, the best of three; memory is the peak that Python allocates.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

import ionodask
from ionodask.formats.series import Series
from ionodask.store.pieces import stage
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge
from ionodask.store.write_session import writing


def simulated_day() -> xr.Dataset:
    """A daytime bulge with noise, in the steps of 0.1 TECU that IONEX has."""
    hours = xr.DataArray(np.arange(24), dims="time")
    latitude = xr.DataArray(np.arange(-87.5, 88, 2.5), dims="latitude")
    longitude = xr.DataArray(np.arange(-180.0, 181, 5), dims="longitude")
    sun = 1.2 + np.cos(np.radians(15 * (hours - 14) + longitude))
    vtec = (3 + 20 * sun * np.cos(np.radians(latitude)) ** 2).transpose("time", "latitude", ...)
    vtec += np.random.default_rng(0).normal(0, 0.2, vtec.shape)
    times = np.datetime64("2015-01-01", "ns") + hours * np.timedelta64(1, "h")
    coords = {"time": times, "latitude": latitude, "longitude": longitude}
    return xr.Dataset({"vtec": vtec, "rms": 1 + vtec / 15}, coords).round(1).astype(np.float32)


def write_store(path: Path, day: xr.Dataset, days: int) -> None:
    moved = (day.assign_coords(time=day["time"] + np.timedelta64(n, "D")) for n in range(days))
    with writing(path, create=True) as writer:
        merge(writer, [stage(writer.store, Series("maps/year", each)) for each in moved])


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure(store: Path) -> str:
    def assess() -> object:
        return ionodask.assess.grid(store)

    def read() -> object:
        return [Store.open(store).read("maps/year", name) for name in ("vtec", "rms")]

    def read_plain() -> object:
        return xr.open_zarr(store, group="maps/year", chunks=None).load()

    assess()
    ours, raw, plain = (cpu_seconds(work) for work in (assess, read, read_plain))
    tracemalloc.start()
    assess()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{ours:8.2f} {raw:12.2f} {plain:11.2f} {ours / min(raw, plain):6.2f} {peak / 1e6:8.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs="+", default=[365, 1460])
    parser.add_argument("--ionex", type=Path, help="a day of real maps")
    options = parser.parse_args()
    day = xr.open_dataset(options.ionex, engine="ionex") if options.ionex else simulated_day()
    day = day.isel(time=day["time"] < day["time"][0] + np.timedelta64(1, "D")).load()
    print("  days    maps assess s raw chunks s open_zarr s  ratio  peak MB")
    for days in options.days:
        with tempfile.TemporaryDirectory() as scratch:
            store = Path(scratch) / "maps.zarr"
            write_store(store, day, days)
            print(f"{days:6} {days * day.sizes['time']:7} {measure(store)}", flush=True)


if __name__ == "__main__":
    main()
