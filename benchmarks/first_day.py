"""What a new user waits for: one day through two commands, as whole processes, and the demo.

    python benchmarks/first_day.py TARBALL [--other CHECKOUT] [--demo]

The peer is `usual.py` on the same day of ionPrf files. `--other` also times another checkout of
ionodask, such as a release. Times are by the wall clock: the median of rounds in which the jobs
take turns, after a first run of each with no compiled kernel. Compiling is what that run took more,
by the wall clock and in CPU time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

HERE = Path(__file__).absolute().parent


def clocks() -> np.ndarray:
    now = os.times()
    return np.array([time.perf_counter(), now.children_user + now.children_system])


def seconds(commands: Sequence[Sequence[object]], checkout: Path, kernels: Path) -> np.ndarray:
    """The wall and CPU time of some Python commands, run in turn in an empty folder."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(kernels)}
    with tempfile.TemporaryDirectory() as folder:
        start = clocks()
        for command in commands:
            words = [sys.executable, *map(str, command)]
            subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True)
        return clocks() - start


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
    medians = np.median(rounds[1:], axis=0)
    print("| Job | Seconds | Times the first's | CPU, s | Compiling, s | Its CPU, s |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (wall, cpu), more in zip(jobs, medians, rounds[0] - medians, strict=True):
        print(
            f"| {name} | {wall:.2f} | {wall / medians[0, 0]:.2f} | {cpu:.2f} "
            f"| {more[0]:.1f} | {more[1]:.1f} |"
        )


if __name__ == "__main__":
    main()
