"""Sporadic E and the roughness of the F region, from TEC (TECU) against tangent altitude (km)."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.topside import first_above

#: The columns that `find_irregularities` returns.
COLUMNS = ("es", "es_height", "es_strength", "f_roughness", "latitude", "longitude")

_E_FROM, _E_TO, _PLACED_AT = 90.0, 130.0, 100.0
#: Half the running line's length, and the distance in which a layer's TEC must fall either side.
_E_REACH, _FALL_WITHIN = 15.0, 10.0
#: The least excess of a layer. Smaller ones include the ordinary E layer.
_THRESHOLD = 2.0
#: A layer's TEC falls on each side by at least this share of its excess. A slip's, on one side.
_FALL = 0.6
#: A slip is so many times the jumps within so many steps, and it lasts. A layer has a tail.
_ALONE, _BESIDE = 4.0, 3
#: A layer could hide between rays that are further apart.
_E_GAP = 6.0
_F_FROM, _F_TO, _F_REACH, _F_GAP = 200.0, 500.0, 25.0, 15.0
#: Near the orbit TEC is far from any parabola; and the F region is not judged on less than this.
_BELOW_TOP, _F_LEAST_TOP = 50.0, 300.0


@jit
def _residual(altitude: Array, tec: Array, at: int, reach: float, parabola: bool) -> float:
    """A ray's TEC less that of the line, or parabola, through the rays within `reach`."""
    n = s1 = s2 = s3 = s4 = t0 = t1 = t2 = 0.0
    for i in range(
        first_above(altitude, altitude[at] - reach), first_above(altitude, altitude[at] + reach)
    ):
        x, y = altitude[i] - altitude[at], tec[i] - tec[at]
        n, s1, s2, s3, s4 = n + 1, s1 + x, s2 + x * x, s3 + x**3, s4 + x**4
        t0, t1, t2 = t0 + y, t1 + x * y, t2 + x * x * y
    if not parabola:
        return (s1 * t1 - s2 * t0) / (n * s2 - s1 * s1)
    a, b, c = s2 * s4 - s3 * s3, s2 * s3 - s1 * s4, s1 * s3 - s2 * s2
    return -(a * t0 + b * t1 + c * t2) / (a * n + b * s1 + c * s2)


@jit
def _slopes(altitude: Array, tec: Array) -> Array:
    slopes = np.empty(len(tec) - 1)
    for i in range(len(slopes)):
        slopes[i] = (tec[i + 1] - tec[i]) / (altitude[i + 1] - altitude[i])
    return slopes


@jit
def _fall(altitude: Array, tec: Array, at: int) -> float:
    """By how much TEC falls on the side where it falls less, once its usual slope is taken out."""
    height = altitude[at]
    first, stop = (
        first_above(altitude, height - 2 * _E_REACH),
        first_above(altitude, height + 2 * _E_REACH),
    )
    slope = np.median(_slopes(altitude[first:stop], tec[first:stop]))
    below = above = 0.0
    for i in range(
        first_above(altitude, height - _FALL_WITHIN), first_above(altitude, height + _FALL_WITHIN)
    ):
        fall = tec[at] - tec[i] + slope * (altitude[i] - height)
        below, above = (max(below, fall), above) if i < at else (below, max(above, fall))
    return min(below, above)


@jit
def _covers(altitude: Array, low: float, high: float, gap: float) -> bool:
    first, last = first_above(altitude, low) - 1, first_above(altitude, high)
    if first < 0 or last == len(altitude):
        return False
    widest = 0.0
    for i in range(first, last):
        widest = max(widest, altitude[i + 1] - altitude[i])
    return widest <= gap


@jit
def _without_step(altitude: Array, tec: Array) -> Array:
    """Less the E region's greatest jump, if that is a slip, which inflates any ripple near it."""
    first, stop = first_above(altitude, _E_FROM - _E_REACH), first_above(altitude, _E_TO + _E_REACH)
    slopes = _slopes(altitude[first:stop], tec[first:stop])
    slope, jump, where = np.median(slopes), 0.0, first
    for i in range(first, stop - 1):
        size = (slopes[i - first] - slope) * (altitude[i + 1] - altitude[i])
        if abs(size) > abs(jump):
            jump, where = size, i
    beside = 0.0
    for i in range(max(where - _BESIDE, first), min(where + _BESIDE + 1, stop - 1)):
        if i != where:
            beside = max(beside, abs(slopes[i - first] - slope) * (altitude[i + 1] - altitude[i]))
    low = min(first_above(altitude, altitude[where] - _FALL_WITHIN), where)
    lasting = tec[where + 1] - tec[low] - slope * (altitude[where + 1] - altitude[low])
    mended = tec.copy()
    if abs(jump) > _ALONE * beside and lasting / jump > _FALL:
        for i in range(where + 1):
            mended[i] += jump
    return mended


@jit
def _sporadic_e(altitude: Array, tec: Array) -> tuple[float, float]:
    """The greatest excess that is no step, and its height."""
    strength, height = 0.0, np.nan
    tec = _without_step(altitude, tec)
    for at in range(first_above(altitude, _E_FROM), first_above(altitude, _E_TO)):
        excess = _residual(altitude, tec, at, _E_REACH, False)
        if excess > strength:
            excess = min(excess, _fall(altitude, tec, at) / _FALL)
            if excess > strength:
                strength, height = excess, altitude[at]
    return strength, height


@jit
def _rms(altitude: Array, tec: Array, first: int, stop: int) -> float:
    total = 0.0
    for at in range(first, stop):
        total += _residual(altitude, tec, at, _F_REACH, True) ** 2
    return math.sqrt(total / (stop - first))


@jit
def _roughness(altitude: Array, tec: Array, top: float) -> float:
    """The RMS about a running parabola, without the one step that makes most of it, if any does."""
    first, stop = first_above(altitude, _F_FROM), first_above(altitude, top)
    slope, step, where = _slopes(altitude, tec), 0.0, 0
    for i in range(
        max(first_above(altitude, _F_FROM - _F_REACH), 1),
        min(first_above(altitude, top + _F_REACH), len(slope) - 1),
    ):
        jump = (slope[i] - (slope[i - 1] + slope[i + 1]) / 2) * (altitude[i + 1] - altitude[i])
        if abs(jump) > abs(step):
            step, where = jump, i
    mended = tec.copy()
    mended[where + 1 :] -= step
    whole, rest = _rms(altitude, tec, first, stop), _rms(altitude, mended, first, stop)
    return rest if rest < whole / 2 else whole


def find_irregularities(altitude: Array, tec: Array, latitude: Array, longitude: Array) -> Array:
    """`COLUMNS` of rays on (occultation, level), in any order and with any gaps."""
    return _find(np.argsort(altitude, axis=1, kind="stable"), altitude, tec, latitude, longitude)


@jit
def _find(order: Array, altitude: Array, tec: Array, latitude: Array, longitude: Array) -> Array:
    kept = np.empty((2, tec.shape[1]))
    out = np.full((len(tec), len(COLUMNS)), np.nan, np.float32)
    for row in range(len(tec)):
        count, placed = 0, 0
        for i in order[row]:
            height = altitude[row, i]
            if math.isfinite(tec[row, i] + height) and (not count or height > kept[0, count - 1]):
                if not count or abs(height - _PLACED_AT) < abs(altitude[row, placed] - _PLACED_AT):
                    placed = i
                kept[0, count], kept[1, count] = height, tec[row, i]
                count += 1
        if count < 2:
            continue
        heights, values = kept[0, :count], kept[1, :count]
        out[row, 4], out[row, 5] = latitude[row, placed], longitude[row, placed]
        if _covers(heights, _E_FROM, _E_TO, _E_GAP):
            strength, height = _sporadic_e(heights, values)
            found = strength > _THRESHOLD
            out[row, 0], out[row, 1], out[row, 2] = found, height if found else np.nan, strength
        top = min(heights[-1] - _BELOW_TOP, _F_TO)
        if top >= _F_LEAST_TOP and _covers(heights, _F_FROM, top, _F_GAP):
            out[row, 3] = _roughness(heights, values, top)
    return out
