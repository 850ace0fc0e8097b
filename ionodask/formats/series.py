"""What the readers of maps, ionosondes, in-situ densities and indices have in common.

A format is a module in its family's folder with a `FORMAT = SeriesFormat(...)`: nothing lists it.
"""

from __future__ import annotations

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ionodask.core.deferred import xr
from ionodask.formats import indices, insitu, ionex, ionosondes, tables


@dataclass(frozen=True)
class ReadOptions:
    """The options of `ingest` that settle what a file leaves open."""

    name: str | None = None  # the map product, station or satellite
    latitude: float | None = None  # of a station
    longitude: float | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    density_unit: Literal["cm-3", "m-3"] | None = None
    time_zone: str | None = None  # of a user's table
    #: The `claims` of all the files that are ingested together.
    sources: frozenset[str] = frozenset()

    def __repr__(self) -> str:
        """Stores keep a hash of this for each file, so a new option shows only where it is set."""
        always = ("name", "latitude", "longitude", "date_order", "density_unit")
        shown = (*always, "time_zone") if self.time_zone else always
        return f"ReadOptions({', '.join(f'{key}={getattr(self, key)!r}' for key in shown)})"

    def among(self, claims: Iterable[str]) -> ReadOptions:
        """The options for a file that comes with these sources too."""
        return replace(self, sources=self.sources.union(claims))

    def name_for(self, own: str | None) -> str | None:
        """`name` replaces a source's `own` name only if no other source would be merged with it."""
        several = len({source.casefold() for source in self.sources}) > 1
        return own if own and several else self.name or own


@dataclass(frozen=True)
class Series:
    """Data on `time` for one group of a store, such as `maps/codg` or `ionosondes/MHJ45`.

    Times need not be sorted or unique. Where two rows have the same time, the one with the greater
    `precedence` (an optional variable on `time`; 0 without it) wins, and on a tie the later one.
    Coordinates other than `time` must equal the group's; `dataset.attrs` become the group's.
    """

    group: str
    dataset: xr.Dataset
    notices: tuple[str, ...] = ()
    #: Why part of the file could not be read. The rest is stored, and the file listed as rejected.
    fault: str | None = None


@dataclass(frozen=True)
class SeriesFormat:
    """How to recognise and read one format."""

    name: str
    #: From the first `HEAD_BYTES` of the decompressed file.
    recognises: Callable[[bytes], bool]
    #: From the decompressed file and its base name; raises `FormatError` with the cause.
    read: Callable[[bytes, str, ReadOptions], list[Series]]
    #: Tried only when no other format recognises the file, as a user's CSV is.
    last_resort: bool = False
    #: From the file and its name, the groups to which it goes unless `--name` says otherwise:
    #: `maps/codg`, or `maps/` if it names none. A format that ignores `--name` has no claims.
    claims: Callable[[bytes, str], list[str]] = lambda data, name: []


HEAD_BYTES = 16384
#: Reading takes up to ten times a file's size, and a worker may have 2 GB.
MAX_SERIES_BYTES = 96 * 2**20


def find_format(data: bytes) -> SeriesFormat | None:
    """The format of a decompressed file, told by its content."""
    head = data[:HEAD_BYTES]
    return next((each for each in series_formats() if each.recognises(head)), None)


@functools.cache
def series_formats() -> list[SeriesFormat]:
    """Every format, in the order in which they are tried."""
    modules = (
        importlib.import_module(f"{family.__name__}.{module.name}")
        for family in (indices, insitu, ionex, ionosondes, tables)
        for module in pkgutil.iter_modules(family.__path__)
    )
    found = [module.FORMAT for module in modules if hasattr(module, "FORMAT")]
    return sorted(found, key=lambda each: each.last_resort)
