"""What a smooth ionosphere lacks: waves, bubbles, the trough, aurora, patches and sporadic E.

Each is a closed form in place and absolute time, so it has no grid, and days join up. Sizes are of
the order seen in nature, and model no particular day. Lengths are km, angles degrees, times s.
"""

import math
from typing import NamedTuple

from ionodask.core.jit import jit_fast
from ionodask.core.records import Array
from ionodask.physics.constants import EQUATORIAL_RADIUS, MEAN_RADIUS
from ionodask.physics.time import DAY
from ionodask.simulation.lattice_noise import ease, noise, uniform
from ionodask.simulation.line_sums import FLATTENING

STRUCTURES = ("shapes", "waves", "bubbles", "trough", "aurora", "patches", "sporadic-e")
_SHAPES, _WAVES, _BUBBLES, _TROUGH, _AURORA, _PATCHES, _SPORADIC_E = range(len(STRUCTURES))

#: The north pole of the climates' dipole, at 80 N, 72 W.
_POLE = (0.05366, -0.16515, 0.98481)
#: Random fields drift through the globe at 60 m/s, and so change.
_DRIFT = 0.06
_TURN = 2 * math.pi
_YEAR, _JUNE_SOLSTICE = 365.2422 * DAY, 171.5 * DAY


class _Place(NamedTuple):
    #: The point on the ground below, Earth-fixed.
    x: float
    y: float
    z: float
    altitude: float
    magnetic_latitude: float
    longitude: float
    local_time: float  # hours
    seconds: float


@jit_fast
def _field(key: int, at: _Place, size: float) -> float:
    """A horizontal random field, on axes that are askew to the Earth's."""
    x, y = 0.8 * at.x + 0.6 * at.z + _DRIFT * at.seconds, 0.8 * at.z - 0.6 * at.x
    return noise(key, x / size, (0.8 * y + 0.6 * at.y) / size, (0.8 * at.y - 0.6 * y) / size)


@jit_fast
def _in_f_region(at: _Place) -> float:
    return ease((at.altitude - 130) / 120) * ease((1500 - at.altitude) / 900)


@jit_fast
def _midnight(at: _Place) -> float:
    """1 at local midnight and -1 at noon."""
    return math.cos(at.local_time * math.pi / 12)


@jit_fast
def _shapes(key: int, at: _Place) -> float:
    """Weather of 12% that is independent from one height to 1.6 times that height.

    It makes ledges, valleys and topsides that no scaling, lifting or stretching of a layer gives.
    """
    level = math.log(at.altitude) / math.log(1.6)
    below = math.floor(level)
    upper = ease(level - below)
    fields = _field(key + below, at, 1500.0), _field(key + below + 1, at, 1500.0)
    return math.exp(0.14 * ((1 - upper) * fields[0] + upper * fields[1]))


@jit_fast
def _waves(key: int, at: _Place) -> float:
    """A large travelling wave from each auroral zone, and packets of medium ones.

    Their fronts lean forward, so that the phase descends as they pass.
    """
    strength = _in_f_region(at)
    if strength == 0:
        return 1.0
    packets = _field(key, at, 2500.0)
    from_equator = math.hypot(at.magnetic_latitude, 5) * 111.2
    phase = from_equator / 2100 + at.seconds / 4700 + at.altitude / 500 + 0.15 * packets
    total = 0.06 * ease(from_equator / 4000) * math.sin(_TURN * (phase % 1))
    for n in range(3):
        a, b = uniform(key, n, 0, 0) - 0.5, uniform(key, n, 1, 0) - 0.5
        c = uniform(key, n, 2, 0) - 0.5
        ahead = (a * at.x + b * at.y + c * at.z) / math.sqrt(a * a + b * b + c * c)
        length, period = 220.0 + 130 * n, 1300.0 + 550 * n
        phase = at.seconds / period - ahead / length + at.altitude / (0.7 * length)
        total += 0.07 * ease(1.2 - abs(packets - (n - 1))) * math.sin(_TURN * (phase % 1))
    return 1 + strength * total


@jit_fast
def _bubbles(key: int, at: _Place) -> float:
    """Emptied flux tubes, which rise after sunset, lean west, drift east and refill by 03 h.

    Each night, half of the 6-degree sectors of longitude have one, 100 to 300 km wide.
    """
    age = (at.local_time - 19.25) % 24
    if age > 8 or abs(at.magnetic_latitude) > 30:
        return 1.0
    apex = (MEAN_RADIUS + at.altitude) / math.cos(math.radians(at.magnetic_latitude)) ** 2
    apex -= MEAN_RADIUS
    sectors = (at.longitude + 180 - 3.0 * age + (apex - 300) / 350) / 6
    sector = math.floor(sectors) % 60
    night = math.floor(at.seconds / DAY + sector / 60)
    if uniform(key, sector, night, 0) > 0.5:
        return 1.0
    top = 250 + (300 + 700 * uniform(key, sector, night, 1)) * ease(age / 1.5)
    centre = 0.4 + 0.2 * uniform(key, sector, night, 2)
    # The walls are corrugated, which makes the TEC rough from ray to ray.
    centre += 0.03 * noise(key, apex / 25, sector + 0.5, night + 0.5)
    inside = 1 - abs(sectors % 1 - centre) / (0.11 + 0.2 * uniform(key, sector, night, 3))
    depth = (0.6 + 0.35 * uniform(key, sector, night, 4)) * ease(2 * age) * ease((8 - age) / 3)
    extent = ease((top - apex) / 80) * ease((at.altitude - 150) / 60)
    return 1 - depth * ease(1.5 * inside) * extent


@jit_fast
def _trough(key: int, at: _Place) -> float:
    """The night's fall of up to 70% equatorward of the oval, with a steep poleward wall."""
    if not 42 < abs(at.magnetic_latitude) < 78:
        return 1.0
    centre = 65 - 7 * math.cos((at.local_time - 2) * math.pi / 12) + 1.2 * _field(key, at, 2500.0)
    poleward = abs(at.magnetic_latitude) - centre
    across = ease(1 - poleward / 3) if poleward > 0 else ease(1 + poleward / 9)
    return 1 - 0.7 * across * ease(0.4 + _midnight(at)) * _in_f_region(at)


@jit_fast
def _aurora(key: int, at: _Place) -> float:
    """m-3 made by particles in the oval: an uneven layer at 115 km, strongest at night."""
    if abs(at.magnetic_latitude) < 60 or at.altitude > 400:
        return 0.0
    across = ease(1 - abs(abs(at.magnetic_latitude) - 71.5 + 4.5 * _midnight(at)) / 6)
    if across == 0:
        return 0.0
    z = (at.altitude - 115) / 14
    peak = (1.3e11 + 0.7e11 * _midnight(at)) * math.exp(0.5 * _field(key, at, 400.0))
    return peak * across * math.exp((1 - z - math.exp(-z)) / 2)


@jit_fast
def _patches(key: int, at: _Place) -> float:
    """Islands of up to three times the density, which cross the polar caps away from the Sun."""
    cap = ease((abs(at.magnetic_latitude) - 70) / 7)
    if cap == 0:
        return 1.0
    axial, angle = math.hypot(at.x, at.y), at.local_time * math.pi / 12
    nightward, dawnward = axial * math.cos(angle) - 0.5 * at.seconds, axial * math.sin(angle)
    field = noise(key, nightward / 400, dawnward / 700, at.z / 3000)
    return 1 + 2 * cap * ease((field - 0.4) / 1.2) * _in_f_region(at)


@jit_fast
def _sporadic_e(key: int, at: _Place) -> float:
    """m-3 in clouds 2 km thick, between 95 and 120 km: most of them at summer's mid-latitudes."""
    if not 88 < at.altitude < 127:
        return 0.0
    summer = math.cos(_TURN * (at.seconds - _JUNE_SOLSTICE) / _YEAR) * math.copysign(1, at.z)
    favour = (0.6 + 0.4 * summer) * ease(1.3 - abs(abs(at.magnetic_latitude) - 35) / 25)
    excess = _field(key, at, 450.0) - 1.8 + 2.0 * favour
    if excess <= 0:
        return 0.0
    height = 107 + 12 * math.tanh(0.5 * _field(key + 1, at, 4000.0))
    return 7e11 * ease(excess / 2) * math.exp(-0.5 * ((at.altitude - height) / 0.85) ** 2)


@jit_fast
def add_structures(points: Array, seconds: Array, wanted: Array, seed: int, density: Array) -> None:
    """Change the `density` at Earth-fixed points. `wanted` is true or false for each structure."""
    key = 1000 * seed
    for n in range(len(density)):
        x, y, z = points[n, 0], points[n, 1], points[n, 2]
        radius = math.sqrt(x * x + y * y + z * z)
        altitude = radius - EQUATORIAL_RADIUS * (1 - FLATTENING * (z / radius) ** 2)
        if not altitude > 55:
            continue
        sine = min(max((x * _POLE[0] + y * _POLE[1] + z * _POLE[2]) / radius, -1.0), 1.0)
        longitude, scale = math.degrees(math.atan2(y, x)), MEAN_RADIUS / radius
        hour = (seconds[n] % DAY / 3600 + longitude / 15) % 24
        magnetic = math.degrees(math.asin(sine))
        at = _Place(
            x * scale, y * scale, z * scale, altitude, magnetic, longitude, hour, seconds[n]
        )
        if wanted[_SHAPES]:
            density[n] *= _shapes(key, at)
        if wanted[_WAVES]:
            density[n] *= _waves(key + 100, at)
        if wanted[_BUBBLES]:
            density[n] *= _bubbles(key + 200, at)
        if wanted[_TROUGH]:
            density[n] *= _trough(key + 300, at)
        if wanted[_PATCHES]:
            density[n] *= _patches(key + 400, at)
        if wanted[_AURORA]:
            density[n] += _aurora(key + 500, at)
        if wanted[_SPORADIC_E]:
            density[n] += _sporadic_e(key + 600, at)
