"""Read a field of the weather at points, sum it along rays, and the adjoints of those.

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


@jit_fast
def lines_to_rays(by_node: Array, lines: Array, across: Array) -> Array:
    """The sum of `by_node[n, ray, k]` times `lines[n, line, k]` at the line `across[n, ray]`."""
    out = np.empty(across.shape, np.float32)
    for n in range(len(across)):
        for i in range(across.shape[1]):
            line, near, far = _U(across[n, i]), _F(0), _F(0)
            for k in range(by_node.shape[2]):
                near += by_node[n, i, k] * lines[n, line, k]
                far += by_node[n, i, k] * lines[n, line + 1, k]
            out[n, i] = near + (across[n, i] - _F(line)) * (far - near)
    return out


@jit_fast
def rays_to_lines(by_node: Array, dual: Array, across: Array, count: int) -> Array:
    """The adjoint of `lines_to_rays`, for so many lines."""
    lines = np.zeros((len(across), count, by_node.shape[2]), np.float32)
    for n in range(len(across)):
        for i in range(across.shape[1]):
            line = _U(across[n, i])
            far = dual[n, i] * (across[n, i] - _F(line))
            near = dual[n, i] - far
            for k in range(by_node.shape[2]):
                lines[n, line, k] += near * by_node[n, i, k]
                lines[n, line + 1, k] += far * by_node[n, i, k]
    return lines
