"""Some rows of a product, in any order, from the chunks that hold them."""

import numpy as np

from ionodask.core.records import Array
from ionodask.datasets.selection import Selection
from ionodask.store import catalogue
from ionodask.store.arrays import ChunkedArray, expand
from ionodask.store.objects import DamageError
from ionodask.store.reader import Store

#: Seconds: a peak is within this of the middle of its occultation.
_LONGEST_OCCULTATION = 7200.0


def chunks_to_search(store: Store, array: ChunkedArray, selection: Selection) -> Array:
    """The chunks of a product's array, less those that the catalogue puts outside the dates."""
    every = np.arange(array.chunk_count)
    dates = selection.start - _LONGEST_OCCULTATION, selection.end + _LONGEST_OCCULTATION
    if np.isinf(dates).all() or array.chunk_rows != catalogue.block_rows(store):
        return every
    try:
        undated = [at for at, entry in enumerate(catalogue.read_index(store)) if not entry["days"]]
    except DamageError:  # The index only saves time.
        return every
    return every[np.isin(every, undated + catalogue.blocks_between(store, [dates]))]


def take_rows(array: ChunkedArray, rows: Array) -> Array:
    """The given rows. Each chunk that holds one is read once."""
    values = np.empty((len(rows), *array.shape[1:]), array.dtype)
    chunks, within = np.divmod(rows, array.chunk_rows)
    order = np.argsort(chunks, kind="stable")
    indices, firsts = np.unique(chunks[order], return_index=True)
    with array.reading(int(rows.max(initial=-1)) + 1):
        for index, at in zip(indices.tolist(), np.split(order, firsts[1:]), strict=False):
            texts = _even_texts(array, index, within[at]) if array.dtype == object else None
            values[at] = array.decode_chunk(index)[within[at]] if texts is None else texts
    return values


def _even_texts(array: ChunkedArray, index: int, rows: Array) -> list[str] | None:
    """A few texts of a chunk, without decoding the rest; None unless all are equally long.

    A chunk holds their number, then each one's length and bytes; the numbers take four bytes.
    """
    if len(rows) > array.chunk_rows // 8:
        return None
    data = array.objects.get(array.key(index))
    if data is None or (raw := expand(data)) is None:
        return None
    step, rest = divmod(len(raw) - 4, array.chunk_rows)
    if rest or (np.ndarray(array.chunk_rows, "<u4", raw, 4, step) != step - 4).any():
        return None
    text = raw.data
    return [str(text[8 + row * step : 4 + (row + 1) * step], "utf-8") for row in rows.tolist()]
