"""`truth.nc`: the simulated ionosphere at each occultation's tangent points."""

from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np

from ionodask.core.records import Array
from ionodask.physics.constants import PLASMA
from ionodask.simulation.events import Track
from ionodask.simulation.observe import Levels, tec_below_orbit
from ionodask.simulation.simulated_earth import place, position
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere
from ionodask.store.schema.profile_variables import DERIVED
from ionodask.store.schema.variable import ALTITUDE, TIME_ENCODING

ALTITUDES = np.arange(90.0, 801.0, 5.0)
_PROFILES = {
    "ne": "true density at the tangent point",
    "ne_abel": "classic inversion of the calibrated TEC",
}
_PEAKS = ("time", "peak_latitude", "peak_longitude", "nmf2", "hmf2", "fof2")
_LOWEST_PEAK = 150.0  # km

#: A structure's name in the file, the altitudes of the rays that measure it, and every how many.
_MEASURED = {
    "sporadic-e": ("es", 85.0, 130.0, 1),
    "bubbles": ("bubble", 150.0, 800.0, 8),
    "patches": ("patch", 150.0, 800.0, 8),
}
#: TECU: a smaller change may be the error of the sums.
_LEAST_CHANGE = 0.05
#: The units and meaning of what the features plant. A file has those of its own features.
_PLANTED = {
    "calibration": ("1", "of the ionPrf file: 1 by the auxiliary arc, 0 from one arc"),
    "slip_tec": ("TECU", "step that a cycle slip adds to later samples"),
    "frozen_seconds": ("1", "seconds for which the TEC is frozen"),
    "gap_seconds": ("1", "seconds without a sample"),
}
for _name in ("slip", "frozen", "gap"):
    _PLANTED[f"{_name}_height"] = "km", "tangent altitude of the fault's first sample"
    _PLANTED[f"{_name}_auxiliary"] = "1", "1 if the fault starts in the auxiliary arc, or else 0"
for _feature, (_name, *_) in _MEASURED.items():
    _PLANTED[f"{_name}_tec"] = "TECU", f"greatest change of a ray's TEC by {_feature}"
    _PLANTED[f"{_name}_height"] = "km", "tangent altitude of that ray"


def true_values(
    levels: Levels, classic: Array, ionosphere: SimulatedIonosphere
) -> dict[str, Array]:
    """One occultation's row of the file. `classic` is the Abel inversion on its levels."""
    ne = ionosphere.density_of(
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


def planted_structures(
    track: Track, levels: Array, ionosphere: SimulatedIonosphere
) -> dict[str, float]:
    """How much sporadic E, bubbles and patches change the TEC at `levels`, and where."""
    planted, altitude = {}, place(track.tangent)[2]
    for structure, (name, low, high, step) in _MEASURED.items():
        if structure in ionosphere.structures:
            at = levels[(altitude[levels] > low) & (altitude[levels] < high)][::step]
            others = tuple(each for each in ionosphere.structures if each != structure)
            without = tec_below_orbit(track, replace(ionosphere, structures=others), at)
            change = np.abs(tec_below_orbit(track, ionosphere, at) - without)
            size = float(change.max(initial=0))
            size *= size > _LEAST_CHANGE
            planted[f"{name}_tec"] = size
            planted[f"{name}_height"] = altitude[at[change.argmax()]] if size else np.nan
    return planted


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
    """Add a day's rows: `id`, what `true_values` gives, and what was planted."""
    first = len(file.dimensions["occultation"])
    for name, values in rows.items():
        if name not in file.variables:
            variable = file.createVariable(name, "f4", ("occultation",), fill_value=np.nan)
            variable.units, variable.long_name = _PLANTED[name]
        file[name][first : first + len(values)] = values
