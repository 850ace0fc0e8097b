"""Workers in Slurm or PBS jobs, through dask-jobqueue, replaced whenever a job ends."""

import getpass
import ipaddress
import logging
import math
import re
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import dask
from distributed import Client
from distributed.utils import get_ip_interface

from ionodask.campaign.description import JobQueue
from ionodask.campaign.job_scripts import JOB_NAME, cluster_class, job_class, job_options
from ionodask.core.errors import IonodaskError, import_extra
from ionodask.core.progress import log

_LIST_JOBS = {
    "slurm": ["squeue", "--noheader", "--format=%i", "--name", JOB_NAME, "--user"],
    "pbs": ["qselect", "-N", JOB_NAME, "-u"],
}
#: Jobs in a row that may fail to give a worker before the run stops.
_FAILURES = 3
#: The queue is asked at growing intervals, up to this many seconds, while jobs wait in it.
_LONGEST_PAUSE = 60.0
# A worker's death counts against the tasks that it held, and here workers die at every time limit.
_SCHEDULER = {"distributed.scheduler.allowed-failures": 10}


def describe(queue: JobQueue) -> str:
    """The number of jobs, and their script."""
    job = job_class(queue)("tls://SCHEDULER:PORT", name="NAME", **job_options(queue))
    return f"{_jobs(queue)} {queue.kind} jobs of {queue.cores} workers, each:\n\n{job.job_script()}"


@contextmanager
def start(queue: JobQueue) -> Iterator[None]:
    """Run the scheduler here, and the block's tasks in jobs; wait for the first worker."""
    new_cluster = cluster_class(queue)
    import_extra("cryptography", "jobqueue")
    listen = {"host": _own_address(queue), "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    Path(queue.logs).mkdir(parents=True, exist_ok=True)
    with (
        dask.config.set(_SCHEDULER),
        new_cluster(
            job_cls=job_class(queue),
            security=True,  # Other users of the cluster can reach the scheduler's port.
            shared_temp_directory=queue.logs,
            scheduler_options=listen,
            silence_logs=logging.CRITICAL,
            **job_options(queue),
        ) as cluster,
        _removing_keys(cluster),
        Client(cluster) as client,
    ):
        keeper = _Keeper(queue, cluster, client)
        keeper.start()
        try:
            log.info("waiting for the first of %d %s jobs", _jobs(queue), queue.kind)
            while not keeper.ready.wait(1.0):
                pass
            if keeper.error is None:
                yield
        finally:
            keeper.stop.set()
            keeper.join()
            for job in keeper.jobs.values():
                cluster.sync(job.close)
            if keeper.error is not None:
                raise IonodaskError(keeper.error) from None


@contextmanager
def _removing_keys(cluster: Any) -> Iterator[None]:
    """dask-jobqueue leaves the workers' key files to the garbage collector, which may never run."""
    try:
        yield
    finally:
        for name in ("_job_ca_file", "_job_cert", "_job_key"):
            if file := vars(cluster).get(name):
                file.close()


def _jobs(queue: JobQueue) -> int:
    return math.ceil(queue.workers / queue.cores)


def _own_address(queue: JobQueue) -> str:
    """Where the scheduler listens: one address, and a public one only on request."""
    advice = "set `interface` in [cluster] to the network that the nodes share"
    try:
        if queue.interface is not None:
            return get_ip_interface(queue.interface)
        address = socket.gethostbyname(socket.gethostname())
    except (OSError, ValueError) as error:
        raise IonodaskError(f"cannot find this host's address ({error}): {advice}") from None
    if ipaddress.ip_address(address).is_global:
        raise IonodaskError(f"this host's address, {address}, is a public one: {advice}")
    return address


class _Keeper(threading.Thread):
    """Keeps the wanted number of jobs in the queue, and ends the run if none gives a worker.

    dask-jobqueue alone replaces no job that holds several workers, and waits for ever for a job
    that has failed.
    """

    def __init__(self, queue: JobQueue, cluster: Any, client: Client) -> None:
        super().__init__(daemon=True)
        self.queue, self.cluster, self.client = queue, cluster, client
        self.jobs: dict[str, Any] = {}
        self.ready, self.stop = threading.Event(), threading.Event()
        self.error: str | None = None
        self._names = (f"job{number}" for number in count())
        self._have_worked: set[str] = set()
        self._failures, self._cause = 0, ""

    def run(self) -> None:
        working: set[str] = set()
        pause, due = 1.0, 0.0
        while not self.stop.wait(0.25):
            before, working = working, self._working()
            self._have_worked |= working
            if working:
                self._failures = 0
                self.ready.set()
            if before - working:
                pause, due = 1.0, 0.0
            if time.monotonic() < due:
                continue
            self._forget_ended(set(self.jobs) - working)
            if self._failures < _FAILURES or working:
                self._submit()
            elif not self.jobs or not self._have_worked:
                self.error = self._cause
                self.ready.set()
                self.client.close()
                return
            pause, due = min(1.5 * pause, _LONGEST_PAUSE), time.monotonic() + pause

    def _working(self) -> set[str]:
        workers = list(self.cluster.scheduler.workers.values())
        return {str(worker.name).partition("-")[0] for worker in workers}

    def _forget_ended(self, silent: set[str]) -> None:
        if not silent or (queued := self._queued()) is None:
            return
        for name in silent:
            if (number := self.jobs[name].job_id) in queued:
                continue
            del self.jobs[name]
            if name in self._have_worked:
                log.info("worker job %s has ended; submitting another", number)
            else:
                self._fail(
                    f"worker job {number} ended before it reached the scheduler: "
                    f"its log is in {self.queue.logs}/"
                )

    def _queued(self) -> set[str] | None:
        """The numbers of our jobs that wait or run; None while the queue does not answer."""
        command = [*_LIST_JOBS[self.queue.kind], getpass.getuser()]
        try:
            listing = subprocess.run(
                command, capture_output=True, text=True, check=True, timeout=60
            )
        except (OSError, subprocess.SubprocessError):
            return None
        return set(re.findall(r"^\d+", listing.stdout, re.MULTILINE))

    def _submit(self) -> None:
        while len(self.jobs) < _jobs(self.queue) and not self.stop.is_set():
            name, options = next(self._names), self.cluster.new_spec["options"]
            try:
                job = self.cluster.sync(self._start_job, name, options)
            except (OSError, RuntimeError, ValueError) as error:
                cause = " ".join(str(error).rpartition("stderr:")[2].split())
                self._fail(f"cannot submit a {self.queue.kind} job: {cause}")
                return
            self.jobs[name] = job

    async def _start_job(self, name: str, options: dict[str, Any]) -> Any:
        return await self.cluster.job_cls(self.cluster.scheduler_address, name=name, **options)

    def _fail(self, cause: str) -> None:
        if cause != self._cause and self._have_worked:
            log.warning("%s", cause)
        self._failures, self._cause = self._failures + 1, cause
