"""Where tasks run: the one place that starts or finds a dask cluster."""

import logging
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster, as_completed, default_client

from ionodask.core.errors import ClusterError, IonodaskError
from ionodask.core.main_script import not_run_again
from ionodask.core.progress import track

T = TypeVar("T")
R = TypeVar("R")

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
#: which doubles the time of some tasks. These keep up to 128 MB for reuse.
WORKER_ENVIRONMENT = SINGLE_THREADED | {
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
#: A local cluster has no dashboard, and keeping watch on it would take a tenth of a core.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
}


def current_client() -> Client | None:
    """The dask client in use, if there is one."""
    try:
        return default_client()
    except ValueError:
        return None


@contextmanager
def cluster(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run the block's tasks on `scheduler`, or on `workers` local processes.

    With neither, the current client is used; without one, tasks run in this process. The command
    line asks for all cores.
    """
    if workers is not None and scheduler is not None:
        raise IonodaskError("give either workers or a scheduler, not both")
    if scheduler is not None:
        with _connect(scheduler):
            yield
    elif workers is not None:
        with not_run_again(), local_cluster(workers) as local, Client(local):
            yield
    else:
        yield


def available_cores() -> int:
    """The cores that this job may use, by its affinity, its cgroup and what Slurm gave it."""
    given = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    return min(CPU_COUNT, int(given)) if given.isdecimal() and int(given) else CPU_COUNT


def local_cluster(workers: int) -> LocalCluster:
    """Single-threaded worker processes that listen on loopback only."""
    if workers < 1:
        raise IonodaskError(f"workers must be at least 1, not {workers}")
    with dask.config.set(_UNWATCHED), _inherited_environment():
        return LocalCluster(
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


def _connect(scheduler: str) -> Client:
    try:
        return Client(scheduler, timeout=30)
    except (OSError, ValueError) as error:
        raise IonodaskError(f"cannot reach the dask scheduler at {scheduler}: {error}") from error


def run_tasks(
    function: Callable[..., R], items: Sequence[T], *arguments: Any, label: str | None
) -> Iterator[R]:
    """Yield `function(item, *arguments)` for each item, in order, from the current cluster.

    A task may run twice, when its worker dies. Keep items and arguments small: a task loads its
    own data.
    """
    client = current_client()
    if client is None:
        results: Iterator[R] = (function(item, *arguments) for item in items)
    else:
        results = _in_order(client, submit(client, function, items, arguments))
    return track(results, len(items), label)


class _Task:
    """A call whose arguments dask takes as they are, without searching them for collections."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self, boxed: "_Box") -> Any:
        return self.function(boxed.item, *self.arguments)


class _Box:
    def __init__(self, item: Any) -> None:
        self.item = item


def submit(
    client: Client, function: Callable[..., Any], items: Sequence[Any], arguments: tuple[Any, ...]
) -> list[Future]:
    """One graph with a task for each item."""
    name, run = getattr(function, "__name__", "task").strip("_"), uuid.uuid4().hex
    # dask starts independent tasks in the reverse order of their keys.
    keys = [f"{name}-{run}-{len(items) - index:09d}" for index in range(len(items))]
    return list(client.map(_Task(function, arguments), [_Box(item) for item in items], key=keys))


def _in_order(client: Client, futures: list[Future]) -> Iterator[Any]:
    """Fetch each result as it is ready, so that a worker's death cannot lose it."""
    waiting = {future: index for index, future in enumerate(futures)}
    finished = as_completed(futures, loop=client.loop)
    futures.clear()
    early, due = {}, 0
    try:
        for batch in finished.batches():
            for future, result in zip(batch, client.gather(batch), strict=True):
                early[waiting.pop(future)] = result
            while due in early:
                yield early.pop(due)
                due += 1
    except CancelledError:
        raise ClusterError("the dask scheduler was lost: run the same command again") from None
    except KilledWorker:
        raise ClusterError(
            "one task has ended several workers: "
            "give them more memory or time, and run the same command again"
        ) from None
    finally:
        if waiting and client.status == "running":
            client.cancel(list(waiting))
