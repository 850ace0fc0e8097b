"""Find a store's occultations, and load their samples."""

from collections.abc import Iterator

import numpy as np
import xxhash

from ionodask.core.records import Array, Samples
from ionodask.store import catalogue
from ionodask.store.packs import read_segment
from ionodask.store.reader import Store


def row_times(store: Store) -> Array:
    """The UTC seconds of the middle of every occultation."""
    blocks = (catalogue.read_block(store, block) for block in range(catalogue.block_count(store)))
    return np.concatenate([np.zeros(0), *map(catalogue.row_times, blocks)])


def rows_between(store: Store, start: float, end: float) -> Array:
    """The rows from `start` up to `end`, by time and id: an order that no ingest changes."""
    numbers, times, ids = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(0, "S1")]
    for block in catalogue.blocks_between(store, [(start, end)]):
        rows = catalogue.read_block(store, block)
        middle = catalogue.row_times(rows)
        inside = np.flatnonzero((middle >= start) & (middle < end))
        numbers.append(block * catalogue.block_rows(store) + inside)
        times.append(middle[inside])
        ids.append(rows["id"][inside])
    return np.concatenate(numbers)[np.lexsort((np.concatenate(ids), np.concatenate(times)))]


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
    """Batches of samples for records of the catalogue, each with its positions among them.

    Rows without the wanted kind of source are left out. A header has its row's id and times.
    """
    kinds, slots = catalogue.choose(rows, source)
    order = np.lexsort((slots["index"], slots["offset"], slots["pack"]))
    order = order[kinds[order] >= 0]
    segments = slots[["pack", "offset"]][order]
    for positions in np.split(order, np.flatnonzero(segments[1:] != segments[:-1]) + 1):
        if len(positions):
            samples = read_segment(store.objects, slots[positions])
            for name in ("id", "satellite", "start", "end"):
                samples.header[name] = rows[name][positions]
            yield positions, samples
