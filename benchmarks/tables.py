"""Peak memory and CPU time to read a large table, beside `pandas.read_csv`.

    python benchmarks/tables.py [--megabytes 23] [--tables orbit soundings] [--ingest]

Each reading has its own process. Memory is the rise of its peak resident size, the file's bytes
included; with `--ingest`, the whole peak of a process that stores the table too.
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import ionodask
from ionodask.formats.series import ReadOptions, find_format

#: The text above the rows, and a row: of a time, a number from 1 to 10 and one from 1e4 to 1e6.
TABLES = {
    "orbit": (
        "time,latitude,longitude,altitude,Ne (cm-3)\n",
        "{0:%Y-%m-%dT%H:%M:%S},{1:.3f},-{1:.3f},45{1:.1f},{2:.0f}\n",
    ),
    "soundings": ("time,foF2\n", "{0:%Y-%m-%dT%H:%M:%S},{1:.1f}\n"),
    "spreadsheet": (
        "Soundings \u2013 S\u00e3o Lu\u00eds\r\nData;Hora (BRT);foF2;hmF2\r\n",
        "{0:%d/%m/%Y;%H:%M:%S};{1:.2f};25{1:.1f}\r\n",
    ),
    "wide": (
        "time,foF2" + "".join(f",f{at}" for at in range(10, 210)) + "\n",
        "{0:%Y-%m-%dT%H:%M:%S}" + ",{1:.1f}" * 201 + "\n",
    ),
    "giro": (
        "# Location: GEO -2.6N 315.8E, URSI-Code SAA0K\n#Time CS foF2 QD hmF2 QD\n",
        "{0:%Y-%m-%dT%H:%M:%S}.000Z  90 {1:6.3f} // 25{1:.1f} //\n",
    ),
}
OPTIONS = {"name": "SAA0K"}


def write(path: Path, kind: str, size: float) -> None:
    """A table of just under `size` bytes."""
    (head, row), rng = TABLES[kind], np.random.default_rng(0)
    start = np.datetime64("2015-03-13", "s")
    rows = int(size - 2000) // len(row.format(start.item(), 5, 5e5))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(head)
        for first in range(0, rows, 10_000):
            times = start + 15 * np.arange(first, min(first + 10_000, rows))
            small, large = rng.uniform([[1], [1e5]], [[9.9], [9.9e5]], (2, len(times))).tolist()
            text = "".join(map(row.format, times.tolist(), small, large))
            file.write(text.replace(".", ",") if kind == "spreadsheet" else text)


def _megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / 1e6


def measure(path: Path, kind: str, job: str) -> tuple[float, float]:
    """MB and CPU seconds."""
    find_format(b"")
    before, start = _megabytes("VmRSS"), time.process_time()
    if job == "ingest":
        ionodask.ingest(path.with_suffix(".zarr"), path, strict=True, **OPTIONS)
        before = 0
    elif job == "read":
        data = path.read_bytes()
        (series,) = find_format(data).read(data, path.name, ReadOptions(**OPTIONS))
        assert series.fault is None
    elif kind == "spreadsheet":
        table = pd.read_csv(path, sep=";", decimal=",", skiprows=1)
        pd.to_datetime(table["Data"] + table["Hora (BRT)"], format="%d/%m/%Y%H:%M:%S")
    else:
        table = pd.read_csv(path, **({"sep": r"\s+", "skiprows": 1} if kind == "giro" else {}))
        pd.to_datetime(table.iloc[:, 0], format="ISO8601")
    return _megabytes("VmHWM") - before, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=23)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--ingest", action="store_true")
    given = parser.parse_args()
    context = multiprocessing.get_context("spawn")
    for kind in given.tables:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{kind}.txt")
            write(path, kind, given.megabytes * 1e6)
            size = path.stat().st_size / 1e6
            for job in ["ingest"] if given.ingest else ["read", "pandas"]:
                with ProcessPoolExecutor(1, context) as pool:
                    peak, seconds = pool.submit(measure, path, kind, job).result()
                print(
                    f"{kind:12} {size:4.0f} MB  {job:7} {peak:5.0f} MB  "
                    f"{peak / size:4.1f} times its size  {seconds:5.1f} s",
                    flush=True,
                )


if __name__ == "__main__":
    main()
