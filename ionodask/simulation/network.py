"""The maps that a network of GNSS receivers on the ground would make of the ionosphere."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from ionodask.core.records import Array
from ionodask.physics.time import to_datetime
from ionodask.simulation.instruments import SITES
from ionodask.simulation.random_weather import LATITUDES, LONGITUDES, random_field
from ionodask.simulation.simulated_earth import position
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere

# The IGS grid, as part of the random fields' grid.
_ROWS, _COLUMNS = slice(1, -1), slice(None, None, 2)
_INTERVAL = 3600.0  # s
_ERROR_STREAM = 3


def ground_maps(ionosphere: SimulatedIonosphere, seed: int) -> xr.Dataset | None:
    """`vtec` and `rms`: the truth, blurred, with smooth errors that grow away from stations."""
    seconds = ionosphere.midnight + _INTERVAL * np.arange(25)
    if not len(seconds := seconds[ionosphere.covers(seconds)]):
        return None
    latitudes, longitudes = LATITUDES[_ROWS], LONGITUDES[_COLUMNS]
    truth = ionosphere.vertical_tec(seconds[:, None, None], latitudes[:, None], longitudes)
    blurred = gaussian_filter(truth, (0, 0.8, 0.8), mode=("nearest", "nearest", "wrap"))
    rms = (0.4 + 0.03 * blurred) * (1 + _remoteness(latitudes, longitudes))
    error = rms * random_field(seed, _ERROR_STREAM, seconds)[:, _ROWS, _COLUMNS]
    fields = {"vtec": np.maximum(blurred + error, 0), "rms": rms}
    dims = ("time", "latitude", "longitude")
    return xr.Dataset(
        {name: (dims, np.dstack([field, field[..., :1]])) for name, field in fields.items()},
        {"time": to_datetime(seconds), "latitude": latitudes, "longitude": [*longitudes, 180.0]},
    )


def _remoteness(latitudes: Array, longitudes: Array) -> Array:
    """0 at a station, rising to 1 some thousands of km from any."""
    nodes = position(latitudes[:, None, None], longitudes[:, None], 0)
    north, east = np.transpose(SITES)
    stations = position(north, east, 0)
    nearest = np.linalg.norm(nodes - stations, axis=-1).min(axis=-1)
    return -np.expm1(-((nearest / 2500) ** 2))
