"""GIRO's tabulated characteristics, from DIDBGetValues and from FastChar."""

import re
from collections.abc import Iterator

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import SCALED, check_quantities, sounding_series
from ionodask.formats.ionosondes.stations import Station, claim_of, locate, station_of
from ionodask.formats.ionosondes.ursi_letters import LIMITS
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.table_header import find_header
from ionodask.formats.tables.text_rows import Record, Rows, Section, iso_seconds, sections

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGNATURE = re.compile(
    r"^[ \t]*#[ \t]*(Global Ionospheric Radio Obs|Location:\s*GEO|Time[ \t]+CS[ \t])", _FLAGS
)
_LOCATION = re.compile(
    r"#\s*Location:\s*GEO\s*\(?\s*([-+]?\d+\.?\d*)\s*([NS])[\s,]*([-+]?\d+\.?\d*)\s*([EW])\s*\)?"
    r"[\s,]*(?:URSI-Code\s+(\w+))?[\s,]*(.*)",
    _FLAGS,
)
_COLUMNS = re.compile(r"^[ \t]*#[ \t]*Time[ \t]+[^\n,;]*$", _FLAGS)
_LETTERS = re.compile(r"[A-Z/_]{1,2}")
_STATUS = re.compile(r"^[ \t]*#?[ \t]*(?:STATUS: *)?ERROR\W*([^\n)]*)", _FLAGS)


def _text(data: bytes) -> str:
    """Replies are often copied from a browser, with its no-break spaces."""
    return decode_text(data).replace("\xa0", " ")


def _recognises(head: bytes) -> bool:
    text = _text(head)
    # A user's table may keep GIRO's comments above a header of its own.
    return bool(_SIGNATURE.search(text) and (_COLUMNS.search(text) or not find_header(text)))


def _claims(data: bytes, name: str) -> list[str]:
    place = _LOCATION.search(_text(data))
    return [] if place and place[5] else claim_of(name)


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    # Downloads are often joined into one file, so each header starts a table of its own.
    text = re.sub(r"# Global Iono(?<=\S# Global Iono)", r"\n\g<0>", _text(data))
    if not (tables := list(sections(text, _COLUMNS))):
        if status := _STATUS.search(text):
            raise FormatError(f"GIRO's reply holds no data: {status[1].strip()[:200]}")
        raise FormatError("GIRO's reply holds no data: it has no '#Time' line")

    found, place, last = [], None, text.count("\n") + 1
    for table in tables:
        place = next(filter(None, map(_LOCATION.search, table.above.split("\n")[::-1])), place)
        if any(table.records()):
            found.append(_table(name, _station(place, name, options), table, last))
    if not found:
        raise FormatError("GIRO's reply holds no data: there are no rows under its header")
    return found


def _records(table: Section, columns: list[str], last: int) -> Iterator[Record]:
    for number, fields in table.records():
        # The file's last line may be short for having been cut off.
        if len(fields) < len(columns) and number < last:
            _restore_letters(fields, columns)
        yield number, fields


def _restore_letters(fields: list[str], columns: list[str]) -> None:
    """Blank qualifying and descriptive letters leave no field: put one in their place."""
    for at, column in enumerate(columns):
        if (
            column == "qd"
            and at <= len(fields)
            and not _LETTERS.fullmatch("".join(fields[at:][:1]))
        ):
            fields.insert(at, "//")


def _station(place: re.Match[str] | None, name: str, options: ReadOptions) -> Station:
    code = (place and place[5] and place[5].upper()) or station_of(name, options)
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


def _table(name: str, station: Station, table: Section, last: int) -> Series:
    columns = table.heading[0].strip(" \t#").lower().split()
    check_quantities([column for column in columns[1:] if column not in ("qd", "cs")])
    rows = Rows(_records(table, columns, last), len(columns))
    seconds = rows.times(rows.text(0).map(iso_seconds), rows.text(0))
    values = {"confidence": rows.numbers(columns.index("cs"))} if "cs" in columns else {}
    for at, key in enumerate(columns):
        if key in SCALED and key not in values:
            values[key] = rows.numbers(at)
            if columns[at + 1 : at + 2] == ["qd"]:
                limit = rows.text(at + 1).each(lambda qd: qd[:-1] in LIMITS, bool)
                values[key][limit] = np.nan
    kept = {key: column[rows.good] for key, column in values.items()}
    return sounding_series(name, station, seconds[rows.good], kept, fault=rows.fault())


FORMAT = SeriesFormat("GIRO text", _recognises, _read, claims=_claims)
