"""Onion peeling with a horizontal field X in the sum.

As in `kernels.abel`, density is linear in x = r**2 between levels and constant above the top one.
Here each level's term is needed by itself: with d = x[k] - x[i], the weight of level k in ray i is
4/3 of the second divided difference of d**1.5. It is multiplied by F = (X(A) + X(C)) / (2 X(B)),
A and C being where the ray crosses the level, and B the level's own tangent point.
"""

import math

import numpy as np

from ionodask.core.records import Array
from ionodask.kernels.abel import DENSITY_UNIT
from ionodask.kernels.jit import jit_fast


# With unsigned indices, and the look-up in a loop of its own, every other loop vectorises.
_index = np.uint64


@jit_fast
def _peel_one(
    x: Array, tec: Array, chosen: Array, step: float, fields: Array, limit: float, ne: Array
) -> None:
    """One occultation. x is counted from the orbit; `chosen` are the levels of the fan's rays."""
    count, (_, kinds, points) = len(x), fields.shape
    end, one, least = _index(count), _index(1), 1 / limit
    per_dx, along, cubes = np.empty(count), np.empty(count), np.empty(count)
    slopes, crossed, per_field = np.empty(count), np.empty(count), np.empty((kinds, count))
    piece, field = np.empty(count, np.int32), np.empty(points)
    intercept, gradient = np.empty(points), np.empty(points)
    for k in range(count - 1):
        per_dx[k] = 1 / (x[k + 1] - x[k])
    low = high = len(chosen) - 1
    for i in range(count - 1, -1, -1):
        here, at = _index(i), x[i]
        for k in range(here, end):
            root = math.sqrt(x[k] - at)
            cubes[k], along[k] = (x[k] - at) * root, root / step
        for k in range(here, end):
            piece[k] = np.int32(along[k])
        for k in range(here, end - one):
            slopes[k] = (cubes[k + one] - cubes[k]) * per_dx[k]
        slopes[count - 1] = 1.5 * math.sqrt(-at)  # The constant piece above the top level.

        if i < chosen[low]:
            low, high = low - 1, low
        high = low if i == chosen[low] else high
        share = (at - x[chosen[low]]) / (x[chosen[high]] - x[chosen[low]]) if high > low else 0.0
        total = 0.0
        for kind in range(kinds):
            for j in range(points):
                field[j] = (1 - share) * fields[low, kind, j] + share * fields[high, kind, j]
            for j in range(points - 1):
                gradient[j] = field[j + 1] - field[j]
                intercept[j] = field[j] - j * gradient[j]
            per_field[kind, i] = 1 / field[0]
            for k in range(here + one, end):
                at_piece = np.uint32(piece[k])
                crossed[k] = intercept[at_piece] + gradient[at_piece] * along[k]
            for k in range(here + one, end):
                factor = crossed[k] * per_field[kind, k]
                factor = factor if factor == factor else 1.0
                factor = factor if factor < limit else limit
                factor = factor if factor > least else least
                total += (slopes[k] - slopes[k - one]) * ne[k] * factor
        ne[i] = (0.75 * DENSITY_UNIT * tec[i] - total / kinds) / slopes[i]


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
