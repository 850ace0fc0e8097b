"""A whole mission, from tarballs to coverage: how time, memory and inodes grow.

    python benchmarks/mission.py SCRATCH [--real FOLDER] [--sizes 10000 100000 1000000]

A million occultations take about 22 GB in SCRATCH. Each run has fresh processes, and its time is
by the wall clock, after a warm-up; CPU time is that of every process. The second size also runs on
one worker.
"""

import argparse
import multiprocessing
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from archives import template, write_days
from distributed import Client

import ionodask
from ionodask.core.local_cluster import local_cluster


class Run(NamedTuple):
    occultations: int
    seconds: float
    cpu_seconds: float
    client_bytes: int
    worker_bytes: int
    inodes: int
    store_bytes: int


def peak_bytes() -> int:
    """This process's greatest resident size."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def cpu_clock(client: Client) -> float:
    return time.process_time() + sum(client.run(time.process_time).values())


def run(days: list[Path], store: Path, workers: int) -> Run:
    with local_cluster(workers) as cluster, Client(cluster) as client:
        for some in (days[:5], days):
            shutil.rmtree(store, ignore_errors=True)
            start, cpu_start = time.perf_counter(), cpu_clock(client)
            ionodask.ingest(store, some, strict=True)
            retrieved = ionodask.retrieve(store)["retrieved"]["abel"]
            counted = ionodask.coverage(store, profiles="abel", by="month")["count"].sum()
            assert int(counted) == retrieved
            seconds = time.perf_counter() - start, cpu_clock(client) - cpu_start
        memory = peak_bytes(), max(client.run(peak_bytes).values())
    sizes = [path.stat().st_size for path in store.rglob("*")]
    shutil.rmtree(store)
    return Run(retrieved, *seconds, *memory, len(sizes), sum(sizes))


def in_new_process(days: list[Path], store: Path, workers: int) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run, days, store, workers).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    options = parser.parse_args()
    scratch = options.scratch.absolute()
    files = template("ionPrf", options.real, scratch)
    print(
        "| Occultations | Workers | Seconds | Microseconds each | CPU seconds | Client MB "
        "| Worker MB | Inodes for 1,000 | kB each |\n|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
    for size in options.sizes:
        days = write_days(files, size, scratch / "ionPrf")
        for workers in (1, 2) if [size] == options.sizes[1:2] else (2,):
            done = in_new_process(days, scratch / "store.zarr", workers)
            count = done.occultations
            print(
                f"| {count:,} | {workers} | {done.seconds:.1f} | {done.seconds / count * 1e6:.0f} "
                f"| {done.cpu_seconds:.1f} "
                f"| {done.client_bytes / 1e6:.0f} | {done.worker_bytes / 1e6:.0f} "
                f"| {done.inodes / count * 1e3:.1f} | {done.store_bytes / count / 1e3:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
