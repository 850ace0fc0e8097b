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
#: By PyIRI's layer (F2, F1, E) and key. `fo` is MHz, and the heights and thicknesses km.
LAYER_PARAMETERS = (
    *((0, key) for key in ("fo", "hm", "B_bot", "B_top")),
    *((2, key) for key in ("fo", "hm", "B_bot", "B_top")),
    *((1, key) for key in ("fo", "hm", "B_bot")),
)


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
    from ionodask.physics.iri_profiles import layer_profiles  # Late, since it imports numba.

    date = _model_date(day)
    ut = np.atleast_1d(np.asarray(hours, np.float64)) % 24
    heights = np.atleast_1d(np.asarray(altitudes, np.float64))
    # The field's east component is undefined at the poles themselves.
    longitude, latitude = np.meshgrid(longitudes, np.clip(latitudes, -89.99, 89.99))
    pyiri = import_pyiri()
    density = np.empty((len(ut), latitude.size, len(heights)), np.float32)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        layers = pyiri.main_library.IRI_density_1day(
            date.year,
            date.month,
            date.day,
            ut,
            longitude.ravel().astype(np.float64),
            latitude.ravel().astype(np.float64),
            heights[:1],
            typical_flux(day) if flux is None else flux,
            pyiri.coeff_dir,
        )[:3]
    columns = [layers[layer]["Nm" if key == "fo" else key] for layer, key in LAYER_PARAMETERS]
    for hour, parameters in enumerate(np.stack(columns, axis=-1)):
        density[hour] = layer_profiles(np.ascontiguousarray(parameters), heights.reshape(1, -1))
    return density.reshape(len(ut), *latitude.shape, len(heights))


def monthly_layers(year: int, month: int, hours: Array, latitude: Array, longitude: Array) -> Array:
    """The `LAYER_PARAMETERS` of mid-month, on (hour, place, low and high flux, parameter)."""
    pyiri = import_pyiri()
    # PyIRI scales the F1 layer by the highest Sun that it is given: always give it the tropics.
    north = np.append(np.clip(latitude, -89.99, 89.99), 0.0)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        layers = pyiri.main_library.IRI_monthly_mean_par(
            year, month, hours, np.append(longitude, 0.0), north, pyiri.coeff_dir
        )
    return np.stack([layers[layer][key][:, :-1] for layer, key in LAYER_PARAMETERS], axis=-1)


def day_blend(day: dt.date | np.datetime64, flux: float) -> tuple[list[tuple[int, int]], Array]:
    """The two (year, month) of `monthly_layers` that make a day, and weights on (month, flux)."""
    library, date = import_pyiri().main_library, _model_date(day)
    *middles, before, after = library.day_of_the_month_corr(date.year, date.month, date.day)
    high = library.solar_interpolation_of_dictionary({"": np.array([[[0.0, 1.0]]])}, flux)[
        ""
    ].item()
    return [(each.year, each.month) for each in middles], np.outer(
        [before, after], [1 - high, high]
    )


def _model_date(day: dt.date | np.datetime64) -> dt.date:
    date: dt.date = np.datetime64(day).astype("M8[D]").astype(dt.date)
    year = int(np.clip(date.year, *MODEL_YEARS))
    return dt.date(year, date.month, min(date.day, 28) if date.month == 2 else date.day)
