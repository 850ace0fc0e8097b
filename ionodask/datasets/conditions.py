"""`near` and `where`: each is parsed, never evaluated, into a test of some variables' values."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.core.options import choose
from ionodask.core.records import Array
from ionodask.physics.constants import MEAN_RADIUS
from ionodask.physics.time import parse_time, to_seconds


class _Cycle(NamedTuple):
    first: float
    last: float
    period: float


_HOURS, _DEGREES = _Cycle(0, 24, 24), _Cycle(-180, 180, 360)
_CYCLES = {
    **dict.fromkeys(("local_time", "mlt"), _HOURS),
    **dict.fromkeys(("peak_longitude", "bottom_azimuth", "peak_azimuth", "top_azimuth"), _DEGREES),
    "day_of_year": _Cycle(1, 366, 366),
}
_TIMES = ("time", "peak_time")
#: Seconds: a time that was copied from a Dataset has been rounded to the microsecond.
_ROUNDING = 1.5e-6
#: Degrees: the box that is searched first is this much larger than its circle, for float32.
_MARGIN = 1e-2


@dataclass(frozen=True)
class Circle:
    """The places within `km` of a centre, along the ground."""

    latitude: float
    longitude: float
    km: float

    @classmethod
    def parse(cls, near: str | Sequence[float]) -> "Circle":
        try:
            parts = near.split(",") if isinstance(near, str) else near
            latitude, longitude, km = map(float, parts)
        except (TypeError, ValueError):
            latitude = longitude = km = math.nan
        if not (abs(latitude) <= 90 and abs(longitude) <= 360 and km > 0):
            raise IonodaskError(
                f"cannot read --near {near!r}: give a latitude (-90 to 90), a longitude and a "
                "distance in km above zero, such as 38,23.5,500"
            )
        return cls(latitude, longitude, km)

    def __str__(self) -> str:
        return f"--near {self.latitude:g},{self.longitude:g},{self.km:g}"

    def holds(self, latitude: Array, longitude: Array) -> Array:
        """Whether each place is in the circle."""
        angle = self.km / MEAN_RADIUS
        reach = math.degrees(angle) + _MARGIN
        inside = (latitude >= self.latitude - reach) & (latitude <= self.latitude + reach)
        if abs(self.latitude) + reach < 89:  # Away from the poles, its longitudes are few too.
            sine = math.sin(math.radians(reach)) / math.cos(math.radians(self.latitude))
            turns = (longitude - self.longitude) * (1 / 360)
            inside &= np.abs(turns - np.rint(turns)) <= math.asin(sine) / math.tau
        at = np.flatnonzero(inside)
        north, centre = np.radians(latitude[at], dtype=np.float64), math.radians(self.latitude)
        east = np.radians(longitude[at].astype(np.float64) - self.longitude)
        across = math.cos(centre) * np.cos(north) * np.sin(east / 2) ** 2
        haversine = np.minimum(np.sin((north - centre) / 2) ** 2 + across, 1)
        inside[at] = haversine <= math.sin(min(angle, math.pi) / 2) ** 2
        return inside


@dataclass(frozen=True)
class Range:
    """The values of a variable in any of some closed intervals; a cyclic one has several."""

    name: str
    intervals: tuple[tuple[float, float], ...]
    #: As the user would write it.
    text: str

    def __str__(self) -> str:
        return f"--where {self.text}"

    def holds(self, values: Array) -> Array:
        """Whether each value is in the range, whose ends are rounded as the values were."""
        inside = np.zeros(values.shape, bool)
        with np.errstate(over="ignore"):
            for low, high in self.intervals:  # NumPy gives a Python float the array's precision.
                inside |= (values >= low) & (values <= high)
        return inside


def parse_ranges(
    where: Mapping[str, Any] | str | Sequence[str], variables: Iterable[str]
) -> tuple[Range, ...]:
    """From a mapping of names to (low, high), or from texts `NAME=LOW:HIGH`."""
    if isinstance(where, Mapping):
        given = list(where.items())
    else:
        given = []
        for text in where if isinstance(where, list | tuple) else [where]:
            if not isinstance(text, str) or not re.fullmatch(r"[^=<>!]+=[^=]*", text):
                raise IonodaskError(
                    f"cannot read --where {text!r}: write NAME=LOW:HIGH, such as local_time=22:2 "
                    'or hmf2=:400; in Python also {"local_time": (22, 2)}'
                )
            name, _, ends = text.partition("=")
            given.append((name, ends))
    known = list(variables)
    return tuple(_range(_variable(name, known), ends) for name, ends in given)


def _variable(name: str, known: list[str]) -> str:
    """As in `--by`, a bare latitude or longitude is the peak's."""
    peaks = [k for k in ("latitude", "longitude") if k not in known and f"peak_{k}" in known]
    found = choose("variable in --where", name, [*known, *peaks])
    return f"peak_{found}" if found in peaks else found


def _range(name: str, given: Any) -> Range:
    ends = given
    if isinstance(given, str):
        # A time has colons of its own; the one that matters comes before a year, or last.
        ends = re.split(r":(?=\s*(?:\d{4}|$))" if name in _TIMES else ":", given)
    try:
        ends = [np.asarray(end)[()] if hasattr(end, "dims") else end for end in ends]  # xarray's
        low, high = (None if str(end).strip() in ("", "None") else end for end in ends)
        first, last = _seconds(low, high) if name in _TIMES else _numbers(low, high)
    except (TypeError, ValueError):
        first = last = math.nan
    if math.isnan(first) or math.isnan(last):
        raise IonodaskError(
            f"cannot read the range {given!r} of {name} in --where: give its two ends, as LOW:HIGH "
            "or in Python (low, high); an end that is left out, or None, is open"
        )
    text = f"{name}={':'.join('' if end is None else str(end).strip() for end in (low, high))}"
    if name in _CYCLES and (first, last) != (-math.inf, math.inf):
        return Range(name, _turns(first, last, _CYCLES[name], text), text)
    if first > last:
        raise IonodaskError(f"--where {text} is reversed, and {name} does not wrap: put LOW first")
    return Range(name, ((first, last),), text)


def _numbers(low: Any, high: Any) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _seconds(low: Any, high: Any) -> tuple[float, float]:
    """As with `end`, a bare date, month or year as the upper end includes the whole of it."""
    first = -math.inf if low is None else float(to_seconds(parse_time(low))) - _ROUNDING
    if high is None:
        return first, math.inf
    end = parse_time(high)
    if np.datetime_data(end.dtype)[0] in "YMD":
        return first, float(to_seconds(end + 1)) - 2 * _ROUNDING
    return first, float(to_seconds(end)) + _ROUNDING


def _turns(low: float, high: float, cycle: _Cycle, text: str) -> tuple[tuple[float, float], ...]:
    """The range once for each turn that a value may be written in, such as -90 or 270 degrees."""
    first, last, period = cycle
    if low == -math.inf:
        low = first if high <= last else 0
    if high == math.inf:
        high = last if low <= last else period
    if not all(first - period / 2 <= end <= last + period / 2 for end in (low, high)):
        raise IonodaskError(f"--where {text} is out of range: it runs from {first} to {last}")
    wraps = max(math.ceil((low - high) / period), 0)

    def turned(end: float, turns: int) -> float:
        return round(end + turns * period, 10) if turns else float(end)

    return tuple((turned(low, turn), turned(high, turn + wraps)) for turn in range(-2, 2))
