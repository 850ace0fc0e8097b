"""`backgrounds/<name>`: the ionosphere that a joint retrieval fitted, a row for each UT day.

`ne` is that ionosphere on a plain grid. The rest is the model itself, at its own resolution, which
is what the profiles are retrieved against: the `climate_*` tables add up to the logarithm of a
column, and the `weather_*` fields then change it.
"""

from dataclasses import replace

from ionodask.store.schema.profile_variables import TECU
from ionodask.store.schema.variable import ALTITUDE, LATITUDE, LONGITUDE, TIME, Family, Variable


def _climate(by: str) -> Variable:
    return Variable("f4", f"term of ln(density / 1e10 m-3) by {by}", "1")


FAMILY = Family(
    "Background ionosphere fitted to radio occultations",
    {
        "time": replace(TIME, long_name="start of the day (UTC)"),
        "hour": Variable("f8", "time since the start of the day", "h"),
        "altitude": ALTITUDE,
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "ne": Variable("f4", "electron density", "m-3"),
        "window_start": Variable("time", "start of the window of occultations (UTC)"),
        "window_days": Variable("i2", "length of the window of occultations", "d"),
        "occultations": Variable("i4", "number of occultations fitted", "1"),
        "rounds": Variable("i2", "rounds that the fit took; 0 if that was not recorded", "1"),
        "converged": Variable("i1", "1 if the fit converged", "1"),
        "relative_nmf2_sigma": Variable("f4", "standard error of ln(F2 peak density)", "1"),
        "hmf2_sigma": Variable("f4", "standard error of the F2 peak height", "km"),
        "climate_layering": Variable("f4", "typical misfit of ln(density) in the F layer", "1"),
        "climate_ripples": Variable("f4", "fitted size of small structure in ln(density)", "1"),
        "fingerprint": Variable("f8", "digest of the inputs", "1"),
        "modip": Variable("f8", "modified dip latitude", "degree"),
        "local_time": Variable("f8", "mean solar time", "h"),
        "cos_zenith": Variable("f8", "cosine of the solar zenith angle", "1"),
        "vtec": Variable("f8", "vertical TEC of the maps", TECU),
        "climate_latitude": Variable("f8", "latitude in the climate's table", "degree"),
        "climate_by_local_time": _climate("modified dip latitude and local time"),
        # The first with maps, the second without.
        "climate_by_vtec": _climate("solar zenith angle and vertical TEC"),
        "climate_by_latitude": _climate("solar zenith angle and latitude"),
        "weather_longitude": Variable("f8", "longitude of the weather's fields", "degree"),
        "weather_density": Variable("f4", "change of ln(density) in the F layer", "1"),
        "weather_height": Variable("f4", "rise of the F layer", "km"),
        "weather_thickness": Variable("f4", "relative change of the F layer's thickness", "1"),
        "weather_bottomside": Variable("f4", "change of ln(density) below the F2 layer", "1"),
        "weather_topside": Variable("f4", "change of ln(density) 300 km above the F2 peak", "1"),
        "part": Variable("i2", "part of an occultation's covariance", "1"),
        "local_variance": Variable("f8", "variance that an occultation has to itself", "1"),
        "unknown_variance": Variable("f8", "local variance, and that of undetermined weather", "1"),
    },
)
