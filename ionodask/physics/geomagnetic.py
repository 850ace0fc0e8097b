"""Magnetic coordinates, from the International Geomagnetic Reference Field that PyIRI carries."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.physics.iri import MODEL_YEARS, import_pyiri

_STEP = 2.0  # degrees
_HEIGHT = 300.0  # km


def dip_latitude(latitude: ArrayLike, longitude: ArrayLike, year: float) -> Array:
    """Magnetic dip latitude at 300 km, in degrees, in the middle of `year`. Broadcasts; keeps NaN.

    It is interpolated in a table of the field's components, which are smooth at the dip poles.
    """
    table = _field_table(int(np.clip(year, *MODEL_YEARS)))
    row = (np.clip(np.asarray(latitude, np.float64), -90, 90) + 90) / _STEP
    with np.errstate(invalid="ignore"):
        column = (np.asarray(longitude, np.float64) + 180) % 360 / _STEP
    rows, columns = table.shape[1:]
    i = np.minimum(np.nan_to_num(row).astype(np.intp), rows - 2)
    j = np.minimum(np.nan_to_num(column).astype(np.intp), columns - 2)
    u, v, node = row - i, column - j, i * columns + j
    north, east, down = (
        (part[node] * (1 - v) + part[node + 1] * v) * (1 - u)
        + (part[node + columns] * (1 - v) + part[node + columns + 1] * v) * u
        for part in table.reshape(3, -1)
    )
    return np.degrees(np.arctan2(down, 2 * np.hypot(north, east)))


@functools.cache
def _field_table(year: int) -> Array:
    """The field's north, east and down components, on (component, latitude, longitude)."""
    pyiri = import_pyiri()
    latitudes = np.clip(np.arange(-90, 90 + _STEP, _STEP), -89.999, 89.999)
    longitude, latitude = np.meshgrid(np.arange(-180, 180 + _STEP, _STEP), latitudes)
    field = pyiri.igrf_library.inclination(
        pyiri.coeff_dir, year + 0.5, longitude.ravel(), latitude.ravel(), _HEIGHT, only_inc=False
    )
    return np.reshape(field[1:4], (3, *latitude.shape))
