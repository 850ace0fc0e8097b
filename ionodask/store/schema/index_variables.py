"""`indices/kp`, `indices/dst` and `indices/f107`: measured solar and geomagnetic activity."""

from dataclasses import replace

from ionodask.store.schema.variable import TIME, Family, Variable

FAMILY = Family(
    "Solar and geomagnetic indices",
    {
        "time": replace(TIME, long_name="start of the three hours, the hour or the day (UTC)"),
        "kp": Variable("f4", "planetary geomagnetic index Kp", "1"),
        "ap": Variable("f4", "planetary equivalent amplitude ap", "1"),
        "dst": Variable("f4", "disturbance storm time index Dst", "nT"),
        "f107": Variable("f4", "observed F10.7 solar flux", "1e-22 W m-2 Hz-1"),
    },
)
