"""SAO-XML 5: a list of scaled ionograms."""

import math
import re
from collections import defaultdict
from xml.etree import ElementTree

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.sao import stated_score
from ionodask.formats.ionosondes.soundings import MANUAL, sounding_series
from ionodask.formats.ionosondes.stations import (
    Station,
    claim_of,
    corrected,
    locate,
    station_code,
    station_of,
)
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_rows import calendar_seconds, plausible

_SIGNATURE = re.compile(r"<SAORecord(List)?[\s>]")
# The day of the year stands between the date and the time: 2026-04-20 -110 04:55:00.000.
_TIME = re.compile(r"\s*(\d{4})\D(\d\d)\D(\d\d)(?:\W+\d{3}\W+|[T ])(\d\d):(\d\d):(\d\d(?:\.\d+)?)")
_CHARACTERISTICS = {"fof2": "00", "hmf2": "92", "foe": "20", "foes": "30"}


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _claims(data: bytes, name: str) -> list[str]:
    return [] if re.search(r"URSICode\s*=\s*[\"']\s*\w", decode_text(data)) else claim_of(name)


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    text = decode_text(data)
    # Only the records are parsed: files get joined end to end, and no declaration is needed.
    starts = [found.start() for found in re.finditer(r"<SAORecord[\s>]", text)]
    stations: dict[Station, list[list[float]]] = defaultdict(list)
    faults = []
    for start, stop in zip(starts, [*starts[1:], len(text)], strict=False):
        try:
            record = _parse(text[start:stop])
            station, values = _station(record, name, options), _values(record)
        except FormatError as error:
            faults.append((start, error))
        else:
            stations[station].append(values)
    fault = None
    if faults:
        line = text.count("\n", 0, faults[0][0]) + 1
        fault = f"the record at line {line} {faults[0][1]}"
    if not stations:
        raise FormatError(fault or "the SAO-XML file is cut off or holds no record")
    if faults:
        fault = f"left out {len(faults)} of {len(starts)} records: {fault}"
    elif "<SAORecordList" in text and "</SAORecordList" not in text[starts[-1] :]:
        fault = f"the file is cut off after {len(starts)} whole records"
    found = []
    for station, rows in stations.items():
        seconds, *columns = np.array(rows).T
        scaled = dict(zip([*_CHARACTERISTICS, "confidence"], columns, strict=True))
        found.append(sounding_series(name, station, seconds, scaled, fault=fault))
    return found


def _parse(text: str) -> ElementTree.Element:
    if not (end := re.search(r"</SAORecord\s*>", text)):
        raise FormatError("is cut off: the XML has no </SAORecord>")
    try:
        return ElementTree.fromstring(text[: end.end()])
    except (ElementTree.ParseError, ValueError) as error:
        raise FormatError(f"is not well-formed XML ({str(error).partition(':')[0]})") from None


def _station(record: ElementTree.Element, name: str, options: ReadOptions) -> Station:
    given = record.get("URSICode", "").strip().upper()
    if not (code := station_code(given) if given else station_of(name, options)):
        raise FormatError("has no URSICode: give --name")
    place = [_number(record, key) for key in ("GeoLatitude", "GeoLongitude")]
    if math.isnan(sum(place)):
        try:
            return locate(code, options)
        except FormatError as error:
            raise FormatError(f"lacks its place: {error}") from None
    title = record.get("StationName", "").strip()
    return corrected(Station(code, place[0], place[1], title), options)


def _values(record: ElementTree.Element) -> list[float]:
    """UTC seconds, the characteristics and the score."""
    written = record.get("StartTimeUTC", "")
    calendar = _TIME.match(written)
    seconds = calendar_seconds(*np.array(calendar.groups(), np.float64)) if calendar else math.nan
    if not plausible(seconds):
        raise FormatError(f"has no valid StartTimeUTC ({written[:40]!r})")
    values = dict.fromkeys(_CHARACTERISTICS, math.nan)
    # <Modeled> elements have the same names, and are predictions.
    for element in record.iterfind(".//{*}URSI"):
        number, label = element.get("ID", "").strip(), element.get("Name", "").strip().lower()
        for key, code in _CHARACTERISTICS.items():
            if number.zfill(2) == code if number else label == key:
                values[key] = _number(element, "Val")
    comments = " ".join(each.text or "" for each in record.iterfind(".//{*}Comments"))
    score = stated_score(comments)
    manual = record.get("ScalerType", "").lower() == "manual"
    return [float(seconds), *values.values(), MANUAL if manual else score]


def _number(element: ElementTree.Element, key: str) -> float:
    text = element.get(key, "").strip()
    try:
        return float(text.strip("*") or "nan")
    except ValueError:
        raise FormatError(f"has {key}={text[:40]!r}, which is not a number") from None


FORMAT = SeriesFormat("SAO-XML", _recognises, _read, claims=_claims)
