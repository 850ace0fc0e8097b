"""A simulation's `truth.nc`: `ne` on (occultation, altitude), found by `id`."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.records import Array
from ionodask.physics.f2_peak import LOWEST_PEAK, plasma_frequency

_READ_ROWS = 4096


@dataclass(frozen=True)
class Truth:
    """The file, which workers must be able to open too."""

    path: Path
    altitudes: Array

    @classmethod
    def open(cls, path: str | PathLike[str]) -> tuple["Truth", pd.Series]:
        """The file, checked, and the row of each id."""
        with _open(Path(path)) as file:
            if missing := [name for name in ("id", "altitude", "ne") if name not in file.variables]:
                raise IonodaskError(f"{path} is not a simulation's truth: it has no {missing[0]!r}")
            if file["id"].ndim != 1 or set(file["ne"].dims) != {*file["id"].dims, "altitude"}:
                raise IonodaskError(
                    f"{path}: 'ne' must be on the dimension of 'id', and 'altitude'"
                )
            ids = file["id"].to_numpy().astype(str)
            rows = pd.Series(np.arange(len(ids)), ids)
            altitudes = np.sort(file["altitude"].to_numpy().astype(np.float64))
        return cls(Path(path).resolve(), altitudes), rows[~rows.index.duplicated()]

    def read(self, rows: Array) -> dict[str, Array]:
        """`ne` and the peaks. A file without peaks has them at its greatest `ne` above 150 km."""
        order = np.argsort(rows)
        parts = np.split(rows[order], np.flatnonzero(np.diff(rows[order] // _READ_ROWS)) + 1)
        with NETCDF_LOCK, _open(self.path) as file:
            along = file["id"].dims[0]
            wanted = file[[name for name in ("ne", "nmf2", "hmf2") if name in file]]
            wanted = wanted.drop_vars("id", errors="ignore").transpose(along, "altitude")
            # netCDF is slow at scattered rows and quick at ranges.
            ranges = [
                wanted.isel({along: slice(p[0], p[-1] + 1)}).load().isel({along: p - p[0]})
                for p in parts
            ]
        held = xr.concat(ranges, along).isel({along: np.argsort(order)}).sortby("altitude")
        values = {str(name): held[name].to_numpy().astype(np.float64) for name in held.data_vars}
        f_region = np.where(self.altitudes > LOWEST_PEAK, np.nan_to_num(values["ne"]), 0)
        peaked = f_region.max(axis=1) > 0
        values.setdefault("nmf2", np.where(peaked, f_region.max(axis=1), np.nan))
        values.setdefault("hmf2", np.where(peaked, self.altitudes[f_region.argmax(axis=1)], np.nan))
        return values | {"fof2": plasma_frequency(np.maximum(values["nmf2"], 0))}


def is_gridded(path: Path) -> bool:
    """Whether a netCDF file is a model on a grid, as opposed to the truth of some occultations."""
    with NETCDF_LOCK, _open(path) as file:
        return any(each.ndim > 2 for each in file.data_vars.values())


def _open(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_times=False, cache=False)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise IonodaskError(f"{path} cannot be read as netCDF: {cause}") from None
