"""Sums along rays through a tabulated ionosphere, with their derivatives, for the joint retrieval.

A batch has `n` occultations with the same `P` points each. Point `p` lies on ray `ray[p]` at
level `level[p]`. `table[node, level]` stacks several 2-D tables, each `WIDTH` nodes wide, and
`places[n, t, 2, P]` is each point's fractional (row, column) in the stack for table `t`.
Callers keep places inside the stack: nothing here checks bounds.
"""

import math
from typing import Any

import numpy as np

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array

WIDTH = 33
#: The ways in which weather changes a column: density, height, thickness, bottomside, topside.
MODES = 5
#: km that one unit of the height mode lifts the F layer.
LIFT = 20.0

_F = np.float32


@jit_fast
def gather(table: Array, places: Array, level: Array, out: Array) -> None:
    """`out[n, P]`: the sum of the tables at each point."""
    flat, levels = table.ravel(), np.uint32(table.shape[1])
    down = np.uint32(WIDTH * levels)
    for n in range(places.shape[0]):
        out[n] = 0
        for t in range(places.shape[1]):
            for p in range(places.shape[3]):
                y, x = places[n, t, 0, p], places[n, t, 1, p]
                i, j = np.int32(y), np.int32(x)
                y, x = y - _F(i), x - _F(j)
                at = np.uint32((i * WIDTH + j) * levels + level[p])
                near = flat[at] + x * (flat[at + levels] - flat[at])
                far = flat[at + down] + x * (flat[at + down + levels] - flat[at + down])
                out[n, p] += near + y * (far - near)


@jit_fast
def scatter(values: Array, places: Array, level: Array, table: Array) -> None:
    """The adjoint of `gather`: add `values[n, P]` into `table`."""
    flat, levels = table.ravel(), np.uint32(table.shape[1])
    down = np.uint32(WIDTH * levels)
    for n in range(places.shape[0]):
        for t in range(places.shape[1]):
            for p in range(places.shape[3]):
                y, x = places[n, t, 0, p], places[n, t, 1, p]
                i, j = np.int32(y), np.int32(x)
                y, x = y - _F(i), x - _F(j)
                at = np.uint32((i * WIDTH + j) * levels + level[p])
                far = values[n, p] * y
                near = values[n, p] - far
                flat[at] += near * (_F(1) - x)
                flat[at + levels] += near * x
                flat[at + down] += far * (_F(1) - x)
                flat[at + down + levels] += far * x


@jit_fast
def peak_heights(table: Array, places: Array, heights: Array, out: Array) -> None:
    """`out[n, P]`: the height of the F peak in the column above each point.

    It is a mean over the levels near the greatest, so it changes smoothly from place to place.
    """
    levels, flat = np.uint32(table.shape[1]), table.ravel()
    down = np.uint32(WIDTH * levels)
    lowest = np.uint32(np.searchsorted(heights, 190.0))
    count = np.uint32(np.searchsorted(heights, 600.0) - lowest)
    column = np.empty(count, np.float32)
    for n in range(places.shape[0]):
        for p in range(places.shape[3]):
            column[:] = 0
            for t in range(places.shape[1]):
                y, x = places[n, t, 0, p], places[n, t, 1, p]
                at = np.uint32((np.int32(y) * WIDTH + np.int32(x)) * levels + lowest)
                y, x = y - _F(np.int32(y)), x - _F(np.int32(x))
                for k in range(count):
                    near = flat[at + k] + x * (flat[at + levels + k] - flat[at + k])
                    far = flat[at + down + k] * (_F(1) - x) + x * flat[at + down + levels + k]
                    column[k] += near + y * (far - near)
            greatest = column[0]
            for k in range(count):
                greatest = max(greatest, column[k])
            total = moment = _F(0)
            for k in range(count):
                weight = max(column[k] - greatest + _F(0.3), _F(0))
                total += weight
                moment += weight * heights[lowest + k]
            out[n, p] = moment / total


@jit_fast
def _between(value: Any, low: Any, high: Any) -> Any:
    """`value` held to a range, with NaN going to its low end."""
    return min(value, high) if value > low else low


@jit_fast
def disturb(
    table: Array,
    places: Array,
    heights: Array,
    height: Array,
    peak: Array,
    weather: Array,
    along: Array,
    ray: Array,
    logarithm: Array,
    modes: Array,
) -> None:
    """The tables' sum at each point's `height`, once the weather has changed its column.

    `weather[n, ray, mode, node]` is read at each point's fractional node `along[n, P]`. The
    results are `logarithm[n, P]`, cubic between the table's `heights`, and its derivative by each
    mode, `modes[n, P, mode]`.
    """
    flat, levels = table.ravel(), np.uint32(table.shape[1])
    down = np.uint32(WIDTH * levels)
    cells = np.empty(int(heights[-1]) + 1, np.int32)
    for km in range(len(cells)):
        cells[km] = min(max(int(np.searchsorted(heights, km + 0.5)) - 1, 0), int(levels) - 2)
    a = np.empty(MODES, np.float32)
    for n in range(places.shape[0]):
        for p in range(places.shape[3]):
            q, i = np.uint32(along[n, p]), ray[p]
            for m in range(MODES):
                before = weather[n, i, m, q]
                a[m] = before + (along[n, p] - _F(q)) * (weather[n, i, m, q + 1] - before)
            h = height[n, p]
            layer = _between((h - _F(110)) / _F(90), _F(0), _F(1))
            above = h - peak[n, p]
            lifted = above - _F(LIFT) * a[1]
            root = _F(1) / max(_F(1) + _F(0.25) * a[2], _F(0.5))
            squeeze = root * root
            z = _between(h + layer * (lifted * squeeze - above), min(h, _F(120)), heights[-1])

            k = cells[np.uint32(z)]
            k0, k1 = np.uint32(max(k - 1, 0)), np.uint32(k)
            k2, k3 = np.uint32(k + 1), np.uint32(min(k + 2, levels - 1))
            c0 = c1 = c2 = c3 = _F(0)
            for t in range(places.shape[1]):
                y, x = places[n, t, 0, p], places[n, t, 1, p]
                first = np.uint32((np.int32(y) * WIDTH + np.int32(x)) * levels)
                y, x = y - _F(np.int32(y)), x - _F(np.int32(x))
                for at, weight in (
                    (first, (_F(1) - x) * (_F(1) - y)),
                    (np.uint32(first + levels), x * (_F(1) - y)),
                    (np.uint32(first + down), (_F(1) - x) * y),
                    (np.uint32(first + down + levels), x * y),
                ):
                    c0 += weight * flat[at + k0]
                    c1 += weight * flat[at + k1]
                    c2 += weight * flat[at + k2]
                    c3 += weight * flat[at + k3]
            step = heights[k2] - heights[k1]
            u = (z - heights[k1]) / step
            start = (c2 - c0) / (heights[k2] - heights[k0]) * step
            end = (c3 - c1) / (heights[k3] - heights[k1]) * step
            square = _F(3) * (c2 - c1) - _F(2) * start - end
            cube = start + end - _F(2) * (c2 - c1)
            slope = (start + u * (_F(2) * square + _F(3) * u * cube)) / step
            slope = _between(slope, _F(-0.06), _F(0.06))

            bottom = _F(1) - layer * _between((above + _F(140)) / _F(120), _F(0), _F(1))
            bottom = bottom if h > _F(80) else _F(0)
            top = _between(above / _F(300), _F(0), _F(1.5))
            modes[n, p, 0] = layer
            modes[n, p, 1] = -_F(LIFT) * slope * layer * squeeze
            modes[n, p, 2] = -_F(0.5) * layer * (slope * lifted * squeeze * root + _F(1))
            modes[n, p, 3] = bottom
            modes[n, p, 4] = top
            shape = c1 + u * (start + u * (square + u * cube))
            logarithm[n, p] = shape + layer * (a[0] - _F(0.5) * a[2]) + bottom * a[3] + top * a[4]


@jit_fast
def differentiate(
    tec: Array,
    modes: Array,
    along: Array,
    ray: Array,
    level: Array,
    by_node: Array,
    by_level: Array,
) -> None:
    """Add each point's share `tec[n, P]` of its ray's TEC into the ray's derivatives.

    They are `by_node[n, ray, mode, node]` for the weather, and `by_level[n, ray, level]` for the
    logarithm of the density of a whole level.
    """
    for n in range(tec.shape[0]):
        for p in range(tec.shape[1]):
            q, i = np.uint32(along[n, p]), ray[p]
            far = tec[n, p] * (along[n, p] - _F(q))
            near = tec[n, p] - far
            by_level[n, i, level[p]] += tec[n, p]
            for m in range(MODES):
                by_node[n, i, m, q] += near * modes[n, p, m]
                by_node[n, i, m, q + 1] += far * modes[n, p, m]


@jit_fast
def whiten(covariance: Array, used: Array) -> Array:
    """For each matrix, the inverse Cholesky factor of its `used` rows, and zero in the others.

    A row that rounding has left without a positive pivot counts as unused.
    """
    count, size = used.shape
    out = np.zeros((count, size, size), np.float32)
    inverse, row = np.zeros((size, size)), np.zeros(size)
    for n in range(count):
        inverse[:] = 0
        for i in range(size):
            if not used[n, i]:
                continue
            pivot = np.float64(covariance[n, i, i])
            row[:] = 0
            for j in range(i):
                factor = 0.0
                for k in range(size):
                    factor += inverse[j, k] * covariance[n, i, k]
                pivot -= factor * factor
                for k in range(size):
                    row[k] -= factor * inverse[j, k]
            if pivot > 0:
                row[i] = 1.0
                for k in range(i + 1):
                    inverse[i, k] = row[k] / math.sqrt(pivot)
                    out[n, i, k] = inverse[i, k]
    return out
