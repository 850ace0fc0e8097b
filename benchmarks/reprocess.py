"""Ingest plus retrieval on one core, beside the usual script, the floor and pysatCDAAC.

    python benchmarks/reprocess.py SCRATCH [--real FOLDER] [--occultations 100000]

The archive is made in SCRATCH from the ionPrf tarballs in FOLDER, or from simulated files. Times
are CPU seconds of every process involved, client and scheduler included, after a warm-up: the
median of three rounds in which the jobs take turns.
"""

import argparse
import os
import shutil
import statistics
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
from usual import Inversion, chord_inversion, shell_inversion, usual_inversion

import ionodask
from ionodask.core.local_cluster import local_cluster
from ionodask.formats.cdaac.cdaac_reader import read_many
from ionodask.methods.abel.classic_methods import invert_abel
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples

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
    """Seconds for each occultation to ingest and retrieve, and to ingest alone."""
    shutil.rmtree(store, ignore_errors=True)
    ingest = cpu_seconds(lambda: ionodask.ingest(store, days, strict=True), client)
    retrieve = cpu_seconds(lambda: ionodask.retrieve(store), client)
    found = ionodask.info(store)
    assert found["profiles"]["abel"] == found["occultations"]
    shutil.rmtree(store)
    return (ingest + retrieve) / found["occultations"], ingest / found["occultations"]


def floor(days: list[Path]) -> float:
    """Seconds for each occultation to gunzip and to invert, with everything else given."""
    names, files = zip(*tar_members(days[0]), strict=True)
    batches = [rays_from_samples(each, Settings()) for each in read_many(files, names).batches]
    invert_abel(batches[0])

    def work() -> None:
        for day in days:
            with igzip.open(day) as stream:
                while stream.read1(2**18):
                    pass
            for rays in batches:
                invert_abel(rays)

    return cpu_seconds(work) / len(days) / len(files)


def usual(day: Path, invert: Inversion) -> float:
    """Seconds for each occultation that the usual script takes."""
    profiles: list[object] = []
    files = (data for _, data in tar_members(day))
    work = cpu_seconds(lambda: profiles.extend(usual_inversion(data, invert) for data in files))
    return work / len(profiles)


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

    store = scratch / "store.zarr"
    with local_cluster(1) as cluster, Client(cluster) as client:
        ours(days[:1] + phase_days[:1], store, client)
        rounds = [
            (
                *ours(days, store, client),
                floor(days),
                usual(days[0], chord_inversion),
                usual(days[0], shell_inversion),
            )
            for _ in range(3)
        ]
        phases, _ = ours(phase_days, store, client)
    total, ingest, least, script, coarse = map(statistics.median, zip(*rounds, strict=True))
    rows = [
        ("ionodask: ingest plus `abel`", total, total),
        ("The usual script", script, total),
        ("The same with shells of constant density", coarse, total),
        ("The floor: gunzip plus the kernel", least, total),
        ("ionodask: ingest alone, with `profiles/cdaac`", ingest, ingest),
        ("pysatCDAAC: load alone, from unpacked files", pysat_load(days[0], scratch), ingest),
        ("ionodask from simulated ionPhs: ingest plus `abel`", phases, total),
    ]
    print("| Job | Microseconds each | Times ionodask's |\n|---|--:|--:|")
    for name, seconds, reference in rows:
        print(f"| {name} | {seconds * 1e6:,.0f} | {seconds / reference:.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
