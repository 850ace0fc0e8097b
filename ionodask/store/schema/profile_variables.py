"""`profiles/<name>`: one row for each occultation of the store, in every product alike."""

from collections.abc import Collection
from dataclasses import replace
from enum import Enum

from ionodask.core.codes import Calibration, Kind, Quality, Status
from ionodask.store.schema.variable import ALTITUDE, LATITUDE, LONGITUDE, TIME, Family, Variable

#: UDUNITS has no TECU.
TECU = "1e16 m-2"


def _flags(key: str, codes: type[Enum]) -> dict[str, object]:
    return {
        key: [code.value for code in codes],
        "flag_meanings": " ".join(code.name for code in codes),
    }


#: Written when a row is added, so a pending row has them too.
IDENTITY = {
    "id": Variable("str", "CDAAC's stamp of the occultation"),
    "mission": Variable("str", "mission"),
}

# CF wants a place for a profile. xarray compares coordinates whenever two products meet in
# arithmetic, so it is the peak's, not the hundreds of times larger tangent points.
_PLACED = {"coordinates": "peak_latitude peak_longitude"}

#: On (occultation, altitude).
LEVELS = {
    "ne": Variable("f4", "electron density", "m-3", _PLACED),
    "latitude": replace(LATITUDE, dtype="f4", long_name="latitude of the tangent point"),
    "longitude": replace(LONGITUDE, dtype="f4", long_name="longitude of the tangent point"),
    "ne_sigma": Variable(
        "f4", "standard error of the electron density", "m-3", _PLACED, optional=True
    ),
}

#: On occultation, from the profile.
DERIVED = {
    "time": replace(TIME, long_name="time at the F2 peak (UTC)"),
    "peak_latitude": replace(LATITUDE, dtype="f4", long_name="latitude of the F2 peak"),
    "peak_longitude": replace(LONGITUDE, dtype="f4", long_name="longitude of the F2 peak"),
    "local_time": Variable("f4", "mean solar time at the F2 peak", "h"),
    "nmf2": Variable("f4", "F2 peak density", "m-3"),
    "hmf2": Variable("f4", "F2 peak height", "km"),
    "fof2": Variable("f4", "F2 critical frequency", "MHz"),
    "nmf2_sigma": Variable("f4", "standard error of the F2 peak density", "m-3", optional=True),
    "hmf2_sigma": Variable("f4", "standard error of the F2 peak height", "km", optional=True),
    "slip_height": Variable("f4", "altitude of the largest step removed", "km", optional=True),
    "slip_tec": Variable("f4", "size of the largest step removed, going up", TECU, optional=True),
    "tec0": Variable("f4", "vertical TEC from 80 km to the profile's top", TECU),
    "tec1": Variable("f4", "vertical TEC above the profile's top, extrapolated", TECU),
    "edorb": Variable("f4", "electron density at the orbit", "m-3"),
    "smear": Variable("f4", "distance from the bottom to the top tangent point", "km"),
    "bottom_azimuth": Variable("f4", "azimuth of the lowest ray", "degree"),
    "peak_azimuth": Variable("f4", "azimuth of the ray at the F2 peak", "degree"),
    "top_azimuth": Variable("f4", "azimuth of the highest ray", "degree"),
    "quality": Variable("i2", "checks that failed", attrs=_flags("flag_masks", Quality)),
    "calibration": Variable(
        "i1", "calibration of the TEC", attrs=_flags("flag_values", Calibration), fill=-1
    ),
}

#: On occultation: the file that the row was made from, and how that went.
PROVENANCE = {
    "source": Variable("i1", "kind of file used", attrs=_flags("flag_values", Kind), fill=-1),
    "version": Variable("str", "CDAAC's processing version of the file used"),
    "revision": Variable("i2", "revision of the method that made the row", "1", fill=1),
    "status": Variable(
        "i1", "outcome of the retrieval", attrs=_flags("flag_values", Status), fill=Status.pending
    ),
}

FAMILY = Family(
    "Electron density profiles from GNSS radio occultation",
    {"altitude": ALTITUDE, **IDENTITY, **LEVELS, **DERIVED, **PROVENANCE},
)


def variables_with(extras: Collection[str]) -> dict[str, Variable]:
    """The variables of a product whose method gives these optional ones."""
    return {k: v for k, v in FAMILY.variables.items() if not v.optional or k in extras}
