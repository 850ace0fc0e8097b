"""Hourly values with a row for each day, as the World Data Centres print them."""

import re

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.series import ReadOptions, Series, SeriesFormat

_GAP = r"[ \t,;]+"
_HOURS = re.compile(_GAP.join(f"0?{hour}(?:h|:00)?" for hour in range(1, 24)), re.IGNORECASE)
_DAY = re.compile(r"^[ \t]*\w{8,13}(?:[ \t]+\d{3}[A-Z]{0,2}){24}[ \t]*$", re.MULTILINE)


def _recognises(head: bytes) -> bool:
    text = decode_text(head)
    return bool(_DAY.search(text) or (re.search("(?i)f2|foe", text) and _HOURS.search(text)))


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    raise FormatError(
        "a table with a row for each day and a column for each hour is not read, since its "
        "quantity, unit and time zone follow no standard: write a row for each sounding, under "
        "headings such as 'time (UTC),foF2 (0.1 MHz)'"
    )


FORMAT = SeriesFormat("day-by-hour table", _recognises, _read)
