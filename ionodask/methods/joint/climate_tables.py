"""The climate: the logarithm of the density as a sum of two tables, each with a column a node.

1. By modified dip latitude and local time.
2. By the Sun's zenith angle and the maps' VTEC or, without maps, the latitude.

They are stacked into one array on (node, level), as `tomography` takes them.
"""

import functools

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint.tomography import WIDTH, gather
from ionodask.physics.geomagnetic import iri_dip_latitude
from ionodask.physics.time import DAY

MODIP = np.linspace(-90, 90, 61)
COS_ZENITH = np.linspace(-1, 1, 25)
LOCAL_TIME = np.linspace(0, 24, WIDTH)
LATITUDE = np.linspace(-90, 90, WIDTH)
#: TECU added to a map before its logarithm is taken, since real maps hold zeros.
VTEC_OFFSET = 2.0
LOG_VTEC = np.linspace(np.log(VTEC_OFFSET), np.log(400), WIDTH)

#: The first row of each table in the stack, and the end of the last.
ROWS = np.cumsum([0, len(MODIP), len(COS_ZENITH)])


def year_of(seconds: float) -> int:
    """The year of a time, whose magnetic field a window uses."""
    return int(np.datetime64(int(seconds), "s").astype("datetime64[Y]").astype(int)) + 1970


def locate(time: Array, latitude: Array, longitude: Array, vtec: Array | None, year: int) -> Array:
    """Where points on (batch, point) lie in the stack: (batch, table, row or column, point).

    `time` is UTC seconds, and broadcasts to the points.
    """
    hour = (time % DAY / 3600).astype(np.float32) + longitude / 15
    hour -= 24 * np.floor(hour / 24)
    season = (2 * np.pi / 365.2422 * (time / DAY + 10.5)).astype(np.float32)
    declination, north = np.float32(-0.4091) * np.cos(season), np.radians(latitude)
    cos_zenith = np.sin(north) * np.sin(declination)
    cos_zenith -= np.cos(north) * np.cos(declination) * np.cos(hour * np.float32(np.pi / 12))
    modip = _modip(latitude, longitude, year)
    driver = (
        _index(latitude, LATITUDE)
        if vtec is None
        else _index(np.log(np.maximum(vtec, 0) + VTEC_OFFSET), LOG_VTEC)
    )
    places = np.empty((len(latitude), 2, 2, latitude.shape[1]), np.float32)
    places[:, 0, 0], places[:, 0, 1] = _index(modip, MODIP), _index(hour, LOCAL_TIME)
    places[:, 1, 0], places[:, 1, 1] = _index(cos_zenith, COS_ZENITH) + int(ROWS[1]), driver
    return places


def _index(values: Array, axis: Array) -> Array:
    """Fractional positions on an even axis, always inside it, even for NaN."""
    index = (values - float(axis[0])) / float(axis[1] - axis[0])
    return np.fmin(np.fmax(index, 0), len(axis) - 1.001)


def _modip(latitude: Array, longitude: Array, year: int) -> Array:
    # The table has a degree to a row, and six sectors of longitude laid one below another.
    place = _index(longitude, np.linspace(-180, 180, 6 * (WIDTH - 1) + 1))
    sector = np.floor(place / (WIDTH - 1))
    row = _index(latitude, np.arange(-90, 91)) + 181 * sector
    places = np.stack([row, place - (WIDTH - 1) * sector], axis=1)[:, None].astype(np.float32)
    out = np.empty(latitude.shape, np.float32)
    gather(_modip_table(year), places, np.zeros(latitude.shape[1], np.uint8), out)
    return out


@functools.lru_cache(4)
def _modip_table(year: int) -> Array:
    """Rawer's modified dip: it follows the field at low latitudes, and is 90 at the poles."""
    latitude = np.arange(-90.0, 91)[:, None]
    longitude = (60 * np.arange(-3, 3))[:, None, None] + np.linspace(0, 60, WIDTH)
    dip = np.arctan(2 * np.tan(np.radians(iri_dip_latitude(latitude, longitude, year))))
    modip = np.degrees(np.arctan2(dip, np.sqrt(np.abs(np.cos(np.radians(latitude))))))
    return modip.astype(np.float32).reshape(-1, 1)
