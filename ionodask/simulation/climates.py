"""A day's ionosphere before its weather, tabulated as the forward model takes it."""

from collections.abc import Callable

import numpy as np

from ionodask.core.records import Array
from ionodask.physics.constants import MEAN_RADIUS
from ionodask.physics.iri import iri_density
from ionodask.simulation.line_sums import FIRST_LEVEL, LEVEL_STEP, WARP

_WARPED = np.arange(FIRST_LEVEL, 0.995, LEVEL_STEP)
ALTITUDES = WARP * _WARPED / (1 - _WARPED)

#: IRI has no plasmasphere, and adds next to nothing above this height.
_IRI_TOP = 2500.0


def iri(day: np.datetime64, flux: float) -> Array:
    """The International Reference Ionosphere, under a plasmasphere."""
    hours, latitudes, longitudes = _axes(24, 73, 48)
    low = ALTITUDES < _IRI_TOP
    table = np.zeros((len(hours), len(latitudes), len(longitudes), len(ALTITUDES)), np.float32)
    table[..., : low.sum()] = iri_density(day, hours, latitudes, longitudes, ALTITUDES[low], flux)
    table += _plasmasphere(_dipole_latitude(latitudes[:, None], longitudes), flux)
    return table


def analytic(day: np.datetime64, flux: float) -> Array:
    """Chapman E and F layers that follow the Sun, with crests either side of a dipole's equator."""
    hour, latitude, longitude = np.ix_(*_axes(12, 37, 18))
    magnetic = _dipole_latitude(latitude, longitude)
    local_time = hour + longitude / 15
    season = (day - day.astype("datetime64[Y]")).astype(int) - 80
    declination, north = (
        np.radians(23.4 * np.sin(2 * np.pi * season / 365.25)),
        np.radians(latitude),
    )

    def sun(noon: float) -> Array:
        hour_angle = np.radians(15 * (local_time - noon))
        turning = np.cos(north) * np.cos(declination) * np.cos(hour_angle)
        return np.sin(north) * np.sin(declination) + turning

    daylight = (0.5 + 0.5 * sun(14.5)) ** 2
    crests = 1 + 1.2 * daylight * np.exp(-(((np.abs(magnetic) - 15) / 9) ** 2))
    nmf2 = 6e9 * flux * (0.18 + daylight) * crests
    hmf2 = 240 + 0.4 * flux - 25 * sun(12) + 90 * daylight * np.exp(-((magnetic / 14) ** 2))
    nme = 1.2e10 * np.sqrt(flux * (np.maximum(sun(12), 0) + 0.001))
    layers = _chapman(nmf2, hmf2, 40 + 0.1 * flux) + _chapman(nme, np.array(110.0), 10)
    return layers + _plasmasphere(magnetic, flux)


CLIMATES: dict[str, Callable[[np.datetime64, float], Array]] = {"iri": iri, "analytic": analytic}


def _axes(hours: int, latitudes: int, longitudes: int) -> tuple[Array, Array, Array]:
    return (
        np.linspace(0, 24, hours, endpoint=False),
        np.linspace(-90, 90, latitudes),
        np.linspace(-180, 180, longitudes, endpoint=False),
    )


def _chapman(peak: Array, height: Array, scale: float) -> Array:
    z = np.clip((ALTITUDES - height[..., None]) / scale, -4, 60).astype(np.float32)
    return peak[..., None].astype(np.float32) * np.exp((1 - z - np.exp(-z)) / 2)


def _dipole_latitude(latitude: Array, longitude: Array) -> Array:
    north, east, pole = np.radians(latitude), np.radians(longitude + 72), np.radians(80)
    sine = np.sin(north) * np.sin(pole) + np.cos(north) * np.cos(pole) * np.cos(east)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))


def _plasmasphere(magnetic: Array, flux: float) -> Array:
    """A few TECU over the equator, which maps see and occultations hardly do."""
    radius = 1 + ALTITUDES / MEAN_RADIUS
    profile = (
        1e8 * (30 + 0.3 * flux) / 2 * radius**-4 / (1 + np.exp((600 - ALTITUDES).clip(-5e3) / 100))
    )
    profile *= ALTITUDES > 150
    return (np.cos(np.radians(magnetic))[..., None] ** 4 * profile).astype(np.float32)
