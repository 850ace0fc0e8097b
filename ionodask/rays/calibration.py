"""Slant TEC to the TEC below the orbit, without the phase's unknown constant."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.peeling import peel
from ionodask.physics.topside import first_above, fit_exponential
from ionodask.rays.record_arcs import IMPACT, REACH, SLANT

# All in km.
_TREND_DEPTH = 50.0
_FIT_DEPTH = 10.0
_TOPSIDE_DEPTHS = (30.0, 100.0)
_FIRST_SCALE_HEIGHT = 128.0
_SCALE_HEIGHTS = (40.0, 400.0)
_ITERATIONS = 6


@jit
def subtract_auxiliary(
    track: Array, top: int, end: int, orbit: float, radius: Array, tec: Array
) -> None:
    """Take from each level's `tec` that of the samples `top:end` at the same radius.

    They are interpolated in sqrt(orbit - radius), in which TEC is smooth up to the horizon. Below
    their last one TEC hardly changes, and its trend is continued.
    """
    impact, slant = track[IMPACT], track[SLANT]
    trend = end - 1
    while trend > top and impact[trend] < impact[end - 1] + _TREND_DEPTH:
        trend -= 1
    k = top
    for i in range(len(radius) - 1, -1, -1):
        while k < end - 1 and impact[k] > radius[i]:
            k += 1
        upper = k - 1 if impact[k] <= radius[i] else trend
        near = math.sqrt(max(orbit - impact[upper], 0.0))
        far = math.sqrt(max(orbit - impact[k], 0.0))
        weight = (math.sqrt(orbit - radius[i]) - near) / (far - near)
        tec[i] -= slant[upper] + weight * (slant[k] - slant[upper])


@jit
def _beyond(radius: float, reach: float, scale_height: float) -> float:
    """The TEC of a ray from `reach` past its tangent point, where the density is 1, outwards."""
    width = math.sqrt(2 * radius * scale_height)
    u = min(max(reach / width, -20.0), 20.0)
    return math.sqrt(math.pi) / 2 * width * math.exp(u * u) * math.erfc(u)


@jit
def _fit_top(
    track: Array, bottom: int, top: int, orbit: float, scale_height: float
) -> tuple[float, float]:
    """The density at the orbit (TECU/km) and the TEC's constant, from the highest samples."""
    impact, reach, slant = track[IMPACT], track[REACH], track[SLANT]
    floor = orbit - max(_FIT_DEPTH, 2 * (orbit - impact[top - 1]))
    n = sx = sy = sxx = sxy = 0.0
    for i in range(top - 1, bottom - 1, -1):
        if impact[i] < floor and n >= 4:
            break
        above = math.hypot(impact[i], reach[i]) - orbit
        x = _beyond(impact[i], -reach[i], scale_height) * math.exp(-above / scale_height)
        y = slant[i] - slant[top - 1]
        n, sx, sy, sxx, sxy = n + 1, sx + x, sy + y, sxx + x * x, sxy + x * y
    density = (n * sxy - sx * sy) / (n * sxx - sx * sx)
    return density, slant[top - 1] + (sy - density * sx) / n


@jit
def _remove_topside(
    radius: Array,
    reach: Array,
    slant: Array,
    orbit: float,
    fit: tuple[float, float],
    scale_height: float,
) -> Array:
    density, constant = fit
    tec = np.empty(len(radius))
    for i in range(len(radius)):
        half_chord = math.sqrt(orbit * orbit - radius[i] * radius[i])
        # On an eccentric orbit the receiver is not quite at the chord's end.
        outside = _beyond(radius[i], half_chord, scale_height) + reach[i] - half_chord
        tec[i] = slant[i] - constant - density * outside
    return tec


@jit
def subtract_model(
    track: Array, bottom: int, top: int, orbit: float, radius: Array, reach: Array, tec: Array
) -> tuple[float, float]:
    """Take from each level's `tec` that of an exponential topside above the orbit.

    The topside's density comes from the samples `bottom:top`. Its scale height is iterated until it
    is that of the top of the profile that results. Both are returned, in TECU/km and km.
    """
    # From a low orbit the fit must keep clear of the peak, which is a little above the TEC's.
    depth = (radius[-1] - radius[np.argmax(tec)]) / 3
    depth = min(max(depth, _TOPSIDE_DEPTHS[0]), _TOPSIDE_DEPTHS[1])
    first = min(first_above(radius, radius[-1] - depth), len(radius) - 4)
    upper, orbits = radius[first:], np.full(1, orbit)
    offsets = np.arange(2) * len(upper)
    scale_height = _FIRST_SCALE_HEIGHT
    for _ in range(_ITERATIONS):
        fit = _fit_top(track, bottom, top, orbit, scale_height)
        below = _remove_topside(upper, reach[first:], tec[first:], orbit, fit, scale_height)
        found = fit_exponential(upper, peel(offsets, upper, below, orbits))[1]
        if math.isnan(found):
            break
        scale_height = min(max(found, _SCALE_HEIGHTS[0]), _SCALE_HEIGHTS[1])
    fit = _fit_top(track, bottom, top, orbit, scale_height)
    below = _remove_topside(radius, reach, tec, orbit, fit, scale_height)
    for i in range(len(tec)):
        tec[i] = below[i]
    return fit[0], scale_height
