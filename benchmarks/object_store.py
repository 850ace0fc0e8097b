"""Ingest, `retrieve` and a selection on S3 through a slow proxy, beside the same on a disk.

    python benchmarks/object_store.py SCRATCH s3://BUCKET/FOLDER [--real FOLDER]

`AWS_ENDPOINT_URL` names a nearby S3 server that speaks plain HTTP. A new store is made in the
folder, and removed. The archive is on the disk. One process works. It is timed by the wall clock,
and by its CPU time, which leaves out the waiting and the server; each is the least of the rounds.
"""

import argparse
import asyncio
import multiprocessing
import os
import re
import shutil
import socket
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from archives import template, write_days
from threadpoolctl import threadpool_limits

import ionodask
from ionodask.core.records import Array
from ionodask.store.objects import Objects

_REQUEST = re.compile(rb"(GET|PUT|POST|HEAD|DELETE) /\S* HTTP/1.1\r\n")
JOBS: dict[str, Callable[[str, list[Path]], object]] = {
    "`ingest`": lambda store, days: ionodask.ingest(store, days, strict=True),
    "`retrieve`": lambda store, _: ionodask.retrieve(store),
    "`ne` within 500 km of a station": lambda store, _: ionodask.open_profiles(
        store, near=(38, 23.5, 500)
    ).ne.load(),
    "`ne` of one day": lambda store, _: ionodask.open_profiles(
        store, start="2007-01-01", end="2007-01-01"
    ).ne.load(),
    "`ne` within 30° of the equator": lambda store, _: ionodask.open_profiles(
        store, where={"peak_latitude": (-30, 30)}
    ).ne.load(),
}


def proxy(listener: socket.socket, endpoint: str, delay: float, log: Path) -> None:
    """Pass bytes both ways, holding each request back by `delay` and noting it in `log`."""
    server, lines = urlsplit(endpoint), log.open("ab", buffering=0)

    async def relay(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        while data := await source.read(2**22):
            if found := _REQUEST.match(data):
                lines.write(b"%.3f %s\n" % (time.monotonic(), found[0].strip()))
                await asyncio.sleep(delay)
            sink.write(data)
            await sink.drain()
        sink.close()

    async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        answers, requests = await asyncio.open_connection(server.hostname, server.port, limit=2**22)
        await asyncio.gather(
            relay(reader, requests), relay(answers, writer), return_exceptions=True
        )

    async def serve() -> None:
        await (await asyncio.start_server(connect, sock=listener, limit=2**22)).serve_forever()

    asyncio.run(serve())


def run(store: str, days: list[Path], log: Path) -> Array:
    """For each job: its seconds, this process's CPU seconds, and its requests."""

    def counters() -> Array:
        return np.array([time.perf_counter(), time.process_time(), log.read_bytes().count(b"\n")])

    found = []
    for job in JOBS.values():
        before = counters()
        job(store, days)
        found.append(counters() - before)
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("folder")
    parser.add_argument("--real", type=Path)
    parser.add_argument("--occultations", type=int, default=100_000)
    parser.add_argument("--delay", type=float, default=0.03, help="seconds for each request")
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    scratch, count = options.scratch.absolute(), options.occultations
    days = write_days(template("ionPrf", options.real, scratch), count, scratch / "ionPrf")
    (log := scratch / "requests.log").write_bytes(b"")
    listener = socket.create_server(("127.0.0.1", 0))
    arguments = listener, os.environ["AWS_ENDPOINT_URL"], options.delay, log
    multiprocessing.Process(target=proxy, args=arguments, daemon=True).start()
    os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{listener.getsockname()[1]}"

    rounds = []
    for some in (days[:1], *[days] * options.rounds):  # The first loads libraries and kernels.
        name = f"{uuid.uuid4().hex}.zarr"
        disk = run(str(scratch / name), some, log)
        shutil.rmtree(scratch / name)
        rounds.append([disk, run(f"{options.folder}/{name}", some, log)])
        Objects.at(options.folder).delete(name)
    print("| Job | Disk, s | S3, s | Ratio | CPU: disk, s | S3, s | Ratio | Requests for 1,000 |")
    print("|---" + "|--:" * 7 + "|")
    for job, near, far in zip(JOBS, *np.min(rounds[1:], axis=0), strict=True):
        cells = [f"{near[at]:.2f} | {far[at]:.2f} | {far[at] / near[at]:.1f}" for at in (0, 1)]
        print("|", " | ".join([job, *cells, f"{1e3 * far[2] / count:.1f}"]), "|")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
