"""What an ionosphere gives. A store keeps none of it: `ionosphere grid` writes it to a file."""

from dataclasses import replace

from ionodask.store.schema import profile_variables as profiles
from ionodask.store.schema.variable import ALTITUDE, LATITUDE, LONGITUDE, TIME, Family, Variable

_PEAK = ("nmf2", "hmf2", "fof2", "nmf2_sigma", "hmf2_sigma")

FAMILY = Family(
    "Electron density of the ionosphere",
    {
        "time": TIME,
        "altitude": ALTITUDE,
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "ne": replace(profiles.LEVELS["ne"], attrs={}),
        **{name: profiles.DERIVED[name] for name in _PEAK},
        "fof2_sigma": Variable("f4", "standard error of the F2 critical frequency", "MHz"),
        "vtec": Variable("f4", "vertical TEC up to the ionosphere's top", profiles.TECU),
        "tec": Variable("f4", "TEC along a line, up to the ionosphere's top", profiles.TECU),
        "top": Variable("f4", "altitude up to which the ionosphere is known", "km"),
    },
)
