"""Who and when an occultation is, from a stamp like C001.2015.001.00.11.G06."""

import datetime as dt
import functools
import re
from collections.abc import Sequence

import numpy as np

from ionodask.core.records import HEADER, Array

GPS_EPOCH = dt.datetime(1980, 1, 6)
GPS_RANGE = (1e8, 4e9)  # 1983 to 2106: a smaller time counts from the file's start.

_STAMP = re.compile(
    r"([A-Za-z][A-Za-z0-9]{2,7})\.(\d{4}\.\d{3})\.(\d\d)\.(\d\d)(?:\.\d{4})?\.([A-Za-z]\d{2,3})",
    re.A,
)
_NO_PARTS = "", "", "0", "0", ""
_VERSION = re.compile(r"\.[A-Za-z]\d{2,3}(?:\.\d\d)?_(\d{4}(?:\.\d{1,7})?)", re.A)


def identify(stamps: Sequence[str], names: Sequence[str]) -> Array:
    """Header records that hold what each file's stamp, or else its name, says.

    `start` is the stamp's GPS time, and NaN where neither has a stamp.
    """
    header = _stamped(stamps)
    if len(lost := np.flatnonzero(np.isnan(header["start"]))):
        header[lost] = _stamped([names[file] for file in lost.tolist()])
    header["version"] = [found[1] if found else "" for found in map(_VERSION.search, names)]
    return header


def _stamped(texts: Sequence[str]) -> Array:
    parts = [found.groups() if found else _NO_PARTS for found in map(_STAMP.search, texts)]
    satellites, days, hours, minutes, transmitters = zip(*parts, strict=True)
    header = np.zeros(len(parts), HEADER)
    header["id"] = list(map(str.upper, map(".".join, parts)))
    header["satellite"] = list(map(str.upper, satellites))
    header["transmitter"] = list(map(str.upper, transmitters))
    clock = 3600 * np.fromiter(map(int, hours), int) + 60 * np.fromiter(map(int, minutes), int)
    header["start"] = gps_times(np.fromiter(map(_day_start, days), float) + clock)
    return header


@functools.lru_cache(4096)
def _day_start(day: str) -> float:
    try:
        return (dt.datetime.strptime(day, "%Y.%j") - GPS_EPOCH).total_seconds()
    except ValueError:
        return np.nan


def gps_times(values: Array) -> Array:
    """NaN for what cannot be the time of a measurement, such as an attribute left at 0."""
    return np.where((values > GPS_RANGE[0]) & (values < GPS_RANGE[1]), values, np.nan)
