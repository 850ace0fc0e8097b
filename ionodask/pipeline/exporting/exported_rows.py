"""Which rows of a group an export takes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.physics.time import date_range
from ionodask.store import catalogue
from ionodask.store.reader import Store

_LONGEST_OCCULTATION = 7200.0  # s


class Rows(NamedTuple):
    """Rising row numbers, and each one's UTC seconds."""

    numbers: Array
    times: Array


def select_rows(
    store: Store, group: str, start: float, end: float, missions: Sequence[str]
) -> Rows:
    """The rows from `start` up to `end`; an error if there are none."""
    if group.startswith("profiles/"):
        rows = _occultations(store, group, start, end, missions)
    else:
        first, last = store.search(group, start), store.search(group, end)
        rows = Rows(np.arange(first, last), store.read(group, "time", first, last))
    if not len(rows.numbers):
        raise IonodaskError(f"nothing in {group} matches: {_held(store, group)}")
    return rows


def _occultations(
    store: Store, group: str, start: float, end: float, missions: Sequence[str]
) -> Rows:
    """A profile counts at the time of its peak, and a row without one at its middle."""
    numbers, times = [np.zeros(0, np.int64)], [np.zeros(0)]
    around = start - _LONGEST_OCCULTATION, end + _LONGEST_OCCULTATION
    for block in catalogue.blocks_between(store, [around]):
        records = catalogue.read_block(store, block)
        peak = store.array(group, "time").read_chunk(block)[: len(records)]
        time = np.where(np.isnan(peak), catalogue.row_times(records), peak)
        chosen = (time >= start) & (time < end)
        if missions:
            chosen &= np.isin(catalogue.missions(records), missions)
        numbers.append(block * catalogue.block_rows(store) + np.flatnonzero(chosen))
        times.append(time[chosen])
    return Rows(np.concatenate(numbers), np.concatenate(times))


def _held(store: Store, group: str) -> str:
    if group.startswith("profiles/"):
        days, missions = catalogue.days(store), ", ".join(catalogue.counts(store, "missions"))
        return f"it has {missions}, {days[0]} to {days[-1]}" if len(days) else "it is empty"
    times = store.read(group, "time")
    return f"it runs from {date_range(times, 'D')}" if len(times) else "it is empty"


def by_chunk(numbers: Array, chunk_rows: int) -> Iterator[Array]:
    """The row numbers, cut where a stored chunk ends."""
    yield from np.split(numbers, np.flatnonzero(np.diff(numbers // chunk_rows)) + 1)
