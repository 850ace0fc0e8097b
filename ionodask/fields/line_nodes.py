"""Where a straight line samples an ionosphere, and with which weights."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.constants import EQUATORIAL_RADIUS, POLAR_RADIUS
from ionodask.physics.ray_geometry import geodetic_place, height_above_earth

#: km: no pair of nodes stands for more of a line than this, or than a quarter of its height.
_LONGEST = 150.0
_GAUSS = 0.5 / math.sqrt(3)


@jit
def _inside(start: Array, end: Array, height: float) -> tuple[float, float]:
    """The stretch of a line, from 0 to 1, below a height; both are its lowest point if none is.

    That height is taken as an ellipsoid, which is right to some metres.
    """
    a = b = c = 0.0
    for axis in range(3):
        scale = 1 / ((POLAR_RADIUS if axis == 2 else EQUATORIAL_RADIUS) + height)
        point, step = start[axis] * scale, (end[axis] - start[axis]) * scale
        a, b, c = a + step * step, b + point * step, c + point * point
    if a == 0:
        return 0.0, 1.0 if c <= 1 else 0.0
    half = math.sqrt(max(b * b - a * (c - 1), 0.0)) / a
    return min(max(-b / a - half, 0.0), 1.0), min(max(-b / a + half, 0.0), 1.0)


@jit
def _stretches(start: Array, end: Array, heights: Array, top: float, out: Array) -> int:
    """Fill `out` with the beginning, the end and the height of each stretch between two levels."""
    count = 0
    enters, leaves = _inside(start, end, heights[0])
    for level in range(1, len(heights)):
        if heights[level - 1] >= top:
            break
        height = min(heights[level], top)
        first, last = _inside(start, end, height)
        if leaves <= enters:
            enters = leaves = (first + last) / 2
        for begin, stop in (first, enters), (leaves, last):
            if stop > begin:
                out[count, 0], out[count, 1], out[count, 2] = begin, stop, height
                count += 1
        enters, leaves = first, last
    return count


@jit
def line_nodes(
    starts: Array, ends: Array, heights: Array, tops: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Each node's line, weight in km, latitude, longitude and altitude.

    A line is cut at each of the heights, so that no layer is missed and no kink lies within a
    stretch, and each stretch takes Gauss's rule of two nodes.
    """
    stretches = np.empty((2 * len(heights), 3))
    lines, nodes, n = np.empty(0, np.int64), np.empty((4, 0)), 0
    for filling in (False, True):
        if filling:
            lines, nodes, n = np.empty(n, np.int64), np.empty((4, n)), 0
        for line in range(len(starts)):
            start, step = starts[line], ends[line] - starts[line]
            length = math.sqrt(step[0] ** 2 + step[1] ** 2 + step[2] ** 2)
            for k in range(_stretches(start, ends[line], heights, tops[line], stretches)):
                begin, whole = stretches[k, 0], stretches[k, 1] - stretches[k, 0]
                parts = 1 + int(whole * length / max(_LONGEST, stretches[k, 2] / 4))
                if not filling:
                    n += 2 * parts
                    continue
                for node in range(2 * parts):
                    s = begin + whole / parts * (node // 2 + 0.5 + (2 * (node % 2) - 1) * _GAUSS)
                    x, y, z = start[0] + s * step[0], start[1] + s * step[1], start[2] + s * step[2]
                    altitude = height_above_earth(z, math.sqrt(x * x + y * y + z * z))
                    lines[n], nodes[0, n] = line, whole * length / parts / 2
                    nodes[1, n], nodes[2, n] = geodetic_place(x, y, z)
                    nodes[3, n] = min(max(altitude, heights[0]), tops[line])
                    n += 1
    return lines, nodes[0], nodes[1], nodes[2], nodes[3]
