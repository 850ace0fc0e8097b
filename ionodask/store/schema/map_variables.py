"""`maps/<product>`: vertical TEC on `time`, `latitude` and `longitude`."""

from ionodask.store.schema.profile_variables import TECU
from ionodask.store.schema.variable import LATITUDE, LONGITUDE, TIME, Family, Variable

FAMILY = Family(
    "Maps of vertical total electron content",
    {
        "time": TIME,
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "vtec": Variable("f4", "vertical TEC", TECU),
        "rms": Variable("f4", "RMS error of the vertical TEC", TECU),
        # Only 3-D products have these.
        "height": Variable(
            "f8", "height of the layer", "km", {"standard_name": "height", "positive": "up"}
        ),
        "layer_tec": Variable("f4", "vertical TEC within the layer", TECU),
        "layer_rms": Variable("f4", "RMS error of the layer's TEC", TECU),
    },
)
