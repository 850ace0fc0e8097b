"""Clear what is damaged, so that the usual commands see it as work still to do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ionodask.core.records import Array
from ionodask.store import catalogue, ledger
from ionodask.store.arrays import ChunkedArray
from ionodask.store.packs import PACKS
from ionodask.store.product_blocks import Product, drop
from ionodask.store.reader import Store
from ionodask.store.series_merging import hidden_array
from ionodask.store.writer import Writer

#: The `group` of damage to what a store remembers of its files and blocks.
RECORDS = "records"
#: The families that `retrieve` makes, rather than `ingest`.
RETRIEVED = ("profiles", "backgrounds", "grids")


class Damage(NamedTuple):
    """An object that is missing or fails its checksum; for a chunk, its array and index too."""

    key: str
    group: str
    array: ChunkedArray | None = None
    chunk: int = 0


def clear_damage(writer: Writer, found: Sequence[Damage]) -> None:
    """Mark rows as pending, blank or drop series, and let ingest read its files again."""
    store = writer.store
    lost = [int(each.key.rpartition("/")[2], 16) for each in found if each.group == PACKS]
    if lost:
        catalogue.write_blocks(store, _disowned(store, np.array(lost, np.uint64)))
    if any(not each.group.startswith(RETRIEVED) for each in found):
        store.objects.delete(ledger.SEEN)
    if hit := {each.group: 0 for each in found if each.group in store.nodes}:
        writer.changes.note(hit)
    for damage in found:
        if damage.group == RECORDS:
            store.objects.delete(damage.key)
        elif damage.array is None and damage.group.startswith("profiles/"):
            drop(writer, damage.group.partition("/")[2])
        if damage.array is None or damage.group not in store.nodes:
            continue
        family, _, name = damage.group.partition("/")
        dims = damage.array.node["dimension_names"]
        if "occultation" in dims:
            product = Product.open(store, name)
            product.extend(damage.chunk, catalogue.read_block(store, damage.chunk), known=0)
            product.blank_pending(damage.chunk)
        elif family in ("profiles", "backgrounds"):
            drop(writer, name)
        elif family != "grids" and "time" in dims and not _index_is_hit(damage.group, found):
            _blank(store, damage.group, damage.array, damage.chunk)
        else:
            writer.drop(damage.group)


def _disowned(store: Store, lost: Array) -> Iterator[tuple[int, Array]]:
    """Blocks whose slots in lost packs will lose to any copy that is ingested again."""
    for block in range(catalogue.block_count(store)):
        rows = catalogue.read_block(store, block)
        if (hit := np.isin(rows["slots"]["pack"], lost)).any():
            rows["slots"]["valid"][hit] = -1
            yield block, rows


def _index_is_hit(group: str, found: Sequence[Damage]) -> bool:
    names = {each.key.split("/")[-2] for each in found if each.group == group}
    return not names.isdisjoint(("time", "precedence", "digest"))


def _blank(store: Store, group: str, array: ChunkedArray, chunk: int) -> None:
    """Blank a chunk of a series, and forget its rows' digests so that their files count as new."""
    digests = hidden_array(store, group, "digest", array.shape[0])
    values = digests.read()
    values[chunk * array.chunk_rows : (chunk + 1) * array.chunk_rows] = 0
    digests.write_all(values)
    array.write_chunk(chunk, array.blank())
