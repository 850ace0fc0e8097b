"""The maps of an IONEX file, in the file's own order of axes."""

import re
from dataclasses import dataclass, field

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.ionex import ionex_header as records
from ionodask.formats.ionex.ionex_header import Header

_KINDS = ("TEC", "RMS", "HEIGHT")
_STARTS = {f"START OF {kind} MAP".encode(): kind for kind in _KINDS}
_ENDS = {f"END OF {kind} MAP".encode() for kind in _KINDS}
_ROW = b"LAT/LON1/LON2/DLON/H"
_WHOLE = re.compile(rb"END OF (FILE|\w+ MAP)\W*$", re.IGNORECASE)


@dataclass
class _Map:
    kind: str
    epoch: float | None = None
    #: For each row of (height, latitude): where its values start, and their exponent.
    rows: dict[int, tuple[int, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Body:
    """Epochs in UTC seconds, and maps in TECU on (epoch, height, latitude, longitude)."""

    tec_epochs: Array
    tec: Array
    rms_epochs: Array
    rms: Array
    #: Whether END OF FILE is there.
    ended: bool


def read_body(data: bytes, header: Header) -> Body:
    """Every map; each must be whole."""
    from ionodask.formats.ionex.ionex_kernels import MISSING, split_lines

    values = np.empty(len(data) // 5 + 1, np.int32)
    lines = np.empty((len(data) // 60 + 2, 3), np.int64)  # A true record is longer than 60 bytes.
    count, found = split_lines(np.frombuffer(data, np.uint8), header.size, values, lines)
    walk = _Walk(header)
    walk.through(data, _without_comments(data, lines[:found]), count)

    def stack(kind: str) -> tuple[Array, Array]:
        maps = [each for each in walk.maps if each.kind == kind]
        rows = [each.rows[row] for each in maps for row in range(len(each.rows))]
        starts, exponents = np.array(rows, np.int64).reshape(-1, 2).T
        width = header.longitudes.size
        counts = np.lib.stride_tricks.sliding_window_view(values, width)[starts]
        scaled = (counts / 10.0 ** -exponents[:, None]).astype(np.float32)
        scaled[counts == MISSING] = np.nan
        shape = (len(maps), header.heights.size, header.latitudes.size, width)
        return np.array([each.epoch for each in maps], np.float64), scaled.reshape(shape)

    if not any(each.kind == "TEC" for each in walk.maps):
        raise FormatError("there is no TEC map" + ("" if walk.ended else ": the file is cut off"))
    return Body(*stack("TEC"), *stack("RMS"), walk.ended)


def _without_comments(data: bytes, lines: Array) -> Array:
    keep = np.ones(len(lines), bool)
    last_letters = np.frombuffer(data, np.uint8)[lines[:, 1] - 1]
    for index in np.flatnonzero(np.isin(last_letters, list(b"Tt"))):
        keep[index] = not records.label_of(data[slice(*lines[index, :2])]).endswith(b"COMMENT")
    return lines[keep]


class _Walk:
    """Follows the labelled records, to find which values belong where."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.maps: list[_Map] = []
        self.current: _Map | None = None
        self.exponent = header.exponent
        self.ended = False
        self.known_rows: dict[bytes, int] = {}

    def through(self, data: bytes, lines: Array, count: int) -> None:
        """Take each record, with the values between it and the next."""
        starts, ends, befores = lines.T.tolist()
        if (befores[0] if befores else count) > 0:
            raise FormatError("there are values before the first map")
        width = self.header.longitudes.size
        for start, end, before, after in zip(
            starts, ends, befores, [*befores[1:], count], strict=False
        ):
            line = data[start:end]
            try:
                row = self.known_rows.get(line)
                if row is None:
                    row = self._record(line)
                if after - before != (0 if row is None else width):
                    raise self._miscount(row, after - before)
                if row is not None:
                    if self.current is None or row in self.current.rows:
                        raise FormatError("a row is repeated, or outside any map")
                    self.current.rows[row] = (before, self.exponent)
            except FormatError as error:
                last = end in ends[-2:] and not _WHOLE.search(data[-200:])
                cause = f"the file is cut off after {self._progress()}" if last else error
                number = data.count(b"\n", 0, start) + 1
                raise FormatError(f"{cause} (line {number})") from None
            if self.ended:
                if b"START OF TEC MAP" in data[end:].upper():
                    raise FormatError("there are maps after END OF FILE: split the joined files")
                return
        if self.current is not None:
            raise FormatError(f"the file is cut off after {self._progress()}")

    def _miscount(self, row: int | None, count: int) -> FormatError:
        if row is None:
            return FormatError("there are values outside any row")
        return FormatError(f"a row has {count} readable values, not {self.header.longitudes.size}")

    def _progress(self) -> str:
        tec, rms = (sum(each.kind == kind for each in self.maps) for kind in ("TEC", "RMS"))
        return f"{tec} TEC maps" + (f" and {rms} RMS maps" if rms else "")

    def _record(self, line: bytes) -> int | None:
        """Act on a record; for the header of a row, return the row's number."""
        label = records.label_of(line)
        if label == _ROW:
            self.known_rows[line] = self._row(line)
            return self.known_rows[line]
        if label in _STARTS or label in _ENDS or label == b"END OF FILE":
            self._close()
            self.current = _Map(_STARTS[label]) if label in _STARTS else None
            self.ended = label == b"END OF FILE"
        elif label == b"EPOCH OF CURRENT MAP" and self.current is not None:
            self.current.epoch = records.epoch(line)
        elif label == b"EXPONENT":
            self.exponent = records.exponent(line)
        elif label.startswith(b"IONEX VERSION"):
            raise FormatError("there is a second header: split the joined files")
        else:
            raise records.unreadable(line)
        return None

    def _row(self, line: bytes) -> int:
        header = self.header
        latitude, first, last, _, height = records.numbers(line, 5, indent=2)
        layer = header.heights.index(height) if header.heights.size > 1 else 0
        row = header.latitudes.index(latitude)
        columns = header.longitudes.index(first), header.longitudes.index(last)
        if layer is None or row is None or columns != (0, header.longitudes.size - 1):
            raise FormatError("a row is not on the grid that the header gives")
        return layer * header.latitudes.size + row

    def _close(self) -> None:
        if self.current is None:
            return
        kind, rows = self.current.kind, len(self.current.rows)
        expected = self.header.heights.size * self.header.latitudes.size
        if rows != expected:
            raise FormatError(f"a {kind} map has {rows} rows, not {expected}")
        if self.current.epoch is None:
            raise FormatError(f"a {kind} map has no epoch")
        self.maps.append(self.current)
