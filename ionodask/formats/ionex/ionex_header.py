"""The header of an IONEX file, and the fields of its labelled records."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.physics.constants import MEAN_RADIUS

_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)")
_MAX_NODES = 36_001


@dataclass(frozen=True)
class Axis:
    """Evenly spaced nodes, in the file's order."""

    first: float
    step: float
    size: int

    @property
    def nodes(self) -> Array:
        """The coordinates."""
        return np.round(self.first + self.step * np.arange(self.size), 6) + 0.0

    def index(self, value: float) -> int | None:
        """The node at `value`, which a file rounds to one decimal."""
        index = round((value - self.first) / self.step) if self.step else 0
        near = abs(self.first + index * self.step - value) < 0.051
        return index if near and 0 <= index < self.size else None


@dataclass(frozen=True)
class Header:
    """What the body needs of the header. `size` is its length in bytes."""

    size: int
    heights: Axis
    latitudes: Axis
    longitudes: Axis
    exponent: int
    base_radius: float
    map_count: int | None
    last_epoch: float | None


def label_of(line: bytes) -> bytes:
    """A record's label, from column 61."""
    return line[60:].strip().upper()


def numbers(line: bytes, count: int, indent: int = 0) -> list[float]:
    """A record's numbers: fields of six characters, which may touch, or else wherever they are."""
    end = indent + 6 * count
    fields = [line[at : at + 6].strip() for at in range(indent, end, 6)]
    if (line[:indent] + line[end:60]).strip() or not all(map(_NUMBER.fullmatch, fields)):
        fields = _NUMBER.findall(line[:60])
    if len(fields) < count:
        raise unreadable(line)
    return [float(field) for field in fields[:count]]


def unreadable(line: bytes) -> FormatError:
    """The error for a line that is not what its place or its label calls for."""
    return FormatError(f"cannot read the line {' '.join(line[:80].decode('latin-1').split())!r}")


def epoch(line: bytes) -> float:
    """An epoch in UTC seconds since 1970. Hour 24 and second 60 run over."""
    year, month, day, hour, minute, second = numbers(line, 6)
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    clock = 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61
    try:
        date = dt.datetime(int(year), int(month), int(day), tzinfo=dt.UTC)
    except (ValueError, OverflowError):
        raise unreadable(line) from None
    if not (clock and 1900 <= year <= 2200):
        raise unreadable(line)
    return date.timestamp() + 3600 * hour + 60 * minute + second


def exponent(line: bytes) -> int:
    """The power of ten in an EXPONENT record."""
    (value,) = numbers(line, 1)
    if abs(value) > 9 or not value.is_integer():
        raise unreadable(line)
    return int(value)


def _axis_of_rows(data: bytes, label: bytes) -> tuple[float, float, float]:
    """The first node, the last and the step of an axis that only the rows' own records give."""
    found = re.finditer(rb"^.{60}LAT/LON1/LON2/DLON/H", data, re.MULTILINE | re.IGNORECASE)
    rows = [numbers(line, 5, indent=2) for line in dict.fromkeys(each[0] for each in found)]
    if not rows:
        raise FormatError(f"the header has no {label.decode()} record")
    if label.startswith(b"LON"):
        return rows[0][1], rows[0][2], rows[0][3]
    nodes = list(dict.fromkeys(row[0 if label.startswith(b"LAT") else 4] for row in rows))
    return nodes[0], nodes[-1], (nodes[-1] - nodes[0]) / max(len(nodes) - 1, 1)


def read_header(data: bytes) -> Header:
    """The header of a file whose lines end in LF or CRLF."""
    lines, size = {}, 0
    while True:
        if size >= len(data):
            raise FormatError("the file is cut off in its header: there is no END OF HEADER")
        stop = data.find(b"\n", size) + 1 or len(data)
        line, size = data[size:stop].rstrip(), stop
        if label_of(line) == b"END OF HEADER":
            break
        lines[label_of(line)] = line

    def axis(label: bytes, low: float, high: float) -> Axis:
        if label in lines:
            first, last, step = numbers(lines[label], 3, indent=2)
        else:
            first, last, step = _axis_of_rows(data, label)
        steps = (last - first) / step if step else 0.0 if first == last else -1.0
        inside = low <= min(first, last) and max(first, last) <= high
        if not (inside and 0 <= steps < _MAX_NODES and abs(steps - round(steps)) < 1e-3):
            raise FormatError(f"{label.decode()} is not a grid: {first:g} to {last:g} by {step:g}")
        return Axis(first, step, round(steps) + 1)

    def optional(label: bytes) -> float | None:
        found = _NUMBER.search(lines.get(label, b"")[:60])
        return float(found[0]) if found else None

    count = optional(b"# OF MAPS IN FILE")
    return Header(
        size=size,
        heights=axis(b"HGT1 / HGT2 / DHGT", 0, 100_000),
        latitudes=axis(b"LAT1 / LAT2 / DLAT", -90, 90),
        longitudes=axis(b"LON1 / LON2 / DLON", -360, 360),
        exponent=exponent(lines[b"EXPONENT"]) if b"EXPONENT" in lines else -1,
        base_radius=optional(b"BASE RADIUS") or MEAN_RADIUS,
        map_count=None if count is None else int(count),
        last_epoch=epoch(lines[b"EPOCH OF LAST MAP"]) if b"EPOCH OF LAST MAP" in lines else None,
    )
