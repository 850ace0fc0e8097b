"""The simulator's forward model: sums of a tabulated ionosphere along straight lines.

It shares nothing with the retrieval's kernels, so that an error in one cannot hide in the other.
"""

import math

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array
from ionodask.physics.constants import EQUATORIAL_RADIUS

#: A table's levels are evenly spaced in h / (h + WARP): 4 km apart at 100 km, 10 km at 300 km.
WARP = 300.0
FIRST_LEVEL = 0.136
LEVEL_STEP = 0.008
#: The hour of the day of the weather's first hourly epoch.
FIRST_HOUR = -1

FLATTENING = 1 / 298.257223563
_ECCENTRIC = FLATTENING * (2 - FLATTENING)  # the eccentricity, squared

# The weather moves the F layer, stretches it about _PIVOT, and fades out towards the E layer.
_PIVOT, _CALM_BELOW, _FULL_ABOVE = 300.0, 100.0, 260.0


@jit_fast
def sum_along(
    starts: Array,
    ends: Array,
    hours: Array,
    nodes: Array,
    weights: Array,
    climate: Array,
    weather: Array,
    out: Array,
) -> None:
    """For each line, the weighted sum of the density at `nodes` (0 to 1) from its start to its end.

    Positions are Earth-fixed km. `climate` is on (time of day, latitude, longitude, level), and
    `weather` on (hour, latitude, longitude, [density factor, rise in km, stretch]). Latitudes are
    geodetic, from pole to pole; longitudes start at -180 and, like the time of day, wrap round.
    """
    epochs, rows, columns, levels = climate.shape
    weather_hours, weather_rows, weather_columns, _ = weather.shape
    for line in range(len(out)):
        now = hours[line] % 24 / 24 * epochs
        t0 = min(int(now), epochs - 1)
        t1, dt = (t0 + 1) % epochs, now - t0
        now = min(max(hours[line] - FIRST_HOUR, 0.0), weather_hours - 1.000001)
        hour = int(now)
        dh = now - hour
        total = 0.0
        for node in range(len(nodes)):
            x = starts[line, 0] + nodes[node] * (ends[line, 0] - starts[line, 0])
            y = starts[line, 1] + nodes[node] * (ends[line, 1] - starts[line, 1])
            z = starts[line, 2] + nodes[node] * (ends[line, 2] - starts[line, 2])
            radius = math.sqrt(x * x + y * y + z * z)
            sine = z / radius
            squash = FLATTENING * sine * sine * (1 + 1.5 * FLATTENING * (1 - sine * sine))
            altitude = radius - EQUATORIAL_RADIUS * (1 - squash)
            if not altitude > 55.0:
                continue
            axial = math.sqrt(x * x + y * y) * (1 - _ECCENTRIC * EQUATORIAL_RADIUS / radius)
            north = math.atan(z / axial) / math.pi + 0.5
            east = math.atan2(y, x) / (2 * math.pi) + 0.5

            i, di, j, j1, dj = _cell(north, east, weather_rows, weather_columns)
            factor = rise = stretch = 0.0
            for corner in range(8):
                a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
                share = (dh if a else 1 - dh) * (di if b else 1 - di) * (dj if c else 1 - dj)
                column = j1 if c else j
                factor += share * weather[hour + a, i + b, column, 0]
                rise += share * weather[hour + a, i + b, column, 1]
                stretch += share * weather[hour + a, i + b, column, 2]
            fade = min(max((altitude - _CALM_BELOW) / (_FULL_ABOVE - _CALM_BELOW), 0.0), 1.0)
            fade = fade * fade * (3 - 2 * fade)
            altitude += fade * (_PIVOT + (altitude - rise - _PIVOT) / stretch - altitude)
            factor = 1 + (0.25 + 0.75 * fade) * (factor - 1)

            # A quadratic B-spline in height: positive, and without kinks.
            level = (altitude / (altitude + WARP) - FIRST_LEVEL) / LEVEL_STEP
            level = min(max(level, 0.5), levels - 1.500001)
            k = int(level + 0.5)
            below, above = 0.5 * (0.5 - (level - k)) ** 2, 0.5 * (0.5 + (level - k)) ** 2
            i, di, j, j1, dj = _cell(north, east, rows, columns)
            density = 0.0
            for corner in range(8):
                a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
                share = (dt if a else 1 - dt) * (di if b else 1 - di) * (dj if c else 1 - dj)
                epoch, column = t1 if a else t0, j1 if c else j
                density += share * (
                    below * climate[epoch, i + b, column, k - 1]
                    + (1 - below - above) * climate[epoch, i + b, column, k]
                    + above * climate[epoch, i + b, column, k + 1]
                )
            total += weights[node] * factor * density
        out[line] = total


@jit_fast
def _cell(north: float, east: float, rows: int, columns: int) -> tuple[int, float, int, int, float]:
    """The row and the two columns around a place given as fractions of the globe, with weights."""
    row = min(int(north * (rows - 1)), rows - 2)
    column = min(int(east * columns), columns - 1)
    following = column + 1 if column + 1 < columns else 0
    return row, north * (rows - 1) - row, column, following, east * columns - column
