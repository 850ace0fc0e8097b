"""Models whose density, peak and TEC are known in closed form."""

import numpy as np
import xarray as xr

from ionodask.fields.gridded_model import GriddedModel

DAY = np.datetime64("2015-01-02", "ns")
HOUR = np.timedelta64(3600, "s")


def chapman(altitude, nmf2=1e12, hmf2=300.0, scale=50.0):
    z = (altitude - hmf2) / scale
    return nmf2 * np.exp((1 - z - np.exp(-z)) / 2)


def model(density=None, altitude=None, hours=(0, 6, 12, 18, 24), step=10.0):
    """By default a Chapman layer whose peak varies with time, latitude and longitude."""
    grid = xr.Dataset(
        coords={
            "time": DAY + np.array(hours) * HOUR,
            "altitude": np.arange(60.0, 1001, 10) if altitude is None else altitude,
            "latitude": np.arange(-90, 90.1, step),
            "longitude": np.arange(-180, 180, 2 * step),
        }
    )
    hour = (grid.time - DAY) / HOUR
    east = np.cos(np.radians(grid.latitude)) * np.sin(np.radians(grid.longitude + 15 * hour))
    varying = chapman(grid.altitude, 1e12 * (1 + east / 2), 300 + grid.latitude / 3)
    ne = varying if density is None else density(grid.altitude) + 0 * varying
    grid["ne"] = ne.transpose("time", "altitude", "latitude", "longitude")
    grid.ne.attrs, grid.altitude.attrs = {"units": "m-3"}, {"units": "km"}
    return grid


def points(count, seed=0):
    random = np.random.default_rng(seed)
    time = DAY + (random.uniform(0, 86400, count) * 1e3).astype("m8[ms]")
    ranges = (-90, 90), (-180, 180), (60, 1000)
    return time, *(random.uniform(*ends, count) for ends in ranges)


class Uncertain(GriddedModel):
    """`model`, with errors of a tenth in NmF2 and of 5 km and more in hmF2."""

    uncertain = True

    def __init__(self):
        super().__init__(model(), None, "fit", "the fit")

    def peak_at(self, seconds, latitude, longitude):
        found = super().peak_at(seconds, latitude, longitude)
        return found | {"nmf2_sigma": found["nmf2"] / 10, "hmf2_sigma": 5 + np.abs(latitude) / 10}
