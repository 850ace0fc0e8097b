"""Constellations on circular orbits whose planes drift with the Earth's oblateness."""

from dataclasses import dataclass

import numpy as np

from ionodask.core.records import Array
from ionodask.physics.constants import EQUATORIAL_RADIUS
from ionodask.physics.time import DAY

_GM = 398_600.4418  # km3 s-2
_J2 = 1.08263e-3


@dataclass(frozen=True)
class Constellation:
    """Receivers in evenly spaced planes, one in each."""

    height: float  # km above the equator
    inclination: float  # degrees
    satellites: int
    daily_rate: int  # occultations that each satellite delivers


CONSTELLATIONS = {
    "cosmic1": Constellation(800, 72, 6, 400),
    "cosmic2": Constellation(540, 24, 6, 600),
    "champ": Constellation(400, 87.3, 1, 150),
    "grace": Constellation(480, 89, 1, 150),
}


@dataclass(frozen=True)
class Orbit:
    """Angles are in degrees, and those that change are as of 1970."""

    radius: float
    inclination: float
    node: float
    phase: float

    def at(self, seconds: Array) -> Array:
        """Inertial positions in km, at UTC seconds since 1970."""
        tilt = np.radians(self.inclination)
        rate = np.sqrt(_GM / self.radius**3)
        drift = -1.5 * _J2 * (EQUATORIAL_RADIUS / self.radius) ** 2 * rate * np.cos(tilt)
        # Whole days first, so that rounding does not jitter the positions from second to second.
        days, rest = np.divmod(seconds, DAY)
        node, phase = (
            np.radians(angle) + days * (speed * DAY % (2 * np.pi)) % (2 * np.pi) + speed * rest
            for angle, speed in ((self.node, drift), (self.phase, rate))
        )
        along, across = self.radius * np.cos(phase), self.radius * np.sin(phase)
        level, cosine, sine = across * np.cos(tilt), np.cos(node), np.sin(node)
        parts = along * cosine - level * sine, along * sine + level * cosine, across * np.sin(tilt)
        return np.stack(parts, axis=-1)

    def velocity(self, seconds: Array) -> Array:
        """Inertial velocities in km/s."""
        return self.at(seconds + 0.5) - self.at(seconds - 0.5)


def receivers(constellation: Constellation) -> list[Orbit]:
    """The low orbits. Polar planes are spread over half the equator, which covers every hour."""
    spread = (180 if abs(constellation.inclination - 90) < 30 else 360) / constellation.satellites
    return [
        Orbit(
            EQUATORIAL_RADIUS + constellation.height, constellation.inclination, spread * n, 137 * n
        )
        for n in range(constellation.satellites)
    ]


#: A GPS-like constellation: 30 transmitters in six planes.
TRANSMITTERS = [Orbit(26_560, 55, 60 * (n % 6), 72 * (n // 6) + 13 * (n % 6)) for n in range(30)]
