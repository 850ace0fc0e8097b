"""Add occultations to the catalogue, and so to every product.

The order of the writes makes a kill harmless: outdated rows are marked pending, then the catalogue
changes, then the root's commit publishes the new rows.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ionodask.core.records import Array
from ionodask.physics.time import gps_to_utc
from ionodask.store import catalogue
from ionodask.store import product_blocks as products
from ionodask.store.matching import REACH, links, place
from ionodask.store.packs import PACKS
from ionodask.store.reader import Store
from ionodask.store.writer import Writer


def add_occultations(writer: Writer, entries: Array) -> Counter[str]:
    """Place entries and commit; the counts are those of `matching.place`."""
    store = writer.store
    numbers, before = _neighbours(store, entries)
    after, counts = place(before, entries)
    numbers = np.append(numbers, store.occultations + np.arange(counts["new"]))
    changed = np.append(after[: len(before)] != before, np.ones(counts["new"], bool))
    if not changed.any():
        return counts
    old = changed[: len(before)]
    products.outdate_sources(writer, numbers[: len(before)][old], before[old], after[changed])
    blocks = np.unique(numbers[changed] // catalogue.block_rows(store)).tolist()
    with catalogue.changing(store, blocks):
        catalogue.write_blocks(store, _updated_blocks(writer, numbers[changed], after[changed]))
        writer.root_attrs["occultations"] = total = store.occultations + counts["new"]
        writer.root_attrs["block_rows"] = catalogue.block_rows(store)
        for name in store.names("profiles"):
            writer.resize(f"profiles/{name}", "occultation", total)
        writer.commit()
    return counts


def _neighbours(store: Store, entries: Array) -> tuple[Array, Array]:
    """The numbers and records of the rows that an entry could match."""
    periods = np.unique(entries["start"] // REACH) * REACH
    ranges = gps_to_utc(np.column_stack([periods - REACH, periods + 2 * REACH]))
    ours = _keys(entries)
    wanted = np.unique([ours - 1, ours, ours + 1])
    numbers, records = [np.zeros(0, np.int64)], [np.zeros(0, catalogue.ROW)]
    for block in catalogue.blocks_between(store, ranges):
        rows = catalogue.read_block(store, block)
        near = np.flatnonzero(np.isin(_keys(rows), wanted))
        numbers.append(block * catalogue.block_rows(store) + near)
        records.append(rows[near])
    return np.concatenate(numbers), np.concatenate(records)


def _keys(records: Array) -> Array:
    """Link and period in one number. Should two collide, a few more rows are compared."""
    return links(records) * 131_071 + (records["start"] // REACH).astype(np.int64)


def _updated_blocks(writer: Writer, numbers: Array, records: Array) -> Iterator[tuple[int, Array]]:
    """Each block with its changes, once the products have its ids."""
    store = writer.store
    blocks, positions = np.divmod(numbers, catalogue.block_rows(store))
    for block in np.unique(blocks).tolist():
        here = blocks == block
        known = catalogue.read_block(store, block)
        rows = np.zeros(max(len(known), positions[here].max() + 1), catalogue.ROW)
        rows[: len(known)] = known
        rows[positions[here]] = records[here]
        for name in store.names("profiles"):
            products.Product(writer.arrays(f"profiles/{name}")).extend(block, rows, len(known))
        yield block, rows


def drop_unused_packs(store: Store) -> set[str]:
    """Remove the packs that hold only copies and replaced versions; returns the others."""
    used = {pack for entry in catalogue.read_index(store) for pack in entry["packs"]}
    for pack in set(store.objects.names(PACKS)) - used:
        store.objects.delete(f"{PACKS}/{pack}")
    return used
