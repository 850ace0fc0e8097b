"""The satellite samples in a window around each level of each profile."""

import math

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.constants import CDAAC_RADIUS
from ionodask.physics.ray_geometry import wrap_degrees


@jit
def match_levels(
    time: Array,
    latitude: Array,
    longitude: Array,
    altitude: Array,
    spans: Array,
    track: Array,
    degrees: float,
    km: float,
    seconds: float,
    out: Array,
    values: Array,
    means: Array,
) -> None:
    """Fill `out` (profile, level, 3, 2) with densities and distances; it must start as zeros.

    The three are of the sample nearest in space, of the one nearest in local time, and the mean of
    all; a level without samples gets NaN. The earlier sample wins a tie. `track` has a row for each
    sample: time, latitude, longitude, altitude, density. Profile `i` looks at rows `spans[i]`.
    `degrees`, `km` and `seconds` are half widths, and a level whose latitude is NaN is skipped.

    For `values` on (profile, level, product), `means` gains the mean of each `Term` over the
    samples. There need be no product.
    """
    levels = len(altitude)
    for i in range(len(time)):
        # Levels of one profile are close together, so one box rules most samples out.
        south, north, centre, spread = math.inf, -math.inf, math.nan, 0.0
        for k in range(levels):
            if not math.isnan(latitude[i, k]):
                south, north = min(south, latitude[i, k]), max(north, latitude[i, k])
                centre = longitude[i, k] if math.isnan(centre) else centre
                spread = max(spread, abs(wrap_degrees(longitude[i, k] - centre)))
        south, north = south - degrees - 1e-6, north + degrees + 1e-6
        near = [
            j
            for j in range(spans[i, 0], spans[i, 1])
            if south <= track[j, 1] <= north
            and abs(wrap_degrees(track[j, 2] - centre)) <= spread + degrees + 1e-6
        ]
        places = [_cartesian(track[j, 1], track[j, 2], track[j, 3]) for j in near]

        for k in range(levels):
            found = out[i, k]
            count, closest, soonest = 0, math.inf, math.inf
            x = y = z = 0.0
            for n, j in enumerate(near):
                if abs(track[j, 3] - altitude[k]) > km:
                    continue
                east = wrap_degrees(track[j, 2] - longitude[i, k])
                lag = abs(track[j, 0] - time[i] + 240.0 * east)
                north_of = abs(track[j, 1] - latitude[i, k])
                if not (north_of <= degrees and abs(east) <= degrees and lag <= seconds):
                    continue
                if count == 0:
                    x, y, z = _cartesian(latitude[i, k], longitude[i, k], altitude[k])
                u, v, w = places[n]
                distance = math.sqrt((u - x) ** 2 + (v - y) ** 2 + (w - z) ** 2)
                if distance < closest:
                    closest, found[0, 0], found[0, 1] = distance, track[j, 4], distance
                if lag < soonest:
                    soonest, found[1, 0], found[1, 1] = lag, track[j, 4], distance
                found[2, 0] += track[j, 4]
                found[2, 1] += distance
                for product in range(values.shape[2]):
                    _add_terms(means[i, k, product], values[i, k, product], track[j, 4], distance)
                count += 1
            for product in range(values.shape[2] if count else 0):
                for term in range(means.shape[3]):
                    means[i, k, product, term] /= count
            for column in range(2):
                found[2, column] /= count
                if count == 0:
                    found[0, column] = found[1, column] = math.nan


@jit
def _add_terms(sums: Array, value: float, reference: float, distance: float) -> None:
    """As `terms_of`, for one pair."""
    difference, positive = value - reference, 1.0 if reference > 0 else 0.0
    relative = difference / reference if positive else 0.0
    terms = (
        1.0,
        difference,
        abs(difference),
        difference * difference,
        positive,
        relative,
        abs(relative),
        reference,
        reference * reference,
        reference * difference,
        distance,
    )
    for index in range(len(terms)):
        sums[index] += terms[index]


@jit
def _cartesian(latitude: float, longitude: float, altitude: float) -> tuple[float, float, float]:
    lat, lon, radius = math.radians(latitude), math.radians(longitude), CDAAC_RADIUS + altitude
    axial = radius * math.cos(lat)
    return axial * math.cos(lon), axial * math.sin(lon), radius * math.sin(lat)
