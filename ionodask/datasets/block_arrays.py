"""dask arrays from tasks that give many variables at once.

Such tasks are the blocks of an array of objects on occultation, so that dask culls, fuses and
orders them together with whatever a user builds on the variables.
"""

import operator
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

_OBJECTS = np.empty(0, object)


def new_name(label: str) -> str:
    """A name for a layer. Stores and files change under their names, so none is used twice."""
    return f"{label}-{uuid.uuid4().hex}"


def from_tasks(
    label: str,
    tasks: Sequence[tuple[Any, ...]],
    chunks: Sequence[int],
    others: Mapping[Any, Any] | None = None,
    after: Sequence[Any] = (),
) -> da.Array:
    """An array with a task for each chunk. They may name `others`, and the blocks of `after`."""
    name = new_name(label)
    layer = {(name, index): task for index, task in enumerate(tasks)} | dict(others or {})
    graph = HighLevelGraph.from_collections(name, layer, after)
    return da.Array(graph, name, (tuple(chunks),), meta=_OBJECTS)


def map_chunks(
    label: str, function: Callable[..., Any], arrays: Mapping[str, da.Array], *others: da.Array
) -> da.Array:
    """`function(block, *others)` for each chunk, `block` having the arrays' rows by name."""
    indexed = [item for each in (*arrays.values(), *others) for item in (each, "ij"[: each.ndim])]
    call = partial(_with_block, function, tuple(arrays))
    return da.blockwise(call, "i", *indexed, name=new_name(label), meta=_OBJECTS)


def _with_block(function: Callable[..., Any], names: tuple[str, ...], *parts: Any) -> Any:
    # An array's levels are one chunk, which dask passes in a list.
    block = {
        name: part[0] if isinstance(part, list) else part
        for name, part in zip(names, parts, strict=False)
    }
    return function(block, *parts[len(names) :])


def variable_of(blocks: da.Array, name: str, dtype: Any, width: int | None = None) -> da.Array:
    """One variable of blocks that are mappings; with a `width`, it has a second axis."""
    axes, meta = ("i", np.empty(0, dtype)) if width is None else ("ij", np.empty((0, 0), dtype))
    return da.blockwise(
        operator.itemgetter(name),
        axes,
        blocks,
        "i",
        new_axes={} if width is None else {"j": width},
        name=f"{name}-{blocks.name}",
        meta=meta,
    )
