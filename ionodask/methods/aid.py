"""What a method's occultations share, such as a background: one field for each period.

An aid only computes. `retrieve` keeps its fields in the store, and `invert` in a dask graph.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ionodask.core.records import Array, Rays
from ionodask.mapping.map_series import MapSeries
from ionodask.methods.settings import Settings

if TYPE_CHECKING:
    from ionodask.fields.ionosphere import Ionosphere
from ionodask.core.deferred import xr
from ionodask.physics.solar_flux import SolarFlux

#: s: an occultation's ends, and a day's last hour, may reach this far beyond the maps.
MAP_REACH = 1800.0

#: From the start of a period to its field, as `Aid.unpack` gives it; None if it has none.
Fields = Callable[[float], Any]
#: Arrays whose first axis is the occultation. `middle` holds their times.
Summary = dict[str, Array]


class Fit(NamedTuple):
    """The occultations from `start` up to `end` give the fields of some periods. UTC seconds."""

    start: float
    end: float
    #: The start and the end of each.
    periods: tuple[tuple[float, float], ...]
    #: How many the fit may use. They must not change a bit of the result.
    threads: int = 1


@dataclass(frozen=True)
class Aid:
    """The steps are `plan`, `summarise` for each batch of rays, `fit`, and `unpack`."""

    settings: Settings
    maps: MapSeries | None = None
    flux: SolarFlux = field(default_factory=SolarFlux, compare=False)

    #: What its fields are called in messages.
    label: ClassVar[str]
    #: The tables of the settings that change its fields.
    tables: ClassVar[frozenset[str]]
    #: Whether a summary is a few bytes an occultation, and so worth making in tasks of its own.
    compact: ClassVar[bool] = False
    #: Whether its fields are fitted to occultations.
    pools: ClassVar[bool] = True
    #: As its method's.
    truncated: ClassVar[bool] = False

    @property
    def shared_name(self) -> str | None:
        """The name under which several products may share its fields; None if they may not."""
        return None

    def period_of(self, times: Array) -> Array:
        """The start of the period whose field each of these occultations is inverted with."""
        raise NotImplementedError

    def plan(self, everything: Array, wanted: Array) -> list[Fit]:
        """The fits that the `wanted` times need, given the sorted times of all occultations.

        A fit that takes no occultations ends where it starts.
        """
        raise NotImplementedError

    def flux_of(self, fit: Fit) -> float | None:
        """The F10.7 that a fit takes, if any. Its fields are made again when that changes."""
        return None

    def summarise(self, rays: Rays) -> Summary:
        """What a fit needs of those occultations of a batch that it can use."""
        raise NotImplementedError

    def fit(self, fit: Fit, summary: Summary) -> list[xr.Dataset]:
        """Each period's field, on a `time` that is its start; none if nothing could be fitted.

        The summary is in no order, and that must not change a bit of the result.
        """
        raise NotImplementedError

    def unpack(self, field: xr.Dataset) -> Any:
        """What the inversion takes, from one time of what `fit` gave."""
        raise NotImplementedError

    def ionosphere(self, fields: xr.Dataset, name: str) -> Ionosphere:
        """The ionosphere of what `fit` gave, joined along `time`: a store's group, or in memory."""
        raise NotImplementedError


def join_summaries(parts: Iterable[Summary], fit: Fit) -> Summary:
    """The occultations of several summaries that belong to a fit; no keys if there is no part."""
    found = [part for part in parts if part]
    inside = [(part["middle"] >= fit.start) & (part["middle"] < fit.end) for part in found]
    return {
        name: np.concatenate([part[name][kept] for part, kept in zip(found, inside, strict=True)])
        for name in (found[0] if found else ())
    }


def count_between(everything: Array, start: float, end: float) -> int:
    """How many of some sorted times lie from `start` up to `end`."""
    return int(np.ptp(np.searchsorted(everything, [start, end])))
