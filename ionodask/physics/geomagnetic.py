"""Magnetic coordinates, from the International Geomagnetic Reference Field (IGRF)."""

import datetime as dt
import functools
import math
from collections.abc import Callable
from importlib import metadata

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.cached_tables import cached_table
from ionodask.core.jit import jit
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
    north, east, down = _look_up(_table(_field_table, _model_year(year)), latitude, longitude)
    return _elevation(north, east, down / 2)


def iri_dip_latitude(latitude: ArrayLike, longitude: ArrayLike, year: float) -> Array:
    """`dip_latitude` as PyIRI has it, which stored fits and grids take as their coordinate.

    PyIRI 0.1.7's north component is out by up to 1,200 nT, and so this by up to 2 degrees.
    """
    north, east, down = _look_up(_table(_pyiri_table, _model_year(year)), latitude, longitude)
    return _elevation(north, east, down / 2)


def quasi_dipole_latitude(latitude: ArrayLike, longitude: ArrayLike, year: float) -> Array:
    """Quasi-dipole latitude (Richmond 1995), in degrees. Broadcasts; keeps NaN.

    It is interpolated, as a unit vector, in a table of PyIRI's fit to Apex for `year`.
    """
    return _elevation(*_look_up(_table(_apex_table, _model_year(year)), latitude, longitude))


def magnetic_local_time(
    seconds: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, year: float
) -> Array:
    """Hours from 0 to 24; it is 12 on the quasi-dipole meridian of the subsolar point."""
    table = _table(_apex_table, _model_year(year))
    x, y, _ = _look_up(table, latitude, longitude)
    sun_x, sun_y, _ = _look_up(table, *subsolar_point(seconds))
    return np.arctan2(y * sun_x - x * sun_y, x * sun_x + y * sun_y) * (12 / np.pi) + 12


def _model_year(year: float) -> int:
    return int(np.clip(year, *MODEL_YEARS))


def _look_up(table: Array, latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """Each component of a table on (latitude, longitude, component), bilinearly."""
    places = np.array(np.broadcast_arrays(latitude, longitude), np.float64)
    return _bilinear(table, places.reshape(2, -1)).reshape(3, *places.shape[1:])


@jit
def _bilinear(table: Array, places: Array) -> Array:
    found = np.empty((3, places.shape[1]))
    for at in range(places.shape[1]):
        row, turns = (places[0, at] + 90) / _STEP, (places[1, at] + 180) / 360
        if not math.isfinite(row + turns):
            found[0, at] = found[1, at] = found[2, at] = np.nan
            continue
        row, column = min(max(row, 0.0), 180 / _STEP), (turns - np.floor(turns)) * (360 / _STEP)
        i, j = min(int(row), table.shape[0] - 2), min(int(column), table.shape[1] - 2)
        u, v = row - i, column - j
        for k in range(3):
            south = table[i, j, k] * (1 - v) + table[i, j + 1, k] * v
            north = table[i + 1, j, k] * (1 - v) + table[i + 1, j + 1, k] * v
            found[k, at] = south * (1 - u) + north * u
    return found


def _elevation(x: Array, y: Array, z: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.degrees(np.arctan(z / np.sqrt(x * x + y * y)))


@functools.cache
def _table(make: Callable[[int], Array], year: int) -> Array:
    """Making one takes longer than looking up a million places in it."""
    name = "-".join([make.__name__, str(year), *map(metadata.version, ("PyIRI", "ppigrf"))])
    return cached_table(lambda: np.moveaxis(make(year), 0, -1).copy(), __file__, name)


def _nodes() -> tuple[Array, Array]:
    """The latitude and longitude of a table's nodes."""
    latitudes = np.clip(np.arange(-90, 90 + _STEP, _STEP), -89.999, 89.999)
    longitude, latitude = np.meshgrid(np.arange(-180, 180 + _STEP, _STEP), latitudes)
    return latitude, longitude


def _field_table(year: int) -> Array:
    """The field's north, east and down components."""
    import ppigrf

    latitude, longitude = _nodes()
    # A few rows at a time: its matrices have a column for each coefficient.
    parts = zip(np.array_split(longitude, 8), np.array_split(latitude, 8), strict=True)
    found = [ppigrf.igrf(*part, _HEIGHT, dt.datetime(year, 7, 1)) for part in parts]
    east, north, up = np.concatenate(found, axis=2)[:, 0]
    return np.array([north, east, -up])


def _pyiri_table(year: int) -> Array:
    pyiri = import_pyiri()
    latitude, longitude = _nodes()
    field = pyiri.igrf_library.inclination(
        pyiri.coeff_dir, year + 0.5, longitude.ravel(), latitude.ravel(), _HEIGHT, only_inc=False
    )
    return np.reshape(field[1:4], (3, *latitude.shape))


def _apex_table(year: int) -> Array:
    """The unit vector that has the quasi-dipole latitude and longitude."""
    import_pyiri()
    from PyIRI.sh_library import Apex
    from xarray.backends.locks import HDF5_LOCK

    # PyIRI opens a netCDF file, perhaps in a dask thread while xarray is writing another.
    with NETCDF_LOCK, HDF5_LOCK:
        north, east = np.radians(Apex(*_nodes(), dt.datetime(year, 7, 1), "GEO_2_QD"))
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
