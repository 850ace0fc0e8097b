"""The International Reference Ionosphere, through PyIRI (CCIR coefficients; needs no network)."""

import datetime as dt
import functools
import logging
import warnings
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.records import Array
from ionodask.physics.solar_flux import typical_flux

#: The years that the geomagnetic field model spans. Other dates take the nearest of them.
MODEL_YEARS = (1901, 2029)


@functools.cache
def import_pyiri() -> ModuleType:
    """PyIRI, imported late because it is slow to import, and without its change to `logging`."""
    raising = logging.raiseExceptions
    import PyIRI

    logging.raiseExceptions = raising
    return PyIRI


def iri_density(
    day: dt.date | np.datetime64,
    hours: ArrayLike,
    latitudes: ArrayLike,
    longitudes: ArrayLike,
    altitudes: ArrayLike,
    flux: float | None = None,
) -> Array:
    """Electron density (m-3, float32) on (hours of UT, latitudes, longitudes, altitudes in km).

    The day's climate is periodic: hour 24 is hour 0. `flux` is F10.7, by default `typical_flux`.
    """
    date: dt.date = np.datetime64(day).astype("M8[D]").astype(dt.date)
    ut = np.atleast_1d(np.asarray(hours, np.float64)) % 24
    heights = np.atleast_1d(np.asarray(altitudes, np.float64))
    # The field's east component is undefined at the poles themselves.
    longitude, latitude = np.meshgrid(longitudes, np.clip(latitudes, -89.99, 89.99))
    pyiri = import_pyiri()
    density = np.empty((len(ut), latitude.size, len(heights)), np.float32)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        layers = pyiri.main_library.IRI_density_1day(
            int(np.clip(date.year, *MODEL_YEARS)),
            date.month,
            min(date.day, 28) if date.month == 2 else date.day,
            ut,
            longitude.ravel().astype(np.float64),
            latitude.ravel().astype(np.float64),
            heights[:1],
            typical_flux(date) if flux is None else flux,
            pyiri.coeff_dir,
        )[:3]
        # An hour at a time: PyIRI makes some thirty temporary copies of the whole result.
        for hour in range(len(ut)):
            now = [{key: value[hour : hour + 1] for key, value in each.items()} for each in layers]
            profiles = pyiri.main_library.reconstruct_density_from_parameters_1level(*now, heights)
            density[hour] = profiles[0].T
    return density.reshape(len(ut), *latitude.shape, len(heights))
