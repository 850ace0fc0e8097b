"""Which chunks of a product may hold a selection."""

import numpy as np

from ionodask.core.records import Array
from ionodask.datasets.selection import Selection
from ionodask.store import catalogue
from ionodask.store.arrays import ChunkedArray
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
