"""Notices and progress, through `logging`: the command line shows them, a library call need not."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

log = logging.getLogger("ionodask")

T = TypeVar("T")
_SECONDS_BETWEEN_LINES = 30.0


def track(items: Iterable[T], total: int, label: str | None) -> Iterator[T]:
    """Pass `items` on, showing a bar on a terminal and an occasional line in a batch log.

    Without a `label` nothing is shown, for a caller that shows its own progress.
    """
    if label is None:
        yield from items
        return
    if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        yield from progress.track(items, label, total, console=Console(stderr=True), transient=True)
        return
    last = time.monotonic()
    for done, item in enumerate(items, 1):
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d tasks", label, done, total)
            last = time.monotonic()
        yield item
