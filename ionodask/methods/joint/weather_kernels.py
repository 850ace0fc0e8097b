"""Read a field of the weather at points, and the adjoint of that.

A field is on (epoch, longitude, latitude, mode), and goes round in longitude. Group `n` of points
has the fractional epoch `epoch[n]`, and `places[n, 2, P]` are their fractional longitudes and
latitudes. Callers keep these inside the field: nothing here checks bounds.
"""

from typing import Any

import numpy as np

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array
from ionodask.methods.joint.lanes import add_to_run, plus_run
from ionodask.methods.joint.tomography import MODES

_F, _U = np.float32, np.uint32
_NONE = (_F(0),) * MODES


@jit_fast
def _corners(field: Array, epoch: Any, x: Any, y: Any) -> Any:
    """The flat index and the weight of the four nodes around a point, at an epoch."""
    i, j = np.int32(x), np.int32(y)
    x, y = x - _F(i), y - _F(j)
    columns, rows = field.shape[1], field.shape[2]
    west = ((epoch * columns + i) * rows + j) * MODES
    east = west + rows * MODES * (1 if i + 1 < columns else -i)
    return (
        (_U(west), (_F(1) - x) * (_F(1) - y)),
        (_U(west + MODES), (_F(1) - x) * y),
        (_U(east), x * (_F(1) - y)),
        (_U(east + MODES), x * y),
    )


@jit_fast
def read_field(field: Array, epoch: Array, places: Array, out: Array) -> None:
    """`out[n, mode, P]`: linear in time, longitude and latitude."""
    flat, later = field.ravel(), _U(field[0].size)
    for n in range(len(epoch)):
        before = np.int32(epoch[n])
        past = _F(epoch[n] - before)
        for p in range(places.shape[2]):
            sums = _NONE
            for at, weight in _corners(field, before, places[n, 0, p], places[n, 1, p]):
                sums = plus_run(sums, weight * (_F(1) - past), flat, at)
                sums = plus_run(sums, weight * past, flat, at + later)
            for mode in range(MODES):
                out[n, mode, p] = sums[mode]


@jit_fast
def add_to_field(values: Array, epoch: Array, places: Array, field: Array) -> None:
    """The adjoint of `read_field`."""
    flat, later = field.ravel(), _U(field[0].size)
    for n in range(len(epoch)):
        before, here = np.int32(epoch[n]), values[n]
        past = _F(epoch[n] - before)
        for p in range(places.shape[2]):
            own = here[0, p], here[1, p], here[2, p], here[3, p], here[4, p]
            for at, weight in _corners(field, before, places[n, 0, p], places[n, 1, p]):
                add_to_run(own, weight * (_F(1) - past), flat, at)
                add_to_run(own, weight * past, flat, at + later)
