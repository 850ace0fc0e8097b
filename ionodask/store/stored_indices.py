"""A store's indices as functions of time."""

import functools
from typing import NamedTuple

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.physics.solar_flux import GET_INDICES, SolarFlux
from ionodask.physics.time import DAY
from ionodask.store.reader import Store, StoreLike

#: The group of each index, and the seconds for which a value holds.
INDICES = {
    "kp": ("indices/kp", 10_800.0),
    "ap": ("indices/kp", 10_800.0),
    "dst": ("indices/dst", 3600.0),
    "f107": ("indices/f107", DAY),
    "f107_81": ("indices/f107", DAY),
}
#: The days of the centred mean, and how many of them may be gaps.
_WINDOW, _GAPS = 81, 8


class _Table(NamedTuple):
    #: Intervals since 1970.
    first: int
    #: Of each interval from `first` on. The first and the last are NaN.
    values: Array


def has_index(store: Store, name: str) -> bool:
    """Whether a store has any value of one of `INDICES`."""
    return INDICES[name][0] in store.nodes


def require_index(store: Store, name: str) -> None:
    """Refuse an index that a store lacks, and say how to get it."""
    if not has_index(store, name):
        only = "; Dst is in OMNI2's files alone" * (name == "dst")
        raise IonodaskError(f"{store.url} has no {name}: {GET_INDICES}{only}")


def index_at(name: str, seconds: Array, store: StoreLike) -> Array:
    """The value of the interval that holds each of some finite times; NaN where there is none."""
    require_index(opened := Store.open(store), name)
    first, values = _table(opened, name)
    return values.take(np.floor(seconds / INDICES[name][1]).astype(np.int64) - first, mode="clip")


def stored_flux(store: StoreLike | None) -> SolarFlux:
    """The flux for IRI: the store's where it has any, and else the typical one."""
    if store is None or not has_index(opened := Store.open(store), "f107"):
        return SolarFlux()
    return SolarFlux(*_table(opened, "f107"))


@functools.lru_cache(2 * len(INDICES))
def _table(store: Store, name: str) -> _Table:
    if name == "f107_81":
        first, daily = _table(store, "f107")
        return _Table(first, _centred_mean(daily))
    group, step = INDICES[name]
    intervals = np.floor(store.read(group, "time") / step).astype(np.int64)
    first, last = intervals[[0, -1]] if len(intervals) else (0, 0)
    values = np.full(last - first + 3, np.nan, np.float32)
    values[intervals - first + 1] = store.read(group, name)
    return _Table(int(first) - 1, values)


def _centred_mean(daily: Array) -> Array:
    """NaN where the window reaches beyond the measurements, or has more than a few gaps."""
    half, known = _WINDOW // 2, np.isfinite(daily)
    total, count = (
        np.convolve(each, np.ones(_WINDOW))[half:-half] for each in (np.nan_to_num(daily), known)
    )
    mean = np.where(count >= _WINDOW - _GAPS, total / np.maximum(count, 1), np.nan)
    mean[: half + 1] = mean[-half - 1 :] = np.nan
    return mean.astype(np.float32)
