"""The times, places and altitudes of an ionosphere's grid, from what a user asked for."""

from collections.abc import Sequence

import numpy as np

from ionodask.analysis.regions import parse_region
from ionodask.core.errors import IonodaskError
from ionodask.core.options import check_range, positive
from ionodask.core.records import Array
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.time import DAY, TimeLike, parse_range

_MOST_TIMES, _MOST_ALTITUDES = 20_000_000, 100_000
#: Degrees of latitude and of longitude, as the IGS has them.
_USUAL_CELL = 2.5, 5.0


def grid_times(of: Ionosphere, start: TimeLike | None, end: TimeLike | None, step: float) -> Array:
    """UTC seconds, `step` minutes apart, with both ends. With neither end, those that it covers."""
    seconds = 60 * positive("step", step)[0]
    first, last = parse_range(start, None)[0], parse_range(None, end)[1]
    if not first == last == parse_range(end, None)[0]:  # One instant is a grid too.
        parse_range(start, end)
    if not np.isfinite(of.spans).all():
        if start is None:
            raise IonodaskError(f"{of.name} has no days of its own: give --start, and --end")
        last = (first // DAY + 1) * DAY if end is None else last
    if start is None:
        midnight = of.spans[0, 0] // DAY * DAY
        first = midnight + np.ceil((of.spans[0, 0] - midnight) / seconds) * seconds
        first = first if first <= of.spans[-1, 1] else of.spans[0, 0]
    last = last if np.isfinite(last) else of.spans[-1, 1]
    if first > last:
        raise IonodaskError(f"{of.name} has nothing then: it runs from {of.period}")
    if last - first > _MOST_TIMES * seconds:
        raise IonodaskError(f"that is more than {_MOST_TIMES:,} times: choose a longer --step")
    times = _nodes(first, last, seconds)
    return times[of.covers(times)] if start is None and end is None else times


def grid_places(cell: float | None, region: str, *, ionex: bool = False) -> tuple[Array, Array]:
    """Latitudes and longitudes. As is usual in IONEX, its globe has no poles, and 180 twice."""
    check_range("cell", cell, 0.01, 90)
    box, (rise, run) = parse_region(region), _USUAL_CELL if cell is None else (cell, cell)
    whole = box.width == 360
    north, east = _nodes(box.south, box.north, rise), _nodes(box.west, box.west + box.width, run)
    if whole and not ionex:
        east = east[east < box.west + 360]
    elif whole:
        north = north[np.abs(north) < 90]
    if min(len(north), len(east)) < 2:
        raise IonodaskError(f"the region {region} holds no whole cell: choose a smaller --cell")
    return north, east


def grid_altitudes(of: Ionosphere, given: str | float | Sequence[float] | None) -> Array:
    """km, rising: numbers, or `FROM:TO:STEP`. By default its own levels."""
    if given is None:
        return np.asarray(of.heights, np.float64)
    try:
        parts = [str(each) for each in np.ravel(given)]
        values = np.unique(np.concatenate([_range(x) for each in parts for x in each.split(",")]))
    except ValueError:
        values = np.array([np.nan])
    if not len(values) or not np.isfinite(values).all():
        raise IonodaskError(
            f"cannot read --altitude {given}: give km, such as 300,450 or FROM:TO:STEP"
        )
    return values


def _range(text: str) -> Array:
    if ":" not in text:
        return np.array([float(text)])
    first, last, step = map(float, text.split(":"))
    if not (step > 0 and 0 <= last - first < _MOST_ALTITUDES * step):
        raise ValueError(text)
    return _nodes(first, last, step)


def _nodes(first: float, last: float, step: float) -> Array:
    return np.round(first + step * np.arange(np.floor((last - first) / step + 1e-9) + 1), 6)
