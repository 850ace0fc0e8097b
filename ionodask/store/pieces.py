"""Rows of a time series, put aside in the store by any worker until the writer merges them."""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xxhash

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.formats.series import Series
from ionodask.physics.time import to_seconds
from ionodask.store.blobs import encode_blob, read_blob
from ionodask.store.objects import PRIVATE
from ionodask.store.reader import Store
from ionodask.store.schema.variable import family_of

STAGED = f"{PRIVATE}/staged"
#: For each row, kept beside the group: which of two rows wins, and whether they differ.
HIDDEN = {"precedence": "f8", "digest": "u8"}


class Piece(NamedTuple):
    """A staged piece, in terms that fit in JSON."""

    key: str
    group: str
    rows: int
    first: float
    #: The axes other than time, in words: pieces fit together where these are equal.
    grid: str


def check_name(name: str) -> str:
    """Refuse a name that cannot be a group's on every kind of storage."""
    if not re.fullmatch(r"\w[\w.+-]{0,99}", name) or name.startswith("__") or name == "zarr.json":
        raise IonodaskError(f"{name!r} cannot be a name: use letters, digits and . _ + -")
    return name


def describe_grid(axes: dict[str, Array]) -> str:
    """Axes in words, exact enough to compare."""
    parts = []
    for name, values in sorted(axes.items()):
        rounded = np.round(np.asarray(values, float), 4) + 0.0
        words = f"{name} {rounded[0]:g} to {rounded[-1]:g} ({len(values)} values"
        even = np.allclose(rounded, np.linspace(rounded[0], rounded[-1], len(values)), 0, 1e-3)
        parts.append(words + (")" if even else f", {xxhash.xxh32_hexdigest(rounded.tobytes())})"))
    return ", ".join(parts)


def stored_form(series: Series) -> tuple[dict[str, Array], dict[str, tuple[Any, ...]]]:
    """A series' arrays as a group holds them, with the hidden ones, and their dimensions."""
    from ionodask.store.row_digests import mix_rows

    declared = family_of(series.group).variables
    dataset = series.dataset.transpose("time", ...)
    arrays, dims = {}, {}
    for name, variable in sorted((str(k), v) for k, v in dataset.variables.items()):
        dtype = HIDDEN.get(name) or declared[name].dtype
        values = variable.values
        arrays[name] = to_seconds(values) if dtype == "time" else np.asarray(values, dtype)
        dims[name] = variable.dims
    rows = len(arrays["time"])
    digest = np.zeros(rows, np.uint64)
    for name, values in arrays.items():
        if dims[name][:1] == ("time",) and name not in HIDDEN and rows:
            exact = values if values.itemsize >= 4 and values.dtype.kind != "U" else _wide(values)
            words = np.ascontiguousarray(exact).reshape(-1).view(np.uint32).copy()
            mix_rows(words, np.arange(rows + 1) * (len(words) // rows), digest)
    return {"precedence": np.zeros(rows)} | arrays | {"digest": digest}, dims


def stage(store: Store, series: Series, key: str | None = None, origin: str = "") -> Piece:
    """Put a series aside, under `key` or a name taken from its content; `origin` is its file."""
    check_name(series.group.partition("/")[2])
    arrays, dims = stored_form(series)
    dataset, rows = series.dataset, len(arrays["time"])
    note = {
        "dims": dims,
        "scalars": [
            str(name) for name, coord in dataset.coords.items() if name not in dataset.dims
        ],
        "attrs": json.loads(json.dumps(dataset.attrs, default=lambda value: value.tolist())),
        "origin": origin,
    }
    grid = describe_grid(
        {name: arrays[name] for name in dims if dims[name] == (name,) != ("time",)}
    )
    first = float(np.fmin.reduce(arrays["time"], initial=np.inf))
    return put_piece(store, Piece(key or "", series.group, rows, first, grid), arrays, note)


def _wide(values: Array) -> Array:
    return values if values.dtype.kind == "U" else values.astype(np.int32)


def put_piece(store: Store, piece: Piece, arrays: dict[str, Array], note: dict[str, Any]) -> Piece:
    """Write a piece's arrays as they will be stored."""
    blob = encode_blob(arrays, note | {"piece": piece})
    piece = piece._replace(key=piece.key or xxhash.xxh3_128_hexdigest(blob))
    store.objects.put(_path(piece.key), blob)
    return piece


def staged(store: Store, key: str) -> Piece | None:
    """The piece that an earlier, killed run staged under `key`, if there is one."""
    if not is_staged(store, key):
        return None
    return Piece(*read_blob(store.objects, _path(key), ())[1]["piece"])._replace(key=key)


def is_staged(store: Store, key: str) -> bool:
    """Whether there is a piece under `key`."""
    return store.objects.get(_path(key), 0, 1) is not None


def read_piece(
    store: Store, key: str, names: Iterable[str] | None = None
) -> tuple[dict[str, Array], dict[str, Any]]:
    """A piece's arrays and its note."""
    return read_blob(store.objects, _path(key), names)


def discard(store: Store, keys: Iterable[str]) -> None:
    """Remove pieces."""
    store.objects.for_all(store.objects.delete_object, map(_path, keys))


def discard_all(store: Store, prefix: str) -> None:
    """Remove the pieces whose keys start with `prefix`."""
    discard(store, (key for key in store.objects.names(STAGED) if key.startswith(prefix)))


def _path(key: str) -> str:
    return f"{STAGED}/{key.replace('/', '-')}"
