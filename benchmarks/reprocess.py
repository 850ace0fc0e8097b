"""Ingest plus retrieval on one core, beside the usual script, the floor and pysatCDAAC.

    python benchmarks/reprocess.py SCRATCH [--real FOLDER] [--occultations 100000]

The archive is made in SCRATCH from the ionPrf tarballs in FOLDER, or from simulated files. Times
are CPU seconds of every process involved, client and scheduler included, after a warm-up.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from pathlib import Path

from archives import DAY_SIZE, tar_members, template, write_days
from distributed import Client
from isal import igzip
from threadpoolctl import threadpool_limits
from usual import usual_inversion

import ionodask
from ionodask.core.parallel import local_cluster
from ionodask.formats.cdaac import read_many
from ionodask.retrieval.methods.abel import invert_abel
from ionodask.retrieval.rays import rays_from_samples
from ionodask.retrieval.settings import Settings

_PYSAT = """
import sys, time, pysat
pysat.params["data_dirs"] = sys.argv[1]
from pysatCDAAC.instruments import cosmic_gps
cosmic = pysat.Instrument(inst_module=cosmic_gps, tag="ionprf", clean_level="none",
                          data_dir=sys.argv[1], update_files=True)
start = time.process_time()
cosmic.load(2007, 1)
print((time.process_time() - start) / len(cosmic.index))
"""


def cpu_seconds(work: Callable[[], object], client: Client | None = None) -> float:
    """The CPU time that some work takes, here and on the client's workers."""

    def clock() -> float:
        return time.process_time() + (sum(client.run(time.process_time).values()) if client else 0)

    start = clock()
    work()
    return clock() - start


def ours(days: list[Path], store: Path, client: Client) -> tuple[float, float]:
    """Seconds for each occultation to ingest, and to retrieve."""
    for some in (days[:1], days):
        shutil.rmtree(store, ignore_errors=True)
        ingest = cpu_seconds(lambda some=some: ionodask.ingest(store, some, strict=True), client)
        retrieve = cpu_seconds(lambda: ionodask.retrieve(store), client)
    found = ionodask.info(store)
    print(f"{found['profiles']['abel']:,} of {found['occultations']:,} retrieved", file=sys.stderr)
    shutil.rmtree(store)
    return ingest / found["occultations"], retrieve / found["occultations"]


def floor(day: Path) -> float:
    """Seconds for each occultation to gunzip and to invert, with everything else given."""
    names, files = zip(*tar_members(day), strict=True)
    batches = [rays_from_samples(each, Settings()) for each in read_many(files, names).batches]
    packed = day.read_bytes()

    def work() -> None:
        igzip.decompress(packed)
        for rays in batches:
            invert_abel(rays)

    return min(cpu_seconds(work) for _ in range(5)) / len(files)


def pysat_load(day: Path, scratch: Path) -> float:
    """Seconds for each occultation that pysatCDAAC takes to load an unpacked day."""
    home = scratch / "pysat"
    with tarfile.open(day) as archive:
        archive.extractall(home / "data" / "2007" / "001", filter="data")
    command = [sys.executable, "-c", _PYSAT, str(home / "data")]
    environment = os.environ | {"HOME": str(home)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    shutil.rmtree(home)
    return float(done.stdout.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--occultations", type=int, default=100_000)
    options = parser.parse_args()
    scratch, count = options.scratch.absolute(), options.occultations
    days = write_days(template("ionPrf", options.real, scratch), count, scratch / "ionPrf")
    phase_count = max(count // 10, DAY_SIZE)
    phase_days = write_days(template("ionPhs", None, scratch), phase_count, scratch / "ionPhs")

    with local_cluster(1) as cluster, Client(cluster) as client:
        ingest, retrieve = ours(days, scratch / "store.zarr", client)
        phases = ours(phase_days, scratch / "store.zarr", client)
    usual = cpu_seconds(lambda: [usual_inversion(data) for _, data in tar_members(days[0])])
    total = ingest + retrieve
    rows = [
        ("ionodask: ingest plus `abel`", total, total),
        ("The usual script", usual / min(count, DAY_SIZE), total),
        ("The floor: gunzip plus the kernel", floor(days[0]), total),
        ("ionodask: ingest alone, with `profiles/cdaac`", ingest, ingest),
        ("pysatCDAAC: load alone, from unpacked files", pysat_load(days[0], scratch), ingest),
        ("ionodask from simulated ionPhs: ingest plus `abel`", sum(phases), total),
    ]
    print("| Job | Microseconds each | Times ionodask's |\n|---|--:|--:|")
    for name, seconds, reference in rows:
        print(f"| {name} | {seconds * 1e6:,.0f} | {seconds / reference:.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
