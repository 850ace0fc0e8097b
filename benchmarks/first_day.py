"""What a new user waits for: one day through two commands, as whole processes, and the demo.

    python benchmarks/first_day.py TARBALL [--other CHECKOUT] [--demo]

The peer is `usual.py` on the same day of ionPrf files. `--other` also times another checkout of
ionodask, such as a release. Times are by the wall clock: the median of rounds in which the jobs
take turns, after a first run of each with no compiled kernel.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).absolute().parent


def seconds(commands: Sequence[Sequence[object]], checkout: Path, kernels: Path) -> float:
    """The time of some Python commands, run in turn in an empty folder."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(kernels)}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        for command in commands:
            words = [sys.executable, *map(str, command)]
            subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tarball", type=Path)
    parser.add_argument("--other", type=Path)
    parser.add_argument("--demo", action="store_true", help="time the demo instead")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    tarball, command = options.tarball.absolute(), ["-m", "ionodask"]
    ours: list[Sequence[object]] = [[*command, "ingest", "s", tarball], [*command, "retrieve", "s"]]
    jobs = {"The usual script": ([[HERE / "usual.py", tarball]], HERE.parent)}
    if options.demo:
        jobs, ours = {}, [[*command, "demo", "demo"]]
    if options.other:
        jobs["The other checkout"] = ours, options.other.absolute()
    jobs["ionodask"] = ours, HERE.parent
    for _, checkout in jobs.values():  # As pip does when it installs.
        seconds([["-m", "compileall", "-q", checkout / "ionodask"]], checkout, HERE)
    with tempfile.TemporaryDirectory() as kernels:
        rounds = [
            [seconds(*job, Path(kernels, name)) for name, job in jobs.items()]
            for _ in range(1 + options.rounds)
        ]
    medians = [statistics.median(times) for times in zip(*rounds[1:], strict=True)]
    print("| Job | Seconds | Times the first's | Compiling, s |\n|---|--:|--:|--:|")
    for name, first, median in zip(jobs, rounds[0], medians, strict=True):
        print(f"| {name} | {median:.2f} | {median / medians[0]:.2f} | {first - median:.1f} |")


if __name__ == "__main__":
    main()
