"""`ionosondes/<URSI code>`: one station's soundings, with its place as scalar coordinates."""

from ionodask.store.schema.variable import LATITUDE, LONGITUDE, TIME, Family, Variable

FAMILY = Family(
    "F2 peak characteristics scaled from ionograms",
    {
        "time": TIME,
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "fof2": Variable("f8", "F2 critical frequency", "MHz"),
        "hmf2": Variable("f8", "F2 peak height", "km"),
        "foe": Variable("f8", "E layer critical frequency", "MHz"),
        "foes": Variable("f8", "sporadic E critical frequency", "MHz"),
        "confidence": Variable(
            "f4",
            "autoscaling confidence score",
            "1",
            {"comment": "0 to 100; 999 where scaled manually; -1 where unscored"},
        ),
    },
)
