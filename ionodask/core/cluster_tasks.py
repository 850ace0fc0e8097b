"""Tasks on a dask cluster, with their results in order."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Future, KilledWorker, as_completed

from ionodask.core.errors import ClusterError, IonodaskError


def connect(scheduler: str) -> Client:
    try:
        return Client(scheduler, timeout=30)
    except (OSError, ValueError) as error:
        raise IonodaskError(f"cannot reach the dask scheduler at {scheduler}: {error}") from error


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


def in_order(client: Client, futures: list[Future]) -> Iterator[Any]:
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
