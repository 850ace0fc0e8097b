"""The usual script for a day of ionPrf files: tarfile, netCDF4, a chord matrix and a solve."""

import netCDF4
import numpy as np
from scipy.linalg import solve_triangular

from ionodask.core.records import Array


def chord_inversion(radius: Array, tec: Array, orbit: float) -> Array:
    """m-3 from TECU and km, through shells of constant density: the cheapest usual way."""
    edges = np.concatenate([radius[:1], (radius[1:] + radius[:-1]) / 2, [orbit]])
    chords = np.diff(2 * np.sqrt(np.maximum(edges**2 - radius[:, None] ** 2, 0)))
    return np.asarray(solve_triangular(chords, tec, check_finite=False) * 1e13)


def usual_inversion(data: bytes) -> Array:
    """The densities of one ionPrf file."""
    with netCDF4.Dataset("memory", memory=data) as file:
        file.set_auto_mask(False)
        altitude, latitude, tec = (file[name][:] for name in ("MSL_alt", "GEO_lat", "TEC_cal"))
        orbit_altitude = file.edorbalt
    earth = 6378.137 * (1 - np.sin(np.radians(latitude, dtype=float)) ** 2 / 298.257)
    return chord_inversion(altitude + earth, tec, orbit_altitude + earth[-1])
