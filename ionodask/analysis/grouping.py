"""`--by`: what splits a table's rows, or a climatology's cells."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ionodask.analysis.regions import REGIONS, Region, parse_regions
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list, choose
from ionodask.core.records import Array
from ionodask.datasets.context import CONTEXT, PLACE, Read, context_values
from ionodask.datasets.selection import count_unindexed
from ionodask.physics.time import DAY, local_time, to_datetime

#: The first edge, the last edge and the default width of each quantity that has limits.
_BINNED = {
    **dict.fromkeys(("local_time", "mlt"), (0.0, 24.0, 3.0)),
    **dict.fromkeys(("latitude", "magnetic_latitude", "qd_latitude"), (-90.0, 90.0, 10.0)),
    "longitude": (-180.0, 180.0, 30.0),
    "solar_zenith_angle": (0.0, 180.0, 10.0),
    "day_of_year": (1.0, 367.0, 30.5),
    "kp": (0.0, 9.0, 1.0),
    "altitude": (0.0, 3000.0, 20.0),
}
#: The default width of some that have none. Their edges are its multiples.
_WIDTHS = {"ap": 20.0, "dst": 25.0, "f107": 25.0, "f107_81": 25.0}
_NAMED = ("year", "month", "season", "mission")
_TIMES = ("day", "time")
_PERIODS = {"local_time": 24.0, "mlt": 24.0, "longitude": 360.0, "peak_longitude": 360.0}
SEASONS = ("DJF", "MAM", "JJA", "SON")
_MAX_BINS, _MAX_REGIONS = 1_000_000, 62
#: The key of zero, or of 1970, where there are no edges.
_ZERO = 2**30


@dataclass(frozen=True)
class Grouping:
    """One column. It has `edges`, or bins of a `width` without end, or a key for each value."""

    name: str
    edges: tuple[float, ...] = ()
    #: Of times, in seconds; they go by calendar months without one.
    width: float = 0.0
    #: They may overlap, so a place's key has a bit for each that holds it, until it is tallied.
    regions: tuple[Region, ...] = ()

    def values(self, read: Read, store: str | None) -> Array:
        """What it goes by, from the peak's time and place if it follows from those."""
        match self.name:
            case "year":
                return _months(read("time")) // 12 + 1970
            case "month":
                return _months(read("time")) % 12 + 1
            case "season":
                return (_months(read("time")) + 1) % 12 // 3
            case "day":
                return read("time")
            case "local_time":
                return local_time(read("time"), read("peak_longitude"))
            case "latitude" | "longitude":
                return read(f"peak_{self.name}")
        return context_values(self.name, read, store) if self.name in CONTEXT else read(self.name)

    def bins(self, values: Array) -> Array:
        """The key of each number, or -1. A bin holds its lower edge, and the last its upper too."""
        values = np.asarray(values, np.float64)
        if self.edges:
            values = turned(self.name, values, self.edges[0])
            index = np.searchsorted(self.edges[:-1], values, side="right") - 1
            return np.where(values <= self.edges[-1], index, -1)
        if self.width:
            values = np.floor((values / self.width).round(9))
        elif self.name in _TIMES:
            values = _months(values)
        elif (np.modf(values)[0] != 0)[np.isfinite(values)].any():
            raise IonodaskError(f"--by {self.name} needs a bin width, or edges: {self.name}:10")
        return np.where(np.abs(values) < _ZERO, values + _ZERO, -1).astype(np.int64)

    def columns(self, keys: "pd.Series | Array") -> dict[str, Array]:
        """What is shown for some keys: a label, and the ends of a bin."""
        name, keys = self.name, np.asarray(keys)
        if name == "mission":
            return {name: keys}
        keys = keys.astype(np.int64)
        if self.regions:
            return {name: np.array([region.name for region in self.regions], object)[keys]}
        if self.edges:  # Bin -1, of a quantity that has no altitude, is left empty.
            low, high = (np.append(e, np.nan)[keys] for e in (self.edges[:-1], self.edges[1:]))
        elif self.width:
            low, high = (((keys - _ZERO + end) * self.width).round(9) for end in (0, 1))
        elif name in _TIMES:
            months = (keys - _ZERO).astype("M8[M]")
            low, high = ((months + end).astype("M8[s]").astype(np.float64) for end in (0, 1))
        else:
            return {
                name: np.array(SEASONS, object)[keys - _ZERO] if name == "season" else keys - _ZERO
            }
        if name in _TIMES:
            return {name: to_datetime(low), f"{name}_end": to_datetime(high)}
        return {name: (low + high) / 2, f"{name}_from": low, f"{name}_to": high}

    @property
    def has_bins(self) -> bool:
        return bool(self.edges or self.width or self.name in _TIMES)


def turned(name: str, values: Array, first: float) -> Array:
    """Hours and longitudes, within the turn that starts at `first`."""
    if (period := _PERIODS.get(name)) is None:
        return values
    with np.errstate(invalid="ignore"):
        return values - period * np.floor((values - first) / period)


def parse_groupings(
    by: Names, *, altitude: bool, region: Names | None = (), others: Collection[str] = ()
) -> tuple[Grouping, ...]:
    """Each is `NAME`, `NAME:WIDTH` or `NAME:EDGE,EDGE,...`. `others` are further variables.

    A `region` splits rows as well. With `None` there are no regions to go by.
    """
    if isinstance(by, Mapping):  # Its keys alone would pass for the texts.
        raise IonodaskError(f"by takes a list of texts, such as ['local_time:2'], not {by!r}")
    named = (*_NAMED, *["region"] * (region is not None))
    known = (*named, *_TIMES, *_BINNED, *_WIDTHS, *others)
    choices = [name for name in known if altitude or name != "altitude"]
    groupings = {}
    for text in as_list(by):
        names, _, bins = text.partition(":")
        *plain, last = (choose("grouping", name, choices) for name in names.split(","))
        for name, spec in (*((name, "") for name in plain), (last, bins.strip())):
            if spec and name in (*named, "day"):
                raise IonodaskError(f"--by {name} takes no bins")
            groupings[name] = _period(name, spec) if name in _TIMES else _binned(name, spec)
    if region is not None and ((regions := tuple(parse_regions(region))) or "region" in groupings):
        if len(regions) > _MAX_REGIONS:
            raise IonodaskError(f"give at most {_MAX_REGIONS} regions, not {len(regions)}")
        groupings["region"] = Grouping("region", regions=regions or tuple(REGIONS.values()))
    return tuple(groupings.values())


def _period(name: str, spec: str) -> Grouping:
    if spec.lower() == "month":
        return Grouping(name)
    if not (found := re.fullmatch(r"([1-9]\d{0,3}) ?([hd])", spec.lower() or "1d")):
        raise IonodaskError(f"cannot read --by time:{spec}: write time:6h, time:27d or time:month")
    return Grouping(name, width=int(found[1]) * (DAY if found[2] == "d" else 3600.0))


def _binned(name: str, spec: str) -> Grouping:
    limits = _BINNED.get(name.removeprefix("peak_"))
    width = limits[2] if limits else _WIDTHS.get(name)
    if not (spec or width):
        return Grouping(name)
    try:
        numbers = [float(part) for part in (spec or str(width)).split(",")]
    except ValueError:
        numbers = [math.nan]
    if len(numbers) == 1 and 0 < numbers[0] < math.inf:
        if limits is None:
            return Grouping(name, width=numbers[0])
        first, last, _ = limits
        if (count := (last - first) / numbers[0]) > _MAX_BINS:
            raise IonodaskError(
                f"--by {name}:{spec} makes {count:,.0f} bins, which would not fit in memory: "
                "give a greater bin width"
            )
        return Grouping(name, (*np.arange(first, last - 1e-9, numbers[0]).round(9).tolist(), last))
    if len(numbers) > 1 and np.isfinite(numbers).all() and (np.diff(numbers) > 0).all():
        return Grouping(name, tuple(numbers))
    raise IonodaskError(
        f"cannot read --by {name}:{spec}: give a bin width, such as {name}:{width or 10:g}, "
        "or rising edges with commas between them"
    )


def group_keys(
    groupings: tuple[Grouping, ...], read: Read, store: str | None, counts: Counter[str]
) -> tuple[dict[str, Array], Array]:
    """Each place's keys, and whether it is in a bin of each.

    `read` gives `PLACE` and `mission`, and `store` any context. Altitude is left to the caller.
    `counts` learns of the places that lie beyond an index.
    """
    keys: dict[str, Array] = {}
    inside = np.ones(len(read("time")), bool)
    for grouping in groupings:
        if grouping.name == "mission":
            keys["mission"] = read("mission").astype(object)
        elif grouping.regions:
            held = np.array([each.contains(*map(read, PLACE[1:])) for each in grouping.regions])
            keys["region"] = (1 << np.arange(len(held))) @ held
            inside &= keys["region"] > 0
        elif grouping.name != "altitude":
            values = grouping.values(read, store)
            count_unindexed(counts, grouping.name, values)
            keys[grouping.name] = grouping.bins(values)
            inside &= keys[grouping.name] >= 0
    return keys, inside


def _months(seconds: Array) -> Array:
    """Months since January 1970."""
    return np.floor(seconds / DAY).astype("M8[D]").astype("M8[M]").astype(np.int64)
