"""Tell a table's rows from its units, notes and totals."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.stations import is_code
from ionodask.formats.tables.column_names import TIMES, check_distinct, find_columns
from ionodask.formats.tables.table_header import Header, has_digits, split_cells
from ionodask.formats.tables.text_cells import lines_of
from ionodask.formats.tables.text_rows import Record, Rows

_FOOTER_LINES, _REMARKS = 200, 2000
_QUOTED_LINES = 20
_PROSE = re.compile(r"\b(in|is|are|was|of|and|the|for|from|at|to|by)\b|[,.:] ")
_CLOCK = re.compile(r"\d\d?:\d\d")
_UNIT = re.compile(r"[(\[].*[)\]]|\D*|.*m\W*[3³]|.*(hz|km)|.*(ut|gmt).*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The rows under a header, and the heading of each column with any unit written below it."""

    rows: Rows
    columns: dict[str, int]
    headings: dict[str, str]
    #: The lines above the header, and the comments and notes among and below the rows.
    notes: list[str]
    title_lines: int
    #: The line on which notes or totals below the rows begin.
    footer: int | None


def read_table(text: str, header: Header) -> Table:
    """Empty rows, comments and repeats of the header are passed over."""
    headings = list(header.headings)
    while not headings[-1] and len(headings) > max(header.columns.values()) + 1:
        headings.pop()
    check_distinct(headings)
    lines = lines_of(text)
    title = list(itertools.islice(lines, header.line + 1))[:-1]
    remarks: dict[str, None] = {}
    width, records = len(headings), _records(lines, header, remarks)
    first, units = list(itertools.islice(records, 1)), [""] * width
    if first and all(map(_UNIT.fullmatch, first[0][1])):
        units = [*(unit and f"({unit.strip('()[]')})" for unit in first.pop()[1]), *units]
    columns = dict(header.columns)
    first += itertools.islice(records, 1)
    if first and len(row := first[0][1]) == width:
        codes = [at for at, cell in enumerate(row) if is_code(cell) and at not in columns.values()]
        columns |= {"label": codes[0]} if codes else {}
    notes: list[Record] = []
    body = _above_notes(itertools.chain(first, records), header, notes)
    hint = "; quote numbers that have a comma in them" if header.delimiter == "," else ""
    even = _evened(body, width, header.delimiter, text.count("\n") + 1)
    rows = Rows(even, width, hint, columns.values())
    labels = {key: f"{headings[at]} {units[at]}".strip() for key, at in columns.items()}
    return Table(
        rows, columns, labels, [*title, *remarks], len(title), notes[0][0] if notes else None
    )


def _above_notes(
    records: Iterator[Record], header: Header, notes: list[Record]
) -> Iterator[Record]:
    """All but the notes at the end, which are left in `notes`."""
    yield from itertools.islice(records, 1)
    for record in records:
        if len(notes) < _FOOTER_LINES and _is_note(record[1], header):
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


def _records(lines: Iterator[str], header: Header, remarks: dict[str, None]) -> Iterator[Record]:
    """The rows under a header. Text among them is added to `remarks`."""
    numbered, columns = enumerate(lines, header.line + 2), header.columns
    records: Iterator[Record]
    if header.delimiter == " ":
        records = ((at, split_cells(line, " ")) for at, line in numbered)
    else:
        records = _delimited(numbered, header.delimiter)
    time = columns.get("time", columns.get("date", len(header.headings)))
    for number, row in records:
        if not any(row) or row == header.headings:
            continue
        comment = row[0].startswith(("#", "```"))
        if comment or not (row[0][:1].isdigit() or has_digits(row)):
            bare = [row[0].lstrip("#% "), *row[1:]]
            bare = bare[1:] if header.delimiter == " " and not bare[0] else bare
            if _is_header(bare, header, number):
                continue
            line = header.delimiter.join(row)
            if len(remarks) < _REMARKS and re.match(r"\W*[^\W\d]", line):
                remarks[line] = None
            if number == header.line + 2 and _are_units(bare, header):
                row = bare
            elif comment:
                continue
        long = header.delimiter == " " and len(row) > max(len(header.headings), time + 1)
        if long and _CLOCK.match(row[time + 1]):
            row[time : time + 2] = [f"{row[time]} {row[time + 1]}"]
        yield number, row


def _is_header(row: list[str], header: Header, number: int) -> bool:
    """Whether the header is repeated. Another's rows would be read under the wrong names."""
    columns = find_columns(row)
    if not (set(columns) & TIMES and set(columns) & set(header.columns) - TIMES):
        return False
    if [cell.lower() for cell in row] == [cell.lower() for cell in header.headings]:
        return True
    if header.delimiter == " " and _PROSE.search(" ".join(row)):
        return False
    if number == header.line + 2:
        return False  # The header's second row.
    raise FormatError(
        f"line {number} starts a second table, with other headings than line {header.line + 1}: "
        "give each table a file of its own"
    )


def _are_units(row: list[str], header: Header) -> bool:
    whole = len(row) == len(header.headings) and all(map(_UNIT.fullmatch, row))
    return whole and any(re.search(r"(?i)hz|km|m\W*[3³]", cell) for cell in row)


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
        yield number, split_cells(line, delimiter)
