"""`insitu/<satellite>`: electron density measured along an orbit."""

from ionodask.store.schema.variable import ALTITUDE, LATITUDE, LONGITUDE, TIME, Family, Variable

FAMILY = Family(
    "Electron density measured in situ",
    {
        "time": TIME,
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "altitude": ALTITUDE,
        "ne": Variable("f8", "electron density", "m-3"),
    },
)
