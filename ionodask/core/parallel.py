"""Where tasks run: the one place that starts or finds a dask cluster.

`distributed` takes longer to import than a day takes to retrieve, so it is imported when used.
"""

import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from ionodask.core.errors import IonodaskError
from ionodask.core.main_script import not_run_again
from ionodask.core.overlap import overlapped
from ionodask.core.progress import track
from ionodask.core.standby import Standby

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
R = TypeVar("R")

#: A task of overlapping calls has this many for each thread, so that they fall out of step.
_ROUNDS = 3
#: A task costs dask 10 ms or more, so brief calls are joined into tasks of about these lengths.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.1, 2.0

_standby: ContextVar[Standby | None] = ContextVar("standby", default=None)


def current_client() -> "Client | None":
    """The dask client in use, if there is one."""
    if "distributed" not in sys.modules:
        return None
    from distributed import default_client

    try:
        return default_client()
    except ValueError:
        return None


def worker_count() -> int:
    """How many tasks the current client runs at once; 1 without one."""
    client = current_client()
    return max(sum(client.nthreads().values()), 1) if client else 1


@contextmanager
def cluster(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run the block's tasks on `scheduler`, or on `workers` local processes.

    With neither, the current client is used; without one, tasks run in this process.
    """
    if workers is not None and scheduler is not None:
        raise IonodaskError("give either workers or a scheduler, not both")
    if scheduler is not None:
        from ionodask.core.cluster_tasks import connect

        with connect(scheduler):
            yield
    elif workers is not None:
        from distributed import Client

        from ionodask.core.local_cluster import local_cluster

        with not_run_again(), local_cluster(workers) as local, Client(local):
            yield
    else:
        yield


@contextmanager
def cluster_when_needed() -> Iterator[None]:
    """Run the block's tasks in this process, and on all cores once that would be quicker.

    It is the command line's default. A client, if there is one, still takes every task.
    """
    with closing(Standby()) as standby:
        token = _standby.set(standby)
        try:
            yield
        finally:
            _standby.reset(token)


def expect_work(seconds: float, tasks: int | None = None) -> None:
    """Say how long one core would take over what comes next, so that workers can start now."""
    if (standby := _standby.get()) and not current_client():
        standby.expect(seconds, tasks)


def await_workers() -> int:
    """`worker_count`, once any workers that are starting have joined."""
    if standby := _standby.get():
        standby.join()
    return worker_count()


def threads_for_each(tasks: int) -> int:
    """How many threads each of so many long tasks may use, in place of the workers left idle.

    A task must still keep to its own machine's `available_cores`.
    """
    if tasks == 1 and _standby.get() and not current_client():
        return os.cpu_count() or 1
    return max(await_workers() // max(tasks, 1), 1)


def run_tasks(
    function: Callable[..., R],
    items: Sequence[T],
    *arguments: Any,
    label: str | None,
    overlap: int = 1,
    seconds: float = math.inf,
) -> Iterator[R]:
    """Yield `function(item, *arguments)` for each item, in order, from the current cluster.

    A task may run twice, when its worker dies. Keep items and arguments small: a task loads its
    own data. Where calls wait for a network, each worker may `overlap` several, in threads.
    Calls that are known to take few `seconds` in all are sent several to a task.
    """
    if overlap > 1 and (size := min(overlap * _ROUNDS, len(items) // worker_count())) > 1:
        runs = [items[first : first + size] for first in range(0, len(items), size)]
        task = _Overlapping(function, overlap)
        return chain.from_iterable(run_tasks(task, runs, *arguments, label=label))
    each = max(seconds, 1e-6) / max(len(items), 1)
    if client := current_client():
        results = _on(client, function, items, arguments, each)
    elif standby := _standby.get():
        results = _here_at_first(standby, function, items, arguments, each)
    else:
        results = (function(item, *arguments) for item in items)
    return track(results, len(items), label)


class _Overlapping:
    """A task of several calls."""

    def __init__(self, function: Callable[..., Any], width: int) -> None:
        self.function, self.width, self.__name__ = function, width, function.__name__

    def __call__(self, items: Sequence[Any], *arguments: Any) -> list[Any]:
        return list(overlapped(lambda item: self.function(item, *arguments), items, self.width))


def task_runs(items: Sequence[T], each: float, workers: int) -> list[Sequence[T]]:
    """Calls of `each` seconds, as tasks. The last are shorter, so that the workers end together."""
    least = min(int(_SHORTEST_SECONDS / each), math.ceil(len(items) / workers))
    runs, first = [], 0
    while first < len(items):
        share = min((len(items) - first) // (2 * workers - 1), int(_LONGEST_SECONDS / each))
        runs.append(items[first : first + max(share, least, 1)])
        first += len(runs[-1])
    return runs


def _on(
    client: "Client",
    function: Callable[..., R],
    items: Sequence[Any],
    arguments: tuple[Any, ...],
    each: float,
) -> Iterator[R]:
    from ionodask.core.cluster_tasks import in_order, submit

    if each > _LONGEST_SECONDS:
        return in_order(client, submit(client, function, items, arguments))
    runs, task = task_runs(items, each, worker_count()), _Overlapping(function, 1)
    return chain.from_iterable(in_order(client, submit(client, task, runs, arguments)))


def _here_at_first(
    standby: Standby,
    function: Callable[..., R],
    items: Sequence[Any],
    arguments: tuple[Any, ...],
    each: float,
) -> Iterator[R]:
    spent = 0.0
    for done, item in enumerate(items):
        if client := standby.takes_over(len(items) - done, spent / done if done else None):
            yield from _on(client, function, items[done:], arguments, each)
            return
        result, seconds = standby.timed(function, item, *arguments)
        spent += seconds
        yield result
