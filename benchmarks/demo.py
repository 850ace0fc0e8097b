"""How long `ionodask demo` takes as a user runs it, start-up included."""

import argparse
import os
import subprocess
import sys
import tempfile
import time


def cpu_seconds() -> float:
    """Of the commands that have ended, with their workers."""
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2, help="the first may compile the kernels")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("run  wall (s)  CPU (s)")
    for run in range(1, options.runs + 1):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "ionodask", "demo", folder]
            wall, cpu = time.perf_counter(), cpu_seconds()
            subprocess.run(
                [*command, f"--workers={options.workers}"], check=True, capture_output=True
            )
            print(f"{run:3d}  {time.perf_counter() - wall:8.1f}  {cpu_seconds() - cpu:7.1f}")


if __name__ == "__main__":
    main()
