"""What the readers of maps, ionosondes, in-situ densities and indices have in common.

A format is a module in its family's folder with a `FORMAT = SeriesFormat(...)`: nothing lists it.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import xarray as xr

from ionodask.formats import indices, insitu, ionex, ionosondes, tables


@dataclass(frozen=True)
class ReadOptions:
    """The options of `ingest` that settle what a file leaves open."""

    name: str | None = None  # the map product, station or satellite
    latitude: float | None = None  # of a station
    longitude: float | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    density_unit: Literal["cm-3", "m-3"] | None = None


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


HEAD_BYTES = 16384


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
