"""A background's density at any points."""

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import tomography
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_fit import Background
from ionodask.methods.joint.background_tec import LOG_RANGE, Vtec
from ionodask.methods.joint.coarse_levels import HEIGHTS, UNIT
from ionodask.methods.joint.weathered_columns import columns

#: Maps end here, with many values. Nearer a pole they fade to their mean around it.
_MAPS_END = 87.5
_AROUND = np.arange(0.0, 360, 30)
#: Columns that are worked on together, so that their arrays stay in the processor's cache.
_BATCH = 16384


def density_of(
    background: Background,
    vtec: Vtec | None,
    time: Array,
    latitude: Array,
    longitude: Array,
    altitude: Array,
) -> Array:
    """m-3 at altitudes on (column, level); NaN beyond the maps. The rest are on column."""
    out = np.empty(altitude.shape, np.float32)
    for first in range(0, len(out), _BATCH):
        part = slice(first, first + _BATCH)
        place = time[part], latitude[part], longitude[part]
        content = None if vtec is None else _content(vtec, *place)
        _logarithm(background, *place, content, altitude[part], out[part])
        if content is not None:
            out[part][np.isnan(content)] = np.nan
    return UNIT * np.exp(out.clip(*LOG_RANGE))


def _content(vtec: Vtec, time: Array, latitude: Array, longitude: Array) -> Array:
    content = np.array(vtec(time, latitude, longitude))
    if len(polar := np.flatnonzero(np.abs(latitude) > _MAPS_END)):
        ring = np.broadcast_arrays(time[polar, None], latitude[polar, None], _AROUND)
        share = (np.abs(latitude[polar]) - _MAPS_END) / (90 - _MAPS_END)
        content[polar] += share * (vtec(*ring).mean(axis=1) - content[polar])
    return content


def _logarithm(
    background: Background,
    time: Array,
    latitude: Array,
    longitude: Array,
    content: Array | None,
    altitude: Array,
    out: Array,
) -> None:
    latitude, longitude = (each.astype(np.float32)[None] for each in (latitude, longitude))
    places = tables.locate(time, latitude, longitude, content, background.year)
    peak = np.empty(latitude.shape, np.float32)
    tomography.peak_heights(background.climate, places, HEIGHTS, peak)
    epochs = len(background.weather)
    where = weather.locate(time - background.start, latitude.T, longitude.T, epochs)
    modes = weather.read(background.weather, *where)
    heights = np.array(altitude, np.float32, order="C")
    columns(background.climate, places, HEIGHTS, heights, peak, modes, out)
