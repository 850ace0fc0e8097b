"""The Abel inversion by onion peeling.

Density is linear in x = r**2 between levels and constant from the top level to the orbit, so it is
a constant plus a ramp c[k] * max(x[k] - x, 0) for each level. A ray with tangent point at x sees
4/3 * c[k] * (x[k] - x)**1.5 of a ramp, and each ray, from the top down, fixes one more c.
"""

import math

import numpy as np

from ionodask.core.records import Array
from ionodask.kernels.jit import jit_fast

#: m-3 in one TECU per km.
DENSITY_UNIT = 1e13


@jit_fast
def _ramps(x: Array, c: Array, at: float) -> float:
    total = 0.0
    for k in range(len(x)):
        d = x[k] - at
        total += c[k] * d * math.sqrt(d)
    return total


@jit_fast
def peel(offsets: Array, radius: Array, tec: Array, orbit_radius: Array) -> Array:
    """Density (m-3) on each occultation's rising radii (km), from the TEC below its orbit."""
    ne = np.empty(len(radius))
    for row in range(len(orbit_radius)):
        first, count = offsets[row], offsets[row + 1] - offsets[row]
        if count == 0:
            continue
        x, c = np.empty(count), np.empty(count)
        for i in range(count):
            x[i] = radius[first + i] ** 2 - orbit_radius[row] ** 2
        top = tec[first + count - 1] / (2 * math.sqrt(-x[count - 1]))
        density, slope = top, 0.0
        ne[first + count - 1] = top * DENSITY_UNIT
        for i in range(count - 2, -1, -1):
            left = 0.75 * (tec[first + i] - 2 * top * math.sqrt(-x[i]))
            d = x[i + 1] - x[i]
            c[i + 1] = (left - _ramps(x[i + 2 :], c[i + 2 :], x[i])) / (d * math.sqrt(d))
            slope += c[i + 1]
            density += slope * d
            ne[first + i] = density * DENSITY_UNIT
    return ne
