"""SAO 4: one scaled ionogram, or a day of them end to end."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.ionosondes.soundings import UNSCORED, sounding_series
from ionodask.formats.ionosondes.stations import Station, claim_of, corrected, locate, station_of
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_rows import calendar_seconds, plausible
from ionodask.physics.time import DAY, to_datetime

# Some writers run on past an index line's forty counts.
_INDEX_LINE = re.compile(r"(?:  \d| \d\d|\d\d\d){40}[ \d]{0,20}")
_SIGNATURE = re.compile(rf"^(?:{_INDEX_LINE.pattern}[ \t]*\n\s*?){{2}}[ \d.*-]{{4}}", re.MULTILINE)
_STAMP = re.compile(r"[A-Z]{2}(\d{4})(\d{3})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)")
_CODE = re.compile(r"^[^/\n,]*/(\w{5})\b", re.MULTILINE | re.ASCII)
_SCORE = re.compile(r"Confidence\D{0,10}?(\d{1,3})\s*%", re.IGNORECASE)
_DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:(\d{3})(?:\d{6})?(?!\d)|\d{4}\((\d{3})\))")
#: The place of each characteristic in group 4.
_POSITIONS = {"fof2": 0, "hmf2": 31, "foe": 8, "foes": 5}

#: How many values of each of the groups 1 to 60 fit on a line.
_PER_LINE = (
    *(16, 1, 120, 15, 60, 16),
    *(15, 15, 40, 120, 15) * 3,
    *(15, 40, 120, 15) * 3,
    *(40, 40, 40, 10, 10, 10, 6, 120, 10),
    *(15, 40, 120, 15) * 2,
    *(15, 15, 15, 120, 120, 120, 10, 15, 15, 15),
)


class _Record(NamedTuple):
    station: Station
    seconds: float
    #: Those of `_POSITIONS`, and the score.
    values: list[float]
    #: The line after its last, by its index.
    end: int


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _claims(data: bytes, name: str) -> list[str]:
    return [] if _CODE.search(decode_text(data)) else claim_of(name)


def stated_score(comments: str) -> float:
    """The confidence that ARTIST writes among its comments."""
    return float(found[1]) if (found := _SCORE.search(comments)) else UNSCORED


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    lines = decode_text(data).removesuffix("\n").split("\n")
    stations: dict[str, list[_Record]] = defaultdict(list)
    faults, notices, end = [], list[str](), 0
    # Records are found by their time stamps, so a damaged one does not hide those after it.
    for at, line in enumerate(lines):
        if _STAMP.match(line):
            try:
                record = _record(lines, at, name, options, notices)
            except FormatError as error:
                faults.append(f"line {at + 1}: {error}")
                end = len(lines)
            else:
                stations[record.station.code].append(record)
                end = record.end
    if not stations:
        raise FormatError(
            faults[0] if faults else "the SAO record is cut off before its time stamp"
        )
    fault = None
    if faults:
        fault = f"left out {len(faults)} of its records, first at {faults[0]}"
    elif end > len(lines):
        fault = "the last record is cut off after its foF2 and hmF2"
    elif end < len(lines) and re.match(r"  \d", lines[end]):
        fault = f"the record from line {end + 1} is cut off or has no time"
    found = []
    for records in stations.values():
        seconds = np.array([record.seconds for record in records])
        columns = np.array([record.values for record in records]).T
        scaled = dict(zip([*_POSITIONS, "confidence"], columns, strict=True))
        said = [*dict.fromkeys(notices), *_against_name(name, seconds)]
        found.append(
            sounding_series(name, records[0].station, seconds, scaled, notices=said, fault=fault)
        )
    return found


def _named_day(name: str) -> tuple[int, int] | None:
    """The year and the day of the year in a file's name."""
    found = _DAY_IN_NAME.search(name)
    return (int(found[1]), int(found[2] or found[3])) if found else None


def _against_name(name: str, seconds: Array) -> list[str]:
    if (named := _named_day(name)) is None:
        return []
    day = np.datetime64(str(named[0]), "D") + named[1] - 1
    if np.abs(seconds - (day.astype(int) + 0.5) * DAY).min() < 1.5 * DAY:
        return []
    held = to_datetime(seconds[:1])[0].astype("M8[D]")
    return [f"its name says {day} and its record {held}: the record's time is kept"]


def _time(line: str, name: str, notices: list[str]) -> float:
    stamp = _STAMP.match(line)
    assert stamp is not None
    year, day_of_year, *rest = map(int, stamp.groups())
    named = _named_day(name)
    if year < 1900 and named and named[1] == day_of_year and year in (0, named[0] % 100):
        notices.append(f"the record's year is {stamp[1]}, so {named[0]} is taken from the name")
        year = named[0]
    seconds = float(calendar_seconds(*np.array([year, *rest], np.float64)))
    if not plausible(seconds):
        raise FormatError(f"{stamp[0]!r} is not a valid date and time")
    return seconds


def _record(
    lines: list[str], stamp: int, name: str, options: ReadOptions, notices: list[str]
) -> _Record:
    start, counts = _index(lines, stamp)
    place = lines[start + 2]
    description = "\n".join(lines[start + 3 : stamp])
    named = _CODE.search(description)
    if not (code := named[1].upper() if named else station_of(name, options)):
        raise FormatError("the record has no URSI code: give --name")
    title = re.search(r"\bNAME ([^,\n|]+)", description)
    latitude, longitude = _field(place, 2, 7), _field(place, 3, 7)
    if abs(latitude) <= 90 and -180 <= longitude <= 360:
        station = Station(code, latitude, longitude, title[1].strip() if title else "")
    else:
        station = locate(code, options)

    seconds = _time(lines[stamp], name, notices)
    first = stamp + math.ceil(counts[2] / 120)
    values = []
    for position in _POSITIONS.values():
        row, column = divmod(position, 15)
        line = lines[first + row] if first + row < len(lines) else ""
        values.append(_field(line, column, 8) if position < counts[3] else math.nan)
    score = stated_score(description)
    length = sum(math.ceil(count / size) for count, size in zip(counts, _PER_LINE, strict=False))
    return _Record(corrected(station, options), seconds, [*values, score], start + 2 + length)


def _index(lines: list[str], stamp: int) -> tuple[int, list[int]]:
    """The first line and the counts of the record that has its time stamp on a given line."""
    for described in range(min(stamp - 2, 100)):
        start = stamp - described - 3
        pair = [line.rstrip() for line in lines[start : start + 2]]
        if all(map(_INDEX_LINE.fullmatch, pair)):
            counts = [int(line[at : at + 3]) for line in pair for at in range(0, 120, 3)]
            # Most writers count the description in lines, and some in characters.
            if 4 <= counts[0] <= 16 and described in (counts[1], math.ceil(counts[1] / 120)):
                return start, [counts[0], described, *counts[2:]]
    raise FormatError("the record's index is missing or damaged")


def _field(line: str, position: int, width: int) -> float:
    text = line[position * width : (position + 1) * width]
    if len(text) < width:
        raise FormatError("the record is cut off")
    if re.fullmatch(r" *(\*+|-?nan|[-+]?inf\w*) *", text, re.IGNORECASE):
        return math.nan
    if not re.fullmatch(r" *-?\d*\.\d+", text):
        raise FormatError(f"{text!r} in the record is not a number")
    return float(text)


FORMAT = SeriesFormat("SAO", _recognises, _read, claims=_claims)
