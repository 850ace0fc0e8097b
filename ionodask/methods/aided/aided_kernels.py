"""Onion peeling with a horizontal field X in the sum.

Ray i sees the density of level k times F[i, k] = (X(A) + X(C)) / (2 X(B)), A and C being where it
crosses the level and B the level's own tangent point. As in `peeling`, what it sees is linear
in x = r**2 between levels and constant above the top one: a constant plus a ramp for each level.

F is smooth, so it is looked up only for the rays that bound each thin slab of levels, and is linear
in x for the rays between. So are the ramps above the slab, and a ray costs what it does in `abel`.
"""

import math

import numpy as np

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array
from ionodask.physics.peeling import DENSITY_UNIT, ramp

#: A slab is so thin that its lowest ray leaves it within this many of the fan's steps.
_SLAB_STEPS = 3.0

# Loops over unsigned indices vectorise.
_index = np.uint64


@jit_fast
def _neighbours(x: Array, chosen: Array) -> tuple[Array, Array, Array]:
    """For each level, the fan's rays below and above it, and the weight of the one above."""
    low, high, share = np.empty(len(x), np.int64), np.empty(len(x), np.int64), np.zeros(len(x))
    for ray in range(len(chosen)):
        first = chosen[ray]
        low[first] = high[first] = ray
        if ray + 1 < len(chosen):
            for i in range(first + 1, chosen[ray + 1]):
                low[i], high[i] = ray, ray + 1
                share[i] = (x[i] - x[first]) / (x[chosen[ray + 1]] - x[first])
    return low, high, share


@jit_fast
def _field_at(i: int, along: Array, field: Array, out: Array) -> None:
    """Ray i's field where it crosses each level above it, from that at whole steps along it."""
    last = np.uint32(len(field) - 2)
    for k in range(_index(i + 1), _index(len(along))):
        j = min(np.uint32(np.int32(along[k])), last)
        near, far = field[j], field[j + np.uint32(1)]
        out[k] = near + (along[k] - j) * (far - near)


@jit_fast
def _add_factors(
    i: int, crossed: Array, per_tangent: Array, limit: float, weight: float, out: Array
) -> None:
    """Add ray i's F for each level above it. Apart from `_field_at`, this loop vectorises."""
    least = 1 / limit
    for k in range(_index(i + 1), _index(len(crossed))):
        factor = crossed[k] * per_tangent[k]
        factor = factor if factor == factor else 1.0
        factor = factor if factor < limit else limit
        out[k] += weight * (factor if factor > least else least)


@jit_fast
def _fit_ramps(top: int, per_dx: Array, ne: Array, factors: Array, ramps: Array) -> None:
    """The ramps of ne * factors from level `top` up, continued below it as a constant."""
    one, below = _index(1), 0.0
    for k in range(_index(top), _index(len(ne) - 1)):
        slope = (ne[k] * factors[k] - ne[k + one] * factors[k + one]) * per_dx[k]
        ramps[k], below = below - slope, slope
    ramps[len(ne) - 1] = below


@jit_fast
def _peel_slab(
    bottom: int, top: int, x: Array, per_dx: Array, tec: Array, rows: Array, ne: Array
) -> None:
    """Solve for the levels from `bottom` to below `top`.

    `rows` holds F for the ray at `top` and for that at `bottom`, and has room for their ramps.
    """
    upper, lower, upper_ramps, lower_ramps = rows[0], rows[1], rows[2], rows[3]
    _fit_ramps(top, per_dx, ne, upper, upper_ramps)
    _fit_ramps(top, per_dx, ne, lower, lower_ramps)
    last = len(x) - 1
    for i in range(top - 1, bottom - 1, -1):
        at = x[i]
        down = (x[top] - at) / (x[top] - x[bottom])
        seen = 1.5 * math.sqrt(-at) * ne[last] * (upper[last] + down * (lower[last] - upper[last]))
        for k in range(_index(top), _index(len(x))):
            seen += (upper_ramps[k] + down * (lower_ramps[k] - upper_ramps[k])) * ramp(x[k] - at)
        # Within the slab, a level's weight is the second divided difference of d**1.5.
        base = ne[top] * (upper[top] + down * (lower[top] - upper[top]))
        cube = (x[i + 1] - at) * math.sqrt(x[i + 1] - at)
        own = slope = cube * per_dx[i]
        for j in range(i + 1, top):
            next_cube = (x[j + 1] - at) * math.sqrt(x[j + 1] - at)
            next_slope = (next_cube - cube) * per_dx[j]
            factor = 1 + (lower[j] - 1) * (x[j] - at) / (x[j] - x[bottom])
            seen += (next_slope - slope) * (ne[j] * factor - base)
            cube, slope = next_cube, next_slope
        ne[i] = base + (0.75 * DENSITY_UNIT * tec[i] - seen) / own


@jit_fast
def _peel_one(
    x: Array, tec: Array, chosen: Array, step: float, fields: Array, limit: float, ne: Array
) -> None:
    """One occultation. x is counted from the orbit; `chosen` are the levels of the fan's rays."""
    count, (_, kinds, points) = len(x), fields.shape
    low, high, share = _neighbours(x, chosen)
    per_dx, along, per_tangent = np.empty(count), np.empty(count), np.empty((kinds, count))
    rows, field, crossed = np.empty((4, count)), np.empty(points), np.empty(count)
    for k in range(count - 1):
        per_dx[k] = 1 / (x[k + 1] - x[k])
    for kind in range(kinds):
        for k in range(count):
            below, above = fields[low[k], kind, 0], fields[high[k], kind, 0]
            per_tangent[kind, k] = 1 / (below + share[k] * (above - below))

    top = count - 1
    ne[top], rows[1, top] = DENSITY_UNIT * tec[top] / (2 * math.sqrt(-x[top])), 1.0
    while top > 0:
        bottom = top - 1
        while bottom > 0 and x[top] - x[bottom - 1] <= (_SLAB_STEPS * step) ** 2:
            bottom -= 1
        for k in range(_index(bottom), _index(count)):
            rows[0, k], rows[1, k] = rows[1, k], 0.0
            along[k] = math.sqrt(x[k] - x[bottom]) / step
        rows[1, bottom] = 1.0
        for kind in range(kinds):
            for j in range(points):
                below, above = fields[low[bottom], kind, j], fields[high[bottom], kind, j]
                field[j] = below + share[bottom] * (above - below)
            _field_at(bottom, along, field, crossed)
            _add_factors(bottom, crossed, per_tangent[kind], limit, 1 / kinds, rows[1])
        _peel_slab(bottom, top, x, per_dx, tec, rows, ne)
        top = bottom


@jit_fast
def peel_aided(
    offsets: Array,
    radius: Array,
    tec: Array,
    orbit_radius: Array,
    starts: Array,
    levels: Array,
    step: Array,
    fields: Array,
    limit: float,
) -> Array:
    """Density (m-3), with F the mean of several fields' factors, each within 1/limit to limit.

    `starts`, `levels` and `step` describe the fan. `fields` is (X(A) + X(C)) / 2 on (chosen ray,
    field, steps from the tangent point), and NaN makes a factor 1.
    """
    ne = np.empty(len(radius))
    for row in range(len(orbit_radius)):
        first, stop = offsets[row], offsets[row + 1]
        if stop == first:
            continue
        x, chosen = np.empty(stop - first), np.empty(starts[row + 1] - starts[row], np.int64)
        for i in range(len(x)):
            x[i] = radius[first + i] ** 2 - orbit_radius[row] ** 2
        for ray in range(len(chosen)):
            chosen[ray] = levels[starts[row] + ray] - first
        fan = fields[starts[row] : starts[row + 1]]
        _peel_one(x, tec[first:stop], chosen, step[row], fan, limit, ne[first:stop])
    return ne
