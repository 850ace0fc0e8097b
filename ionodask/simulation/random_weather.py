"""Random fields on the globe, smooth in place and time, and the same for the same seed."""

import functools

import numpy as np

from ionodask.core.records import Array
from ionodask.simulation.line_sums import FIRST_HOUR

LATITUDES = np.linspace(-90, 90, 73)
LONGITUDES = np.linspace(-180, 180, 144, endpoint=False)

_DEGREES = 41
#: The spherical-harmonic degree at which the spectrum bends. Correlation halves in 1,400 km.
_KNEE = 7.0
#: Independent fields are drawn this far apart, and blended.
_HOURS_APART = 4

# Standard deviations of the F layer's log density, its height in km, and its log thickness.
_DENSITY, _HEIGHT, _THICKNESS = 0.18, 16.0, 0.07


def random_field(seed: int, stream: int, seconds: Array) -> Array:
    """A Gaussian field of unit variance on (time, LATITUDES, LONGITUDES).

    It is a function of absolute time, so that days simulated apart join up at midnight.
    """
    knots, part = np.divmod(seconds / (3600 * _HOURS_APART), 1)
    drawn = {knot: _draw(seed, stream, int(knot)) for knot in np.union1d(knots, knots + 1)}
    return np.stack(
        [
            np.cos(angle) * drawn[knot] + np.sin(angle) * drawn[knot + 1]
            for knot, angle in zip(knots, part * np.pi / 2, strict=True)
        ]
    )


def weather_table(seed: int, midnight: float, strength: float) -> Array:
    """The day's hourly density factor, rise and stretch, as the forward model takes them."""
    if strength == 0:
        return np.tile(np.array([1, 0, 1], np.float32), (2, 2, 1, 1))
    seconds = midnight + 3600.0 * np.arange(FIRST_HOUR, 26)
    density, height, thickness = (strength * random_field(seed, n, seconds) for n in range(3))
    fields = np.exp(_DENSITY * density), _HEIGHT * height, np.exp(_THICKNESS * thickness)
    return np.stack(fields, axis=-1).astype(np.float32)


def _draw(seed: int, stream: int, knot: int) -> Array:
    generator = np.random.default_rng([seed, stream, knot % 2**32])
    cosine, sine = generator.standard_normal((2, _DEGREES, _DEGREES))
    orders = np.einsum("lm,lmi->im", cosine + 1j * sine, _harmonics())
    return (orders @ np.exp(1j * np.outer(np.arange(_DEGREES), np.radians(LONGITUDES)))).real


@functools.cache
def _harmonics() -> Array:
    """Legendre functions on (degree, order, latitude), scaled by the amplitude of each degree."""
    sine, cosine = np.sin(np.radians(LATITUDES)), np.cos(np.radians(LATITUDES))
    # Schmidt's normalisation, in which the squares of one degree sum to 1 everywhere.
    table = np.zeros((_DEGREES, _DEGREES, len(LATITUDES)))
    table[0, 0] = 1
    for n in range(1, _DEGREES):
        m = np.arange(n)[:, None]
        earlier = np.sqrt((n - 1) ** 2 - m**2) * table[n - 2, :n]
        table[n, :n] = ((2 * n - 1) * sine * table[n - 1, :n] - earlier) / np.sqrt(n**2 - m**2)
        table[n, n] = cosine * table[n - 1, n - 1] * (np.sqrt(1 - 0.5 / n) if n > 1 else 1)
    degree = np.arange(_DEGREES)
    power = (2 * degree + 1) * (1 + (degree / _KNEE) ** 2) ** -2.5
    return table * np.sqrt(power / power.sum())[:, None, None]
