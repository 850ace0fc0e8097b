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
from ionodask.methods.joint.priors import (
    BOTTOMSIDE_FADE,
    F_LAYER_ONSET,
    LIFT,
    LOWEST_IONISED,
    LOWEST_SOURCE,
    PEAK_DEPTH,
    PEAK_RANGE,
    STEEPEST,
    TOPSIDE_END,
    TOPSIDE_UNIT,
)

WIDTH = 33
#: The ways in which weather changes a column: density, height, thickness, bottomside, topside.
MODES = 5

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
    lowest = np.uint32(np.searchsorted(heights, PEAK_RANGE[0]))
    count = np.uint32(np.searchsorted(heights, PEAK_RANGE[1]) - lowest)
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
                weight = max(column[k] - greatest + _F(PEAK_DEPTH), _F(0))
                total += weight
                moment += weight * heights[lowest + k]
            out[n, p] = moment / total


@jit_fast
def _between(value: Any, low: Any, high: Any) -> Any:
    """`value` held to a range, with NaN going to its low end."""
    return min(value, high) if value > low else low


@jit_fast
def _cells(heights: Array) -> Array:
    """For each whole km, the level below it."""
    cells = np.empty(int(heights[-1]) + 1, np.int32)
    for km in range(len(cells)):
        cells[km] = min(max(int(np.searchsorted(heights, km + 0.5)) - 1, 0), len(heights) - 2)
    return cells


@jit_fast
def _source(h: Any, peak: Any, lift: Any, thickness: Any, top: Any) -> Any:
    """The height in the climate's column that the weather has moved to `h`; the weights there of
    the F layer's, the bottomside's and the topside's modes; and the two factors of the derivatives.
    """
    onset, full = F_LAYER_ONSET
    layer = _between((h - _F(onset)) / _F(full - onset), _F(0), _F(1))
    above = h - peak
    root = _F(1) / max(_F(1) + _F(0.25) * thickness, _F(0.5))
    lifted, squeeze = above - _F(LIFT) * lift, root * root
    z = _between(h + layer * (lifted * squeeze - above), min(h, _F(LOWEST_SOURCE)), top)
    deep, near = BOTTOMSIDE_FADE
    bottom = _F(1) - layer * _between((above + _F(deep)) / _F(deep - near), _F(0), _F(1))
    bottom = bottom if h > _F(LOWEST_IONISED) else _F(0)
    topside = _between(above, _F(0), _F(TOPSIDE_END)) / _F(TOPSIDE_UNIT)
    return z, layer, bottom, topside, squeeze, lifted * squeeze * root


@jit_fast
def _around(k: Any, levels: Any) -> Any:
    """The four levels of a cubic in the cell above level `k`."""
    return (
        np.uint32(max(k - 1, 0)),
        np.uint32(k),
        np.uint32(k + 1),
        np.uint32(min(k + 2, levels - 1)),
    )


@jit_fast
def _cubic(z: Any, at: Any, values: Any) -> Any:
    """The value and the slope at `z`, which is between the middle two of four heights."""
    (h0, h1, h2, h3), (c0, c1, c2, c3) = at, values
    step = h2 - h1
    u = (z - h1) / step
    start, end = (c2 - c0) / (h2 - h0) * step, (c3 - c1) / (h3 - h1) * step
    square = _F(3) * (c2 - c1) - _F(2) * start - end
    cube = start + end - _F(2) * (c2 - c1)
    slope = (start + u * (_F(2) * square + _F(3) * u * cube)) / step
    return c1 + u * (start + u * (square + u * cube)), slope


@jit_fast
def _corners(y: Any, x: Any, levels: Any) -> Any:
    """The flat index of the four columns around a place, and their weights."""
    first, down = np.uint32((np.int32(y) * WIDTH + np.int32(x)) * levels), WIDTH * levels
    y, x = y - _F(np.int32(y)), x - _F(np.int32(x))
    return (
        (first, (_F(1) - x) * (_F(1) - y)),
        (np.uint32(first + levels), x * (_F(1) - y)),
        (np.uint32(first + down), (_F(1) - x) * y),
        (np.uint32(first + down + levels), x * y),
    )


@jit_fast
def columns(
    table: Array,
    places: Array,
    heights: Array,
    height: Array,
    peak: Array,
    weather: Array,
    out: Array,
) -> None:
    """As `disturb`, for one batch of `P` upright columns with `weather[P, mode, 1]`.

    `height` and the logarithm `out` are on (P, level).
    """
    flat, levels, cells = table.ravel(), np.uint32(table.shape[1]), _cells(heights)
    column = np.empty(levels, np.float32)
    for p in range(len(height)):
        column[:] = 0
        for t in range(places.shape[1]):
            for at, weight in _corners(places[0, t, 0, p], places[0, t, 1, p], levels):
                for k in range(levels):
                    column[k] += weight * flat[at + k]
        a0, a1, a2 = weather[p, 0, 0], weather[p, 1, 0], weather[p, 2, 0]
        for i in range(height.shape[1]):
            h = _between(height[p, i], heights[0], heights[-1])
            z, layer, bottom, top, _, _ = _source(h, peak[0, p], a1, a2, heights[-1])
            k0, k1, k2, k3 = _around(cells[np.uint32(z)], levels)
            around = heights[k0], heights[k1], heights[k2], heights[k3]
            shape, _ = _cubic(z, around, (column[k0], column[k1], column[k2], column[k3]))
            shape += bottom * weather[p, 3, 0] + top * weather[p, 4, 0]
            out[p, i] = shape + layer * (a0 - _F(0.5) * a2)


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
    flat, levels, cells = table.ravel(), np.uint32(table.shape[1]), _cells(heights)
    a = np.empty(MODES, np.float32)
    for n in range(places.shape[0]):
        for p in range(places.shape[3]):
            q, i = np.uint32(along[n, p]), ray[p]
            for m in range(MODES):
                before = weather[n, i, m, q]
                a[m] = before + (along[n, p] - _F(q)) * (weather[n, i, m, q + 1] - before)
            z, layer, bottom, top, squeeze, spread = _source(
                height[n, p], peak[n, p], a[1], a[2], heights[-1]
            )
            k0, k1, k2, k3 = _around(cells[np.uint32(z)], levels)
            c0 = c1 = c2 = c3 = _F(0)
            for t in range(places.shape[1]):
                for at, weight in _corners(places[n, t, 0, p], places[n, t, 1, p], levels):
                    c0 += weight * flat[at + k0]
                    c1 += weight * flat[at + k1]
                    c2 += weight * flat[at + k2]
                    c3 += weight * flat[at + k3]
            around = heights[k0], heights[k1], heights[k2], heights[k3]
            shape, slope = _cubic(z, around, (c0, c1, c2, c3))
            slope = _between(slope, _F(-STEEPEST), _F(STEEPEST))
            modes[n, p, 0] = layer
            modes[n, p, 1] = -_F(LIFT) * slope * layer * squeeze
            modes[n, p, 2] = -_F(0.5) * layer * (slope * spread + _F(1))
            modes[n, p, 3] = bottom
            modes[n, p, 4] = top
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
