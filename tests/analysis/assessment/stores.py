"""Stores of made-up maps and soundings."""

import numpy as np
import xarray as xr

from ionodask.formats.series import Series
from ionodask.store.pieces import stage
from ionodask.store.series_merging import merge
from ionodask.store.write_session import writing

LATITUDES, LONGITUDES = np.arange(-85.0, 86, 10), np.arange(-180.0, 181, 20)


def maps(times, vtec, rms=np.nan, latitudes=LATITUDES, longitudes=LONGITUDES):
    coords = {
        "time": np.asarray(times, "datetime64[ns]"),
        "latitude": latitudes,
        "longitude": longitudes,
    }
    shape = [len(axis) for axis in coords.values()]
    values = {"vtec": vtec, "rms": rms}
    return xr.Dataset(
        {k: (list(coords), np.broadcast_to(v, shape).astype("f4")) for k, v in values.items()},
        coords,
    )


def soundings(times, fof2, latitude, longitude, confidence=-1.0):
    columns = {"fof2": fof2, "hmf2": 300.0, "confidence": confidence}
    return xr.Dataset(
        {k: ("time", np.broadcast_to(v, len(times)).astype(float)) for k, v in columns.items()},
        {"time": np.asarray(times, "datetime64[ns]"), "latitude": latitude, "longitude": longitude},
    )


def store_of(path, groups):
    with writing(path, create=True) as writer:
        merge(writer, [stage(writer.store, Series(name, data)) for name, data in groups.items()])
    return path
