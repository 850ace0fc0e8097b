"""What a subset, a merge and a long list of rejected files cost.

    python benchmarks/editing.py SCRATCH [--real FOLDER] [--sizes 10000 100000]

CPU time of one process, the least of three rounds. The stores have `cdaac` and `abel`.
"""

import argparse
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from archives import template, write_days

import ionodask
from ionodask.store.ledger import Rejection, write_rejections
from ionodask.store.write_session import writing

DAY = {"start": "2007-01-03", "end": "2007-01-03"}
REJECTIONS = 50_000


def least(job: Callable[[], object], out: Path, prepare: Callable[[], None] | None = None) -> float:
    """Of a job that writes to `out`."""
    seconds = []
    for _ in range(3):
        shutil.rmtree(out, ignore_errors=True)
        if prepare:
            prepare()
        start = time.process_time()
        job()
        seconds.append(time.process_time() - start)
    shutil.rmtree(out)
    return min(seconds)


def with_rejections(store: Path) -> None:
    with writing(store, create=True) as writer:
        files = (f"/archive/day{n // 50}.tar.gz::file{n}" for n in range(REJECTIONS))
        write_rejections(writer.objects, (Rejection(file, "the file is empty") for file in files))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--sizes", type=int, nargs=2, default=[10_000, 100_000])
    options = parser.parse_args()
    files, out = template("ionPrf", options.real, options.scratch), options.scratch / "out.zarr"
    stores, subsets = [options.scratch / f"editing-{size}.zarr" for size in options.sizes], []
    for size, store in zip(options.sizes, stores, strict=True):
        ionodask.ingest(store, write_days(files, size, options.scratch / "ionPrf"))
        ionodask.retrieve(store)
        subsets.append(least(partial(ionodask.subset, store, out, **DAY), out))
        print(f"subset of one day from {size:,} rows: {subsets[-1]:.3f} s")
    print(f"ratio {subsets[1] / subsets[0]:.2f}")

    days = write_days(files, options.sizes[0], options.scratch / "ionPrf")
    ingest = least(partial(ionodask.ingest, out, days), out)
    print(f"ingest of the archive of {options.sizes[0]:,}: {ingest:.3f} s")
    merge = least(partial(ionodask.ingest, out, stores[0]), out)
    print(f"merge of its store, `abel` included: {merge:.3f} s, ratio {merge / ingest:.2f}")
    listed = least(partial(ionodask.ingest, out, days), out, partial(with_rejections, out))
    print(f"with {REJECTIONS:,} rejections: {listed:.3f} s, ratio {listed / ingest:.2f}")


if __name__ == "__main__":
    main()
