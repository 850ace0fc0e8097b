"""`open_profiles`: a store's product as a lazy Dataset."""

import functools
import math
import uuid
from collections import Counter
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.codes import Status
from ionodask.core.command_functions import with_shared_options
from ionodask.core.options import Names
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.added_numbers import read_rows
from ionodask.datasets.context import PLACE, with_context
from ionodask.datasets.dated_chunks import chunks_to_search
from ionodask.datasets.product_names import main_product
from ionodask.datasets.selection import NearLike, Selection, WhereLike, warn_of_unindexed
from ionodask.datasets.source_selection import selection_for
from ionodask.formats.cdaac.missions import present_names
from ionodask.physics.time import TimeLike
from ionodask.store.arrays import ChunkedArray
from ionodask.store.reader import Store, StoreLike, read_at_one_go

#: Stored chunks that are searched at once, and that one task of the result may have to read.
_CHUNKS_AT_ONCE = 32
#: A dask chunk has the rows of this many stored ones. Sorting by time mixes neighbours, and
#: those at its two ends are read twice.
_CHUNKS_MERGED = 2
#: The same on an object store, where every task waits twice: for its chunks, then for the log.
_REMOTE_CHUNKS_MERGED = 8


@with_shared_options
def open_profiles(
    store: StoreLike,
    profiles: str = "abel",
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    quality: str = "all",
    near: NearLike = None,
    where: WhereLike = None,
) -> xr.Dataset:
    """Open the retrieved profiles of a product as a lazy Dataset, sorted by time.

    The coordinate `occultation` holds the ids, by which two Datasets align. The peak's `time` and
    place are coordinates in memory. Beside the store's variables it has their context, such as
    `magnetic_latitude`. If nothing is selected, it is empty.

    Args:
        profiles (NAME): The product.
    """

    def read(opened: Store) -> xr.Dataset:
        product = main_product(opened, profiles)
        selection = selection_for(
            opened,
            product,
            quality=quality,
            start=start,
            end=end,
            mission=mission,
            near=near,
            where=where,
        )
        return with_context(_selected(opened, product, selection), opened)

    return read_at_one_go(store, read)


def _selected(store: Store, product: str, selection: Selection) -> xr.Dataset:
    group = f"profiles/{product}"
    arrays = {name: store.array(group, name, finished_rows=True) for name in store.names(group)}
    axes = [name for name, each in arrays.items() if "occultation" not in _dims(each)]
    (rows, held), added_variables, on_axes = store.objects.together(
        lambda: _search(store, arrays, selection, product),
        lambda: store.added_variables(group),
        lambda: {name: arrays[name].read() for name in axes},
    )
    held |= on_axes
    ids = arrays["id"].take(rows)
    numbers = da.from_array(rows, _chunk_size(rows, arrays["time"]), name=False)

    coordinates: dict[str, Any] = {"occultation": ("occultation", ids, _attrs(arrays["id"]))}
    variables = {}
    for name, array in arrays.items():
        dims, attrs = _dims(array), _attrs(array)
        if name in held:
            stored = xr.Variable(dims, held[name], attrs, {"dtype": held[name].dtype})
            coordinates[name] = xr.coders.CFDatetimeCoder().decode(stored).load()
        else:
            variables[name] = xr.Variable(dims, _lazy(array, numbers), attrs)
    named = variables["mission"]
    variables["mission"] = named.copy(data=named.data.map_blocks(present_names, dtype=object))
    for name, added in added_variables.items():
        if name != "occultation":
            variables[name] = added.isel(occultation=rows, missing_dims="ignore")
    attrs = store.attrs(group) | {"store": store.url, "profiles": product}
    return xr.Dataset(variables, coordinates, attrs)


def _search(
    store: Store, arrays: dict[str, ChunkedArray], selection: Selection, product: str
) -> tuple[Array, dict[str, Array]]:
    """The selected rows in the order of time, and their peaks' time and place."""
    size, chunks = arrays["time"].chunk_rows, chunks_to_search(store, arrays["time"], selection)
    cuts = (np.diff(chunks) > 1) | (chunks[1:] % _CHUNKS_AT_ONCE == 0)
    rows, pending = [np.zeros(0, np.int64)], 0
    counts: Counter[str] = Counter()
    held = {name: [np.zeros(0, arrays[name].dtype)] for name in PLACE}
    # The ids are read next, and nearly every chunk has some that are selected.
    names = ("status", *PLACE, *selection.inputs, "id")
    needed = [arrays[name] for name in names if name in arrays]
    for run in np.split(chunks, np.flatnonzero(cuts) + 1) if len(chunks) else ():
        first, stop = int(run[0]) * size, (int(run[-1]) + 1) * size
        read = functools.cache(functools.partial(_read, store, product, arrays, first, stop))
        store.objects.remember(array.key(index) for array in needed for index in run.tolist())
        pending += int(np.count_nonzero(read("status") == Status.pending))
        keep = selection.mask(read, read("status") == Status.retrieved, counts, store.url)
        if len(kept := np.flatnonzero(keep)):
            rows.append(first + kept)
            for name in PLACE:
                held[name].append(read(name)[kept])
    warn_of_unindexed(counts)
    if pending:
        log.warning("%d occultations are pending in %s, and are left out", pending, product)
    order = np.argsort(np.concatenate(held["time"]), kind="stable")
    return np.concatenate(rows)[order], {k: np.concatenate(v)[order] for k, v in held.items()}


def _read(
    store: Store, product: str, arrays: dict[str, ChunkedArray], first: int, stop: int, name: str
) -> Array:
    if name in arrays:
        return arrays[name].read(first, stop)
    return read_rows(store, f"profiles/{product}", name, first, stop)


def _chunk_size(rows: Array, array: ChunkedArray) -> int:
    """Scattered rows get smaller chunks, so that workers share the reading."""
    merged = _REMOTE_CHUNKS_MERGED if array.objects.distant else _CHUNKS_MERGED
    tasks = math.ceil(np.count_nonzero(np.bincount(rows // array.chunk_rows)) / _CHUNKS_AT_ONCE)
    return min(merged * array.chunk_rows, math.ceil(len(rows) / tasks)) if tasks else 1


def _dims(array: ChunkedArray) -> list[str]:
    return list(array.node["dimension_names"])


def _attrs(array: ChunkedArray) -> dict[str, Any]:
    return {key: value for key, value in array.node["attributes"].items() if key != "coordinates"}


def _lazy(array: ChunkedArray, rows: da.Array) -> da.Array:
    levels = dict(zip("j", array.shape[1:], strict=False))
    # Chunks change without their metadata, so no two openings may share dask keys.
    name = f"{array.path.rpartition('/')[2]}-{uuid.uuid4().hex}"
    meta = np.empty((0,) * len(array.shape), array.dtype)
    return da.blockwise(
        array.take, ("i", *levels), rows, "i", new_axes=levels, name=name, meta=meta
    )
