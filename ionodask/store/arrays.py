"""Zarr 3 arrays that are chunked along their first axis, a whole chunk at a time.

Chunks are encoded here, with numcodecs, because the store decides the order of every write and
commits metadata apart from data, and because zarr-python's cost for each small chunk would exceed
that of inverting it. The tests read everything back with zarr-python.
"""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, blosc

from ionodask.core.records import Array
from ionodask.store.change_log import Guard
from ionodask.store.objects import Objects
from ionodask.store.schema.variable import TIME_ENCODING, Variable

Node = dict[str, Any]

_CODEC, _LEVEL = "lz4", 2
_BLOSC_HEADER = 16
#: The CRC-32C of anything that ends with its own CRC-32C.
_CRC_RESIDUE = 0x48674BC7


def _unthreaded(call: Callable[..., Any], *arguments: Any) -> Any:
    """Blosc's threads would order its blocks by chance, and packs are named after their bytes.

    numcodecs lends them to the main thread alone, and has no switch but this global one.
    """
    if threading.current_thread() is not threading.main_thread():
        return call(*arguments)
    before, blosc.use_threads = blosc.use_threads, False
    try:
        return call(*arguments)
    finally:
        blosc.use_threads = before


def compress(data: Array | bytes, typesize: int = 1) -> list[bytes]:
    """Blosc with a byte shuffle, then a CRC-32C. The two parts are left for the caller to join."""
    packed = _unthreaded(blosc.compress, data, _CODEC.encode(), _LEVEL, blosc.SHUFFLE, 0, typesize)
    return [packed, google_crc32c.value(packed).to_bytes(4, "little")]


def expand(data: bytes | Array) -> Array | None:
    """The inverse of `compress`, as writable uint8; None if the checksum fails.

    `data` may be a read-only view of bytes.
    """
    if len(data) < _BLOSC_HEADER or google_crc32c.value(data) != _CRC_RESIDUE:
        return None
    values = np.empty(int.from_bytes(bytes(data[4:8]), "little"), np.uint8)
    if len(values):
        _unthreaded(blosc.decompress, np.frombuffer(data, np.uint8)[:-4], values)
    return values


def array_node(
    variable: Variable, dims: tuple[str, ...], shape: tuple[int, ...], chunk_rows: int
) -> Node:
    """The `zarr.json` of an array."""
    attrs = variable.cf_attrs() | (TIME_ENCODING if variable.dtype == "time" else {})
    if variable.dtype == "str":
        data_type, fill, size = "string", "", 1
        serialiser: Node = {"name": "vlen-utf8", "configuration": {}}
    else:
        dtype = np.dtype("f8" if variable.dtype == "time" else variable.dtype)
        data_type, size = dtype.name, dtype.itemsize
        fill = "NaN" if dtype.kind == "f" else dtype.type(variable.fill or 0).item()
        serialiser = {"name": "bytes", "configuration": {"endian": "little"}}
    packing = {"typesize": size, "cname": _CODEC, "clevel": _LEVEL, "shuffle": "shuffle"}
    chunk_shape = [max(length, 1) for length in (chunk_rows, *shape[1:])[: len(shape)]]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": data_type,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        # Flat keys: a folder for each chunk would double the inodes.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": fill,
        "codecs": [
            serialiser,
            {"name": "blosc", "configuration": packing | {"blocksize": 0}},
            {"name": "crc32c"},
        ],
        "attributes": attrs,
        "dimension_names": list(dims),
    }


def is_ours(node: Node) -> bool:
    """Whether an array has the form that `array_node` gives, which no other program chooses."""
    keys = node.get("chunk_key_encoding", {})
    flat = keys.get("name") == "default" and keys.get("configuration") == {"separator": "."}
    return flat and [codec["name"] for codec in node["codecs"][1:]] == ["blosc", "crc32c"]


@dataclass(frozen=True)
class ChunkedArray:
    """An array's chunks. Writing one does not change the array's committed shape."""

    objects: Objects
    path: str
    node: Node
    #: A reader's. The writer, who holds the lock, needs none.
    guard: Guard | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.node["shape"])

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(object if self.node["data_type"] == "string" else self.node["data_type"])

    @property
    def chunk_shape(self) -> tuple[int, ...]:
        return tuple(self.node["chunk_grid"]["configuration"]["chunk_shape"])

    @property
    def chunk_rows(self) -> int:
        return self.chunk_shape[0] if self.shape else 1

    @property
    def chunk_count(self) -> int:
        return -(-self.shape[0] // self.chunk_rows) if self.shape else 1

    @property
    def fill(self) -> Any:
        return np.nan if self.node["fill_value"] == "NaN" else self.node["fill_value"]

    def key(self, index: int) -> str:
        """The chunk's key in the store."""
        return f"{self.path}/c" + (f".{index}" + ".0" * (len(self.shape) - 1) if self.shape else "")

    def blank(self) -> Array:
        """A chunk of fill values."""
        return np.full(self.chunk_shape, self.fill, self.dtype)

    def reading(self, stop: int) -> AbstractContextManager[None]:
        """Refuse what the block reads of the rows before `stop`, if a writer has changed any."""
        if self.guard is None:
            return nullcontext()
        return self.guard.reading(min(stop, self.shape[0]) if self.shape else 1)

    def read_chunk(self, index: int, required: bool = False) -> Array:
        """A whole chunk. One that was never written holds fill values."""
        with self.reading((index + 1) * self.chunk_rows):
            return self.decode_chunk(index, required)

    def decode_chunk(self, index: int, required: bool = False) -> Array:
        """As `read_chunk`, for use within `reading`."""
        data = self.objects.get(self.key(index))
        if data is None and not required:
            if self.guard is not None:
                self.guard.check_there()
            return self.blank()
        if data is None or (raw := expand(data)) is None:
            raise self.objects.damaged(self.key(index))
        values = VLenUTF8().decode(raw) if self.dtype == object else raw.view(self.dtype)
        values = np.reshape(values, self.chunk_shape)
        if self.guard is None:
            return values
        return self.guard.as_opened(self.path.rpartition("/")[2], index, values, self.fill)

    def write_chunk(self, index: int, values: Array) -> None:
        """Replace a chunk, with all its rows or with its first ones."""
        if np.shape(values) != self.chunk_shape:
            whole = self.blank()
            whole[: len(values)] = values
            values = whole
        values = np.ascontiguousarray(values, self.dtype)
        if self.dtype == object:
            pieces = compress(bytes(VLenUTF8().encode(values)))
        else:
            pieces = compress(values, self.dtype.itemsize)
        self.objects.put(self.key(index), pieces)

    def write_all(self, values: Array) -> None:
        """Replace every chunk."""
        rows = self.chunk_rows
        for index in range(self.chunk_count):
            self.write_chunk(index, values[index * rows :][:rows] if self.shape else values)

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """A range of rows."""
        if not self.shape:
            return self.read_chunk(0)
        start, stop, _ = slice(start, stop).indices(self.shape[0])
        rows = self.chunk_rows
        values = np.empty((max(stop - start, 0), *self.shape[1:]), self.dtype)

        def fill(index: int) -> None:
            first, last = max(start, index * rows), min(stop, (index + 1) * rows)
            chunk = self.decode_chunk(index)[first - index * rows : last - index * rows]
            values[first - start : last - start] = chunk

        with self.reading(stop):
            indices = range(start // rows, -(-stop // rows) if len(values) else 0)
            self.objects.for_all(fill, indices)
        return values

    def take(self, rows: Array) -> Array:
        """The given rows, in any order. Each chunk that holds one is read once."""
        values = np.empty((len(rows), *self.shape[1:]), self.dtype)
        chunks, within = np.divmod(rows, self.chunk_rows)
        order = np.argsort(chunks, kind="stable")
        indices, firsts = np.unique(chunks[order], return_index=True)

        def fill(part: tuple[int, Array]) -> None:
            index, at = part
            texts = self._even_texts(index, within[at]) if self.dtype == object else None
            values[at] = self.decode_chunk(index)[within[at]] if texts is None else texts

        with self.reading(int(rows.max(initial=-1)) + 1):
            parts = zip(indices.tolist(), np.split(order, firsts[1:]), strict=False)
            self.objects.for_all(fill, parts)
        return values

    def _even_texts(self, index: int, rows: Array) -> list[str] | None:
        """A few texts of a chunk, without decoding the rest; None unless all are equally long.

        A chunk holds their number, then each one's length and bytes; the numbers take four bytes.
        """
        if len(rows) > self.chunk_rows // 8:
            return None
        data = self.objects.get(self.key(index))
        if data is None or (raw := expand(data)) is None:
            return None
        step, rest = divmod(len(raw) - 4, self.chunk_rows)
        if rest or (np.ndarray(self.chunk_rows, "<u4", raw, 4, step) != step - 4).any():
            return None
        text = raw.data
        return [str(text[8 + row * step : 4 + (row + 1) * step], "utf-8") for row in rows.tolist()]
