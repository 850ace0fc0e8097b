"""The CPU time that a first `ingest` and `retrieve` spend on compiling.

    python benchmarks/first_run.py SOURCE [CHECKOUT...]

SOURCE holds ionPrf files. This checkout is timed, and then each other one, such as a release's.
Each runs in a process of its own with an empty cache of kernels, and again with the full one.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

JOB = "import sys, ionodask; ionodask.ingest(*sys.argv[1:]); ionodask.retrieve(sys.argv[1])"


def cpu_seconds(checkout: Path, source: Path, folder: str, store: str) -> float:
    env = os.environ | {"PYTHONPATH": str(checkout.resolve()), "NUMBA_CACHE_DIR": folder}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", JOB, store, source], cwd=folder, env=env, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    parser.add_argument("checkouts", type=Path, nargs="*")
    options = parser.parse_args()
    print("| Checkout | First run (s) | Second (s) | Compiling (s) |\n|---|--:|--:|--:|")
    for checkout in (Path(__file__).resolve().parents[1], *options.checkouts):
        with tempfile.TemporaryDirectory() as folder:
            first, second = (
                cpu_seconds(checkout, options.source.resolve(), folder, store)
                for store in ("first.zarr", "second.zarr")
            )
        print(f"| {checkout} | {first:.1f} | {second:.1f} | {first - second:.1f} |", flush=True)


if __name__ == "__main__":
    main()
