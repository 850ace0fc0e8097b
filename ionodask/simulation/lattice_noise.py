"""Random numbers that are a function of place, for structure too fine for any table."""

import math

import numpy as np

from ionodask.core.jit import jit_fast

#: The standard deviation of uniform numbers from -1 to 1, once blended between eight corners.
_BLENDED = 0.37


@jit_fast
def ease(x: float) -> float:
    """0 up to 0, 1 from 1, and a smooth rise between."""
    x = min(max(x, 0.0), 1.0)
    return x * x * (3 - 2 * x)


@jit_fast
def uniform(key: int, i: int, j: int, k: int) -> float:
    """From 0 to 1, and the same for the same whole numbers."""
    bits = np.uint64(key * 0x2545F4914F6CDD1D + i * 0x9E3779B1 + j * 0x85EBCA6B3 + k * 0xC2B2AE3D27)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x7FB5D329728EA185)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@jit_fast
def noise(key: int, x: float, y: float, z: float) -> float:
    """A smooth field of unit variance, whose values a unit apart are nearly independent."""
    i, j, k = math.floor(x), math.floor(y), math.floor(z)
    dx, dy, dz = ease(x - i), ease(y - j), ease(z - k)
    total = 0.0
    for corner in range(8):
        a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
        share = (dx if a else 1 - dx) * (dy if b else 1 - dy) * (dz if c else 1 - dz)
        total += share * uniform(key, i + a, j + b, k + c)
    return (2 * total - 1) / _BLENDED
