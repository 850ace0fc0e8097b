"""The exponential topside of a profile, for other kernels."""

import math

import numpy as np

from ionodask.core.jit import jit_lean, jit_lean_fast
from ionodask.core.records import Array


@jit_lean
def first_above(values: Array, limit: float) -> int:
    """The index of the first of the rising `values` that exceeds `limit`."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low


@jit_lean_fast
def fit_exponential(altitude: Array, ne: Array) -> tuple[float, float, float]:
    """A line through log(ne): the last density, the scale height, and the variance it explains.

    All are NaN unless the densities are all positive and they decay.
    """
    n = sx = sy = sxx = sxy = syy = 0.0
    for i in range(len(ne)):
        if ne[i] <= 0:
            return np.nan, np.nan, np.nan
        x, y = altitude[i] - altitude[-1], math.log(ne[i])
        n, sx, sy, sxx, sxy, syy = n + 1, sx + x, sy + y, sxx + x * x, sxy + x * y, syy + y * y
    slope = (n * sxy - sx * sy) / (n * sxx - sx * sx)
    if n < 3 or not slope < 0:
        return np.nan, np.nan, np.nan
    explained = slope * (n * sxy - sx * sy) / (n * syy - sy * sy)
    return math.exp((sy - slope * sx) / n), -1 / slope, explained
