"""Classic netCDF, read and written directly: for small files the library's overhead dominates."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodask.core.records import Array

#: What a file starts with.
MAGIC = b"CDF\x01", b"CDF\x02"

_TYPE_CODES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12

#: In the order of the scanning kernel's fault codes.
_FAULTS = (
    None,
    "not a classic netCDF file",
    "the netCDF header is cut off, or claims more than the file holds",
    "the netCDF header is corrupt",
    "the file is cut off: its header promises more data than it holds",
)


def is_classic(data: bytes) -> bool:
    """Whether `scan` can read this file."""
    return data.startswith(MAGIC)


class JoinedFiles:
    """Files end to end in one buffer. Adding each as it comes copies it while it is cached."""

    def __init__(self, room: int = 0) -> None:
        self.starts: list[int] = []
        self.sizes: list[int] = []
        #: How many bytes they take.
        self.end = 0
        self._room = np.empty(room, np.uint8).data

    @classmethod
    def of(cls, files: "JoinedFiles | Sequence[bytes]") -> "JoinedFiles":
        if isinstance(files, JoinedFiles):
            return files
        joined = cls(sum(map(len, files)) + 3 * len(files))
        for data in files:
            joined.append(data)
        return joined

    @classmethod
    def within(cls, room: memoryview, starts: list[int], sizes: list[int]) -> "JoinedFiles":
        """Files that are in a buffer already. It and they start and end as `append` has them."""
        joined = cls()
        joined._room, joined.starts, joined.sizes, joined.end = room, starts, sizes, len(room)
        return joined

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, file: int) -> bytes:
        return bytes(self._room[self.starts[file] :][: self.sizes[file]])

    @property
    def buffer(self) -> Array:
        return np.asarray(self._room[: self.end])

    def append(self, data: bytes) -> None:
        """Files start on multiples of four bytes, as their values do within them."""
        start, size = self.end, len(data)
        end = start + (size + 3) // 4 * 4
        if end > len(self._room):
            self._room, before = np.empty(end + start, np.uint8).data, self._room
            self._room[:start] = before[:start]
        self._room[start : start + size] = data
        self.starts.append(start)
        self.sizes.append(size)
        self.end = end


@dataclass(frozen=True)
class Scan:
    """The headers of many files, as tables with a row for each file."""

    buffer: Array
    fault_codes: Array
    variable_names: Sequence[str]
    attribute_names: Sequence[str]
    layouts: Array
    packings: Array
    numbers: Array
    texts: Array

    def fault(self, file: int) -> str | None:
        """Why the file cannot be read, if it cannot."""
        return _FAULTS[self.fault_codes[file]]

    def lengths(self, variable: str) -> Array:
        """The variable's number of values; -1 where there is no such numeric 1-D variable."""
        return self.layouts[:, self.variable_names.index(variable), 0]

    def number(self, attribute: str) -> Array:
        """A global attribute's first value; NaN where it is absent, text or -999."""
        return self.numbers[:, self.attribute_names.index(attribute)]

    def text(self, attribute: str) -> Array:
        """The start of a global text attribute, as bytes; empty where it is absent."""
        return self.texts[:, self.attribute_names.index(attribute)]

    def values(self, variables: Iterable[str], files: Array, offsets: Array, dtype: str) -> Array:
        """A row for each variable: several files' values end to end, unpacked, NaN for fill values.

        A file that lacks it gives NaN too.
        """
        from ionodask.formats.containers.netcdf_kernels import gather

        columns = [self.variable_names.index(name) for name in variables]
        values = np.empty((len(columns), offsets[-1]), dtype)
        # File by file, so that the buffer is read in its order.
        parts = (files[:, None] * len(self.variable_names) + columns).ravel()
        layouts, packings = (t.reshape(-1, 4).take(parts, 0) for t in (self.layouts, self.packings))
        starts = (offsets[:-1, None] + offsets[-1] * np.arange(len(columns))).ravel()
        ends = starts + np.diff(offsets).repeat(len(columns))
        gather(self.buffer, layouts, packings, starts, ends, values.ravel())
        return values


def scan(
    files: JoinedFiles | Sequence[bytes], variables: Sequence[str], attributes: Sequence[str]
) -> Scan:
    """Find the named variables and global attributes, in any letter case, in each file."""
    from ionodask.formats.containers.netcdf_kernels import MAX_DIMENSIONS, TEXT_BYTES, scan_headers

    joined = JoinedFiles.of(files)
    buffer = joined.buffer
    starts, sizes = np.array(joined.starts, np.int64), np.array(joined.sizes, np.int64)
    faults = np.zeros(len(sizes), np.int64)
    layouts = np.full((len(sizes), len(variables), 4), -1, np.int64)
    packings = np.zeros((len(sizes), len(variables), 4))
    numbers = np.full((len(sizes), len(attributes)), np.nan)
    texts = np.zeros((len(sizes), len(attributes), TEXT_BYTES), np.uint8)
    scan_headers(
        buffer,
        starts,
        sizes,
        _name_table(variables),
        _name_table(attributes),
        _name_table(("_FillValue", "missing_value", "scale_factor", "add_offset")),
        faults,
        layouts,
        packings,
        numbers,
        texts,
        np.zeros(MAX_DIMENSIONS, np.int64),
        np.zeros(4),
        np.zeros((4, TEXT_BYTES), np.uint8),
    )
    numbers[numbers == -999] = np.nan
    strings = texts.view(f"S{TEXT_BYTES}")[..., 0]
    return Scan(buffer, faults, variables, attributes, layouts, packings, numbers, strings)


def _name_table(names: Sequence[str]) -> Array:
    """A row for each name: its length, then its characters."""
    rows = [bytes([len(name)]) + name.encode() for name in names]
    return np.array(rows, "S32").view(np.uint8).reshape(len(names), 32)


def write_classic(
    dimensions: Mapping[str, int],
    variables: Mapping[str, tuple[Sequence[str], Array, Mapping[str, Any]]],
    attrs: Mapping[str, Any],
) -> bytes:
    """A classic netCDF file. Each variable is its dimensions' names, its values and attributes."""
    order = list(dimensions)
    head = b"CDF\x01" + _integers(0)
    head += _list(_DIMENSIONS, [_name(name) + _integers(size) for name, size in dimensions.items()])
    head += _attributes(attrs)
    entries, blocks = [], []
    for name, (dims, values, variable_attrs) in variables.items():
        dims = (dims,) if isinstance(dims, str) else dims
        if np.shape(values) != tuple(dimensions[dim] for dim in dims):
            raise ValueError(f"{name} does not have the shape of its dimensions")
        code, _, block = _encode(values)
        shape = _integers(len(dims), *map(order.index, dims))
        entries.append(
            _name(name) + shape + _attributes(variable_attrs) + _integers(code, len(block))
        )
        blocks.append(block)
    begin = len(head) + 8 + sum(len(entry) + 4 for entry in entries)
    for index, block in enumerate(blocks):
        entries[index] += _integers(begin)
        begin += len(block)
    return b"".join([head, _list(_VARIABLES, entries), *blocks])


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _pad(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _name(name: str) -> bytes:
    return _integers(len(name.encode())) + _pad(name.encode())


def _list(tag: int, entries: list[bytes]) -> bytes:
    return _integers(tag if entries else 0, len(entries)) + b"".join(entries)


def _attributes(attrs: Mapping[str, Any]) -> bytes:
    entries = []
    for name, value in attrs.items():
        code, count, block = _encode(value)
        entries.append(_name(name) + _integers(code, count) + block)
    return _list(_ATTRIBUTES, entries)


def _encode(value: Any) -> tuple[int, int, bytes]:
    """The type code, the count and the padded bytes of text or numbers."""
    if isinstance(value, str | bytes):
        text = value.encode() if isinstance(value, str) else value
        return _TYPE_CODES["S1"], len(text), _pad(text)
    array = np.asarray(value)
    kind = array.dtype.str[1:]
    if kind not in _TYPE_CODES:
        fits = array.dtype.kind in "biu" and np.array_equal(array.astype("i4"), array)
        kind = "i4" if fits else "f8"
    return _TYPE_CODES[kind], array.size, _pad(array.astype(f">{kind}").tobytes())
