"""A coarse fan of points along some of each occultation's rays, where a smooth field is sampled.

A chosen ray has 2 * J + 1 points, a fixed step apart, with its tangent point in the middle.
"""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array

_KM_A_DEGREE = 111.2
#: How far a point 1,000 km along the ray moves as the ray turns.
_KM_A_DEGREE_OF_AZIMUTH = 17.5


@jit
def _turn(angle: float) -> float:
    return min(abs(angle), abs(360 - abs(angle)))


@jit
def choose_rays(
    offsets: Array,
    radius: Array,
    latitude: Array,
    longitude: Array,
    azimuth: Array,
    drift: float,
    rise: float,
) -> tuple[Array, Array]:
    """The levels of the chosen rays, with their offsets by occultation.

    They are the lowest, the highest, and each that is `drift` km aside or `rise` km above the last.
    """
    starts, levels = np.zeros(len(offsets), np.int64), np.empty(len(radius), np.int64)
    count, last, shrink = 0, 0, 1.0
    for row in range(len(offsets) - 1):
        for i in range(offsets[row], offsets[row + 1]):
            north = _KM_A_DEGREE * (latitude[i] - latitude[last])
            east = _KM_A_DEGREE * shrink * _turn(longitude[i] - longitude[last])
            aside = _KM_A_DEGREE_OF_AZIMUTH * _turn(azimuth[i] - azimuth[last])
            far = north**2 + east**2 + aside**2 >= drift**2 or radius[i] - radius[last] >= rise
            if far or i == offsets[row] or i == offsets[row + 1] - 1:
                levels[count], last, shrink = i, i, math.cos(math.radians(latitude[i]))
                count += 1
        starts[row + 1] = count
    return starts, levels[:count]


@jit
def fan_points(
    radius: Array, latitude: Array, longitude: Array, azimuth: Array, step: Array, half: int
) -> Array:
    """Latitudes and longitudes, each on (ray, 2 * half + 1). Longitudes are not wrapped."""
    points = np.empty((2, len(radius), 2 * half + 1))
    for ray in range(len(radius)):
        phi, alpha = math.radians(latitude[ray]), math.radians(azimuth[ray])
        # Axes: through the tangent point's meridian at the equator, east, and north.
        x, z = radius[ray] * math.cos(phi), radius[ray] * math.sin(phi)
        dx, dy = -math.sin(phi) * math.cos(alpha), math.sin(alpha)
        dz = math.cos(phi) * math.cos(alpha)
        for j in range(2 * half + 1):
            s = (j - half) * step[ray]
            out, east, up = x + s * dx, s * dy, z + s * dz
            points[0, ray, j] = math.degrees(math.atan(up / math.sqrt(out * out + east * east)))
            turn = math.atan(east / out) if out > 0 else math.atan2(east, out)
            points[1, ray, j] = longitude[ray] + math.degrees(turn)
    return points


@jit
def levels_crossed(offsets: Array, radius: Array, rows: Array, radii: Array) -> Array:
    """For each row of rising `radii`, the highest level of that occultation at or below each."""
    levels = np.empty(radii.shape, np.int64)
    for ray in range(len(rows)):
        level = offsets[rows[ray]]
        for j in range(radii.shape[1]):
            while level + 1 < offsets[rows[ray] + 1] and radius[level + 1] <= radii[ray, j]:
                level += 1
            levels[ray, j] = level
    return levels


@jit
def between_rays(levels: Array, values: Array, radius: Array) -> Array:
    """Values on the chosen rays, interpolated in radius to every level."""
    full = np.empty(len(radius))
    for ray in range(len(levels)):
        low = levels[ray]
        full[low] = values[ray]
        if ray + 1 < len(levels):
            high = levels[ray + 1]
            for i in range(low + 1, high):
                share = (radius[i] - radius[low]) / (radius[high] - radius[low])
                full[i] = values[ray] + share * (values[ray + 1] - values[ray])
    return full
