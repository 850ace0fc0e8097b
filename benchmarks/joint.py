"""The joint retrieval's time and memory, beside the usual script's classic inversion.

    python benchmarks/joint.py DATA [--crowded 10000]

DATA is the folder of test data. Times are CPU times on one core, with the kernels compiled:
medians of rounds in which the two take turns.
`--crowded` adds a simulated COSMIC-2 day of so many occultations. Last, the simulated day is timed
by the wall clock on one worker and on two, start-up aside.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from archives import tar_members
from threadpoolctl import threadpool_limits
from usual import usual_inversion

import ionodask
from ionodask.core.parallel import cluster

ROUNDS = 3


def measure(archives: list[Path], maps: list[Path]) -> tuple[int, float, float, float]:
    """The count; ms an occultation of the usual script and of `joint`; the peak memory in MB."""
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        store, product = Path(scratch, "store.zarr"), "simg" if maps else None
        ionodask.ingest(store, *archives, *maps)
        few = {"joint": {"max_occultations": 10}}
        first = str(ionodask.open_store(store)["profiles/cdaac"]["time"].min().values)[:13]
        end = f"{first}:59"
        ionodask.retrieve(store, method="joint", maps=product, name="warm", settings=few, end=end)

        usual, joint = [_script_seconds(archives[0])], []
        for each in range(ROUNDS):
            begun = time.process_time()
            done = ionodask.retrieve(store, method="joint", maps=product, name=f"round{each}")
            count = int(done["processed"].sum())
            joint.append((time.process_time() - begun) / count)
            usual.append(_script_seconds(archives[0]))
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        return count, 1e3 * median(usual), 1e3 * median(joint), memory


def _script_seconds(archive: Path) -> float:
    begun, count = time.process_time(), 0
    for _, data in islice(tar_members(archive), 700):
        usual_inversion(data)
        count += 1
    return (time.process_time() - begun) / count


def on_workers(archives: list[Path], maps: list[Path], workers: int) -> float:
    """The least seconds that `joint` takes on a cluster that is running."""
    with tempfile.TemporaryDirectory() as scratch, cluster(workers):
        store, seconds = Path(scratch, "store.zarr"), []
        ionodask.ingest(store, *archives, *maps)
        for each in range(1 + ROUNDS):
            begun = time.perf_counter()
            ionodask.retrieve(store, method="joint", maps="simg", name=f"round{each}")
            seconds.append(time.perf_counter() - begun)
        return min(seconds)


def _inputs(folder: Path) -> tuple[list[Path], list[Path]]:
    return sorted(folder.glob("ionPrf_*.tar.gz")), sorted(folder.glob("simg*"))


def main() -> None:
    """Print the table. Each row runs in a process of its own, so that the memory is its own."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--crowded", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cases = {"Simulated day, with maps": options.data / "simulated"}
        cases["Three real days, no maps"] = options.data / "cdaac"
        if options.crowded:
            cases["Simulated crowded day, with maps"] = Path(scratch)
            day: dict[str, Any] = {
                "occultations": options.crowded,
                "satellites": options.crowded // 400 + 1,
            }
            day |= {"ionosphere": "analytic", "kinds": "ionPrf,maps"}
            ionodask.simulate(scratch, constellation="cosmic2", **day, workers=1)
        print("| Input | Occultations | Usual script, ms | `joint`, ms | Ratio | Peak memory, MB |")
        print("|---|--:|--:|--:|--:|--:|")
        for title, folder in cases.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                count, usual, joint, memory = pool.submit(measure, *_inputs(folder)).result()
            figures = f"{count} | {usual:.2f} | {joint:.2f} | {joint / usual:.2f} | {memory:.0f}"
            print(f"| {title} | {figures} |", flush=True)
    one, two = (on_workers(*_inputs(options.data / "simulated"), count) for count in (1, 2))
    print(f"\nOne worker takes {one:.1f} s, and two {two:.1f} s: {one / two:.2f} times as fast.")


if __name__ == "__main__":
    main()
