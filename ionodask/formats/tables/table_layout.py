"""Find a table's header and delimiter, and what each column holds."""

import csv
import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from ionodask.formats.tables.column_names import QUANTITIES, TIMES, check_distinct, find_columns
from ionodask.formats.tables.text_cells import lines_of
from ionodask.formats.tables.text_rows import Record, Rows

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 200
# A quick test of a line, before it is split in every way.
_QUANTITY = re.compile(r"f\W?2|f[o0]\W?es|n\W?_?[ei]|dens|critical|peak|lat", re.IGNORECASE)
_QUOTED_LINES = 20
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')
_CLOCK = re.compile(r"\d\d?:\d\d")
_UNIT = re.compile(r"[(\[].*[)\]]|\D*|.*m\W*[3³]|.*(hz|km)|.*(ut|gmt).*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The line that names the columns."""

    line: int
    delimiter: str
    headings: list[str]
    #: The position of each column that is understood, by its key.
    columns: dict[str, int]


@dataclass(frozen=True)
class Table:
    """The rows under a header, and the heading of each column with any unit written below it."""

    rows: Rows
    columns: dict[str, int]
    headings: dict[str, str]
    #: The lines above the header.
    title: list[str]
    #: The line on which notes or totals below the rows begin.
    footer: int | None


def find_header(text: str, needed: Collection[str] = QUANTITIES) -> Header | None:
    """The first line that names a time and one of `needed`, or else the one that comes closest."""
    found, lines = [], list(itertools.islice(lines_of(text), _HEADER_LINES + 40))
    for number, line in enumerate(lines[:_HEADER_LINES]):
        if len(line) > 10_000 or not _QUANTITY.search(line):
            continue
        for delimiter in _DELIMITERS:
            headings = _split(line.lstrip("#%").strip(" "), delimiter)
            columns = find_columns(headings)
            if len(headings) > 1 and set(columns) & set(needed):
                timed = bool(set(columns) & TIMES)
                # A title may have the same words, but no numbers follow it at once.
                below = [_split(each, delimiter) for each in lines[number + 1 : number + 40]]
                fits = sum(len(row) == len(headings) and _has_digits(row) for row in below)
                if timed or (fits and delimiter != " "):
                    rank = (timed, fits > 0, delimiter != " ", len(columns), number)
                    found.append((rank, Header(number, delimiter, headings, columns)))
    if not found:
        return None
    best = max(found, key=lambda each: each[0])[1]
    return next(header for _, header in found if header.headings == best.headings)


def read_table(text: str, header: Header) -> Table:
    """Empty rows, comments and repeats of the header are passed over."""
    headings = list(header.headings)
    while not headings[-1] and len(headings) > max(header.columns.values()) + 1:
        headings.pop()
    check_distinct(headings)
    lines = lines_of(text)
    title = list(itertools.islice(lines, header.line + 1))[:-1]
    width, records = len(headings), _records(lines, header)
    first, units = list(itertools.islice(records, 1)), [""] * width
    if first and all(map(_UNIT.fullmatch, first[0][1])):
        units = [*(unit and f"({unit.strip('()[]')})" for unit in first.pop()[1]), *units]
    notes: list[Record] = []
    body = _above_notes(itertools.chain(first, records), header, notes)
    hint = "; quote numbers that have a comma in them" if header.delimiter == "," else ""
    even = _evened(body, width, header.delimiter, text.count("\n") + 1)
    rows = Rows(even, width, hint, header.columns.values())
    labels = {key: f"{headings[at]} {units[at]}".strip() for key, at in header.columns.items()}
    return Table(rows, dict(header.columns), labels, title, notes[0][0] if notes else None)


def _above_notes(
    records: Iterator[Record], header: Header, notes: list[Record]
) -> Iterator[Record]:
    """All but the notes at the end, which are left in `notes`."""
    yield from itertools.islice(records, 1)
    for record in records:
        if len(notes) < _HEADER_LINES and _is_note(record[1], header):
            notes.append(record)
            continue
        if notes:
            yield from notes
            notes.clear()
        yield record


def _evened(records: Iterator[Record], width: int, delimiter: str, last: int) -> Iterator[Record]:
    """Some writers leave out empty cells at a row's end, and some add them.

    But a last row that alone is short and has no line end was cut off.
    """
    ragged = False
    for number, row in records:
        while len(row) > width and not row[-1]:
            row.pop()
        if len(row) < width:
            ragged |= number != last
            if ragged and delimiter != " " and len(row) > 1:
                row += [""] * (width - len(row))
        yield number, row


def _is_note(row: list[str], header: Header) -> bool:
    """Such as `Total` or `Source: ...`: it starts with a word, and has nothing like a time."""
    if not row[0][:1].isalpha():
        return False
    times = [row[at] for key, at in header.columns.items() if key in TIMES and at < len(row)]
    return not any(re.search(r"^\d|\d:\d", cell) for cell in times)


def _records(lines: Iterator[str], header: Header) -> Iterator[Record]:
    numbered, columns = enumerate(lines, header.line + 2), header.columns
    records: Iterator[Record]
    if header.delimiter == " ":
        records = ((at, _split(line, " ")) for at, line in numbered)
    else:
        records = _delimited(numbered, header.delimiter)
    time = columns.get("time", columns.get("date", len(header.headings)))
    for number, row in records:
        if not any(row) or row[0].startswith("#") or row == header.headings:
            continue
        long = header.delimiter == " " and len(row) > max(len(header.headings), time + 1)
        if long and _CLOCK.match(row[time + 1]):
            row[time : time + 2] = [f"{row[time]} {row[time + 1]}"]
        yield number, row


def _delimited(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Record]:
    """A quoted cell may hold line breaks; a quote that is never closed takes only its own line."""
    ahead: list[tuple[int, str]] = []
    while taken := ahead.pop(0) if ahead else next(lines, None):
        number, line = taken
        if line.count('"') % 2 and re.search(rf'(^|[{delimiter}]) *"[^"]*$', line):
            ahead += itertools.islice(lines, _QUOTED_LINES - len(ahead))
            end = next((n for n, (_, each) in enumerate(ahead, 1) if each.count('"') % 2), 0)
            if end and re.match(rf'(?:[^"]|"")*" *($|[{delimiter}])', ahead[end - 1][1]):
                line = " ".join([line, *(each for _, each in ahead[:end])])
                del ahead[:end]
        yield number, _split(line, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
    return [cell.strip().strip("\ufeff\u200b\x1a\0") for cell in cells]


def _has_digits(row: list[str]) -> bool:
    return sum(bool(re.match(r"\W*\d", cell)) for cell in row) >= 2
