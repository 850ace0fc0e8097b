"""GIRO's tabulated characteristics, from DIDBGetValues and from FastChar."""

import re

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import Station, code_in_name, locate, sounding_series
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.table_layout import find_header
from ionodask.formats.tables.text_rows import Rows, iso_seconds, split_lines

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGNATURE = re.compile(
    r"^[ \t]*#[ \t]*(Global Ionospheric Radio Obs|Location:\s*GEO|Time[ \t]+CS[ \t])", _FLAGS
)
_LOCATION = re.compile(
    r"#\s*Location:\s*GEO\s*\(?\s*([-+]?\d+\.?\d*)\s*([NS])[\s,]*([-+]?\d+\.?\d*)\s*([EW])\s*\)?"
    r"[\s,]*(?:URSI-Code\s+(\w+))?[\s,]*(.*)",
    _FLAGS,
)
_COLUMNS = re.compile(r"#[ \t]*Time[ \t]+[^\n,;]*$", _FLAGS)
_LETTERS = re.compile(r"[A-Z/_]{1,2}")
_COMMENT = re.compile(r"\s*#")
_STATUS = re.compile(r"^[ \t]*#?[ \t]*(?:STATUS: *)?ERROR\W*([^\n)]*)", _FLAGS)


def _text(data: bytes) -> str:
    """Replies are often copied from a browser, with its no-break spaces."""
    return decode_text(data).replace("\xa0", " ")


def _recognises(head: bytes) -> bool:
    text = _text(head)
    # A user's table may keep GIRO's comments above a header of its own.
    return bool(
        _SIGNATURE.search(text) and (_COLUMNS.search(text) or not find_header(text.split("\n")))
    )


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    text = _text(data)
    # Downloads are often joined into one file, so each header starts a table of its own.
    lines = re.sub(r"# Global Iono(?<=\S# Global Iono)", r"\n\g<0>", text).split("\n")
    comments = [number for number, line in enumerate(lines) if _COMMENT.match(line)]
    starts = [number for number in comments if _COLUMNS.match(lines[number].strip())]
    if not starts:
        if status := _STATUS.search(text):
            raise FormatError(f"GIRO's reply holds no data: {status[1].strip()[:200]}")
        raise FormatError("GIRO's reply holds no data: it has no '#Time' line")

    found = []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        rows = split_lines(lines[start:end], start)
        if rows:
            header = [lines[number] for number in comments if number < start]
            columns = lines[start].strip(" \t#").lower().split()
            for number, fields in rows:
                # The file's last line may be short for having been cut off.
                if len(fields) < len(columns) and number < len(lines):
                    _restore_letters(fields, columns)
            found.append(_table(name, _station(header, name, options), columns, rows))
    if not found:
        raise FormatError("GIRO's reply holds no data: there are no rows under its header")
    return found


def _restore_letters(fields: list[str], columns: list[str]) -> None:
    """Blank qualifying and descriptive letters leave no field: put one in their place."""
    for at, column in enumerate(columns):
        if (
            column == "qd"
            and at <= len(fields)
            and not _LETTERS.fullmatch("".join(fields[at:][:1]))
        ):
            fields.insert(at, "//")


def _station(header: list[str], name: str, options: ReadOptions) -> Station:
    place = next(filter(None, map(_LOCATION.search, reversed(header))), None)
    code = (place and place[5] and place[5].upper()) or options.name or code_in_name(name)
    if not code:
        raise FormatError(
            "the header has no readable 'Location' line with a URSI code: give --name"
        )
    if place is None:
        return locate(code, options)
    latitude = -abs(float(place[1])) if place[2].upper() == "S" else float(place[1])
    longitude = -abs(float(place[3])) if place[4].upper() == "W" else float(place[3])
    if longitude < -180:
        longitude += 360
    return Station(code, latitude, longitude, place[6].strip())


def _table(
    name: str, station: Station, columns: list[str], fields: list[tuple[int, list[str]]]
) -> Series:
    if "fof2" not in columns and "hmf2" not in columns:
        held = ", ".join(column for column in columns[1:] if column not in ("qd", "cs"))
        raise FormatError(f"the table has neither foF2 nor hmF2 (it has: {held})")
    rows = Rows(fields, len(columns))
    seconds = rows.times(iso_seconds(rows.text(0)), rows.text(0))
    wanted = {"fof2": "fof2", "hmf2": "hmf2", "confidence": "cs"}
    values = {
        key: rows.numbers(columns.index(column))
        for key, column in wanted.items()
        if column in columns
    }
    kept = {key: column[rows.good] for key, column in values.items()}
    return sounding_series(name, station, seconds[rows.good], kept, fault=rows.fault())


FORMAT = SeriesFormat("GIRO text", _recognises, _read)
