"""What a 5-million-occultation mission costs the client and the scheduler: a projection.

    python benchmarks/plan.py SCRATCH [--real FOLDER] [--occultations 5000000]

The real catalogue and the real graphs are built at full size, but their tasks do nothing. How long
a task takes is measured on a few real days. One over the other is how many workers stay busy.
"""

import argparse
import shutil
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from archives import DAY_SIZE, template, write_days
from distributed import Client, wait

import ionodask
from ionodask.core.cluster_tasks import submit
from ionodask.core.codes import Kind
from ionodask.core.local_cluster import local_cluster
from ionodask.core.parallel import run_tasks
from ionodask.datasets.source_files import SourceFile, find_files, plan_units
from ionodask.formats.series import ReadOptions
from ionodask.methods.registry import find_method
from ionodask.methods.settings import Settings
from ionodask.pipeline.ingestion.committing import ROWS_PER_COMMIT
from ionodask.pipeline.ingestion.unit_task import read_unit
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue, growth
from ionodask.store.packs import ENTRY
from ionodask.store.reader import Store
from ionodask.store.write_session import writing


def nothing(*arguments: Any) -> None:
    """Stands in for a task, with its arguments."""


def task_seconds(days: list[Path], store: Path) -> tuple[float, float, float]:
    """The CPU time of reading a day, and of retrieving a block with `abel` and with `joint`."""
    ionodask.ingest(store, days)
    ionodask.retrieve(store, name="warm")
    start = time.process_time()
    retrieved = ionodask.retrieve(store)["retrieved"]["abel"]
    middle = time.process_time()
    for unit in plan_units(find_files(days, "")):
        read_unit(unit, Store.open(store), ReadOptions())
    reading = (time.process_time() - middle) / len(days)
    # The backgrounds are tasks of their own, so they are fitted first, for one hour's rows.
    day = str(catalogue.days(Store.open(store))[1])
    ionodask.retrieve(store, method="joint", start=day, end=f"{day}T01:00")
    fitted = time.process_time()
    joined = ionodask.retrieve(store, method="joint", start=day, end=day)["processed"]["joint"]
    joint = (time.process_time() - fitted) / joined * catalogue.BLOCK_ROWS
    return reading, (middle - start) / retrieved * catalogue.BLOCK_ROWS, joint


def catalogue_seconds(store: Path, count: int) -> float:
    """The CPU time of the one serial step: giving every occultation its row."""
    seconds = 0.0
    with writing(store, create=True) as writer:
        for first in range(0, count, ROWS_PER_COMMIT):
            number = np.arange(first, min(first + ROWS_PER_COMMIT, count))
            entries = np.zeros(len(number), ENTRY)
            entries["kind"] = Kind.ionPrf
            entries["satellite"] = np.strings.add(b"C00", (1 + number % 6).astype("S1"))
            entries["transmitter"] = np.strings.add(b"G", (10 + number % 31).astype("S2"))
            entries["start"] = 8.3e8 + number * 86400 / DAY_SIZE
            entries["end"] = entries["start"] + 600
            slots = entries["slot"]
            slots["stamp"] = np.strings.add(b"C001.2006.", number.astype("S13"))
            slots["pack"], slots["length"] = number // DAY_SIZE, 1
            start = time.process_time()
            growth.add_occultations(writer, entries)
            seconds += time.process_time() - start
    return seconds


def schedule(client: Client, items: Sequence[Any], *arguments: Any) -> tuple[float, int, float]:
    """Seconds to build and send a graph, its bytes, and the CPU seconds for each of its tasks.

    The scheduler runs in this process, so that time includes the client's.
    """
    start = time.process_time()
    futures = submit(client, nothing, items, arguments)
    built = time.process_time() - start
    wait(futures)
    graph = client.cluster.scheduler.tasks
    size = len(cloudpickle.dumps([graph[future.key].run_spec for future in futures]))
    start = time.process_time()
    list(run_tasks(nothing, items, *arguments, label="nothing"))
    return built, size, (time.process_time() - start) / len(items)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--occultations", type=int, default=5_000_000)
    options = parser.parse_args()
    scratch, count = options.scratch.absolute(), options.occultations
    days = write_days(template("ionPrf", options.real, scratch), 10 * DAY_SIZE, scratch / "ionPrf")
    small, large = scratch / "plan" / "small.zarr", scratch / "plan" / "large.zarr"
    shutil.rmtree(scratch / "plan", ignore_errors=True)
    durations = task_seconds(days, small)
    serial = catalogue_seconds(large, count)

    store = Store.open(large)
    tarballs = [SourceFile(f"{days[0]}.{day}", 2**25, day) for day in range(count // DAY_SIZE)]
    blocks = catalogue.blocks_between(store, [(-np.inf, np.inf)])
    graphs = {
        "Read tarballs": (plan_units(tarballs), store, ReadOptions()),
    } | {
        f"Retrieve `{key}`": (
            [(block, np.packbits(np.ones(catalogue.BLOCK_ROWS, bool))) for block in blocks],
            [StoredMethod(store, key, find_method(key)(key, Settings()))],
            "0" * 32,
        )
        for key in ("abel", "joint")
    }
    print(
        "| Graph | Tasks | Seconds to build | kB | Scheduling, ms a task | Work, ms a task "
        "| Workers kept busy |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    with local_cluster(1) as cluster, Client(cluster) as client:
        for (name, (items, *arguments)), work in zip(graphs.items(), durations, strict=True):
            schedule(client, items[:10], *arguments)
            built, size, each = schedule(client, items, *arguments)
            print(
                f"| {name} | {len(items):,} | {built:.2f} | {size / 1e3:,.0f} | {each * 1e3:.2f} "
                f"| {work * 1e3:.0f} | {min(work / each, len(items)):,.0f} |"
            )
    print(f"\nCataloguing, on the client alone: {serial:.0f} s")
    shutil.rmtree(scratch / "plan")


if __name__ == "__main__":
    main()
