"""The Abel inversion by onion peeling, which calibration and every method build on.

Density is linear in x = r**2 between levels and constant from the top level to the orbit, so it is
a constant plus a ramp c[k] * max(x[k] - x, 0) for each level. A ray with tangent point at x sees
4/3 * c[k] * (x[k] - x)**1.5 of a ramp, and each ray, from the top down, fixes one more c.

Rays are taken in blocks. What a block sees of the ramps far above it is smooth, so it is computed
at a few Chebyshev nodes and interpolated, which saves most of the square roots.
"""

import math

import numpy as np

from ionodask.core.jit import jit_fast, jit_lean_fast
from ionodask.core.records import Array

#: m-3 in one TECU per km.
DENSITY_UNIT = 1e13

_BLOCK = 32
_NODES = 8
_CHEBYSHEV = np.cos((np.arange(_NODES) + 0.5) * np.pi / _NODES)
_TO_POWERS = np.linalg.inv(np.vander(_CHEBYSHEV))


@jit_lean_fast
def ramp(d: float) -> float:
    """d**1.5 to 14 digits from a single-precision root, which is quicker: its error cancels."""
    root = np.float64(math.sqrt(np.float32(d)))
    return float(root * (1.5 * d - 0.5 * root * root))


@jit_lean_fast
def sum_ramps(x: Array, c: Array, at: float) -> float:
    """What a ray with its tangent point at `at` sees of ramps above it."""
    total = 0.0
    for k in range(len(x)):
        total += c[k] * ramp(x[k] - at)
    return total


@jit_lean_fast
def _peel_one(x: Array, seen: Array, c: Array, work: Array) -> None:
    """Find the ramps `c` whose sums at `x` are `seen`."""
    count = len(x)
    at, left, powers = work, work[_BLOCK:], work[2 * _BLOCK :]
    for high in range(count - 1, 0, -_BLOCK):
        low = high - _BLOCK if high > _BLOCK else 0
        for j in range(_BLOCK):
            i = low + j if low + j < high else high - 1
            at[j], left[j] = x[i], seen[i]
        middle, half = (x[high] + x[low]) / 2, (x[high] - x[low]) / 2
        far = high + 1
        while far < count and x[far] < x[high] + 1.5 * half:
            far += 1
        for power in range(_NODES):
            powers[power] = 0.0
        for node in range(_NODES):
            value = sum_ramps(x[far:], c[far:], middle + half * _CHEBYSHEV[node])
            for power in range(_NODES):
                powers[power] += _TO_POWERS[power, node] * value
        for j in range(_BLOCK):
            value = 0.0
            for power in range(_NODES):
                value = value * ((at[j] - middle) / half) + powers[power]
            left[j] -= value
        for k in range(far - 1, low, -1):
            level = x[k]
            if k <= high:
                c[k] = left[k - 1 - low] / ramp(level - x[k - 1])
            weight = c[k]
            for j in range(_BLOCK):
                left[j] -= weight * ramp(max(level - at[j], 0.0))


@jit_fast
def peel(offsets: Array, radius: Array, tec: Array, orbit_radius: Array) -> Array:
    """Density (m-3) on each occultation's rising radii (km), from the TEC below its orbit."""
    ne, work = np.empty(len(radius)), np.empty(3 * _BLOCK)
    for row in range(len(orbit_radius)):
        a, b = offsets[row], offsets[row + 1]
        if a == b:
            continue
        x, seen, top = without_top(radius[a:b], tec[a:b], orbit_radius[row])
        c, out = np.empty(b - a), ne[a:b]
        _peel_one(x, seen, c, work)
        density, slope = top, 0.0
        out[-1] = top * DENSITY_UNIT
        for i in range(b - a - 1, 0, -1):
            slope += 0.75 * c[i]
            density += slope * (x[i] - x[i - 1])
            out[i - 1] = density * DENSITY_UNIT
    return ne


@jit_fast
def without_top(radius: Array, tec: Array, orbit: float) -> tuple[Array, Array, float]:
    """x, counted from the orbit; the TEC less that of a ball of the top's density; that density."""
    x, rest = np.empty(len(radius)), np.empty(len(radius))
    top = tec[-1] / (2 * math.sqrt((orbit - radius[-1]) * (orbit + radius[-1])))
    for i in range(len(radius)):
        x[i] = (radius[i] - orbit) * (radius[i] + orbit)
        rest[i] = tec[i] - 2 * top * math.sqrt(-x[i])
    return x, rest, top
