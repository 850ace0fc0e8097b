"""Rows of text under a header. A damaged row is left out and reported; the others are kept."""

import functools
import itertools
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.text_cells import BLOCK_ROWS, LONGEST_LINE, Cells, lines_of
from ionodask.physics.time import DAY

#: How files and people write a missing value, in lower case. So is any run of dashes or stars.
GAPS = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "n.a.", "null", "none", "missing", "?", ".", "\u2014"]
)

# 1930 to 2100, in seconds since 1970: any other time is a misreading.
_EARLIEST, _LATEST = -1.27e9, 4.1e9
#: Very short rows cost more memory than their size suggests.
MAX_ROWS = 5_000_000

#: A row's line number and its fields.
Record = tuple[int, list[str]]


class Rows:
    """The fields of each row, and what is wrong with those that cannot be used."""

    def __init__(
        self, rows: Iterable[Record], width: int, hint: str = "", keep: Iterable[int] | None = None
    ) -> None:
        """A row without `width` fields is damaged. Only the columns to `keep` are held."""
        self._total = self._damaged = 0
        self._first: tuple[int, str] | None = None
        self._columns = {at: Cells([]) for at in (range(width) if keep is None else keep)}
        whole, lines = self._whole(rows, width, hint), [np.zeros(0, np.int32)]
        while block := list(itertools.islice(whole, BLOCK_ROWS)):
            if self._total > MAX_ROWS:
                raise FormatError(f"more than the limit of {MAX_ROWS:,} rows: split the table")
            lines.append(np.array([line for line, _ in block], np.int32))
            for at, cells in enumerate(self._columns.values()):
                cells.blocks.append("\n".join([fields[at] for _, fields in block]))
        self.lines = np.concatenate(lines)
        self.good = np.ones(len(self.lines), bool)

    def _whole(self, rows: Iterable[Record], width: int, hint: str) -> Iterator[Record]:
        # With spare fields, so that one column is a tuple too.
        kept = operator.itemgetter(*self._columns, 0, 0)
        for row in rows:
            self._total += 1
            if (count := len(row[1])) == width:
                yield row[0], kept(row[1])
            else:
                advice = hint if count > width else ""
                self._note(1, row[0], f"{count} fields where there should be {width}{advice}")

    def _note(self, count: int, line: int, cause: str) -> None:
        self._damaged += count
        self._first = min(self._first or (line, cause), (line, cause))

    def text(self, *columns: int) -> Cells:
        """A column as it was written; or several, with blanks between."""
        return functools.reduce(Cells.beside, (self._columns[at] for at in columns))

    def numbers(self, column: int) -> Array:
        """A column as floats, with NaN for a gap. Any other text damages its row."""
        return self.parse(self.text(column))

    def parse(self, cells: Cells) -> Array:
        """As `numbers`, for a column whose cells have been respelt."""
        values = cells.map(_numbers)
        self.refuse(wrong := np.isinf(values), "is not a number", cells)
        values[wrong] = np.nan
        return values

    def times(self, seconds: Array, cells: Cells) -> Array:
        """Pass UTC seconds on; a row whose time is missing or impossible is damaged."""
        self.refuse(~plausible(seconds), "is not a valid date and time", cells)
        return seconds

    def refuse(self, damaged: Array, cause: str, cells: Cells) -> None:
        """Mark rows as damaged, by the cell that shows it."""
        if (new := damaged & self.good).any():
            row = np.argmax(new)
            self._note(int(new.sum()), int(self.lines[row]), f"{cells[row][:40]!r} {cause}")
            self.good &= ~new

    def refuse_cut_end(self, text: str) -> None:
        """In a fixed-width file, a last line that stops short was cut off inside a number."""
        previous, last = ["", *text[-4096:].split("\n")][-2:]
        short = 0 < len(last.rstrip()) < len(previous.rstrip())
        if short and self.good[-1:].any() and self.lines[-1] == text.count("\n") + 1:
            self._note(1, int(self.lines[-1]), "the file is cut off")
            self.good[-1] = False

    def fault(self) -> str | None:
        """What was left out, if anything; an error if that is most rows."""
        if not self._total:
            raise FormatError("there is a header, but no rows of data")
        if self._first is None:
            return None
        first = "line {}: {}".format(*self._first)
        if 2 * self._damaged > self._total:
            raise FormatError(f"{first} ({self._damaged} of {self._total} rows are unreadable)")
        return f"left out {self._damaged} of {self._total} rows as unreadable, first {first}"


class Section(NamedTuple):
    """One of several tables that follow each other in a file."""

    heading: re.Match[str]
    #: The end of the text between the heading before and this one.
    above: str
    line: int
    end: int

    def records(self, delimiter: str | None = None) -> Iterator[Record]:
        """The rows under the heading."""
        lines = lines_of(self.heading.string, self.heading.end(), self.end)
        return split_lines(lines, self.line - 1, delimiter)


def sections(text: str, heading: re.Pattern[str]) -> Iterator[Section]:
    """The tables under each match of `heading`, which must run to its line's end."""
    found, line, before = list(heading.finditer(text)), 1, 0
    ends = [text.rfind("\n", 0, each.start()) + 1 for each in found[1:]]
    for match, end in zip(found, [*ends, len(text)], strict=False):
        line += text.count("\n", before, match.end())
        yield Section(match, text[max(before, match.start() - 2**15) : match.start()], line, end)
        before = match.end()


def split_lines(
    lines: Iterable[str], before: int = 0, delimiter: str | None = None
) -> Iterator[Record]:
    """The number and fields of each line that is not empty or a comment."""
    for number, line in enumerate(lines, before + 1):
        if (bare := line.strip()) and bare[0] != "#" and bare.strip(",;`"):
            yield number, bare.split(delimiter) if len(bare) <= LONGEST_LINE else [bare[:40]]


def plausible(seconds: ArrayLike) -> Array:
    """Whether UTC seconds could be the time of a measurement."""
    return np.greater(seconds, _EARLIEST) & np.less(seconds, _LATEST)


def iso_seconds(cells: Sequence[str]) -> Array:
    """UTC seconds of ISO 8601 times, or NaN."""
    times = pd.to_datetime(
        pd.Series(cells, dtype=object), format="ISO8601", utc=True, errors="coerce"
    )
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


def _numbers(cells: list[str]) -> Array:
    try:
        return np.array(list(map(float, cells)))
    except ValueError:
        return np.array(list(map(_number, cells)))


def _number(cell: str) -> float:
    """The cell's value; NaN for a gap, and infinity for anything else."""
    try:
        return float(cell)
    except ValueError:
        return np.nan if cell.strip("-\u2013_* ").lower() in GAPS else np.inf
