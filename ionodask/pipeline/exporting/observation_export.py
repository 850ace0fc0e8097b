"""Profiles as a thinned table of densities with their errors, for data assimilation."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.progress import log, track
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.formats.output import replacing
from ionodask.formats.tables.table_writer import csv_parts
from ionodask.physics.time import to_datetime
from ionodask.pipeline.exporting.exported_rows import by_chunk
from ionodask.store.catalogue import BLOCK_ROWS
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import FAMILY
from ionodask.store.schema.variable import TIME_ENCODING, Variable

#: km between the levels that are kept, unless the user says otherwise.
SPACING = 20.0
_LOWEST = 90.0

_COLUMNS = {
    name: FAMILY.variables[name]
    for name in ("id", "mission", "time", "latitude", "longitude", "altitude", "ne", "ne_sigma")
} | {
    "modelled_sigma": Variable("i1", "whether ne_sigma is a typical error, not the profile's own"),
    "quality": FAMILY.variables["quality"],
}
_PLACED = {"coordinates": "time latitude longitude altitude"}


def typical_error(altitude: Array, nmf2: Array, hmf2: Array) -> Array:
    """The usual error of a classic profile. It is mostly that of spherical symmetry."""
    return np.asarray(nmf2 * (0.01 + 0.13 / np.cosh(np.maximum(altitude - hmf2, 0) / 80)))


def export_observations(
    source: Store | xr.Dataset, group: str, rows: Array, target: str, spacing: float
) -> int:
    """Write a line for each kept level of the retrieved rows; returns their number."""
    product = group.partition("/")[2]
    held = source if isinstance(source, Store) else HeldProfiles.of({product: source})
    if "ne_sigma" not in held.names(group):
        log.warning("%s has no errors of its own: ne_sigma is a classic profile's usual one", group)
    chunks = list(by_chunk(rows, BLOCK_ROWS))
    tables = (_table(held, group, each, spacing) for each in track(chunks, len(chunks), "thinning"))
    parts: Iterator[pd.DataFrame] = (table for table in tables if len(table))
    if (first := next(parts, None)) is None:
        raise IonodaskError(f"none of these rows of {group} has a density at a level that is kept")
    parts, count = itertools.chain([first], parts), 0
    if Path(target).suffix.lower() != ".csv":
        return _write_netcdf(parts, target, {"profiles": group, "spacing_km": spacing})
    with csv_parts(target, list(_COLUMNS)) as add:
        for table in parts:
            add(table.assign(time=to_datetime(table["time"].to_numpy())))
            count += len(table)
    return count


def _kept_levels(altitude: Array, spacing: float) -> Array:
    """The first at or above each multiple of `spacing`. Errors are shared, so none is averaged."""
    steps = np.floor(altitude / spacing + 1e-9)
    return np.flatnonzero((np.diff(steps, prepend=-np.inf) > 0) & (altitude >= _LOWEST))


def _table(source: Store | HeldProfiles, group: str, rows: Array, spacing: float) -> pd.DataFrame:
    def read(name: str) -> Array:
        return source.read(group, name, int(rows[0]), int(rows[-1]) + 1)[rows - rows[0]]

    altitude = source.read(group, "altitude")
    levels = _kept_levels(altitude, spacing)
    cells = {name: read(name)[:, levels] for name in ("latitude", "longitude", "ne")}
    own = "ne_sigma" in source.names(group)
    cells["ne_sigma"] = (
        read("ne_sigma")[:, levels]
        if own
        else typical_error(altitude[levels], read("nmf2")[:, None], read("hmf2")[:, None])
    ).astype(np.float32)
    known = np.all([np.isfinite(each) for each in cells.values()], axis=0)
    row, level = np.nonzero(known & (read("status") == 0)[:, None])
    columns = {name: read(name)[row] for name in ("id", "mission", "time", "quality")}
    columns |= {name: each[row, level] for name, each in cells.items()}
    columns |= {"altitude": altitude[levels][level], "modelled_sigma": np.full(len(row), 1 - own)}
    return pd.DataFrame(columns)


def _write_netcdf(parts: Iterable[pd.DataFrame], target: str, attrs: dict[str, object]) -> int:
    """Without `featureType`: the IOOS checker crashes on "point"."""
    count = 0
    with replacing(target) as path, NETCDF_LOCK, netCDF4.Dataset(path, "w") as file:
        about = {"title": "Thinned electron densities", "history": f"ionodask {__version__}"}
        file.setncatts({"Conventions": "CF-1.11"} | about | attrs)
        file.createDimension("observation", None)
        for name, declared in _COLUMNS.items():
            dtype: Any = {"str": str, "time": "f8"}.get(declared.dtype, declared.dtype)
            variable = file.createVariable(name, dtype, "observation", chunksizes=(2**14,))
            described = declared.cf_attrs() | (TIME_ENCODING if name == "time" else {})
            if name not in _PLACED["coordinates"].split():
                described |= _PLACED
            if "flag_masks" in described:
                described["flag_masks"] = np.array(described["flag_masks"], declared.dtype)
            variable.setncatts(described)
        for table in parts:
            for name in _COLUMNS:
                file[name][count : count + len(table)] = table[name].to_numpy()
            count += len(table)
    return count
