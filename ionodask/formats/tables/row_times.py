"""The time of each row, from one column or several, in the spellings that people use."""

import datetime as dt
import re
import unicodedata

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.series import ReadOptions
from ionodask.formats.tables.column_names import CLOCKS, LOCAL
from ionodask.formats.tables.row_zones import in_utc, with_offsets
from ionodask.formats.tables.table_layout import Table
from ionodask.formats.tables.text_cells import Cells
from ionodask.formats.tables.text_rows import calendar_seconds
from ionodask.formats.tables.time_zones import chosen_zone, is_gps, without_zone
from ionodask.formats.tables.written_dates import read_dates
from ionodask.formats.tables.written_numbers import read_numbers
from ionodask.physics.time import DAY, gps_to_utc

# Days before 1970 of the day 0 of spreadsheets, and of Modified Julian Dates; and after, of GPS.
_SERIAL_ZERO, _MJD_ZERO, _GPS_ZERO = 25569, 40587, 3657
_NUMBER = re.compile(r"\d+([.,]\d*)?([eE]\+?\d+)?")
_DATED = r".*(\d[-/. ]\w+[-/. ,]+\d|\d{8}).*"
_CLOCKED = r".*(\d[:h]\d|\d{10}|\d{8}[T _]\d|^\d{5}[.,]\d).*"


def read_times(table: Table, options: ReadOptions, notices: list[str]) -> Array:
    """UTC seconds. A row whose time cannot be read is damaged."""
    _choose_columns(table)
    rows, columns, given = table.rows, table.columns, chosen_zone(options.time_zone)
    text = {key: rows.text(columns[key]) for key in ("date", "time", "mjd") if key in columns}
    # A `time` is the time of day only, unless it holds a date or nothing else does.
    dated = "time" in text and _most(text["time"], _DATED)
    if dated or ("time" in text and not {"date", "year"} & set(columns)):
        keys, shown = ["time"], text["time"]
        seconds, zoned = _whole(table, "time", options, notices)
    elif "date" in text:
        keys, shown = ["date"], text["date"]
        seconds, zoned = _whole(table, "date", options, notices)
    elif "year" in columns and ("doy" in columns or "day" in columns):
        keys, shown = ["year"], rows.text(columns["year"])
        seconds, zoned = _calendar(table), np.zeros(len(rows.lines), bool)
    elif "mjd" in text:
        seconds = np.round((read_numbers(table, ["mjd"])["mjd"] - _MJD_ZERO) * DAY, 3)
        return rows.times(seconds, text["mjd"])
    else:
        local = [heading for key, heading in table.headings.items() if key.startswith(LOCAL)]
        raise FormatError(
            "the table has no column of times in UTC: name one 'time', or give 'date' and 'time', "
            "or year, month, day, hour and minute" + "".join(f"; not {each!r}" for each in local)
        )
    clock = "time" if "time" in columns and "minute" not in columns else "hour"
    if clock in columns and clock not in keys and not (seconds % DAY > 0).any():
        since_midnight, zoned = _time_of_day(table, clock, given, notices)
        seconds += since_midnight
        keys, shown = [*keys, clock], shown.beside(rows.text(columns[clock]))
    if not zoned.all() and is_gps([table.headings[key] for key in keys], table.notes):
        return rows.times(gps_to_utc(seconds - _GPS_ZERO * DAY), shown)
    if not (seconds % DAY > 0).any() and "name" not in columns:
        known = seconds[np.isfinite(seconds)]
        if len(known) > 2 * len(np.unique(known)):
            raise FormatError("the rows have dates but no time of day in UTC: add a column 'time'")
    return rows.times(in_utc(table, seconds, zoned, keys, given, notices), shown)


def _choose_columns(table: Table) -> None:
    """Local times serve where there are no others; a second `time` where the first is a date."""
    columns = table.columns

    def rename(old: str, new: str) -> None:
        columns[new], table.headings[new] = columns.pop(old), table.headings.pop(old)

    def holds(key: str, pattern: str) -> bool:
        return key in columns and _most(table.rows.text(columns[key]), pattern)

    if holds("time", _DATED) and not holds("time", _CLOCKED) and "date" not in columns:
        rename("time", "date")
        if "clock" in columns:
            rename("clock", "time")
    if not {"time", "hour", "mjd"} & set(columns) and not holds("date", _CLOCKED):
        for key in CLOCKS:
            if LOCAL + key in columns:
                rename(LOCAL + key, key)
    elif f"{LOCAL}date" in columns and not {"date", "year"} & set(columns):
        rename(f"{LOCAL}date", "date")


def _most(cells: Cells, pattern: str | re.Pattern[str]) -> bool:
    sample = cells.sample()
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in sample) > len(sample)


def _whole(table: Table, key: str, options: ReadOptions, notices: list[str]) -> tuple[Array, Array]:
    """A column of dates, with or without their time of day; and which of them are in UTC."""
    cells, lines = table.rows.text(table.columns[key]), table.rows.lines
    compact = r"(19|20)\d\d(\d{3}|[01]\d[0-3]\d(\d{4}|\d{6})?)"
    if not _most(cells, _NUMBER) or _most(cells, compact):
        cells = with_offsets(cells, lines, chosen_zone(options.time_zone))
        return read_dates(cells, lines, options.date_order, notices)
    count = cells.each(lambda c: float(c.replace(",", ".")) if _NUMBER.fullmatch(c) else np.nan)
    typical, heading = np.nanmedian(count), table.headings[key].lower()
    absolute = np.ones(len(count), bool)
    if "mjd" in heading:
        return np.round((count - _MJD_ZERO) * DAY, 3), absolute
    if "gps" in heading:
        return gps_to_utc(count), absolute
    origin = re.search(r"since\W*(\d{4}(?:-\d\d-\d\d)?)", heading)
    if origin and origin[1] not in ("1970", "1970-01-01", "1899-12-30", "1900"):
        raise FormatError(f"times since {origin[1]} are not read: write 2015-01-31T12:00:00")
    if 20_000 < typical < 51_000 and not re.search(r"\b(s|secs?|seconds?)\b", heading):
        notices.append(f"times such as {typical:.5f} are read as a spreadsheet's day numbers")
        seconds = (count - _SERIAL_ZERO) * DAY
        whole = np.round(seconds)  # Five decimals of a day miss the second by up to 0.43.
        finer = len(np.unique(whole)) < len(np.unique(seconds))
        return np.round(seconds, 3) if finer else whole, ~absolute
    for scale, unit in ((1, "seconds"), (1e3, "milliseconds")):
        if 1e8 < typical / scale < 4e9:
            notices.append(f"times such as {typical:.0f} are read as {unit} since 1970")
            return count / scale, absolute
    raise FormatError(
        f"cannot tell what time {typical:g} is, so the table has no column of times in UTC: "
        "write times as 2015-01-31T12:00:00"
    )


def _calendar(table: Table) -> Array:
    """The start of each row's day, from `year` and either `month` and `day`, or `doy`."""
    parts = read_numbers(table, ["year", "month", "day", "doy"])
    year, one = parts["year"], np.ones(1)
    if "month" in parts and "day" in parts:
        return calendar_seconds(year, parts["month"], parts["day"], 0, 0, 0)
    if "doy" not in parts:
        raise FormatError("there is a column 'day' but no 'month': a day of the year is 'doy'")
    start, end = (calendar_seconds(year + step, one, one, 0, 0, 0) for step in (0, 1))
    seconds = start + (parts["doy"] - 1) * DAY
    return np.where((seconds >= start) & (seconds < end), seconds, np.nan)


def _time_of_day(
    table: Table, key: str, given: dt.tzinfo | None, notices: list[str]
) -> tuple[Array, Array]:
    """Seconds since midnight, from a clock time or from `hour`, `minute` and `second`."""
    cells, lines = table.rows.text(table.columns[key]), table.rows.lines
    heading = unicodedata.normalize("NFKC", table.headings[key]).lower()
    if re.search(r"\b(s|secs?|seconds?|min|minutes?)\b", heading) and _most(cells, _NUMBER):
        step = 60 if "min" in heading else 1
        seconds = read_numbers(table, [key])[key] * step
        return np.where(abs(seconds - DAY / 2) <= DAY / 2, seconds, np.nan), lines < 0
    # Spreadsheets drop the leading zeros of 0015.
    digits = max((len(cell) for cell in cells.distinct() if cell.isdigit()), default=0)
    if (digits > 2 or "hhmm" in heading) and _most(cells, r"\d{1,6}"):
        width = 6 if digits > 4 or "hhmmss" in heading else 4
        cells = cells.respelt(lambda c: c and ":".join(re.findall("..?", c.zfill(width))))
    if not _most(cells, _NUMBER):
        clocks = with_offsets(cells, lines, given).respelt(lambda c: f"1970/01/01 {c or '?'}")
        return read_dates(clocks, lines, None, notices)
    parts = read_numbers(table, [key, "minute", "second"])
    hours, minutes, seconds = (parts.get(each, np.zeros(1)) for each in (key, "minute", "second"))
    if key == "time" and without_zone(heading) == heading and not re.search(r"ut|\bh", heading):
        raise FormatError(
            f"cannot tell what time of day {cells[0]!r} is: write 13:30, or name the column 'hour'"
        )
    valid = (hours >= 0) & (hours <= 24) & (abs(minutes - 30) <= 30) & (abs(seconds - 30) < 31)
    return np.where(valid, np.round(hours * 3600 + minutes * 60 + seconds, 3), np.nan), lines < 0
