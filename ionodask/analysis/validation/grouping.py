"""`--by`: the columns that split a table's rows."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ionodask.analysis.regions import REGIONS, Region, parse_regions
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list, choose
from ionodask.core.records import Array
from ionodask.datasets.context import PLACE, Read, context_values
from ionodask.physics.time import DAY, local_time

#: The first edge, the last edge and the default width of each binned quantity.
_BINNED = {
    "local_time": (0.0, 24.0, 3.0),
    "latitude": (-90.0, 90.0, 10.0),
    "magnetic_latitude": (-90.0, 90.0, 10.0),
    "altitude": (0.0, 3000.0, 20.0),
}
_NAMED = ("year", "month", "season", "mission", "region")
_SEASONS = ("DJF", "MAM", "JJA", "SON")
_MAX_BINS, _MAX_REGIONS = 10_000, 62


@dataclass(frozen=True)
class Grouping:
    """One column, and its bins if it has any."""

    name: str
    edges: tuple[float, ...] = ()
    #: They may overlap, so a place's key has a bit for each that holds it, until it is tallied.
    regions: tuple[Region, ...] = ()

    def bins(self, values: Array) -> Array:
        """The bin of each value, or -1. Each holds its lower edge, and the last its upper too."""
        index = np.searchsorted(self.edges[:-1], values, side="right") - 1
        return np.where(values <= self.edges[-1], index, -1)

    def columns(self, keys: pd.Series) -> dict[str, Array]:
        """What the table shows for the keys that `group_keys` gave."""
        if self.name == "season":
            return {"season": np.array(_SEASONS, object)[keys.to_numpy(np.intp)]}
        if self.regions:
            names = np.array([region.name for region in self.regions], object)
            return {"region": names[keys.to_numpy(np.intp)]}
        if not self.edges:
            return {self.name: keys.to_numpy()}
        # Bin -1, of a quantity that has no altitude, is left empty.
        low, high = (
            np.append(edges, np.nan)[keys.to_numpy(np.intp)]
            for edges in (self.edges[:-1], self.edges[1:])
        )
        return {self.name: (low + high) / 2, f"{self.name}_from": low, f"{self.name}_to": high}


def parse_groupings(by: Names, *, altitude: bool, region: Names = ()) -> tuple[Grouping, ...]:
    """Each is `NAME`, `NAME:WIDTH` or `NAME:EDGE,EDGE,...`. A `region` splits rows as well."""
    choices = [name for name in (*_NAMED, *_BINNED) if altitude or name != "altitude"]
    groupings = {}
    for text in as_list(by):
        names, _, bins = text.partition(":")
        *plain, last = (choose("grouping", name, choices) for name in names.split(","))
        for name, spec in (*((name, "") for name in plain), (last, bins)):
            if spec and name not in _BINNED:
                raise IonodaskError(f"--by {name} takes no bins")
            groupings[name] = Grouping(name, _edges(name, spec) if name in _BINNED else ())
    if (regions := tuple(parse_regions(region))) or "region" in groupings:
        if len(regions) > _MAX_REGIONS:
            raise IonodaskError(f"give at most {_MAX_REGIONS} regions, not {len(regions)}")
        groupings["region"] = Grouping("region", regions=regions or tuple(REGIONS.values()))
    return tuple(groupings.values())


def _edges(name: str, spec: str) -> tuple[float, ...]:
    first, last, width = _BINNED[name]
    try:
        numbers = [float(part) for part in spec.split(",")] if spec else [width]
    except ValueError:
        numbers = [math.nan]
    if len(numbers) == 1 and (last - first) / _MAX_BINS <= numbers[0] < math.inf:
        return (*np.arange(first, last - 1e-9, numbers[0]).round(9).tolist(), last)
    if len(numbers) > 1 and np.isfinite(numbers).all() and (np.diff(numbers) > 0).all():
        return tuple(numbers)
    raise IonodaskError(
        f"cannot read --by {name}:{spec}: give a bin width, such as {name}:{width:g}, "
        "or rising edges with commas between them"
    )


def group_keys(
    groupings: tuple[Grouping, ...], read: Read, store: str | None
) -> tuple[dict[str, Array], Array]:
    """Each place's keys, and whether it is in a bin of each.

    `read` gives `PLACE` and `mission`, and `store` any context. Altitude is left to the caller.
    """
    time, latitude, longitude = map(read, PLACE)
    keys: dict[str, Array] = {}
    inside = np.ones(len(time), bool)
    for grouping in groupings:
        match grouping.name:
            case "year":
                key = _months(time) // 12 + 1970
            case "month":
                key = _months(time) % 12 + 1
            case "season":
                key = (_months(time) + 1) % 12 // 3
            case "mission":
                key = read("mission").astype(object)
            case "region":
                held = np.array([each.contains(latitude, longitude) for each in grouping.regions])
                key = (1 << np.arange(len(held))) @ held
                inside &= key > 0
            case "local_time":
                key = grouping.bins(local_time(time, longitude))
            case "latitude":
                key = grouping.bins(latitude)
            case "magnetic_latitude":
                key = grouping.bins(context_values(grouping.name, read, store))
            case _:
                continue
        keys[grouping.name] = key
        if grouping.edges:
            inside &= key >= 0
    return keys, inside


def _months(seconds: Array) -> Array:
    """Months since January 1970."""
    return np.floor(seconds / DAY).astype("M8[D]").astype("M8[M]").astype(np.int64)
