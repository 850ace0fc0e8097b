"""What a new user waits for: one day through two commands, as whole processes, and the demo.

    python benchmarks/first_day.py TARBALL [--other CHECKOUT] [--demo]

The peer is `usual.py` on the same day of ionPrf files. `--other` also times another checkout of
ionodask, such as a release. In each round the jobs take turns, and each runs twice: with no
compiled kernel, then with those that it has left. Compiling is what the first run takes more. All
times are medians over the rounds.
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


def first_and_second(commands: Sequence[Sequence[object]], checkout: Path) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as kernels:
        return [seconds(commands, checkout, Path(kernels)) for _ in range(2)]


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
    rounds = [[first_and_second(*job) for job in jobs.values()] for _ in range(options.rounds)]
    first, second = np.moveaxis(np.array(rounds), 2, 0)
    medians, compiling = np.median([second, first - second], axis=1)
    print("| Job | Seconds | Times the first's | CPU, s | Compiling, s | Its CPU, s |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (wall, cpu), more in zip(jobs, medians, compiling, strict=True):
        print(
            f"| {name} | {wall:.2f} | {wall / medians[0, 0]:.2f} | {cpu:.2f} "
            f"| {more[0]:.1f} | {more[1]:.1f} |"
        )


if __name__ == "__main__":
    main()
