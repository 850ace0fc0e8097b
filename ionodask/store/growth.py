"""Add occultations to the catalogue, and so to every product.

The order of the writes makes a kill harmless: outdated rows are marked pending, then the catalogue
changes, then the root's commit publishes the new rows.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from ionodask.core.codes import Kind
from ionodask.core.records import Array
from ionodask.physics.time import gps_to_utc
from ionodask.store import catalogue, ledger, readings
from ionodask.store import product_blocks as products
from ionodask.store.matching import REACH, links, place
from ionodask.store.objects import CATALOGUE
from ionodask.store.packs import ENTRY, PACKS, row_keys
from ionodask.store.reader import Store
from ionodask.store.writer import Writer


def add_occultations(writer: Writer, entries: Array) -> Counter[str]:
    """Place entries and commit; the counts are those of `matching.place`."""
    numbers, before = _neighbours(writer.store, entries)
    after, counts = place(before, entries)
    _commit_rows(writer, numbers, before, after)
    return counts


def add_records(writer: Writer, records: Array) -> tuple[Array, Counter[str]]:
    """Add the rows of another catalogue and commit; returns each one's number here, or -1.

    A record that is near no row of its link is appended as it is, and the others are placed.
    """
    numbers, before = _neighbours(writer.store, records)
    close, keys = _are_close(records, before), _copy_keys(records)
    known = ((keys == 0) | np.isin(keys, _copy_keys(before))).all(axis=1)
    after, counts = place(before, _entries(records[close & ~known]))
    after = np.append(after, records[~close & ~known])
    counts.update(new=len(after) - len(before) - counts["new"], known=int(known.sum()))
    numbers = _commit_rows(writer, numbers, before, after)
    held, found = row_keys(after).ravel(), np.full(len(records), -1)
    order = np.argsort(held)
    for column in row_keys(records).T if len(held) else ():
        at = order[np.searchsorted(held[order], column).clip(max=len(held) - 1)]
        hit = (held[at] == column) & (column != 0)
        found[hit] = numbers[at[hit] // len(Kind)]
    return found, counts


def _copy_keys(rows: Array) -> Array:
    """As `row_keys`, but equal only for copies of which neither would replace the other."""
    slots = rows["slots"]
    versions = slots["version"].astype("S16").view("<u8").reshape(*slots.shape, 2).sum(axis=2)
    return np.asarray(row_keys(rows) + versions + slots["valid"].astype(np.uint64))


def _are_close(records: Array, rows: Array) -> Array:
    """Whether each record has the id of a row, or starts within an hour of one of its link."""
    both = np.append(records, rows)
    places = np.unique(links(both), return_inverse=True)[1] * 1e10 + both["start"]
    ours, theirs = places[: len(records)], np.sort(places[len(records) :])
    near = np.searchsorted(theirs, ours + 3600) > np.searchsorted(theirs, ours - 3600)
    return np.asarray(near | np.isin(records["id"], rows["id"]))


def _entries(records: Array) -> Array:
    row, kind = np.nonzero(records["slots"]["length"])
    entries = np.zeros(len(row), ENTRY)
    entries["kind"], entries["slot"] = kind, records["slots"][row, kind]
    for name in ("satellite", "transmitter", "start", "end"):
        entries[name] = records[name][row]
    return entries


def _commit_rows(writer: Writer, numbers: Array, before: Array, after: Array) -> Array:
    """Change rows from `before` to `after`, which ends with new ones; returns all their numbers."""
    store, new = writer.store, len(after) - len(before)
    numbers = np.append(numbers, store.occultations + np.arange(new))
    changed = np.append(after[: len(before)] != before, np.ones(new, bool))
    if not changed.any():
        return numbers
    old = changed[: len(before)]
    records = after[changed] if old.any() else after[len(before) :]
    if store.names("profiles"):
        products.outdate_sources(writer, numbers[: len(before)][old], before[old], records)
    writer.commit()  # Any doubts.
    if len(tied := _lost_on_a_tie(before[old], after[: len(before)][old])):
        readings.unsee_occultations(writer.objects, catalogue.row_times(tied))
    blocks = np.unique(numbers[changed] // catalogue.block_rows(store)).tolist()
    firsts = _changed_from(store, numbers[: len(before)], before, after[: len(before)])
    with catalogue.changing(store, blocks):
        if firsts:
            writer.changes.note(firsts)
        catalogue.write_blocks(store, _updated_blocks(writer, numbers[changed], records))
        writer.root_attrs["occultations"] = total = store.occultations + new
        writer.root_attrs["block_rows"] = catalogue.block_rows(store)
        for name in store.names("profiles"):
            writer.resize(f"profiles/{name}", "occultation", total)
        writer.commit()
        if firsts:  # Again, for the readers that opened meanwhile.
            writer.changes.note(firsts)
    return numbers


def _lost_on_a_tie(before: Array, after: Array) -> Array:
    """The rows of which a copy was replaced for no better reason than that it came first."""
    old, new = before["slots"], after["slots"]
    tied = old[["version", "valid"]] == new[["version", "valid"]]
    return before[(tied & (old["length"] > 0) & (old["digest"] != new["digest"])).any(axis=1)]


def _changed_from(store: Store, numbers: Array, before: Array, after: Array) -> dict[str, int]:
    """The first row that changes in place: of the catalogue, and of the products if by its name."""
    firsts = {}
    if len(changed := numbers[before != after]):
        firsts[CATALOGUE] = int(changed.min())
    if len(named := numbers[before[["id", "satellite"]] != after[["id", "satellite"]]]):
        firsts |= {f"profiles/{name}": int(named.min()) for name in store.names("profiles")}
    return firsts


def _neighbours(store: Store, entries: Array) -> tuple[Array, Array]:
    """The numbers and records of the rows that an entry could match."""
    periods = np.unique(entries["start"] // REACH) * REACH
    ranges = gps_to_utc(np.column_stack([periods - REACH, periods + 2 * REACH]))
    ours = _keys(entries)
    wanted = np.unique([ours - 1, ours, ours + 1])
    numbers, records = [np.zeros(0, np.int64)], [np.zeros(0, catalogue.ROW)]
    blocks = catalogue.blocks_between(store, ranges)
    found = store.objects.each(partial(catalogue.read_block, store), blocks)
    for block, rows in zip(blocks, found, strict=True):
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
    held = [products.Product(writer.arrays(f"profiles/{name}")) for name in store.names("profiles")]

    def updated(block: int) -> tuple[int, Array]:
        here = blocks == block
        known = catalogue.read_block(store, block)
        rows = np.zeros(max(len(known), positions[here].max() + 1), catalogue.ROW)
        rows[: len(known)] = known
        rows[positions[here]] = records[here]
        for product in held:
            product.extend(block, rows, len(known))
        return block, rows

    return store.objects.each(updated, np.unique(blocks).tolist())


def drop_unused_packs(store: Store, origins: dict[str, str]) -> None:
    """Remove the packs that hold only copies and replaced versions, and note the new `origins`."""
    used = {pack for entry in catalogue.read_index(store) for pack in entry["packs"]}
    unused = set(store.objects.names(PACKS)) - used
    store.objects.for_all(store.objects.delete_object, (f"{PACKS}/{pack}" for pack in unused))
    origins = ledger.read_origins(store.objects) | origins
    store.objects.put_json(ledger.ORIGINS, {pack: origins.get(pack, "") for pack in used})
