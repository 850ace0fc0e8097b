"""Named arrays and a JSON note in one checksummed object: the form of all private data."""

import functools
import json
import struct
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from ionodask.core.records import Array
from ionodask.store.arrays import compress, expand
from ionodask.store.objects import Objects

_describe = functools.cache(dtype_to_descr)


def encode_blob(arrays: Mapping[str, Array], note: Any = None) -> bytes:
    """The length of a table of contents, that table, then each array, all compressed apart."""
    return b"".join(blob_pieces(arrays, note))


def blob_pieces(arrays: Mapping[str, Array], note: Any = None) -> list[bytes]:
    """What `encode_blob` joins."""
    parts: list[bytes] = []
    table = []
    for name, array in arrays.items():
        flat = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        # Blosc shuffles items of up to 255 bytes.
        parts += (pieces := compress(flat, array.itemsize if array.itemsize < 256 else 1))
        table.append([name, _describe(array.dtype), array.shape, sum(map(len, pieces))])
    head = compress(json.dumps({"note": note, "arrays": table}, sort_keys=True).encode())
    return [struct.pack("<I", sum(map(len, head))), *head, *parts]


def read_blob(
    objects: Objects,
    key: str,
    names: Iterable[str] | None = None,
    optional: bool = False,
) -> tuple[dict[str, Array], Any]:
    """The arrays (all, or those of `names` that it has) and the note of a blob, or of none."""
    if (data := objects.get(key)) is not None:
        return decode_blob(data, objects, key, names)
    if optional:
        return {}, None
    raise objects.damaged(key)


def decode_blob(
    data: bytes | Array, objects: Objects, key: str, names: Iterable[str] | None = None
) -> tuple[dict[str, Array], Any]:
    """The same, from bytes that were read at `key`."""

    def checked(part: Array) -> Array:
        if (raw := expand(part)) is None:
            raise objects.damaged(key)
        return raw

    data = np.frombuffer(data, np.uint8)  # Its slices are not copies.
    at = 4 + int.from_bytes(data[:4].tobytes(), "little")
    head = json.loads(checked(data[4:at]).tobytes())
    wanted = None if names is None else set(names)
    arrays = {}
    for name, descr, shape, size in head["arrays"]:
        if wanted is None or name in wanted:
            arrays[name] = checked(data[at : at + size]).view(descr_to_dtype(descr)).reshape(shape)
        at += size
    return arrays, head["note"]
