"""The shape of a profile: its topside, its bottomside and its E layer. Heights are in km."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.f2_peak import LOWEST_PEAK, vertex
from ionodask.physics.topside import first_above

#: The columns that `fit_layers` returns.
LAYERS = ("topside_scale_height", "topside_gradient", "b0", "b1", "nme", "hme")

_E_FROM, _E_TO = 90.0, 140.0
#: The topside is fitted this far from the peak and from the top, over at least this span.
_MARGIN, _LEAST_SPAN = 50.0, 40.0
#: The bottomside's share of the peak at B0 below it, and the share that it must fall to at least.
_AT_B0, _LEAST_FALL = 0.2384, 0.6
_LEAST_POINTS = 5
#: The peak lies between two levels. A fit moves it only if that leaves this share of the misfit.
_MOVE_IF = 0.25
#: And by at most so many levels: a lopsided peak may be a level and a half from its parabola's.
_REACH = 2.0


@jit
def _add_point(sums: Array, a: float, b: float, c: float, y: float) -> None:
    """To the normal equations of `y` on three terms."""
    point = (a, b, c, y)
    for i in range(4):
        for j in range(4):
            sums[i, j] += point[i] * point[j]


@jit
def _solve(sums: Array, terms: int) -> tuple[float, float, float, float]:
    """The coefficients of the first two terms or of all three, and the sum of squared misfits."""
    table = sums.copy()
    for pivot in range(terms):
        for row in range(4):
            if row != pivot:
                factor = table[row, pivot] / table[pivot, pivot]
                for column in range(4):
                    table[row, column] -= factor * table[pivot, column]
    third = table[2, 3] / table[2, 2] if terms == 3 else 0.0
    return table[0, 3] / table[0, 0], table[1, 3] / table[1, 1], third, table[3, 3]


@jit
def _topside_sums(altitude: Array, ne: Array, hm: float, nm: float) -> Array:
    """The normal equations of H0, g and a shift of hm; of no points if too little of it shows."""
    sums, lowest, highest = np.zeros((4, 4)), np.inf, -np.inf
    for i in range(
        first_above(altitude, hm + _MARGIN), first_above(altitude, altitude[-1] - _MARGIN)
    ):
        if 0 < ne[i] < nm:
            z, rise = 2 * math.acosh(math.sqrt(nm / ne[i])), altitude[i] - hm
            _add_point(sums, 1.0, rise, 1 / z, rise / z)
            lowest, highest = min(lowest, rise), rise
    if highest - lowest < _LEAST_SPAN:
        sums[0, 0] = 0.0
    return sums


@jit
def _topside(altitude: Array, ne: Array, hm: float, nm: float, reach: float) -> tuple[float, float]:
    """H0 and g of Ne = Nm / cosh(z / 2)**2, where z = (h - hm) / (H0 + g (h - hm))."""
    sums = _topside_sums(altitude, ne, hm, nm)
    if sums[0, 0] < _LEAST_POINTS:
        return np.nan, np.nan
    height, gradient, _, misfit = _solve(sums, 2)
    moved = _solve(sums, 3)
    if abs(moved[2]) < reach and moved[3] < _MOVE_IF * misfit:
        # A parabola that misplaces the peak overshoots it too: the next level tells its density.
        above = first_above(altitude, hm + moved[2])
        half = (altitude[above] - hm - moved[2]) / moved[0] / 2
        sums = _topside_sums(altitude, ne, hm, ne[above] * math.cosh(half) ** 2)
        again = _solve(sums, 3) if sums[0, 0] >= _LEAST_POINTS else moved
        moved = again if again[3] < moved[3] else moved
        height, gradient = moved[0] + moved[1] * moved[2], moved[1]
    return (height, gradient) if height > 0 else (np.nan, np.nan)


@jit
def _bottomside_sums(
    altitude: Array, ne: Array, hm: float, nm: float, b0: float, b1: float
) -> Array:
    """The normal equations of a step in log(B0), log(B1) and hm."""
    sums = np.zeros((4, 4))
    for i in range(len(ne)):
        x = (hm - altitude[i]) / b0
        if x > 0:
            log_x, decay = math.log(x), math.exp(-x)
            power = math.exp(b1 * log_x)
            shape = math.exp(-power) * 2 * decay / (1 + decay * decay)
            stretch = shape * (b1 * power + x * (1 - decay * decay) / (1 + decay * decay))
            _add_point(
                sums, stretch, -shape * power * log_x * b1, -stretch / (x * b0), ne[i] / nm - shape
            )
    return sums


@jit
def _bottomside(
    altitude: Array, ne: Array, peak: float, nm: float, reach: float
) -> tuple[float, float]:
    """B0 and B1 of Ne = Nm exp(-x**B1) / cosh(x), x = (hm - h) / B0, from the levels below hm."""
    first, least = len(ne), nm
    while first and altitude[first - 1] >= LOWEST_PEAK and least > _AT_B0 * nm:
        first -= 1
        least = min(least, ne[first])
    if len(ne) - first < _LEAST_POINTS or least > _LEAST_FALL * nm:
        return np.nan, np.nan
    b0, b1, hm, terms = peak - altitude[first], 2.0, peak, 2
    for _ in range(40):
        sums = _bottomside_sums(altitude[first:], ne[first:], hm, nm, b0, b1)
        wider, steeper, shift, misfit = _solve(sums, terms)
        size = max(abs(wider), abs(steeper))
        damping = min(0.5 / size, 1.0)
        b0, b1 = b0 * math.exp(damping * wider), b1 * math.exp(damping * steeper)
        hm = min(max(hm + damping * shift, peak - reach), peak + reach)
        if size < 1e-4:
            moved = _solve(sums, 3)
            if terms == 3 or not (
                abs(hm + moved[2] - peak) < reach and moved[3] < _MOVE_IF * misfit
            ):
                return b0, b1
            terms = 3
    return np.nan, np.nan


@jit
def _greatest(altitude: Array, ne: Array, low: float, high: float, local: bool) -> int:
    """The level of the greatest positive density, or of the greatest `local` maximum; or -1."""
    found, greatest, top = -1, 0.0, False
    for i in range(first_above(altitude, low), first_above(altitude, high)):
        if ne[i] > greatest:
            is_top = 0 < i < len(ne) - 1 and ne[i - 1] < ne[i] >= ne[i + 1]
            if is_top or not local:
                found, greatest, top = i, ne[i], is_top
    return found if top else -1


@jit
def fit_layers(altitude: Array, ne: Array) -> Array:
    """`LAYERS` of densities on (profile, rising altitude); NaN where one does not show."""
    out = np.full((len(ne), len(LAYERS)), np.nan, np.float32)
    for row in range(len(ne)):
        known = np.flatnonzero(np.isfinite(ne[row]))
        heights, density = altitude[known], ne[row][known].astype(np.float64)
        at = _greatest(heights, density, _E_FROM, _E_TO, True)
        if at >= 0:
            out[row, 5], out[row, 4] = vertex(heights, density, at)
        at = _greatest(heights, density, LOWEST_PEAK, np.inf, False)
        if at >= 0:
            hm, nm = vertex(heights, density, at)
            reach = _REACH * (heights[at + 1] - heights[at - 1]) / 2
            out[row, 0], out[row, 1] = _topside(heights, density, hm, nm, reach)
            out[row, 2], out[row, 3] = _bottomside(heights[:at], density[:at], hm, nm, reach)
    return out
