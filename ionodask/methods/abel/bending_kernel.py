"""The Abel inversion by way of the bending angle."""

import math

import numpy as np

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array
from ionodask.physics.peeling import DENSITY_UNIT, sum_ramps, without_top


@jit_fast
def integrate_bending(offsets: Array, radius: Array, tec: Array, orbit_radius: Array) -> Array:
    """As `peel`, by the Abel integral of the bending angle.

    A straight ray's bending is 40.3 / f**2 * dTEC/dp and the density is (1 - n) * f**2 / 40.3, so
    the frequency cancels. The bending is infinite at the orbit, where TEC goes as sqrt(R - p): that
    part is integrated exactly, and the rest is linear in x between levels, again a sum of ramps.
    """
    ne = np.empty(len(radius))
    for row in range(len(orbit_radius)):
        a, b = offsets[row], offsets[row + 1]
        count = b - a
        if count < 3:
            ne[a:b] = np.nan
            continue
        x, rest, top = without_top(radius[a:b], tec[a:b], orbit_radius[row])
        bending, c = np.zeros(count), np.zeros(count)
        for i in range(1, count - 1):
            below, above = x[i] - x[i - 1], x[i + 1] - x[i]
            lower, upper = (rest[i] - rest[i - 1]) / below, (rest[i + 1] - rest[i]) / above
            bending[i] = (lower * above + upper * below) / (below + above)
        bending[0] = 2 * (rest[1] - rest[0]) / (x[1] - x[0]) - bending[1]
        previous = 0.0
        for k in range(count - 1, 0, -1):
            slope = (bending[k - 1] - bending[k]) / (x[k] - x[k - 1])
            c[k], previous = slope - previous, slope
        for i in range(count):
            integral = 4 / 3 * sum_ramps(x[i + 1 :], c[i + 1 :], x[i])
            ne[a + i] = (top - integral / math.pi) * DENSITY_UNIT
    return ne
