"""Written dates and times. Whether the day or the month comes first is settled for a whole column.

General parsers settle it for each cell, and so read 12/03 and 13/03 as months apart.
"""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.text_rows import calendar_seconds, iso_seconds

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:z|utc?|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?(?!\d))?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?z?)?")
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


_UNREAD = _Date(math.nan, math.nan, math.nan)


def read_dates(cells: Array, lines: Array, order: str | None, notices: list[str]) -> Array:
    """UTC seconds, or NaN. Raises an error that names `--date-order` if that is needed."""
    seconds = np.full(len(cells), np.nan)
    iso = np.array([bool(_ISO.match(cell)) for cell in cells], bool)
    seconds[iso] = iso_seconds(cells[iso])
    rest = np.flatnonzero(np.isnan(seconds))
    if not len(rest):
        return seconds
    year, first, second, either, clock = np.array([_date(cell) for cell in cells[rest]]).T
    swapped, straight = (
        calendar_seconds(year, month, day, 0, 0, 0)
        for month, day in ((second, first), (first, second))
    )
    if (unsure := either > 0).any():
        at = rest[unsure]
        if _day_first(swapped[unsure], straight[unsure], cells[at], lines[at], order, notices):
            straight[unsure] = swapped[unsure]
    seconds[rest] = straight + clock
    return seconds


def _day_first(
    dmy: Array, mdy: Array, cells: Array, lines: Array, order: str | None, notices: list[str]
) -> bool:
    """From the dates read both ways. The column's own evidence comes before `order`."""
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
    if order is None and not re.search(r"\d{4}", cells[0]) and not re.search("[/.]", cells[0][:6]):
        raise FormatError(
            f"{example(np.isfinite(dmy))} is ambiguous, since its year has two digits: write the "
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


def _date(cell: str) -> _Date:
    text = (
        unicodedata.normalize("NFKD", cell).encode("ascii", "ignore").decode().lower().strip("' ")
    )
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    seconds = 0.0
    if clock := _CLOCK.search(text):
        seconds = _seconds(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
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
            return _Date(int(year), _MONTHS[name[:3]], int(day), False, seconds)
        case [name], [day, year] if name[:3] in _MONTHS:
            return _Date(_year(year), _MONTHS[name[:3]], int(day), False, seconds)
        case [], [year, month, day] if len(year) == 4:
            return _Date(int(year), int(month), int(day), False, seconds)
        case [], [first, second, year]:
            return _Date(_year(year), int(first), int(second), True, seconds)
        case [], [year, day] if len(year) == 4 and len(day) == 3:
            if 1 <= int(day) <= 365 + (int(year) % 4 == 0):
                return _Date(int(year), 1, 1, False, seconds + 86400 * (int(day) - 1))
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
    zone = int(clock[6] or 0) * 3600 + int(clock[7] or 0) * 60
    return seconds + (zone if clock[5] == "-" else -zone)
