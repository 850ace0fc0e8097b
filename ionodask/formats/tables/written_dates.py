"""Written dates and times. Whether the day or the month comes first is settled for a whole column.

General parsers settle it for each cell, and so read 12/03 and 13/03 as months apart.
"""

import functools
import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.text_cells import Cells
from ionodask.formats.tables.text_rows import calendar_seconds, iso_seconds

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(Z|[-+]\d\d:\d\d)?")
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?P<ut>z|utc?|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?(?!\d))?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z)?)?")
# English, Portuguese, Spanish and German, by their first three letters.
_MONTH_NAMES = (
    "jan ene|feb fev|mar mrz|apr abr|may mai|jun|jul|aug ago|sep set|oct out okt|nov|dec dez dic"
)
_MONTHS = {n: at for at, names in enumerate(_MONTH_NAMES.split("|"), 1) for n in names.split()}
_FILLERS = re.compile(r"t|at|of|de|st|nd|rd|th|utc?|gmt|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


class _Date(NamedTuple):
    year: float
    #: The month and the day, or with `either` the two in the order written.
    first: float
    second: float
    either: bool = False
    #: To add to the start of that day.
    seconds: float = 0.0
    #: Whether the cell gave its zone, so that `seconds` lead to UTC.
    zoned: bool = False


_UNREAD = _Date(math.nan, math.nan, math.nan)
_READINGS = np.dtype([("mdy", "f8"), ("dmy", "f8"), ("either", "?"), ("zoned", "?")])


def read_dates(
    cells: Cells, lines: Array, order: str | None, notices: list[str]
) -> tuple[Array, Array]:
    """Seconds since 1970 or NaN, and whether each cell's own zone has made that UTC.

    Raises an error that names `--date-order` if that is needed.
    """
    read = cells.map(_readings)
    swap = read["either"].any() and _day_first(read, cells, lines, order, notices)
    return read["dmy" if swap else "mdy"].copy(), read["zoned"].copy()


def _readings(cells: list[str]) -> Array:
    read, texts = np.zeros(len(cells), _READINGS), np.array(cells, object)
    read["mdy"] = np.nan
    zones = np.array([bool(m[1]) if (m := _ISO.fullmatch(cell)) else -1 for cell in cells])
    for zoned in (False, True):  # Some versions of pandas carry an offset over to the next cell.
        if (rows := zones == zoned).any():
            read["mdy"][rows], read["zoned"][rows] = iso_seconds(texts[rows].tolist()), zoned
    read["dmy"] = read["mdy"]
    if (rest := np.isnan(read["mdy"])).any():
        year, first, second, either, clock, own = np.array([_date(c) for c in texts[rest]]).T
        read["mdy"][rest] = straight = calendar_seconds(year, first, second, 0, 0, 0) + clock
        swapped = calendar_seconds(year, second, first, 0, 0, 0) + clock
        read["dmy"][rest] = np.where(either, swapped, straight)
        read["either"][rest], read["zoned"][rest] = either, own
    return read


def _day_first(
    read: Array, cells: Cells, lines: Array, order: str | None, notices: list[str]
) -> bool:
    """From the dates read both ways. The column's own evidence comes before `order`."""
    dmy, mdy, first = read["dmy"], read["mdy"], cells[np.argmax(read["either"])]
    only_dmy, only_mdy = np.isfinite(dmy) & np.isnan(mdy), np.isfinite(mdy) & np.isnan(dmy)

    def example(rows: Array) -> str:
        return f"line {lines[np.argmax(rows)]}: {cells[np.argmax(rows)]!r}"

    if only_dmy.any() and only_mdy.any():
        if order is None:
            raise FormatError(
                f"the day comes first in one date ({example(only_dmy)}) and the month in another "
                f"({example(only_mdy)}): mend them, or give --date-order dmy or mdy"
            )
        return order == "dmy"
    differ = np.isfinite(dmy) & np.isfinite(mdy) & (dmy != mdy)
    if order is None and not re.search(r"\d{4}", first) and not re.search("[/.]", first[:6]):
        raise FormatError(
            f"{example(read['either'])} is ambiguous, since its year has two digits: write the "
            "year in full, or give --date-order dmy or mdy if the year comes last"
        )
    if only_dmy.any() or only_mdy.any():
        found = "dmy" if only_dmy.any() else "mdy"
        if order not in (None, found):
            notices.append(
                f"dates are read as {found}, not {order}: {example(only_dmy | only_mdy)}"
            )
        return found == "dmy"
    if order is not None or not differ.any():
        return order == "dmy"
    if re.match(r"\d\d?\. ?\d\d?\.", cells[np.argmax(differ)]):
        notices.append("dates with points are read as day.month.year (see --date-order)")
        return True
    raise FormatError(
        f"{example(differ)} is ambiguous, since the day or the month may come first: "
        "give --date-order dmy or --date-order mdy"
    )


@functools.lru_cache(2**13)
def _date(cell: str) -> _Date:
    text = unicodedata.normalize("NFKD", cell.replace("\u2212", "-"))
    text = text.encode("ascii", "ignore").decode().lower().strip("' ")
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + (compact[7] or "")
    seconds, zoned = 0.0, False
    if clock := _CLOCK.search(text):
        seconds = _seconds(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
        zoned = bool(clock["ut"] or clock[6] or re.search("ut|gmt", text))
    day = _day(text)
    return day._replace(seconds=day.seconds + seconds, zoned=zoned)


@functools.lru_cache(1024)
def _day(text: str) -> _Date:
    text = re.sub(r"\(\d{3}\)", " ", text).strip()
    if re.search(r"[^a-z\d\s,./_-]", text):
        return _UNREAD
    if re.fullmatch(r"\d{7,8}", text):
        text = f"{text[:4]} {text[4:]}" if len(text) == 7 else f"{text[:4]} {text[4:6]} {text[6:]}"
    words = [word for word in re.findall(r"[a-z]+", text) if not _FILLERS.fullmatch(word)]
    numbers = re.findall(r"\d+", text)
    if any(len(number) > 4 for number in numbers):
        return _UNREAD
    match words, numbers:
        case [name], [year, day] if name[:3] in _MONTHS and len(year) == 4:
            return _Date(int(year), _MONTHS[name[:3]], int(day))
        case [name], [day, year] if name[:3] in _MONTHS:
            return _Date(_year(year), _MONTHS[name[:3]], int(day))
        case [], [year, month, day] if len(year) == 4:
            return _Date(int(year), int(month), int(day))
        case [], [first, second, year]:
            return _Date(_year(year), int(first), int(second), True)
        case [], [year, day] if len(year) == 4 and len(day) == 3:
            if 1 <= int(day) <= 365 + (int(year) % 4 == 0):
                return _Date(int(year), 1, 1, False, 86400 * (int(day) - 1))
    return _UNREAD


def _year(digits: str) -> int:
    return int(digits) + (len(digits) == 2) * (2000 if int(digits) < 50 else 1900)


def _seconds(clock: re.Match[str]) -> float:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if clock[4]:
        if not 1 <= hour <= 12:
            return math.nan
        hour = hour % 12 + 12 * (clock[4] == "p")
    seconds = hour * 3600 + minute * 60 + second
    if minute >= 60 or second >= 61 or seconds > 86400:
        return math.nan
    zone = int(clock[7] or 0) * 3600 + int(clock[8] or 0) * 60
    return seconds + (zone if clock[6] == "-" else -zone)
