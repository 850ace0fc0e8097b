"""The 10.7 cm solar flux that IRI is given: measured where that is known, and else typical."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.progress import log
from ionodask.core.records import Array

DayLike = dt.date | np.datetime64

#: For messages.
GET_INDICES = (
    "`ionodask download --indices FOLDER` gets the indices, and `ionodask ingest STORE FOLDER` "
    "stores them"
)

# Approximate yearly means, from 1996.
_FIRST_YEAR = 1996
_YEARLY_FLUX = (
    *(72, 81, 118, 154, 180, 181, 179, 128, 106, 92, 80, 73),
    *(69, 71, 80, 113, 120, 123, 146, 118, 89, 77, 70),
    *(70, 74, 82, 125, 160, 190, 158),
)
_CYCLE_YEARS = 11
#: A day this far above the median of the five around it was measured during a radio burst.
_BURST = 1.4


def typical_flux(day: DayLike) -> float:
    """A typical F10.7 (solar flux units) for a date: not that day's measured value.

    It joins approximate yearly means from 1996 to 2025, and their 11-year cycle outside them.
    """
    index = np.datetime64(day).astype("M8[D]").astype(np.int64) / 365.25 + 1970 - _FIRST_YEAR - 0.5
    year, last = int(np.floor(index)), len(_YEARLY_FLUX) - 1
    ends = (
        each % _CYCLE_YEARS if each < 0 else min(each, last - (last - each) % _CYCLE_YEARS)
        for each in (year, year + 1)
    )
    return float(np.interp(index, [year, year + 1], [_YEARLY_FLUX[each] for each in ends]))


@dataclass(frozen=True, eq=False)
class SolarFlux:
    """F10.7 by day, in solar flux units. `SolarFlux()` has no measurements."""

    #: Days since 1970.
    first: int = 0
    #: The observed flux of each day from `first` on; NaN where there is none.
    daily: Array = field(default_factory=lambda: np.zeros(0))

    def measured(self, days: ArrayLike) -> Array:
        """NaN where there is none. A radio burst ionises little, so its neighbours stand in."""
        at = np.asarray(days, "M8[D]").astype(np.int64) - self.first
        around = np.clip(at[..., None] + np.arange(-2, 3), -1, len(self.daily))
        values = np.append(self.daily.astype(np.float64).round(1), np.nan)[around]
        own = values[..., 2]
        usual = np.median(np.where(np.isnan(values), own[..., None], values), axis=-1)
        return np.where(own > _BURST * usual, usual, own)

    def of_day(self, day: DayLike) -> float:
        """The measured flux, or else the typical one."""
        flux = float(self.measured(np.datetime64(day)))
        return typical_flux(day) if np.isnan(flux) else flux

    def of_month(self, day: DayLike) -> float:
        """The mean of the measured days of a day's month, or else what is typical of its 15th."""
        days = _days_of_month(day)
        known = (flux := self.measured(days))[np.isfinite(flux)]
        return round(float(known.mean()), 1) if len(known) else typical_flux(days[14])

    def warn_if_typical(self, days: ArrayLike, *, monthly: bool = False) -> bool:
        """Say so, in one message, if any of some days (or their months) falls back."""
        periods = np.unique(np.asarray(days, "M8[D]").astype("M8[M]" if monthly else "M8[D]"))
        periods = periods[~np.isnat(periods)]
        if monthly:
            lacking = periods[[np.isnan(self.measured(_days_of_month(p))).all() for p in periods]]
        else:
            lacking = periods[np.isnan(self.measured(periods))]
        if len(lacking):
            when = " to ".join(np.unique(lacking[[0, -1]]).astype(str))
            log.warning(
                "IRI takes a typical F10.7 for %s, having no measured one: %s", when, GET_INDICES
            )
        return bool(len(lacking))


def _days_of_month(day: DayLike) -> Array:
    month = np.datetime64(day).astype("M8[M]")
    return np.arange(month, month + 1, dtype="M8[D]")
