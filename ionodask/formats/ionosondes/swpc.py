"""NOAA SWPC's lists of real-time ionosonde data."""

import re

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import SCALED, check_quantities, sounding_series
from ionodask.formats.ionosondes.stations import Station, is_placed, locate, station_code
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.text_rows import Rows, Section, calendar_seconds, sections

_FLAGS = re.IGNORECASE | re.MULTILINE
_HEADING = re.compile(r"^[ \t]*#[ \t]*(YR[ \t]+MO[ \t]+DA[ \t]+HHMM[ \t][^\n]*)$", _FLAGS)
_PLACE = re.compile(
    r"^[ \t]*#[ \t]*([^\n#]*?)[ \t(]*\b([NS])(\d\d?(?:\.\d+)?) ?([EW])(\d{1,3}(?:\.\d+)?)\b", _FLAGS
)
_PRODUCT = re.compile(r":Product:[ \t]*(?:\d{8}_?)?(\S+?)_iono", _FLAGS)
_MISSING = re.compile(r"Missing data:([^\n]*)", _FLAGS)


def _recognises(head: bytes) -> bool:
    return any("fof2" in columns.lower() for columns in _HEADING.findall(decode_text(head)))


def _own_name(header: str) -> str | None:
    """The lists give a station's name, and no code."""
    named = [place[0] for place in _PLACE.findall(header)] or _PRODUCT.findall(header)
    return station_code(named[-1]) if named and named[-1] else None


def _claims(data: bytes, name: str) -> list[str]:
    return [f"ionosondes/{_own_name(decode_text(data)) or ''}"]


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    tables = [each for each in sections(decode_text(data), _HEADING) if any(each.records())]
    if not tables:
        raise FormatError("there is a header, but no rows of data")
    if len({_own_name(table.above) for table in tables}) > 1:
        options = options.among([f"ionosondes/{_own_name(each.above) or ''}" for each in tables])
    return [_table(table, name, options) for table in tables]


def _station(header: str, name: str, options: ReadOptions, notices: list[str]) -> Station:
    code = options.name_for(_own_name(header)) or name_from_file(name, notices)
    # The header's place is in whole degrees, so the user's may be better.
    if is_placed(code, options) or not (places := _PLACE.findall(header)):
        return locate(code, options)
    title, north, latitude, east, longitude = places[-1]
    signs = (-1 if side.upper() in "SW" else 1 for side in (north, east))
    place = [sign * float(each) for sign, each in zip(signs, (latitude, longitude), strict=True)]
    return Station(code, place[0], place[1] + 360 * (place[1] < -180), title)


def _table(table: Section, name: str, options: ReadOptions) -> Series:
    columns, notices = table.heading[1].lower().split(), list[str]()
    check_quantities(columns[4:])
    wanted = {key: columns.index(key) for key in SCALED if key in columns}
    records = (record for record in table.records() if not record[1][0].startswith(":"))
    rows = Rows(records, len(columns), keep=[0, 1, 2, 3, *wanted.values()])
    rows.refuse_cut_end(table.heading.string)
    year, month, day, clock = map(rows.numbers, range(4))
    seconds = calendar_seconds(year, month, day, *np.divmod(clock, 100), 0)
    rows.times(seconds, rows.text(0, 1, 2, 3))
    stated = "".join(_MISSING.findall(table.above)[-1:])
    fills = [float(each) for each in re.findall(r"-?\d+\.?\d*", stated)]
    values = {key: rows.numbers(at) for key, at in wanted.items()}
    kept = {key: np.where(np.isin(v, fills), np.nan, v)[rows.good] for key, v in values.items()}
    station = _station(table.above, name, options, notices)
    return sounding_series(
        name, station, seconds[rows.good], kept, notices=notices, fault=rows.fault()
    )


FORMAT = SeriesFormat("SWPC list", _recognises, _read, claims=_claims)
