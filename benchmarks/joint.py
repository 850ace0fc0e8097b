"""The joint retrieval's time and memory, beside the usual script's classic inversion.

    python benchmarks/joint.py DATA [--crowded 10000]

DATA is the folder of test data. Times are CPU times on one core, with the kernels compiled.
`--crowded` adds a simulated COSMIC-2 day of so many occultations.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from archives import tar_members
from threadpoolctl import threadpool_limits
from usual import usual_inversion

import ionodask


def measure(archives: list[Path], maps: list[Path]) -> tuple[int, float, float, float]:
    """The count; ms an occultation of the usual script and of `joint`; the peak memory in MB."""
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        store, product = Path(scratch, "store.zarr"), "simg" if maps else None
        ionodask.ingest(store, *archives, *maps)
        few = {"joint": {"max_occultations": 10}}
        first = str(ionodask.open_store(store)["profiles/cdaac"]["time"].min().values)[:13]
        end = f"{first}:59"
        ionodask.retrieve(store, method="joint", maps=product, name="warm", settings=few, end=end)

        begun = time.process_time()
        count = int(ionodask.retrieve(store, method="joint", maps=product)["processed"].sum())
        joint = (time.process_time() - begun) / count
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

        begun, done = time.process_time(), 0
        for done, (_, data) in enumerate(tar_members(archives[0]), 1):
            usual_inversion(data)
            if done == 500:
                break
        return count, 1e3 * (time.process_time() - begun) / done, 1e3 * joint, memory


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
            inputs = sorted(folder.glob("ionPrf_*.tar.gz")), sorted(folder.glob("simg*"))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                count, usual, joint, memory = pool.submit(measure, *inputs).result()
            figures = f"{count} | {usual:.2f} | {joint:.2f} | {joint / usual:.2f} | {memory:.0f}"
            print(f"| {title} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
