"""What is read off a profile: its peak, its integrals, its roughness, and its common axis."""

import math
from collections.abc import Sequence

import numpy as np

from ionodask.core.jit import jit_lean, jit_lean_fast
from ionodask.core.records import Array
from ionodask.physics.f2_peak import LOWEST_PEAK
from ionodask.physics.peeling import DENSITY_UNIT
from ionodask.physics.ray_geometry import great_circle, wrap_degrees
from ionodask.physics.topside import first_above, fit_exponential

#: The columns that `measure` returns.
MEASURES = (
    "nmf2",
    "tec0",
    "tec1",
    "edorb",
    "smear",
    "mean_deviation",
    "topside_noise",
    "topside_slope",
    "least_density",
)

# Heights and depths in km.
_TEC_FLOOR = 80.0
_TOPSIDE_DEPTH = 100.0
_ORBIT_DEPTH = 5.0
_DEVIATION_FLOOR = 180.0
_NOISE_FLOOR = 300.0
_DECAY_FROM, _DECAY_TO = 420.0, 490.0
_NEGATIVE_FROM, _NEGATIVE_TO = 90.0, 500.0
_HALF_WINDOW = 4
#: A topside is not extrapolated if its scale height is over ten times the depth that was fitted,
#: or if the fit explains less than this share of the variance.
_FLATTEST, _LEAST_EXPLAINED = 10 * _TOPSIDE_DEPTH, 0.25


@jit_lean_fast
def _all_finite(values: Array) -> bool:
    good = 0
    for i in range(len(values)):
        good += abs(values[i]) < 1e30
    return good == len(values)


@jit_lean_fast
def _positive_integral(altitude: Array, ne: Array) -> float:
    total = 0.0
    for i in range(len(ne) - 1):
        total += (max(ne[i], 0.0) + max(ne[i + 1], 0.0)) * (altitude[i + 1] - altitude[i])
    return total / (2 * DENSITY_UNIT)


@jit_lean_fast
def orbit_density(radius: Array, tec: Array, orbit: float) -> float:
    """The uniform density (m-3) that best explains the TEC of the top few km."""
    product = square = 0.0
    for i in range(first_above(radius, radius[-1] - _ORBIT_DEPTH), len(radius)):
        chord = 2 * math.sqrt(2 * orbit * (orbit - radius[i]))
        product, square = product + chord * tec[i], square + chord * chord
    return product / square * DENSITY_UNIT


@jit_lean_fast
def _roughness(ne: Array) -> tuple[float, float]:
    """The sums of |ne - s| / |s| and (ne - s)**2 over all inner levels; s is a running mean."""
    relative = square = 0.0
    for i in range(len(ne) - 2 * _HALF_WINDOW):
        smooth = 0.0
        for k in range(2 * _HALF_WINDOW + 1):
            smooth += ne[i + k]
        smooth /= 2 * _HALF_WINDOW + 1
        residual = ne[i + _HALF_WINDOW] - smooth
        relative += abs(residual) / (abs(smooth) + 1.0)
        square += residual * residual
    return relative, square


@jit_lean
def _deviations(altitude: Array, ne: Array) -> tuple[float, float]:
    """The mean relative deviation from a running mean, and the topside's RMS deviation."""
    end = len(ne) - _HALF_WINDOW
    inner = altitude[_HALF_WINDOW:end]
    low = _HALF_WINDOW + first_above(inner, _DEVIATION_FLOOR)
    high = _HALF_WINDOW + first_above(inner, _NOISE_FLOOR)
    lower, _ = _roughness(ne[low - _HALF_WINDOW : high + _HALF_WINDOW])
    upper, square = _roughness(ne[high - _HALF_WINDOW :])
    return (lower + upper) / (end - low), math.sqrt(square / (end - high))


@jit_lean
def _topside_slope(altitude: Array, ne: Array) -> float:
    if altitude[-1] <= _DECAY_TO:
        return np.nan
    low, high = first_above(altitude, _DECAY_FROM), first_above(altitude, _DECAY_TO)
    return (ne[high] - ne[low]) / (altitude[high] - altitude[low])


def measure(
    offsets: Array,
    radius: Array,
    altitude: Array,
    latitude: Array,
    longitude: Array,
    tec: Array,
    ne: Array,
    orbit_radius: Array,
) -> tuple[Array, Array]:
    """Each profile's peak level and its `MEASURES`.

    The level is -1 where there is no positive peak, and -2 where a density is not finite.
    """
    rows = len(orbit_radius)
    peaks, table = np.full(rows, -1, np.int64), np.full((rows, len(MEASURES)), np.nan)
    _measure(offsets, radius, altitude, tec, ne, orbit_radius, peaks, table)
    found = peaks >= 0
    bottom, top = offsets[:-1][found], offsets[1:][found] - 1
    ends = latitude[bottom], longitude[bottom], latitude[top], longitude[top]
    table[found, MEASURES.index("smear")] = great_circle(*ends)
    return peaks, table


@jit_lean
def _measure(
    offsets: Array,
    radius: Array,
    altitude: Array,
    tec: Array,
    ne: Array,
    orbit_radius: Array,
    peaks: Array,
    table: Array,
) -> None:
    for row in range(len(peaks)):
        a, b = offsets[row], offsets[row + 1]
        height, density = altitude[a:b], ne[a:b]
        if not _all_finite(density):
            peaks[row] = -2
            continue
        peak, greatest = -1, 0.0
        for i in range(first_above(height, LOWEST_PEAK), b - a):
            if density[i] > greatest:
                peak, greatest = i, density[i]
        # A profile that falls from its lowest level has its peak somewhere below.
        if peak <= 0:
            continue
        peaks[row] = a + peak
        least = np.inf
        for i in range(first_above(height, _NEGATIVE_FROM), first_above(height, _NEGATIVE_TO)):
            least = min(least, density[i])
        floor = first_above(height, _TEC_FLOOR)
        topside = first_above(height, height[-1] - _TOPSIDE_DEPTH)
        top, scale_height, explained = fit_exponential(height[topside:], density[topside:])
        out = table[row]
        out[0] = greatest
        out[1] = _positive_integral(height[floor:], density[floor:])
        if peak < topside and scale_height < _FLATTEST and explained > _LEAST_EXPLAINED:
            out[2] = top * scale_height / DENSITY_UNIT
        out[3] = orbit_density(radius[a:b], tec[a:b], orbit_radius[row])
        out[5], out[6] = _deviations(height, density)
        out[7] = _topside_slope(height, density)
        out[8] = least


def regrid(
    offsets: Array,
    wanted: Array,
    altitude: Array,
    axis: Array,
    ne: Array,
    latitude: Array,
    longitude: Array,
    out: Sequence[Array] = (),
) -> Sequence[Array]:
    """Density, latitude and longitude of the wanted profiles on an even axis; NaN outside them.

    `out` may give the three arrays: float32, and full of NaN.
    """
    out = out or list(np.full((3, len(wanted), len(axis)), np.nan, np.float32))
    below = np.empty(len(axis) + 1, np.uint32)
    _regrid(offsets, wanted, altitude, axis, ne, latitude, longitude, below, *out)
    return out


@jit_lean_fast
def _regrid(
    offsets: Array,
    wanted: Array,
    altitude: Array,
    axis: Array,
    ne: Array,
    latitude: Array,
    longitude: Array,
    below: Array,
    all_ne: Array,
    all_lat: Array,
    all_lon: Array,
) -> None:
    per_km = (len(axis) - 1) / (axis[-1] - axis[0])
    one = np.uint32(1)
    for row in range(len(wanted)):
        a, b = offsets[row], offsets[row + 1]
        if not wanted[row]:
            continue
        first = first_above(axis, altitude[a] - 1e-9)
        last = first_above(axis, altitude[b - 1] + 1e-9)
        # Each level marks the first point of the axis above it: no branch to mispredict.
        height, density, lat, lon = altitude[a:b], ne[a:b], latitude[a:b], longitude[a:b]
        for j in range(len(below)):
            below[j] = 0
        for i in range(b - a - 1):
            cell = min(max((height[i] - axis[0]) * per_km + 1, 0.0), float(len(axis)))
            below[np.uint32(cell)] = i
        k = np.uint32(0)
        for j in range(first):
            k = below[j] if below[j] > k else k
        points, marks = axis[first:last], below[first:last]
        out_ne, out_lat = all_ne[row, first:last], all_lat[row, first:last]
        out_lon = all_lon[row, first:last]
        for j in range(len(points)):
            k = marks[j] if marks[j] > k else k
            weight = (points[j] - height[k]) / (height[k + one] - height[k])
            out_ne[j] = density[k] + weight * (density[k + one] - density[k])
            out_lat[j] = lat[k] + weight * (lat[k + one] - lat[k])
            east = lon[k + one] - lon[k]
            out_lon[j] = lon[k] + weight * east
            if abs(lon[k]) + abs(east) > 180:
                out_lon[j] = wrap_degrees(lon[k] + weight * wrap_degrees(east))
