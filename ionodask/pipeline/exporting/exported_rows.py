"""Which rows of a group an export takes."""

import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.added_numbers import read_rows
from ionodask.datasets.context import Read
from ionodask.datasets.dated_chunks import chunks_to_search
from ionodask.datasets.selection import Selection, warn_of_unindexed
from ionodask.physics.time import date_range
from ionodask.store import catalogue
from ionodask.store.reader import Store


class Rows(NamedTuple):
    """Rising row numbers, and each one's UTC seconds."""

    numbers: Array
    times: Array


def select_rows(store: Store, group: str, selection: Selection) -> Rows:
    """The selected rows; an error if there are none."""
    counts = Counter[str]()
    if group.startswith("profiles/"):
        rows = _occultations(store, group, selection, counts)
    else:
        first, last = store.search(group, selection.start), store.search(group, selection.end)
        rows = Rows(np.arange(first, last), store.read(group, "time", first, last))
    warn_of_unindexed(counts)
    if not len(rows.numbers):
        cause = selection.why_none(counts, "occultations")
        if not cause and (selection.start, selection.end) != (-np.inf, np.inf):
            cause = "nothing lies between --start and --end"
        causes = "; ".join(filter(None, (cause, _held(store, group))))
        raise IonodaskError(f"nothing in {group} matches: {causes}")
    return rows


def exported_mask(selection: Selection, read: Read, counts: Counter[str], url: str | None) -> Array:
    """Rows without a profile are kept, unless the profile must be a good one."""

    def judged(name: str) -> Array:
        if name == "quality":
            return np.where(read("status") == Status.retrieved, read(name), np.nan)
        return read(name)

    return selection.mask(judged, np.ones(len(read("status")), bool), counts, url)


def _occultations(store: Store, group: str, selection: Selection, counts: Counter[str]) -> Rows:
    numbers, times = [np.zeros(0, np.int64)], [np.zeros(0)]
    for block in chunks_to_search(store, store.array(group, "time"), selection).tolist():
        read = functools.cache(functools.partial(_read, store, group, block))
        chosen = exported_mask(selection, read, counts, store.url)
        numbers.append(block * catalogue.block_rows(store) + np.flatnonzero(chosen))
        times.append(read("time")[chosen])
    return Rows(np.concatenate(numbers), np.concatenate(times))


def _read(store: Store, group: str, block: int, name: str) -> Array:
    """A profile counts at the time of its peak, and a row without one at its middle."""
    size = catalogue.block_rows(store)
    values = read_rows(store, group, name, block * size, (block + 1) * size)
    if name == "time" and np.isnan(values).any():
        middle = catalogue.row_times(catalogue.read_block(store, block))
        return np.where(np.isnan(values), middle, values)
    return values


def _held(store: Store, group: str) -> str:
    if group.startswith("profiles/"):
        days, missions = catalogue.days(store), ", ".join(catalogue.counts(store, "missions"))
        return f"it has {missions}, {days[0]} to {days[-1]}" if len(days) else "it is empty"
    times = store.read(group, "time")
    return f"it runs from {date_range(times, 'D')}" if len(times) else "it is empty"


def by_chunk(numbers: Array, chunk_rows: int) -> Iterator[Array]:
    """The row numbers, cut where a stored chunk ends."""
    yield from np.split(numbers, np.flatnonzero(np.diff(numbers // chunk_rows)) + 1)
