"""`scaling`: how much faster ingest and retrieval get with more workers, on the user's cluster."""

import logging
import shutil
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import dask
import pandas as pd
from distributed import Client, Future, LocalCluster, default_client, performance_report

from ionodask.core.command_functions import with_shared_options
from ionodask.core.cores import available_cores
from ionodask.core.errors import ClusterError, IonodaskError, import_extra
from ionodask.core.parallel import cluster, current_client
from ionodask.core.progress import log
from ionodask.formats.tables.table_writer import write_csv
from ionodask.methods.registry import find_method
from ionodask.pipeline.ingestion.ingest import ingest
from ionodask.pipeline.retrieval.retrieve import retrieve
from ionodask.plots.scaling_figure import plot_scaling
from ionodask.simulation.simulate import simulate
from ionodask.store.reader import Store


@with_shared_options
def scaling(
    out: str | PathLike[str],
    *,
    counts: Sequence[int] = (),
    days: int = 8,
    occultations: int = 2400,
    method: str = "abel",
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Measure the strong and weak scaling of ingest and retrieval on simulated COSMIC days.

    The weak test gives each worker the same number of days; the strong test gives every count the
    days of the largest. One cluster serves throughout, with tasks confined to some of its workers.

    Args:
        out (DIR): The folder for `scaling.csv`, `scaling.png` and dask's `performance.html`. The
            workers must share it.
        counts (N,N,...): Numbers of workers; by default the powers of two up to the cluster's size.
        days: Simulated days for each worker.
        occultations: In each day.
        method (NAME): The retrieval to time.
    """
    counts = sorted(set(counts))
    if min(days, occultations, *counts) < 1:
        raise IonodaskError("days, occultations and counts must be at least 1")
    if "://" in str(out):
        raise IonodaskError(f"{out}: the scaling test writes to a folder, not to a URL")
    with_maps = find_method(method).needs_maps == "required"
    import_extra("bokeh", "dashboard")
    if workers is None and scheduler is None and current_client() is None:
        workers = max(counts, default=available_cores())
    folder = Path(out).absolute()
    with cluster(workers, scheduler), _scratch(folder / ".scratch") as scratch:
        addresses = _workers(default_client(), max(counts, default=1))
        counts = counts or _doublings(len(addresses))
        job = _Job(scratch, days * counts[-1], occultations, method, with_maps)
        table = _measure(job, counts, addresses, folder / "performance.html")
    write_csv(table, folder / "scaling.csv")
    plot_scaling(table, folder / "scaling.png")
    return table


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _without_notices() -> Iterator[None]:
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        yield
    finally:
        log.setLevel(level)


def _workers(client: Client, needed: int) -> list[str]:
    """The workers' addresses, node by node, once there are enough."""
    if (present := len(client.nthreads())) < needed:
        if isinstance(client.cluster, LocalCluster):
            raise IonodaskError(f"the largest count is {needed}, but there are {present} workers")
        log.info("waiting for %d workers; %d are there", needed, present)
        client.wait_for_workers(needed)
    return sorted(client.nthreads())


def _doublings(most: int) -> list[int]:
    return sorted({most, *(2**power for power in range(most.bit_length()))})


class _Job:
    """Simulated tarballs, and the timing of some of them from the files to the profiles."""

    def __init__(
        self, folder: Path, days: int, occultations: int, method: str, with_maps: bool
    ) -> None:
        log.info("simulating %d days", days)
        kinds = ["ionPrf", "maps"] if with_maps else ["ionPrf"]
        simulate(
            folder,
            start="2001-01-01",
            days=days,
            occultations=occultations,
            ionosphere="analytic",
            kinds=kinds,
        )
        self.folder, self.days, self.method = folder, days, method
        self.tarballs = sorted(folder.rglob("*.tar.gz"))
        self.maps = sorted(folder.rglob("*.??i*"), key=lambda path: (path.suffix, path.name))
        self.runs = 0

    def time(self, days: int) -> dict[str, float]:
        self.runs += 1
        store = self.folder / f"{self.runs}.zarr"
        with _without_notices():
            began = time.perf_counter()
            ingest(store, *self.tarballs[:days], *self.maps[:days])
            ingested = time.perf_counter()
            opened = Store.open(store)
            retrieve(store, method=self.method, maps=next(iter(opened.names("maps")), None))
            ended = time.perf_counter()
        shutil.rmtree(store)
        return {
            "occultations": opened.occultations,
            "ingest_seconds": ingested - began,
            "retrieve_seconds": ended - ingested,
            "seconds": ended - began,
        }


def _measure(job: _Job, counts: list[int], addresses: list[str], report: Path) -> pd.DataFrame:
    most = counts[-1]
    with _confined(addresses[:most]):
        job.time(job.days)  # Each worker loads the libraries and kernels.
        with performance_report(str(report), mode="inline"):
            largest = job.time(job.days)
    rows = []
    for test in ("strong", "weak"):
        for count in counts:
            timing = largest
            if count < most:
                with _confined(addresses[:count]):
                    timing = job.time(job.days if test == "strong" else job.days * count // most)
            log.info("%s scaling on %d of %d workers: %.1f s", test, count, most, timing["seconds"])
            rows.append({"test": test, "workers": count, **timing})
    return with_speedups(pd.DataFrame(rows))


def with_speedups(timings: pd.DataFrame) -> pd.DataFrame:
    """Add each row's `rate`, and its `speedup` and `efficiency` (%) against its test's first."""
    table = timings.assign(rate=timings.occultations / timings.seconds)
    first = table.groupby("test")[["rate", "workers"]].transform("first")
    table["speedup"] = table.rate / first.rate
    table["efficiency"] = 100 * table.speedup * first.workers / table.workers
    return table


@contextmanager
def _confined(addresses: list[str]) -> Iterator[None]:
    """Run the block's tasks on these workers only. If one is lost, the timing is worthless."""
    client, stop, lost = default_client(), threading.Event(), threading.Event()

    def watch() -> None:
        while not stop.wait(2.0):
            if not client.nthreads().keys() >= set(addresses):
                lost.set()
                client.cancel([Future(key, client) for key in list(client.futures)])

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        with dask.annotate(workers=addresses):
            yield
    except (CancelledError, ClusterError):
        if not lost.is_set():
            raise
    finally:
        stop.set()
        watcher.join()
    if lost.is_set():
        raise IonodaskError(
            "a worker was lost during the test: give the workers more time or memory"
        )
