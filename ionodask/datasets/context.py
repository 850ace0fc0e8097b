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
from ionodask.physics.geomagnetic import dip_latitude, magnetic_local_time, quasi_dipole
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


@dataclass(frozen=True)
class Context:
    """A variable that is computed, never stored."""

    variable: Variable
    #: Of `inputs`, which are finite, and then of the store's URL if `from_store`.
    function: Callable[..., Array]
    inputs: tuple[str, ...] = PLACE
    from_store: bool = False

    def __call__(self, *inputs: Array, store: str | None = None) -> Array:
        """The values; NaN where an input is missing."""
        columns = [to_seconds(each) if each.dtype.kind == "M" else each for each in inputs]
        known = np.all([np.isfinite(column) for column in columns], axis=0)
        values = np.full(known.shape, np.nan, self.variable.dtype)
        if self.from_store and store is None:
            raise IonodaskError(
                f"the {self.variable.long_name} comes from a store, and these data name none: "
                f"{GET_INDICES}"
            )
        if known.any():
            values[known] = self.function(*(c[known] for c in columns), *[store] * self.from_store)
        return values


def _days(seconds: Array) -> Array:
    return np.floor(seconds / DAY).astype("M8[D]")


def _day_of_year(seconds: Array) -> Array:
    days = _days(seconds)
    return (days - days.astype("M8[Y]")).astype(np.int64) + 1


def _year_by_year(function: Callable[[Array, Array, Array, int], Array]) -> Callable[..., Array]:
    """The magnetic field is that of each peak's year."""

    def compute(seconds: Array, latitude: Array, longitude: Array) -> Array:
        years, values = _days(seconds).astype("M8[Y]").astype(int) + 1970, np.empty(len(seconds))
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
        _year_by_year(lambda _, *place: quasi_dipole(*place)[0]),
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


def with_context(profiles: xr.Dataset) -> xr.Dataset:
    """The profiles with each variable of `CONTEXT` that they lack, computed only when read."""
    store = profiles.attrs.get("store")
    opened = Store.open(store) if store is not None and is_store(store) else None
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
