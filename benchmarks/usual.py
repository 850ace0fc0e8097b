"""The usual script for a day of ionPrf files: tarfile, netCDF4, a chord matrix and a solve."""

import netCDF4
import numpy as np
from scipy.linalg import solve_triangular

from ionodask.core.records import Array


def usual_inversion(data: bytes) -> Array:
    """The densities of one ionPrf file, in m-3, linear between its levels."""
    with netCDF4.Dataset("memory", memory=data) as file:
        file.set_auto_mask(False)
        altitude, latitude, tec = (file[name][:] for name in ("MSL_alt", "GEO_lat", "TEC_cal"))
        orbit_altitude = file.edorbalt
    earth = 6378.137 * (1 - np.sin(np.radians(latitude, dtype=float)) ** 2 / 298.257)
    radius = np.append(altitude + earth, orbit_altitude + earth[-1])
    impact = radius[:-1, None]
    chord = np.sqrt(np.maximum(radius**2 - impact**2, 0))
    moment = (radius * chord + impact**2 * np.log(np.maximum(radius + chord, impact))) / 2
    upper = (np.diff(moment) - radius[:-1] * np.diff(chord)) / np.diff(radius)
    matrix = np.diff(chord) - upper
    matrix[:, 1:] += upper[:, :-1]
    matrix[:, -1] += upper[:, -1]
    return np.asarray(solve_triangular(2e3 * matrix, tec * 1e16, check_finite=False))
