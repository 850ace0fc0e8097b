"""Rays moved to evenly spaced levels."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.ray_geometry import wrap_degrees
from ionodask.rays.ray_levels import ALTITUDE, AZIMUTH, LATITUDE, LONGITUDE, RADIUS, TIME, VALUE


@jit
def _cubic(nodes: Array, values: Array, at: float) -> float:
    total = 0.0
    for i in range(4):
        term = values[i]
        for j in range(4):
            if j != i:
                term *= (at - nodes[j]) / (nodes[i] - nodes[j])
        total += term
    return total


@jit
def even_levels(
    offsets: Array, table: Array, orbit_radius: Array, count: int
) -> tuple[Array, Array]:
    """New offsets and a new table, with `count` levels from each bottom to each top.

    Interpolation is in sqrt(orbit - radius), in which all is smooth up to the orbit. TEC's is
    cubic, because the inversion would turn the corners of a broken line into ripples.
    """
    rows = len(orbit_radius)
    kept = np.zeros(rows + 1, np.int64)
    for row in range(rows):
        kept[row + 1] = kept[row] + (count if offsets[row + 1] > offsets[row] else 0)
    out = np.empty((len(table), kept[rows]))
    for row in range(rows):
        a, b = offsets[row], offsets[row + 1]
        radius, depth, k = table[RADIUS, a:b], np.empty(b - a), 0
        for i in range(b - a):
            depth[i] = math.sqrt(orbit_radius[row] - radius[i])
        for j in range(kept[row], kept[row + 1]):
            level = radius[0] + (radius[-1] - radius[0]) * ((j - kept[row]) / (count - 1))
            while k < b - a - 2 and radius[k + 1] < level:
                k += 1
            at, i = math.sqrt(orbit_radius[row] - level), a + k
            weight = (at - depth[k]) / (depth[k + 1] - depth[k])
            for name in (LATITUDE, TIME):
                out[name, j] = table[name, i] + weight * (table[name, i + 1] - table[name, i])
            for name in (LONGITUDE, AZIMUTH):
                turn = wrap_degrees(table[name, i + 1] - table[name, i])
                out[name, j] = wrap_degrees(table[name, i] + weight * turn)
            rise = (table[ALTITUDE, i + 1] - table[ALTITUDE, i]) / (radius[k + 1] - radius[k])
            out[RADIUS, j] = level
            out[ALTITUDE, j] = table[ALTITUDE, i] + rise * (level - radius[k])
            first = min(max(k - 1, 0), b - a - 4)
            out[VALUE, j] = _cubic(depth[first:], table[VALUE, a + first : b], at)
    return kept, out
