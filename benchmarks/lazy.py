"""A lazy `abel` over a store's occultations, beside `retrieve`.

    python benchmarks/lazy.py SCRATCH [--real FOLDER] [--occultations 100000]

CPU seconds of the client, the scheduler and one worker together: the median of three rounds.
"""

import argparse
import shutil
import statistics
from pathlib import Path

from archives import template, write_days
from distributed import Client
from reprocess import cpu_seconds

import ionodask
from ionodask.core.local_cluster import local_cluster
from ionodask.store.write_session import writing


def stored(store: Path) -> None:
    with writing(store) as writer:
        writer.drop("profiles/abel")
    ionodask.retrieve(store)


def lazy(store: Path) -> None:
    """Every profile is made whole; its peak comes back to the client."""
    profiles = ionodask.invert(ionodask.open_rays(store))
    assert profiles[["nmf2", "hmf2"]].compute()["nmf2"].notnull().all()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--occultations", type=int, default=100_000)
    options = parser.parse_args()
    scratch, count = options.scratch.absolute(), options.occultations
    days = write_days(template("ionPrf", options.real, scratch), count, scratch / "ionPrf")
    store = scratch / "lazy.zarr"
    with local_cluster(1) as cluster, Client(cluster) as client:
        ionodask.ingest(store, days)
        rounds = [
            [cpu_seconds(lambda job=job: job(store), client) for job in (stored, lazy)]
            for _ in range(4)
        ]
    first, second = map(statistics.median, zip(*rounds[1:], strict=True))
    print(
        f"retrieve {first:.2f} s; open_rays and invert {second:.2f} s; {second / first:.2f} times"
    )
    shutil.rmtree(store)


if __name__ == "__main__":
    main()
