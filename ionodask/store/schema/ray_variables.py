"""The variables of a Dataset of rays. A store keeps samples, and makes rays from them."""

from dataclasses import replace

from ionodask.store.schema.profile_variables import FAMILY as PROFILES
from ionodask.store.schema.profile_variables import TECU
from ionodask.store.schema.variable import ALTITUDE, LATITUDE, LONGITUDE, TIME, Family, Variable

#: On (occultation, level), in the order of `RAY_COLUMNS`.
LEVELS = {
    "radius": Variable("f8", "distance of the tangent point from the Earth's centre", "km"),
    "altitude": ALTITUDE,
    "latitude": replace(LATITUDE, long_name="geodetic latitude of the tangent point"),
    "longitude": replace(LONGITUDE, long_name="longitude of the tangent point"),
    "azimuth": Variable("f8", "azimuth of the ray, east of north", "degree"),
    "ray_time": Variable("time", "time of the ray (UTC)"),
    "tec": Variable("f8", "slant TEC below the orbit", TECU),
}

FAMILY = Family(
    "Calibrated rays of GNSS radio occultations",
    {
        **LEVELS,
        "time": replace(TIME, long_name="middle of the occultation (UTC)"),
        "orbit_radius": Variable("f8", "distance of the receiver from the Earth's centre", "km"),
        "occultation": PROFILES.variables["id"],
        **{key: PROFILES.variables[key] for key in ("mission", "source", "version", "calibration")},
        "quality": replace(PROFILES.variables["quality"], long_name="faults found in the TEC"),
        "slip_height": Variable("f8", "tangent altitude of the largest fault found", "km"),
        "slip_tec": Variable("f8", "size of the largest fault found, going up", TECU),
        "status": replace(PROFILES.variables["status"], long_name="why there are no rays, or 0"),
    },
)
