"""Worker processes on this machine."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import LocalCluster

from ionodask.core.errors import IonodaskError

#: Each worker runs one task at a time, so the libraries under it get one thread each.
SINGLE_THREADED = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "BLOSC_NTHREADS",
    ),
    "1",
)
#: dask has glibc return memory so eagerly that every NumPy temporary faults its pages in afresh,
#: which doubles the time of some tasks. These keep up to 128 MB for reuse, in the main heap: a
#: thread's own is given back whatever they say.
WORKER_ENVIRONMENT = SINGLE_THREADED | {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
#: A local cluster has no dashboard, and keeping watch on it would take a tenth of a core.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.cycle": "5s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
}
#: The scheduler looks four times a second for these, even where there is no limit.
_TIME_LIMITS = "idle-timeout", "no-workers-timeout"


def local_cluster(workers: int) -> LocalCluster:
    """Single-threaded worker processes that listen on loopback only."""
    if workers < 1:
        raise IonodaskError(f"workers must be at least 1, not {workers}")
    with dask.config.set(_UNWATCHED), _inherited_environment():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=WORKER_ENVIRONMENT,
        )
    scheduler: Any = cluster.scheduler
    for name in _TIME_LIMITS:
        check = scheduler.periodic_callbacks.get(name)
        if check and not dask.config.get(f"distributed.scheduler.{name}", None):
            scheduler.loop.add_callback(check.stop)
    return cluster


@contextmanager
def _inherited_environment() -> Iterator[None]:
    """Workers load NumPy before dask applies their `env`, so they must inherit it as well."""
    before = {name: os.environ.get(name) for name in WORKER_ENVIRONMENT}
    os.environ.update(WORKER_ENVIRONMENT)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
