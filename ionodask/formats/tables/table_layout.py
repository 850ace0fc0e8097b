"""Find a table's header and delimiter, and what each column holds."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.tables.text_rows import Rows

_DENSITY_UNIT = r"(?:(?:1e|10)\d+)?(?:el|e|per|1)?(?:c?m3|cc)"
_UT = r"(?:utc?|gmt|iso|z)?"
#: The headings of each column: in lower case, without accents, punctuation or what is in brackets.
_HEADINGS = {
    "fof2": r"f[o0]f2(?:[km]?hz)?|criticalfrequency",
    "hmf2": r"hmf2(?:k?m)?|hmaxf2|peakheight",
    "nmf2": rf"nmf2(?:{_DENSITY_UNIT})?",
    "confidence": r"cs|c?score|conf(?:idence)?(?:score)?",
    "ne": r"(?:n[ei]|nion|nelec|absolutene|(?:electron|elec|ion|plasma|e)?dens(?:ity)?)"
    rf"(?:{_DENSITY_UNIT})?",
    "latitude": r"(?:g|gd|gc|geo|geodetic|geographic|geocentric)?lat(?:itude)?(?:deg(?:rees)?)?n?",
    "longitude": r"(?:g|gd|gc|geo|geographic)?lon(?:g|gitude)?(?:deg(?:rees)?)?e?",
    "altitude": r"(?:(?:g|gd|geo)?alt(?:itude)?|height|h)(?:k?m)?",
    "radius": r"r(?:adius)?(?:k?m)?",
    "name": r"(?:station|site|ursi|satellite|sat|spacecraft)(?:code|id|name)?",
    "time": rf"{_UT}(?:date(?:and)?time|timestamp|time|epoch|datahora|hora|zeit|unix(?:time)?){_UT}"
    r"|utc?|gmt",
    "date": rf"{_UT}(?:date|data|datum|fecha){_UT}",
    "mjd": r"mjd",
    "year": r"year|yyyy|yr|ano",
    "month": r"month|mon?|mes",
    "day": r"day|dd|dia|dayofmonth",
    "doy": r"doy|ddd|dayofyear",
    "hour": rf"{_UT}(?:hours?|hh|hr){_UT}",
    "minute": r"minutes?|min|mi",
    "second": r"seconds?|sec|ss",
}
_PATTERNS = {column: re.compile(pattern) for column, pattern in _HEADINGS.items()}
QUANTITIES = ("fof2", "hmf2", "nmf2", "ne")
_TIMES = {"time", "date", "year", "mjd"}

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 200
# A quick test of a line, before it is split in every way.
_QUANTITY = re.compile(r"f\W?2|n\W?_?[ei]|dens|critical|peak", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')
_CLOCK = re.compile(r"\d\d?:\d\d")
_UNIT = re.compile(r"[(\[].*[)\]]|\D*|.*m\W*[3³]", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The line that names the columns."""

    line: int
    delimiter: str
    headings: list[str]
    #: The position of each column that is understood, by its key in `_HEADINGS`.
    columns: dict[str, int]


@dataclass(frozen=True)
class Table:
    """The rows under a header, and the heading of each column with any unit written below it."""

    rows: Rows
    columns: dict[str, int]
    headings: dict[str, str]
    #: The line on which notes or totals below the rows begin.
    footer: int | None


def find_header(lines: list[str]) -> Header | None:
    """The first line that names a quantity and a time, or else the one that comes closest."""
    found = []
    for number, line in enumerate(lines[:_HEADER_LINES]):
        if len(line) > 10_000 or not _QUANTITY.search(line):
            continue
        for delimiter in _DELIMITERS:
            headings = _split(line.lstrip("#%").strip(" "), delimiter)
            columns = _columns(headings)
            if len(headings) > 1 and set(columns) & set(QUANTITIES):
                timed = bool(set(columns) & _TIMES)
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


def read_table(lines: list[str], header: Header) -> Table:
    """Empty rows, comments and repeats of the header are passed over."""
    headings = list(header.headings)
    while not headings[-1] and len(headings) > max(header.columns.values()) + 1:
        headings.pop()
    for key in QUANTITIES:
        same = [heading for heading in headings if _column(heading) == key]
        if len(same) > 1:
            raise FormatError(f"the columns {same[0]!r} and {same[1]!r} are the same: remove one")
    width, fields = len(headings), list(_records(lines, header))
    units = [""] * width
    if fields and all(map(_UNIT.fullmatch, fields[0][1])):
        units = [*fields.pop(0)[1], *units]
    footer = None
    while len(fields) > 1 and _is_note(fields[-1][1], header):
        footer = fields.pop()[0]
    # Some writers leave out empty cells at a row's end, but a last row that alone is short and
    # has no line end was cut off.
    short = [number for number, row in fields if len(row) < width]
    for _, row in fields:
        while len(row) > width and not row[-1]:
            row.pop()
        if header.delimiter != " " and len(row) > 1 and short != [len(lines)]:
            row += [""] * (width - len(row))
    labels = {key: f"{headings[at]} {units[at]}".strip() for key, at in header.columns.items()}
    hint = "; quote numbers that have a comma in them" if header.delimiter == "," else ""
    return Table(Rows(fields, width, hint), header.columns, labels, footer)


def _is_note(row: list[str], header: Header) -> bool:
    """Such as `Total` or `Source: ...`: it starts with a word, and has nothing like a time."""
    times = [row[at] for key, at in header.columns.items() if key in _TIMES and at < len(row)]
    return row[0][:1].isalpha() and not any(re.search(r"^\d|\d:\d", cell) for cell in times)


def _records(lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    first, columns = header.line + 1, header.columns
    records: Iterator[tuple[int, list[str]]]
    if header.delimiter == " ":
        records = ((at, _split(line, " ")) for at, line in enumerate(lines[first:], first + 1))
    else:
        records = _delimited(lines, first, header.delimiter)
    time = columns.get("time", columns.get("date", len(header.headings)))
    for number, row in records:
        if not any(row) or row[0].startswith("#") or row == header.headings:
            continue
        long = header.delimiter == " " and len(row) > max(len(header.headings), time + 1)
        if long and _CLOCK.match(row[time + 1]):
            row[time : time + 2] = [f"{row[time]} {row[time + 1]}"]
        yield number, row


def _delimited(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """A quoted cell may hold line breaks; a quote that is never closed takes only its own line."""
    at = first
    while at < len(lines):
        start, at = at, at + 1
        if lines[start].count('"') % 2 and re.search(rf'(^|[{delimiter}]) *"[^"]*$', lines[start]):
            closes = (n for n in range(at, min(at + 20, len(lines))) if lines[n].count('"') % 2)
            end = next(closes, start)
            if re.match(rf'(?:[^"]|"")*" *($|[{delimiter}])', lines[end]):
                at = end + 1
        yield start + 1, _split(" ".join(lines[start:at]), delimiter)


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


def _squash(heading: str) -> str:
    plain = unicodedata.normalize("NFKD", _BRACKETS.sub("", heading)).lower()
    return re.sub(r"[^a-z\d]", "", plain)


def _column(heading: str) -> str | None:
    squashed = _squash(heading)
    key = next((key for key, pattern in _PATTERNS.items() if pattern.fullmatch(squashed)), None)
    local = re.search(r"\b(local|l[s]?t)\b", heading, re.IGNORECASE)
    return None if local and key in ("time", "date", "hour") else key


def _columns(headings: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at, heading in enumerate(headings):
        key = _column(heading)
        if _squash(heading) == "mm":
            key = "minute" if "hour" in columns else "month"
        if key is not None:
            columns.setdefault(key, at)
    return columns
