"""`truth.nc`: the simulated ionosphere at each occultation's tangent points."""

from pathlib import Path

import netCDF4
import numpy as np

from ionodask.core.records import Array
from ionodask.physics.constants import PLASMA
from ionodask.simulation.observe import Levels
from ionodask.simulation.simulated_earth import position
from ionodask.simulation.simulated_ionosphere import Ionosphere
from ionodask.store.schema.profile_variables import DERIVED
from ionodask.store.schema.variable import ALTITUDE, TIME_ENCODING

ALTITUDES = np.arange(90.0, 801.0, 5.0)
_PROFILES = {
    "ne": "true density at the tangent point",
    "ne_abel": "classic inversion of the calibrated TEC",
}
_PEAKS = ("time", "peak_latitude", "peak_longitude", "nmf2", "hmf2", "fof2")
_LOWEST_PEAK = 150.0  # km


def true_values(levels: Levels, classic: Array, ionosphere: Ionosphere) -> dict[str, Array]:
    """One occultation's row of the file. `classic` is the Abel inversion on its levels."""
    ne = ionosphere.density(
        levels.time, position(levels.latitude, levels.longitude, levels.altitude)
    )
    peak = np.argmax(ne * (levels.altitude > _LOWEST_PEAK))
    profiles = {
        name: np.interp(ALTITUDES, levels.altitude, values, np.nan, np.nan).astype(np.float32)
        for name, values in (("ne", ne), ("ne_abel", classic))
    }
    return profiles | {
        "time": levels.time[peak],
        "peak_latitude": levels.latitude[peak],
        "peak_longitude": levels.longitude[peak],
        "nmf2": ne[peak],
        "hmf2": levels.altitude[peak],
        "fof2": np.sqrt(PLASMA * ne[peak]) / 1e6,
    }


def create_truth(path: Path, attrs: dict[str, str]) -> netCDF4.Dataset:
    """An empty file, open, so that days can be added without holding them all in memory."""
    file = netCDF4.Dataset(path, "w")
    file.setncatts(attrs)
    file.createDimension("occultation", None)
    file.createDimension("altitude", len(ALTITUDES))
    file.createVariable("altitude", "f8", ("altitude",)).setncatts(ALTITUDE.cf_attrs())
    file["altitude"][:] = ALTITUDES
    file.createVariable("id", str, ("occultation",)).long_name = "stamp of the occultation"
    for name, long_name in _PROFILES.items():
        dims, chunks = ("occultation", "altitude"), (256, len(ALTITUDES))
        variable = file.createVariable(
            name, "f4", dims, zlib=True, complevel=1, chunksizes=chunks, fill_value=np.nan
        )
        variable.setncatts({"units": "m-3", "long_name": long_name, "coordinates": "id"})
    for name in _PEAKS:
        variable = file.createVariable(name, "f8" if name == "time" else "f4", ("occultation",))
        variable.setncatts(DERIVED[name].cf_attrs() | (TIME_ENCODING if name == "time" else {}))
    return file


def append_truth(file: netCDF4.Dataset, rows: dict[str, Array]) -> None:
    """Add a day's rows: `id`, and what `true_values` gives."""
    first = len(file.dimensions["occultation"])
    for name, values in rows.items():
        file[name][first : first + len(values)] = values
