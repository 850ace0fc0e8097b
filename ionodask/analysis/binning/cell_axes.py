"""The dimensions of a climatology: their keys while it is made, and their coordinates after."""

import math
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.analysis.grouping import Grouping
from ionodask.core.errors import IonodaskError
from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.records import Array
from ionodask.datasets.context import CONTEXT
from ionodask.store.schema.profile_variables import FAMILY

#: A result with so many cells takes about 1 GB.
_MAX_CELLS = 2**24
#: What a full cell keeps, if its values span four powers of ten.
_HISTOGRAM_BYTES = 1000
_NAMES = {"day": "day (UTC)", "time": "start of the period (UTC)"}
_WHOLE = {"month": range(1, 13), "season": range(4)}


@dataclass
class Seen:
    """The keys that have occurred on each axis, and the text that some stand for."""

    keys: dict[str, set[int]] = field(default_factory=dict)
    texts: dict[int, str] = field(default_factory=dict)

    def add(self, other: "Seen") -> None:
        self.texts |= other.texts
        for name, keys in other.keys.items():
            self.keys.setdefault(name, set()).update(keys)

    def keys_of(self, grouping: Grouping, values: Array) -> Array:
        """The key of each value, or -1."""
        if values.dtype != object:
            return grouping.bins(values)
        if grouping.has_bins:
            raise IonodaskError(f"--by {grouping.name} takes no bins")
        codes, found = pd.factorize(values)
        keys = {zlib.crc32(str(text).encode()): str(text) for text in found}
        self.texts |= keys
        return np.array([*keys, -1], np.int64)[codes]


def axis_length(grouping: Grouping, seen: Seen) -> int:
    """As far as it is known."""
    keys = seen.keys.get(grouping.name) or {0}
    if grouping.edges or grouping.name in _WHOLE:
        return len(grouping.edges[1:] or _WHOLE[grouping.name])
    return max(keys) - min(keys) + 1 if grouping.has_bins else len(keys)


def check_size(
    groupings: Sequence[Grouping], seen: Seen, levels: int, values: int, memory: float
) -> None:
    """Refuse more cells than fit in `memory` bytes, if at least so many `values` go into them."""
    lengths = {each.name: axis_length(each, seen) for each in groupings}
    lengths |= {"altitude": levels} if levels > 1 else {}
    most = _MAX_CELLS if 4 * values < memory else min(int(memory / _HISTOGRAM_BYTES), _MAX_CELLS)
    if (cells := math.prod(lengths.values())) > most:
        shape = " by ".join(f"{length:,} of {name}" for name, length in lengths.items())
        raise IonodaskError(
            f"that makes {cells:,} cells ({shape}), and no more than {most:,} fit in memory: "
            "give wider bins"
        )


def axis_keys(grouping: Grouping, seen: Seen) -> Array:
    """In the order of the result. Bins without limits run from the first occupied to the last."""
    keys = sorted(seen.keys.get(grouping.name, ()), key=lambda key: (seen.texts.get(key, ""), key))
    if grouping.edges:
        return np.arange(len(grouping.edges) - 1)
    if grouping.name in _WHOLE:
        return grouping.bins(np.array(_WHOLE[grouping.name]))
    return np.array(range(keys[0], keys[-1] + 1) if keys and grouping.has_bins else keys, np.int64)


def coordinates(
    grouping: Grouping, keys: Array, texts: Mapping[int, str], attrs: Mapping[str, Any]
) -> dict[str, Any]:
    """An axis's labels, and the ends of its bins. `attrs` are those of the user's own variable."""
    name = grouping.name
    if name == "mission" or (len(keys) and not grouping.has_bins and int(keys[0]) in texts):
        return {name: (name, np.array([texts[key] for key in keys.tolist()], object))}
    about = {"long_name": _NAMES[name]} if name in _NAMES else described(name, attrs)
    ends = {key: value for key, value in about.items() if key == "units"}
    columns = grouping.columns(keys)
    return {key: (name, values, about if key == name else ends) for key, values in columns.items()}


def described(name: str, attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The long name and the units of a variable."""
    declared = FAMILY.variables.get(f"peak_{name}") or FAMILY.variables.get(name)
    declared = CONTEXT[name].variable if name in CONTEXT else declared
    found = {
        "long_name": name.replace("_", " "),
        **(declared.cf_attrs() if declared else {}),
        **attrs,
    }
    return {key: found[key] for key in ("long_name", "units") if key in found}


def pooled_levels(grouping: Grouping, altitudes: Collection[float]) -> tuple[Array, Array]:
    """The bins of altitude that hold a level; and on (member, bin) the levels of each, or -1."""
    bins = grouping.bins(np.asarray(altitudes))
    keys, sizes = np.unique(bins[bins >= 0], return_counts=True)
    if not len(keys):
        raise IonodaskError("no altitude of the profiles is in a bin of --by altitude")
    members = np.full((sizes.max(), len(keys)), -1)
    for at, key in enumerate(keys):
        members[: sizes[at], at] = np.flatnonzero(bins == key)
    return keys, members


def open_climatology(given: xr.Dataset | str | PathLike[str]) -> xr.Dataset:
    """A result of `climatology`, or its file."""
    found = given
    if isinstance(given, str | PathLike):
        try:
            with NETCDF_LOCK:
                found = xr.load_dataset(Path(given).expanduser(), engine="netcdf4")
        except OSError as error:
            raise IonodaskError(f"{given}: cannot be read as netCDF ({error.strerror})") from None
    if not is_climatology(found):
        what = given if isinstance(given, str | PathLike) else f"this {type(given).__name__}"
        raise IonodaskError(f"{what} is not the whole of what `climatology` gives")
    assert isinstance(found, xr.Dataset)
    return found


def is_climatology(given: object) -> bool:
    """Whether it is a result of `climatology`."""
    return (
        isinstance(given, xr.Dataset) and "median" in given and {"variable", "by"} <= {*given.attrs}
    )
