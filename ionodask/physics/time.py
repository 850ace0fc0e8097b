"""Time scales. Kernels take float seconds; the store and users get UTC `datetime64`."""

import datetime as dt
import re
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array

TimeLike = str | dt.date | np.datetime64

#: Seconds.
DAY = 86400.0
#: 1980-01-06, in seconds since 1970.
GPS_EPOCH = 315_964_800.0

# The UTC days on which GPS time had gained one more second.
_LEAP_DAYS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 "
    "1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_UTC = np.array(_LEAP_DAYS.split(), "datetime64[s]").astype(np.float64)
_LEAPS_GPS = _LEAPS_UTC - GPS_EPOCH + np.arange(1, len(_LEAPS_UTC) + 1)
_NANOSECOND_RANGE = 9.2e9


def gps_to_utc(seconds: ArrayLike) -> Array:
    """GPS seconds since 1980-01-06 to UTC seconds since 1970."""
    gps = np.asarray(seconds, np.float64)
    return gps + GPS_EPOCH - np.searchsorted(_LEAPS_GPS, gps, side="right")


def utc_to_gps(seconds: ArrayLike) -> Array:
    """UTC seconds since 1970 to GPS seconds since 1980-01-06."""
    utc = np.asarray(seconds, np.float64)
    return utc - GPS_EPOCH + np.searchsorted(_LEAPS_UTC, utc, side="right")


def row_times(rows: Array) -> Array:
    """The middle of each occultation, in UTC seconds, from its header or its catalogue record."""
    return gps_to_utc((rows["start"] + rows["end"]) / 2)


def to_datetime(seconds: ArrayLike) -> Array:
    """UTC seconds since 1970 to `datetime64[ns]`, to the microsecond; NaN becomes NaT."""
    values = np.asarray(seconds, np.float64)
    known = np.abs(values) < _NANOSECOND_RANGE
    micro = np.round(np.where(known, values, 0) * 1e6).astype("int64").astype("datetime64[us]")
    return np.where(known, micro.astype("datetime64[ns]"), np.datetime64("NaT", "ns"))


def to_seconds(times: ArrayLike) -> Array:
    """`datetime64` to UTC seconds since 1970; NaT becomes NaN."""
    return (np.asarray(times, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def date_range(seconds: ArrayLike, unit: Literal["m", "D"] = "m") -> str:
    """The first and last of some UTC seconds, to the minute or the day, for a message."""
    times = np.asarray(seconds)
    return " to ".join(np.datetime_as_string(to_datetime([times.min(), times.max()]), unit))


def local_time(seconds: ArrayLike, longitude: ArrayLike) -> Array:
    """Mean solar time in hours, 0 to 24, from UTC seconds since 1970."""
    return (np.asarray(seconds) / 3600.0 + np.asarray(longitude) / 15.0) % 24.0


def parse_time(value: TimeLike) -> np.datetime64:
    """A user's UTC time, in the unit that it was given in: ISO 8601, or year and day (2015.001)."""
    if isinstance(value, dt.datetime) and value.tzinfo is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    if isinstance(value, np.datetime64 | dt.date):
        return np.datetime64(value)
    text = str(value).strip().upper()
    try:
        if day := re.fullmatch(r"(\d{4})[-./_ ]?(\d{3})", text):
            date = np.datetime64(day[1], "D") + np.timedelta64(int(day[2]) - 1, "D")
            if date.astype("datetime64[Y]") == np.datetime64(day[1]):
                return date
        elif ymd := re.fullmatch(r"(\d{4})[-./](\d\d?)[-./](\d\d?)|(\d{4})(\d\d)(\d\d)", text):
            return np.datetime64(dt.date(*(int(part) for part in ymd.groups() if part)))
        elif re.fullmatch(r"\d{4}(-\d\d)?", text):
            return np.datetime64(text)
        else:
            return parse_time(dt.datetime.fromisoformat(text.removesuffix("UTC").strip()))
    except ValueError:
        pass
    raise IonodaskError(
        f"cannot read the time {value!r}: write it as 2015-01-31, 2015-01-31T12:00 or 2015.031"
    )


def parse_range(start: TimeLike | None, end: TimeLike | None) -> tuple[float, float]:
    """`--start` and `--end` as UTC seconds, half open; a bare end date includes that whole day.

    So does a bare month or year. A missing bound is infinite.
    """
    first = -np.inf if start is None else float(to_seconds(parse_time(start)))
    last = np.inf
    if end is not None:
        bound = parse_time(end)
        whole = np.datetime_data(bound.dtype)[0] in "YMD"
        step = np.ones((), f"m8[{np.datetime_data(bound.dtype)[0]}]")
        last = float(to_seconds(bound + step if whole else bound))
    if first >= last:
        raise IonodaskError(f"the start ({start}) is not before the end ({end})")
    return first, last
