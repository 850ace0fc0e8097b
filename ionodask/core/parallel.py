"""Where tasks run: the one place that starts or finds a dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT
from distributed import Client, Future, LocalCluster, default_client

from ionodask.core.errors import IonodaskError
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


def current_client() -> Client | None:
    """The dask client in use, if there is one."""
    try:
        return default_client()
    except ValueError:
        return None


@contextmanager
def cluster(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run the block's tasks on `scheduler`, or on `workers` local processes.

    With neither, the current client is used; without one, tasks run in this process, so that a
    plain script needs no `if __name__ == "__main__"`. The command line asks for all cores.
    """
    if workers is not None and scheduler is not None:
        raise IonodaskError("give either workers or a scheduler, not both")
    if scheduler is not None:
        with _connect(scheduler):
            yield
    elif workers is not None:
        with local_cluster(workers) as local, Client(local):
            yield
    else:
        yield


def available_cores() -> int:
    """The cores that this job may use, by its affinity and its cgroup."""
    return CPU_COUNT


def local_cluster(workers: int) -> LocalCluster:
    """Single-threaded worker processes that listen on loopback only."""
    if workers < 1:
        raise IonodaskError(f"workers must be at least 1, not {workers}")
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=SINGLE_THREADED,
        )


def _connect(scheduler: str) -> Client:
    try:
        return Client(scheduler, timeout=30)
    except (OSError, ValueError) as error:
        raise IonodaskError(f"cannot reach the dask scheduler at {scheduler}: {error}") from error


def run_tasks(
    function: Callable[..., R], items: Sequence[T], *arguments: Any, label: str
) -> Iterator[R]:
    """Yield `function(item, *arguments)` for each item, in order, from the current cluster.

    A task may run twice, when its worker dies. Keep items and arguments small: a task loads its
    own data. Results are released as they are yielded.
    """
    client = current_client()
    if client is None:
        results: Iterator[R] = (function(item, *arguments) for item in items)
    else:
        results = _on_cluster(client, _Task(function, arguments), items)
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


def _on_cluster(client: Client, task: _Task, items: Sequence[Any]) -> Iterator[Any]:
    name = getattr(task.function, "__name__", "task").strip("_")
    futures: deque[Future] = deque(client.map(task, [_Box(i) for i in items], key=name, pure=False))
    try:
        while futures:
            yield futures[0].result()
            futures.popleft()
    finally:
        client.cancel(list(futures))
