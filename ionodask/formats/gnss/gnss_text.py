"""What the GNSS formats share: labelled header lines, calendar epochs and Fortran numbers."""

import datetime as dt
import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from ionodask.core.errors import FormatError

T = TypeVar("T")
_ORIGIN = dt.datetime(1970, 1, 1)


def reader(parse: Callable[[list[str]], T]) -> Callable[[str], T]:
    """Make a parser of lines take a file's text, and report a bad field as a `FormatError`."""

    @functools.wraps(parse)
    def read(text: str) -> T:
        try:
            return parse(text.strip("\n").split("\n"))
        except (ValueError, IndexError, OverflowError) as error:
            raise FormatError(f"cut off or corrupt ({error})") from None

    return read


def split_header(lines: list[str]) -> tuple[dict[str, list[str]], list[str]]:
    """The first 60 columns of a RINEX header's lines by their label, and the lines after it."""
    header: dict[str, list[str]] = {}
    for number, line in enumerate(lines):
        label = line[60:].strip().upper()
        if label.endswith("END OF HEADER"):
            return header, lines[number + 1 :]
        header.setdefault(label, []).append(line[:60])
    raise FormatError("cut off: the header has no end")


def labelled(content: str, label: str) -> str:
    """A header line."""
    return f"{content:<60.60}{label}"


def parse_epoch(fields: Sequence[str]) -> float:
    """Year, month, day, hour, minute and second; a year of two digits is in 1980 to 2079."""
    year, month, day, hour, minute = (int(field) for field in fields[:5])
    if year < 100:
        year += 1900 if year >= 80 else 2000
    second = float(fields[5])
    if not (1980 <= year < 2200 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61):
        raise ValueError(f"{' '.join(fields[:6])} is not a time")
    midnight = (dt.datetime(year, month, day) - _ORIGIN).total_seconds()
    return midnight + hour * 3600 + minute * 60 + second


def calendar(seconds: float) -> dt.datetime:
    """The inverse of `parse_epoch`."""
    return _ORIGIN + dt.timedelta(seconds=seconds)


def format_epoch(seconds: float, second_format: str) -> str:
    """`2020 01 31 23 59`, then the second in the given format."""
    time = calendar(seconds)
    return f"{time:%Y %m %d %H %M}{time.second + time.microsecond / 1e6:{second_format}}"


def number(field: str) -> float:
    """A Fortran real, whose exponent may be a D; blank is 0."""
    value = float(field.strip().upper().replace("D", "E") or 0)
    if not math.isfinite(value):
        raise ValueError(f"{field.strip()} is not a number")
    return value


def gps_number(satellite: str) -> int | None:
    """The PRN of `G07`, `G 7` or ` 07`; None for another system's satellite."""
    prn = int(satellite[1:3]) if satellite[0] in "Gg " else 0
    return prn if 1 <= prn <= 32 else None
