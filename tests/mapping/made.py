"""Small maps of known values."""

import numpy as np
import xarray as xr

from ionodask.formats.ionex.ionex_writer import write_ionex

MIDNIGHT = np.datetime64("2020-01-01", "ns")
HOUR = np.timedelta64(3600, "s")
GLOBAL = np.arange(-80, 81, 20.0), np.arange(-180, 181, 30.0)
REGIONAL = np.arange(-30, 11, 10.0), np.arange(-80, -29, 10.0)


def make_maps(hours=(0, 6, 12, 18, 24), grid=GLOBAL, seed=0, value=None, midnight=MIDNIGHT):
    """Random values in steps of 0.1 TECU, or one `value` everywhere."""
    rng, shape = np.random.default_rng(seed), (len(hours), *map(len, grid))
    vtec = rng.integers(10, 900, shape) / 10 if value is None else np.full(shape, value)
    dims = ("time", "latitude", "longitude")
    return xr.Dataset(
        {
            "vtec": (dims, vtec.astype("f4")),
            "rms": (dims, (rng.integers(0, 60, shape) / 10).astype("f4")),
        },
        {"time": midnight + np.array(hours) * HOUR, "latitude": grid[0], "longitude": grid[1]},
    )


def save(folder, name, maps):
    path = folder / name
    path.write_bytes(write_ionex(maps))
    return path
