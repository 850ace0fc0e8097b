"""Calls that release the interpreter, such as requests to an object store, several at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def overlapped(function: Callable[[T], R], items: Iterable[T], width: int) -> Iterator[R]:
    """`map`, up to `width` calls ahead. After an error, no call is left running."""
    if width == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(width) as threads:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(threads.submit(function, item))
            if len(running) == width:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
