"""`grids/<name>`: the fields that aided methods use, one for each period."""

from dataclasses import replace

from ionodask.store.schema.variable import ALTITUDE, LATITUDE, LONGITUDE, TIME, Family, Variable

FAMILY = Family(
    "Fields that aid the inversion of radio occultations",
    {
        "time": replace(TIME, long_name="start of the period (UTC)"),
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        # grids/nmf2
        "local_time": Variable("f8", "mean solar time", "h"),
        "nmf2": Variable("f4", "classic F2 peak density, smoothed and filled", "m-3"),
        "cell_mean": Variable("f4", "mean classic F2 peak density, without outliers", "m-3"),
        "count": Variable("f4", "profiles in the cell's mean", "1"),
        "fingerprint": Variable("f8", "hash of the occultations that made the grid", "1"),
        # grids/iri
        "hour": Variable("f8", "universal time of day", "h"),
        "altitude": ALTITUDE,
        "ne": Variable("f4", "electron density of IRI on the 15th of the month", "m-3"),
        "flux": Variable("f8", "F10.7 solar flux given to IRI", "1e-22 W m-2 Hz-1"),
    },
)
