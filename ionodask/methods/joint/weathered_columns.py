"""Kernels for the climate's columns as the weather changes them. Arrays are as in `tomography`."""

from typing import Any

import numpy as np

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array
from ionodask.methods.joint.lanes import plus_run
from ionodask.methods.joint.priors import (
    BOTTOMSIDE_FADE,
    F_LAYER_ONSET,
    LIFT,
    LOWEST_IONISED,
    LOWEST_SOURCE,
    STEEPEST,
    TOPSIDE_END,
    TOPSIDE_UNIT,
)
from ionodask.methods.joint.tomography import MODES, WIDTH

_F = np.float32
#: Points that `disturb` takes through each of its loops in turn.
_RUN = 112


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
    mode, `modes[n, mode, P]`. The loops that read tables stand apart, so that the others vectorise.
    """
    levels, cells, top = np.uint32(table.shape[1]), _cells(heights), heights[-1]
    padded = np.zeros(table.size + 2, np.float32)
    _copy(table.ravel(), padded[1:], table.size)
    a, moved = np.empty((MODES, _RUN), np.float32), np.empty((6, _RUN), np.float32)
    at, c = np.empty((4, _RUN), np.float32), np.empty((4, _RUN), np.float32)
    for n in range(places.shape[0]):
        for first in range(0, places.shape[3], _RUN):
            count, own, peaks = min(_RUN, len(ray) - first), height[n, first:], peak[n, first:]
            for j in range(count):
                p = np.uint32(first + j)
                q, i = np.uint32(along[n, p]), ray[p]
                for m in range(MODES):
                    before = weather[n, i, m, q]
                    a[m, j] = before + (along[n, p] - _F(q)) * (weather[n, i, m, q + 1] - before)
            for j in range(count):
                source = _source(own[j], peaks[j], a[1, j], a[2, j], top)
                moved[0, j], moved[1, j], moved[2, j] = source[:3]
                moved[3, j], moved[4, j], moved[5, j] = source[3:]
            for j in range(count):
                p, sums = np.uint32(first + j), (_F(0), _F(0), _F(0), _F(0))
                k0, k1, k2, k3 = _around(cells[np.uint32(moved[0, j])], levels)
                for t in range(places.shape[1]):
                    for node, weight in _corners(places[n, t, 0, p], places[n, t, 1, p], levels):
                        sums = plus_run(sums, weight, padded, node + k1)
                # Beyond a column's ends lie its neighbours' values.
                c[0, j], c[1, j] = sums[0] if k0 < k1 else sums[1], sums[1]
                c[2, j], c[3, j] = sums[2], sums[3] if k2 < k3 else sums[2]
                at[0, j], at[1, j] = heights[k0], heights[k1]
                at[2, j], at[3, j] = heights[k2], heights[k3]
            for j in range(count):
                around = at[0, j], at[1, j], at[2, j], at[3, j]
                shape, slope = _cubic(moved[0, j], around, (c[0, j], c[1, j], c[2, j], c[3, j]))
                layer, bottom, topside = moved[1, j], moved[2, j], moved[3, j]
                squeeze, spread = moved[4, j], moved[5, j]
                slope = _between(slope, _F(-STEEPEST), _F(STEEPEST))
                shape += layer * (a[0, j] - _F(0.5) * a[2, j]) + bottom * a[3, j]
                moved[0, j] = shape + topside * a[4, j]
                moved[4, j] = -_F(LIFT) * slope * layer * squeeze
                moved[5, j] = -_F(0.5) * layer * (slope * spread + _F(1))
            _copy(moved[0], logarithm[n, first:], count)
            for m, row in enumerate((1, 4, 5, 2, 3)):
                _copy(moved[row], modes[n, m, first:], count)


@jit_fast
def _copy(source: Array, target: Array, count: int) -> None:
    """Quicker than numba's own assignment of slices."""
    for j in range(count):
        target[j] = source[j]
