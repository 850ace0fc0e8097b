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
    PEAK_DEPTH,
    PEAK_RANGE,
)

WIDTH = 33
#: The ways in which weather changes a column: density, height, thickness, bottomside, topside.
MODES = 5

_F = np.float32


@jit_fast
def _find(places: Array, level: Array, levels: int, at: Array, past: Array) -> None:
    """Each point's first node in the flat table, and how far it is past that row and column."""
    for p in range(len(at)):
        i, j = np.int32(places[0, p]), np.int32(places[1, p])
        past[0, p], past[1, p] = places[0, p] - _F(i), places[1, p] - _F(j)
        at[p] = np.uint32((i * WIDTH + j) * np.int32(levels) + level[p])


@jit_fast
def _corners(table: Array) -> Any:
    """The flat table from each corner of its first cell on: along the row, then the next row."""
    flat, levels = table.ravel(), table.shape[1]
    return flat, flat[levels:], flat[WIDTH * levels :], flat[(WIDTH + 1) * levels :]


@jit_fast
def gather(table: Array, places: Array, level: Array, out: Array) -> None:
    """`out[n, P]`: the sum of the tables at each point."""
    a, b, c, d = _corners(table)
    at, past = np.empty(len(level), np.uint32), np.empty((2, len(level)), np.float32)
    for n in range(places.shape[0]):
        out[n] = 0
        for t in range(places.shape[1]):
            _find(places[n, t], level, table.shape[1], at, past)
            for p in range(len(at)):
                k, y, x = at[p], past[0, p], past[1, p]
                near, far = a[k] + x * (b[k] - a[k]), c[k] + x * (d[k] - c[k])
                out[n, p] += near + y * (far - near)


@jit_fast
def scatter(values: Array, places: Array, level: Array, table: Array) -> None:
    """The adjoint of `gather`: add `values[n, P]` into `table`."""
    a, b, c, d = _corners(table)
    at, past = np.empty(len(level), np.uint32), np.empty((2, len(level)), np.float32)
    for n in range(places.shape[0]):
        for t in range(places.shape[1]):
            _find(places[n, t], level, table.shape[1], at, past)
            for p in range(len(at)):
                k, x, far = at[p], past[1, p], values[n, p] * past[0, p]
                near = values[n, p] - far
                a[k] += near - near * x
                b[k] += near * x
                c[k] += far - far * x
                d[k] += far * x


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
                by_node[n, i, m, q] += near * modes[n, m, p]
                by_node[n, i, m, q + 1] += far * modes[n, m, p]


@jit_fast
def sum_products(left: Array, right: Array, first: Array) -> Array:
    """The sum of `left * right`, both on (n, P), along each ray, from its `first` point.

    `right` may have further columns.
    """
    out = np.empty((len(left), len(first)), np.float32)
    for n in range(len(left)):
        for i in range(len(first)):
            total, end = _F(0), first[i + 1] if i + 1 < len(first) else left.shape[1]
            for p in range(np.uint64(first[i]), np.uint64(end)):
                total += left[n, p] * right[n, p]
            out[n, i] = total
    return out


@jit_fast
def scale_rays(values: Array, factors: Array, first: Array) -> Array:
    """`values[n, P]` times their rays' `factors[n, ray]`: the adjoint of `sum_products`."""
    out = np.empty_like(values)
    for n in range(len(values)):
        for i in range(len(first)):
            factor, end = factors[n, i], first[i + 1] if i + 1 < len(first) else values.shape[1]
            for p in range(np.uint64(first[i]), np.uint64(end)):
                out[n, p] = values[n, p] * factor
    return out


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
