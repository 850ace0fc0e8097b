"""SAO 4: one scaled ionogram, or a day of them end to end."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import Station, code_in_name, sounding_series
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_rows import calendar_seconds, plausible

_INDEX_LINE = re.compile(r"(?:  \d| \d\d|\d\d\d){40}")
_SIGNATURE = re.compile(r"^(?:(?:  \d| \d\d|\d\d\d){40}[ \t]*\n\s*?){2}[ \d.-]{4}", re.MULTILINE)
_STAMP = re.compile(r"[A-Z]{2}(\d{4})\d{3}(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)")
_FOF2, _HMF2 = 0, 31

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
    fof2: float
    hmf2: float
    #: The line after its last, by its index.
    end: int


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    lines = decode_text(data).removesuffix("\n").split("\n")
    stations: dict[str, list[_Record]] = defaultdict(list)
    faults, end = [], 0
    # Records are found by their time stamps, so a damaged one does not hide those after it.
    for at, line in enumerate(lines):
        if _STAMP.match(line):
            try:
                record = _record(lines, at, options.name or code_in_name(name))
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
        seconds, fof2, hmf2 = np.array([record[1:4] for record in records]).T
        station = records[0].station
        found.append(
            sounding_series(name, station, seconds, {"fof2": fof2, "hmf2": hmf2}, fault=fault)
        )
    return found


def _record(lines: list[str], stamp: int, default_code: str | None) -> _Record:
    start, counts = _index(lines, stamp)
    place = lines[start + 2]
    description = "\n".join(lines[start + 3 : stamp])
    named = re.search(r"^[^/\n,]*/([A-Za-z\d]{5})\b", description, re.MULTILINE)
    if not (code := named[1].upper() if named else default_code):
        raise FormatError("the record has no URSI code: give --name")
    title = re.search(r"\bNAME ([^,\n|]+)", description)
    station = Station(
        code, _field(place, 2, 7), _field(place, 3, 7), title[1].strip() if title else ""
    )

    calendar = _STAMP.match(lines[stamp])
    assert calendar is not None
    seconds = float(calendar_seconds(*np.array(calendar.groups(), np.float64)))
    if not plausible(seconds):
        raise FormatError(f"{calendar[0]!r} is not a valid date and time")
    first = stamp + math.ceil(counts[2] / 120)
    values = []
    for position in (_FOF2, _HMF2):
        row, column = divmod(position, 15)
        line = lines[first + row] if first + row < len(lines) else ""
        values.append(_field(line, column, 8) if position < counts[3] else math.nan)
    length = sum(math.ceil(count / size) for count, size in zip(counts, _PER_LINE, strict=False))
    return _Record(station, seconds, values[0], values[1], start + 2 + length)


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
    if not re.fullmatch(r" *-?\d*\.\d+", text):
        raise FormatError(f"{text!r} in the record is not a number")
    return float(text)


FORMAT = SeriesFormat("SAO", _recognises, _read)
