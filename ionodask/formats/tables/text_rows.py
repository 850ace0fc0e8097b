"""Rows of text under a header. A damaged row is left out and reported; the others are kept."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.physics.time import DAY

#: How files and people write a missing value, in lower case. So is any run of dashes.
GAPS = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "n.a.", "null", "none", "missing", "?", ".", "\u2014"]
)

# 1930 to 2100, in seconds since 1970: any other time is a misreading.
_EARLIEST, _LATEST = -1.27e9, 4.1e9


class Rows:
    """The fields of each row, and what is wrong with those that cannot be used."""

    def __init__(
        self, rows: Iterable[tuple[int, Sequence[str]]], width: int, hint: str = ""
    ) -> None:
        """Take each row's line number and fields; one without `width` fields is damaged."""
        self._faults: dict[int, str] = {}
        lines, kept = [], []
        for line, fields in rows:
            if len(fields) == width:
                lines.append(line)
                kept.append(fields)
            else:
                advice = hint if len(fields) > width else ""
                self._faults[line] = f"{len(fields)} fields where there should be {width}{advice}"
        self.lines = np.array(lines, np.int64)
        self._fields = np.array(kept, object).reshape(len(kept), width)
        self._total = len(kept) + len(self._faults)
        self.good = np.ones(len(kept), bool)

    def text(self, column: int) -> Array:
        """A column as it was written."""
        return self._fields[:, column]

    def numbers(self, column: int) -> Array:
        """A column as floats, with NaN for a gap. Any other text damages its row."""
        return self.parse(self.text(column))

    def parse(self, cells: Array) -> Array:
        """As `numbers`, for a column whose cells have been respelt."""
        try:
            values = cells.astype(np.float64)
        except ValueError:
            values = np.array([_number(cell) for cell in cells], np.float64)
        self.refuse(np.isinf(values), "is not a number", cells)
        return np.where(np.isinf(values), np.nan, values)

    def times(self, seconds: Array, cells: Array) -> Array:
        """Pass UTC seconds on; a row whose time is missing or impossible is damaged."""
        self.refuse(~plausible(seconds), "is not a valid date and time", cells)
        return seconds

    def refuse(self, damaged: Array, cause: str, cells: Array) -> None:
        """Mark rows as damaged, by the cell that shows it."""
        for row in np.flatnonzero(damaged & self.good):
            self._faults[int(self.lines[row])] = f"{str(cells[row])[:40]!r} {cause}"
        self.good &= ~damaged

    def refuse_cut_end(self, text: str) -> None:
        """In a fixed-width file, a last line that stops short was cut off inside a number."""
        before, _, last = text.rpartition("\n")
        previous = before[before.rfind("\n") + 1 :]
        short = len(last.rstrip()) < len(previous.rstrip()) and len(last.split()) > 0
        if short and len(self.lines) and self.lines[-1] == text.count("\n") + 1:
            self._faults[int(self.lines[-1])] = "the file is cut off"
            self.good[-1] = False

    def fault(self) -> str | None:
        """What was left out, if anything; an error if that is most rows."""
        if not self._total:
            raise FormatError("there is a header, but no rows of data")
        if not self._faults:
            return None
        line = min(self._faults)
        first = f"line {line}: {self._faults[line]}"
        if 2 * len(self._faults) > self._total:
            raise FormatError(f"{first} ({len(self._faults)} of {self._total} rows are unreadable)")
        return f"left out {len(self._faults)} of {self._total} rows as unreadable, first {first}"


def split_lines(lines: Sequence[str], before: int = 0) -> list[tuple[int, list[str]]]:
    """The number and blank-separated fields of each line that is not empty or a comment."""
    split = ((number, line.split()) for number, line in enumerate(lines, before + 1))
    return [(number, fields) for number, fields in split if fields and fields[0][0] != "#"]


def plausible(seconds: ArrayLike) -> Array:
    """Whether UTC seconds could be the time of a measurement."""
    return np.greater(seconds, _EARLIEST) & np.less(seconds, _LATEST)


def iso_seconds(cells: Array) -> Array:
    """UTC seconds of ISO 8601 times, or NaN."""
    times = pd.to_datetime(pd.Series(cells), format="ISO8601", utc=True, errors="coerce")
    return (times.dt.tz_localize(None).to_numpy("datetime64[us]") - np.datetime64(0, "us")) / (
        np.timedelta64(1, "s")
    )


def calendar_seconds(
    year: Array, month: Array, day: Array, hour: ArrayLike, minute: ArrayLike, second: ArrayLike
) -> Array:
    """UTC seconds of calendar fields, or NaN. 24:00 and second 60 run into what follows."""
    hour, minute, second = np.asarray(hour), np.asarray(minute), np.asarray(second)
    valid = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (year == np.floor(year)) & (month == np.floor(month)) & (day == np.floor(day))
    valid &= (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61)
    valid &= hour <= 24
    clock = np.where(valid, hour, 0) * 3600 + np.where(valid, minute, 0) * 60
    clock = clock + np.where(valid, second, 0)
    months = np.where(valid, year, 1970) * 12 + np.where(valid, month, 1) - 1970 * 12 - 1
    start, end = (
        (months.astype(np.int64) + step).astype("M8[M]").astype("M8[D]").astype(np.int64)
        for step in (0, 1)
    )
    valid &= (day <= end - start) & (clock < 86401)
    return np.where(valid, (start + np.where(valid, day, 1) - 1) * DAY + clock, np.nan)


def _number(cell: str) -> float:
    """The cell's value; NaN for a gap, and infinity for anything else."""
    try:
        return float(cell)
    except ValueError:
        return np.nan if cell.strip("-\u2013_ ").lower() in GAPS else np.inf
