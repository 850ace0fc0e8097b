"""The time of each row, from one column or several, in the spellings that people use."""

import re
import unicodedata

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.table_layout import Table
from ionodask.formats.tables.text_rows import calendar_seconds
from ionodask.formats.tables.written_dates import read_dates
from ionodask.formats.tables.written_numbers import read_numbers
from ionodask.physics.time import DAY, gps_to_utc

# Days before 1970 of the day 0 of spreadsheets, and of Modified Julian Dates.
_SERIAL_ZERO, _MJD_ZERO = 25569, 40587
_NUMBER = re.compile(r"\d+([.,]\d*)?([eE]\+?\d+)?")


def read_times(table: Table, date_order: str | None, notices: list[str]) -> Array:
    """UTC seconds. A row whose time cannot be read is damaged."""
    rows, columns = table.rows, table.columns
    text = {key: rows.text(columns[key]) for key in ("date", "time", "mjd") if key in columns}
    # A `time` is the time of day only, unless it holds a date or nothing else does.
    dated = "time" in text and _most(text["time"], r".*(\d[-/. ]\w+[-/. ,]+\d|\d{8}).*")
    if dated or ("time" in text and not {"date", "year"} & set(columns)):
        shown = text["time"]
        seconds = _whole(table, "time", shown, date_order, notices)
    elif "date" in text:
        shown = text["date"]
        seconds = _whole(table, "date", shown, date_order, notices)
        if not (seconds % DAY > 0).any():  # Otherwise the dates have their time of day.
            seconds += _time_of_day(table, notices)
    elif "year" in columns and ("doy" in columns or "day" in columns):
        shown = rows.text(columns["year"])
        seconds = _calendar(table) + _time_of_day(table, notices)
    elif "mjd" in text:
        shown = text["mjd"]
        seconds = np.round((read_numbers(table, ["mjd"])["mjd"] - _MJD_ZERO) * DAY, 3)
    else:
        raise FormatError(
            "the table has no column of times in UTC: name one 'time', or give 'date' and 'time', "
            "or year, month, day, hour and minute"
        )
    if "date" in text and "time" in text and not dated:
        shown = text["date"] + " " + text["time"]
    for key in ("time", "hour"):
        if zone := re.search(r"(?:UTC?|GMT) ?([-+]\d\d?)(?::(\d\d))?", table.headings.get(key, "")):
            seconds -= 3600 * int(zone[1]) + 60 * int(zone[1][0] + (zone[2] or "0"))
            notices.append(f"times are converted from {zone[0]} to UTC")
    known = seconds[np.isfinite(seconds)]
    if len(known) > 2 * len(np.unique(known)) and not (known % DAY).any() and "name" not in columns:
        raise FormatError("the rows have dates but no time of day in UTC: add a column 'time'")
    return rows.times(seconds, shown)


def _most(cells: Array, pattern: str | re.Pattern[str]) -> bool:
    sample = [cell for cell in cells[:200] if cell]
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in sample) > len(sample)


def _whole(table: Table, key: str, cells: Array, order: str | None, notices: list[str]) -> Array:
    """A column that holds dates, with or without their time of day."""
    compact = r"(19|20)\d\d(\d{3}|[01]\d[0-3]\d(\d{4}|\d{6})?)"
    if not _most(cells, _NUMBER) or _most(cells, compact):
        return read_dates(cells, table.rows.lines, order, notices)
    count = np.array(
        [float(c.replace(",", ".")) if _NUMBER.fullmatch(c) else np.nan for c in cells]
    )
    typical, heading = np.nanmedian(count), table.headings[key].lower()
    if "mjd" in heading:
        return np.round((count - _MJD_ZERO) * DAY, 3)
    if "gps" in heading:
        return gps_to_utc(count)
    if 20_000 < typical < 51_000:
        notices.append(f"times such as {typical:.5f} are read as a spreadsheet's day numbers")
        seconds = (count - _SERIAL_ZERO) * DAY
        whole = np.round(seconds)  # Five decimals of a day miss the second by up to 0.43.
        return np.round(seconds, 3) if len(np.unique(whole)) < len(np.unique(seconds)) else whole
    for scale, unit in ((1, "seconds"), (1e3, "milliseconds")):
        if 1e8 < typical / scale < 4e9:
            notices.append(f"times such as {typical:.0f} are read as {unit} since 1970")
            return count / scale
    raise FormatError(f"cannot tell what time {typical:g} is: write times as 2015-01-31T12:00:00")


def _calendar(table: Table) -> Array:
    """The start of each row's day, from `year` and either `month` and `day`, or `doy`."""
    parts = read_numbers(table, ["year", "month", "day", "doy"])
    year, one = parts["year"], np.ones(len(parts["year"]))
    if "month" in parts and "day" in parts:
        return calendar_seconds(year, parts["month"], parts["day"], 0, 0, 0)
    if "doy" not in parts:
        raise FormatError("there is a column 'day' but no 'month': a day of the year is 'doy'")
    start, end = (calendar_seconds(year + step, one, one, 0, 0, 0) for step in (0, 1))
    seconds = start + (parts["doy"] - 1) * DAY
    return np.where((seconds >= start) & (seconds < end), seconds, np.nan)


def _time_of_day(table: Table, notices: list[str]) -> Array | float:
    """Seconds since midnight, from `hour`, `minute` and `second`, or from a clock time."""
    columns = table.columns
    key = "time" if "time" in columns and "minute" not in columns else "hour"
    if key not in columns:
        return 0.0
    cells = table.rows.text(columns[key])
    if _most(cells, r"\d{4}|\d{6}"):
        cells = np.array([":".join(re.findall("..?", cell)) for cell in cells], object)
    if not _most(cells, _NUMBER):
        clocks = np.array([f"1970/01/01 {cell or '?'}" for cell in cells], object)
        return read_dates(clocks, table.rows.lines, None, notices)
    parts = read_numbers(table, [key, "minute", "second"])
    hours, zero = parts[key], np.zeros(len(cells))
    minutes, seconds = parts.get("minute", zero), parts.get("second", zero)
    if key == "time" and not re.search(r"ut|gmt|\bh", _plain(table.headings[key])):
        raise FormatError(
            f"cannot tell what time of day {cells[0]!r} is: write 13:30, or name the column 'hour'"
        )
    valid = (hours >= 0) & (hours <= 24) & (abs(minutes - 30) <= 30) & (abs(seconds - 30) < 31)
    return np.where(valid, np.round(hours * 3600 + minutes * 60 + seconds, 3), np.nan)


def _plain(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).lower()
