"""Find a table's header and delimiter."""

import csv
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass

from ionodask.formats.tables.column_names import QUANTITIES, TIMES, find_columns
from ionodask.formats.tables.text_cells import LONGEST_LINE, lines_of

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 200
# A quick test of a line, before it is split in every way.
_QUANTITY = re.compile(r"f\W?2|f[o0]\W?es|n\W?_?[ei]|dens|critical|peak|lat", re.IGNORECASE)
_PADDING = re.compile(r"[^!#-~\t]")
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')


@dataclass(frozen=True)
class Header:
    """The line that names the columns."""

    line: int
    delimiter: str
    headings: list[str]
    #: The position of each column that is understood, by its key.
    columns: dict[str, int]


def find_header(text: str, needed: Collection[str] = QUANTITIES) -> Header | None:
    """The first line that names a time and one of `needed`, or else the one that comes closest."""
    found, lines = [], list(itertools.islice(lines_of(text), _HEADER_LINES + 40))
    for number, line in enumerate(lines[:_HEADER_LINES]):
        if len(line) > 10_000 or not _QUANTITY.search(line):
            continue
        for delimiter in _DELIMITERS:
            headings = split_cells(line.lstrip("#%").strip(" "), delimiter)
            columns = find_columns(headings)
            if len(headings) > 1 and set(columns) & set(needed):
                timed = bool(set(columns) & TIMES)
                # A title may have the same words, but no numbers follow it at once.
                below = [split_cells(each, delimiter) for each in lines[number + 1 : number + 40]]
                fits = sum(_fits(row, len(headings), delimiter) for row in below)
                if timed or (fits and delimiter != " "):
                    rank = (timed, fits > 0, delimiter != " ", len(columns), number)
                    found.append((rank, Header(number, delimiter, headings, columns)))
    if not found:
        return None
    best = max(found, key=lambda each: each[0])[1]
    # An earlier header with rows of its own is no title.
    for (timed, *_), header in found:
        below = [split_cells(each, best.delimiter) for each in lines[header.line + 1 : best.line]]
        rows = any(len(row) == len(header.headings) and _is_data(row, header) for row in below)
        if header.headings == best.headings or (
            timed and header.delimiter == best.delimiter and rows
        ):
            return header
    return best


def _fits(row: list[str], width: int, delimiter: str) -> bool:
    """Between blanks, a date and its time are two cells under one heading."""
    spare = delimiter == " " and any(re.match(r"\d\d?:\d\d", cell) for cell in row[1:])
    return width <= len(row) <= width + spare and has_digits(row)


def _is_data(row: list[str], header: Header) -> bool:
    times = [row[at] for key, at in header.columns.items() if key in TIMES]
    return has_digits(row) and all(cell[:1].isdigit() for cell in times)


def split_cells(line: str, delimiter: str) -> list[str]:
    """A line's cells, without their quotes."""
    if len(line) > LONGEST_LINE:
        return [line[:40]]
    if delimiter == " ":
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
    cells = line.split(delimiter)
    if not _PADDING.search(line) and (delimiter == "\t" or "\t" not in line):
        return cells
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
    return [cell.strip().strip("\ufeff\u200b\x1a\0") for cell in cells]


def has_digits(row: list[str]) -> bool:
    """Whether at least two cells start like numbers."""
    return sum(bool(re.match(r"\W*\d", cell)) for cell in row) >= 2
