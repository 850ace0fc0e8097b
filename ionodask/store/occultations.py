"""Find a store's occultations, and load their samples."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
import xxhash

from ionodask.core.overlap import overlapped
from ionodask.core.records import Array, Samples
from ionodask.store import catalogue
from ionodask.store.objects import DamageError
from ionodask.store.packs import read_segments
from ionodask.store.reader import Store

#: Samples come from an object store in few requests, some at a time.
_REMOTE_READ_BYTES, _READS_AHEAD = 6 * 2**20, 4


def all_times(store: Store, simulated: bool | None = None) -> Array:
    """The UTC seconds of the middle of every occultation, or of the `simulated` or real ones."""
    numbers = range(catalogue.block_count(store))
    blocks = store.objects.each(lambda block: catalogue.read_block(store, block), numbers)
    times = (catalogue.row_times(rows)[in_pool(rows, simulated)] for rows in blocks)
    return np.concatenate([np.zeros(0), *times])


def in_pool(rows: Array, simulated: bool | None) -> Array:
    """Which records are `simulated`, or real; with None, all."""
    if simulated is None:
        return np.ones(len(rows), bool)
    return np.asarray(catalogue.is_simulated(rows) == simulated)


def rows_between(
    store: Store,
    start: float,
    end: float,
    blocks: list[int] | None = None,
    simulated: bool | None = None,
) -> Array:
    """The rows from `start` up to `end`, in all blocks or in some."""
    numbers = [np.zeros(0, np.int64)]
    for block in catalogue.blocks_between(store, [(start, end)]) if blocks is None else blocks:
        middle = catalogue.row_times(rows := catalogue.read_block(store, block))
        inside = np.flatnonzero((middle >= start) & (middle < end) & in_pool(rows, simulated))
        numbers.append(block * catalogue.block_rows(store) + inside)
    return np.concatenate(numbers)


def rows_within(store: Store, ranges: Array) -> tuple[Array, Array]:
    """The numbers and the records of the rows in any of some ranges of time."""
    numbers, records = [np.zeros(0, np.int64)], [np.zeros(0, catalogue.ROW)]
    for block in catalogue.blocks_between(store, ranges):
        rows = catalogue.read_block(store, block)
        inside = np.flatnonzero(catalogue.within(catalogue.row_times(rows), *ranges.T))
        numbers.append(block * catalogue.block_rows(store) + inside)
        records.append(rows[inside])
    return np.concatenate(numbers), np.concatenate(records)


def by_block(store: Store, numbers: Array) -> Iterator[tuple[int, Array]]:
    """Each block that holds any of some rows, and where those are among the `numbers`."""
    order = np.argsort(numbers, kind="stable")
    blocks, firsts = np.unique(numbers[order] // catalogue.block_rows(store), return_index=True)
    return zip(blocks.tolist(), np.split(order, firsts[1:]), strict=False)


def look_up(store: Store, numbers: Array) -> Array:
    """The catalogue's records of some rows."""
    blocks, positions = np.divmod(np.asarray(numbers, np.int64), catalogue.block_rows(store))
    rows = np.zeros(len(blocks), catalogue.ROW)
    for block in np.unique(blocks).tolist():
        rows[blocks == block] = catalogue.read_block(store, block)[positions[blocks == block]]
    return rows


def fingerprint(store: Store, numbers: Array, source: str) -> str:
    """A name for the samples that `source` picks for these rows, whatever their order."""
    _, slots = catalogue.choose(look_up(store, numbers), source)
    return xxhash.xxh3_128_hexdigest(np.sort(slots["digest"][slots["length"] > 0]).tobytes())


def load_samples(store: Store, rows: Array, source: str) -> Iterator[tuple[Array, Samples]]:
    """Batches of a store's samples, as `samples_of` gives them."""

    def read(run: list[Array]) -> list[Samples]:
        try:
            return read_segments(store.objects, run)
        except DamageError:  # Packs never change, but one that is replaced is deleted.
            with store.reading_catalogue(store.occultations):
                raise

    def read_all(segments: list[Array]) -> Iterator[Samples]:
        ahead = store.objects.overlap(_READS_AHEAD)
        runs = _runs(segments, _REMOTE_READ_BYTES if ahead > 1 else 0)
        return chain.from_iterable(overlapped(read, runs, ahead))

    return samples_of(rows, source, read_all)


def _runs(segments: list[Array], most: int) -> list[list[Array]]:
    """Segments that adjoin in a pack, together up to about `most` bytes."""
    runs: list[list[Array]] = []
    follows, size = None, 0
    for slots in segments:
        pack, offset, length = slots[["pack", "offset", "length"]][0].tolist()
        if (pack, offset) != follows or size >= most:
            runs.append([])
            size = 0
        runs[-1].append(slots)
        follows, size = (pack, offset + length), size + length
    return runs


def samples_of(
    rows: Array, source: str, read_all: Callable[[list[Array]], Iterable[Samples]]
) -> Iterator[tuple[Array, Samples]]:
    """Batches of samples for records of a catalogue, each with its positions among them.

    `read_all` gets the wanted slots of each segment. Rows without the wanted kind of source are
    left out. A header has its row's id and times.
    """
    kinds, slots = catalogue.choose(rows, source)
    order = np.lexsort((slots["index"], slots["offset"], slots["pack"]))
    order = order[kinds[order] >= 0]
    segments = slots[["pack", "offset"]][order]
    parts = np.split(order, np.flatnonzero(segments[1:] != segments[:-1]) + 1) if len(order) else []
    for positions, samples in zip(parts, read_all([slots[each] for each in parts]), strict=True):
        for name in ("id", "satellite", "start", "end"):
            samples.header[name] = rows[name][positions]
        yield positions, samples
