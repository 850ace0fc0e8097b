"""The context of a profile: variables that follow from its peak's time and place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ionodask.core.deferred import da, xr
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.physics.geomagnetic import dip_latitude, magnetic_local_time, quasi_dipole_latitude
from ionodask.physics.solar_flux import GET_INDICES
from ionodask.physics.sun import solar_zenith_angle
from ionodask.physics.time import DAY, to_seconds
from ionodask.store.reader import Store, is_store
from ionodask.store.schema.index_variables import FAMILY as INDEX_FAMILY
from ionodask.store.schema.variable import Variable
from ionodask.store.stored_indices import INDICES, has_index, index_at

#: A variable of some occultations, by its name. Times are UTC seconds since 1970.
Read = Callable[[str], Array]

PLACE = ("time", "peak_latitude", "peak_longitude")
#: So many stay in the processor's cache.
_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Context:
    """A variable that is computed, never stored."""

    variable: Variable
    #: Of `inputs`, which are finite, and then of the store if `from_store`.
    function: Callable[..., Array]
    inputs: tuple[str, ...] = PLACE
    from_store: bool = False

    def __call__(self, *inputs: Array, store: str | None = None) -> Array:
        """The values; NaN where an input is missing."""
        if self.from_store and store is None:
            raise IonodaskError(
                f"the {self.variable.long_name} comes from a store, and these data name none: "
                f'give the whole Dataset, or set attrs["store"]; {GET_INDICES}'
            )
        values = np.full(len(inputs[0]), np.nan, self.variable.dtype)
        extra = [Store.open(store)] if self.from_store and store and len(values) else []
        for first in range(0, len(values), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            columns = [to_seconds(c[part]) if c.dtype.kind == "M" else c[part] for c in inputs]
            known = np.isfinite(sum(columns))
            if known.all():
                values[part] = self.function(*columns, *extra)
            elif known.any():
                values[part][known] = self.function(*(c[known] for c in columns), *extra)
        return values


def _by_day(function: Callable[[Array], Array], seconds: Array) -> Array:
    """A function of `datetime64` days, computed once for each day."""
    days = np.floor(seconds / DAY).astype(np.int64)
    first, last = days.min(), days.max()
    if last - first > len(days):
        return function(days.astype("M8[D]"))
    return function(np.arange(first, last + 1).astype("M8[D]"))[days - first]


def _day_of_year(seconds: Array) -> Array:
    return _by_day(lambda days: (days - days.astype("M8[Y]")).astype(np.int64) + 1, seconds)


def _year_by_year(function: Callable[[Array, Array, Array, int], Array]) -> Callable[..., Array]:
    """The magnetic field is that of each peak's year."""

    def compute(seconds: Array, latitude: Array, longitude: Array) -> Array:
        years = _by_day(lambda days: days.astype("M8[Y]").astype(np.int64) + 1970, seconds)
        if years.min() == years.max():
            return function(seconds, latitude, longitude, int(years[0]))
        values = np.empty(len(seconds))
        for year in np.unique(years).tolist():
            then = years == year
            values[then] = function(seconds[then], latitude[then], longitude[then], year)
        return values

    return compute


_INDEX_VARIABLES = INDEX_FAMILY.variables | {
    "f107_81": replace(INDEX_FAMILY.variables["f107"], long_name="centred 81-day mean of F10.7")
}

CONTEXT = {
    "magnetic_latitude": Context(
        Variable("f4", "magnetic dip latitude of the F2 peak", "degree"),
        _year_by_year(lambda _, *place: dip_latitude(*place)),
    ),
    "qd_latitude": Context(
        Variable("f4", "quasi-dipole latitude of the F2 peak", "degree"),
        _year_by_year(lambda _, *place: quasi_dipole_latitude(*place)),
    ),
    "mlt": Context(
        Variable("f4", "magnetic local time at the F2 peak", "h"),
        _year_by_year(magnetic_local_time),
    ),
    "solar_zenith_angle": Context(
        Variable("f4", "solar zenith angle at the F2 peak", "degree"), solar_zenith_angle
    ),
    "day_of_year": Context(
        Variable("f4", "day of the year (UTC), from 1", "1"), _day_of_year, ("time",)
    ),
    **{
        name: Context(_INDEX_VARIABLES[name], partial(index_at, name), ("time",), from_store=True)
        for name in INDICES
    },
}


def context_values(name: str, read: Read, store: str | None = None) -> Array:
    """One variable of `CONTEXT`, in memory."""
    return _compute(*map(read, CONTEXT[name].inputs), variable=name, store=store)


def peak_variable(profiles: xr.Dataset, name: str) -> xr.Variable:
    """What a store calls `name`. Its `time` is a Dataset's `peak_time`, if that has one.

    Data without a peak are placed by a `latitude` and a `longitude` on `occultation`.
    """
    plain = profiles.variables.get(name.removeprefix("peak_"))
    if name in PLACE and name not in profiles.variables and plain is not None and plain.ndim == 1:
        return plain
    return profiles.variables["peak_time" if name == "time" and "peak_time" in profiles else name]


def with_context(profiles: xr.Dataset, opened: Store | None = None) -> xr.Dataset:
    """The profiles with each variable of `CONTEXT` that they lack, computed only when read.

    `opened` is the store that they name, if the caller has it.
    """
    store = profiles.attrs.get("store")
    if opened is None and store is not None and is_store(store):
        opened = Store.open(store)
    place = {name: peak_variable(profiles, name) for name in PLACE}
    chunks = next((each.chunks for each in place.values() if each.chunks), -1)
    lazy = {
        name: each.data.rechunk(chunks)
        if each.chunks
        else da.from_array(each.data, chunks, name=False)
        for name, each in place.items()
    }
    added: dict[str, Any] = {}
    for name, context in CONTEXT.items():
        available = not context.from_store or (opened is not None and has_index(opened, name))
        if available and name not in profiles.variables:
            values = da.map_blocks(
                _compute,
                *(lazy[each] for each in context.inputs),
                variable=name,
                store=store,
                token=name,
                meta=np.empty(0, context.variable.dtype),
            )
            added[name] = xr.Variable("occultation", values, context.variable.cf_attrs())
    return profiles.assign(added)


def _compute(*inputs: Array, variable: str, store: str | None) -> Array:
    return CONTEXT[variable](*inputs, store=store)
