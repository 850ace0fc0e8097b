"""Magnetic coordinates, from the International Geomagnetic Reference Field that PyIRI carries."""

import datetime as dt
import functools

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.records import Array
from ionodask.physics.iri import MODEL_YEARS, import_pyiri
from ionodask.physics.sun import subsolar_point

_STEP = 2.0  # degrees
_HEIGHT = 300.0  # km


def dip_latitude(latitude: ArrayLike, longitude: ArrayLike, year: float) -> Array:
    """Magnetic dip latitude at 300 km, in degrees, in the middle of `year`. Broadcasts; keeps NaN.

    It is interpolated in a table of the field's components, which are smooth at the dip poles.
    """
    north, east, down = _look_up(_field_table(_model_year(year)), latitude, longitude)
    return np.degrees(np.arctan2(down, 2 * np.hypot(north, east)))


def quasi_dipole(latitude: ArrayLike, longitude: ArrayLike, year: float) -> tuple[Array, Array]:
    """Quasi-dipole latitude and longitude (Richmond 1995), in degrees. Broadcasts; keeps NaN.

    They are interpolated, as a unit vector, in a table of PyIRI's fit to Apex for `year`.
    """
    x, y, z = _look_up(_apex_table(_model_year(year)), latitude, longitude)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def magnetic_local_time(
    seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, year: float
) -> Array:
    """Hours from 0 to 24; it is 12 on the quasi-dipole meridian of the subsolar point."""
    here = quasi_dipole(latitude, longitude, year)[1]
    noon = quasi_dipole(*subsolar_point(seconds), year)[1]
    return ((here - noon) / 15 + 12) % 24


def _model_year(year: float) -> int:
    return int(np.clip(year, *MODEL_YEARS))


def _look_up(table: Array, latitude: ArrayLike, longitude: ArrayLike) -> list[Array]:
    """Each component of a table on (component, latitude, longitude), bilinearly."""
    row = (np.clip(np.asarray(latitude, np.float64), -90, 90) + 90) / _STEP
    with np.errstate(invalid="ignore"):
        column = (np.asarray(longitude, np.float64) + 180) % 360 / _STEP
    rows, columns = table.shape[1:]
    i = np.minimum(np.nan_to_num(row).astype(np.intp), rows - 2)
    j = np.minimum(np.nan_to_num(column).astype(np.intp), columns - 2)
    u, v, node = row - i, column - j, i * columns + j
    return [
        (part[node] * (1 - v) + part[node + 1] * v) * (1 - u)
        + (part[node + columns] * (1 - v) + part[node + columns + 1] * v) * u
        for part in table.reshape(len(table), -1)
    ]


def _nodes() -> tuple[Array, Array]:
    """The latitude and longitude of a table's nodes."""
    latitudes = np.clip(np.arange(-90, 90 + _STEP, _STEP), -89.999, 89.999)
    longitude, latitude = np.meshgrid(np.arange(-180, 180 + _STEP, _STEP), latitudes)
    return latitude, longitude


@functools.cache
def _field_table(year: int) -> Array:
    """The field's north, east and down components."""
    pyiri = import_pyiri()
    latitude, longitude = _nodes()
    field = pyiri.igrf_library.inclination(
        pyiri.coeff_dir, year + 0.5, longitude.ravel(), latitude.ravel(), _HEIGHT, only_inc=False
    )
    return np.reshape(field[1:4], (3, *latitude.shape))


@functools.cache
def _apex_table(year: int) -> Array:
    """The unit vector that has the quasi-dipole latitude and longitude."""
    import_pyiri()
    from PyIRI.sh_library import Apex
    from xarray.backends.locks import HDF5_LOCK

    # PyIRI opens a netCDF file, perhaps in a dask thread while xarray is writing another.
    with NETCDF_LOCK, HDF5_LOCK:
        north, east = np.radians(Apex(*_nodes(), dt.datetime(year, 7, 1), "GEO_2_QD"))
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
