"""The usual script for a day of ionPrf files: tarfile, netCDF4, a chord matrix and a solve."""

import sys
import tarfile
from collections.abc import Callable

import netCDF4
import numpy as np
from scipy.linalg import solve_triangular

Array = np.ndarray
Inversion = Callable[[Array, Array, float], Array]

# Once it has freed a block this large, glibc reuses memory for the matrices below instead of
# mapping each afresh, which would make the script several times slower than it need be.
np.ones(3_000_000)


def chord_inversion(radius: Array, tec: Array, orbit: float) -> Array:
    """m-3 from TECU and km, with the density linear between levels, as CDAAC has it."""
    squares = np.append(radius, orbit) ** 2
    depth = np.maximum(squares - squares[:-1, None], 0)
    chord = np.sqrt(depth)
    # The mean half chord in each shell; the density is constant in the one under the orbit.
    mean = np.diff(depth * chord) * (2 / 3 / np.diff(squares))
    mean[:, -1] = chord[:, -1]
    matrix = 2 * np.diff(mean, prepend=0)
    return np.asarray(solve_triangular(matrix, tec, check_finite=False) * 1e13)


def shell_inversion(radius: Array, tec: Array, orbit: float) -> Array:
    """The same through shells of constant density: cheaper, and too coarse to match CDAAC."""
    edges = np.concatenate([radius[:1], (radius[1:] + radius[:-1]) / 2, [orbit]])
    chords = np.diff(2 * np.sqrt(np.maximum(edges**2 - radius[:, None] ** 2, 0)))
    return np.asarray(solve_triangular(chords, tec, check_finite=False) * 1e13)


def usual_inversion(data: bytes, invert: Inversion = chord_inversion) -> Array:
    """The densities of one ionPrf file."""
    with netCDF4.Dataset("memory", memory=data) as file:
        file.set_auto_mask(False)
        altitude, latitude, tec = (file[name][:] for name in ("MSL_alt", "GEO_lat", "TEC_cal"))
        orbit_altitude = file.edorbalt
    earth = 6378.137 * (1 - np.sin(np.radians(latitude, dtype=float)) ** 2 / 298.257)
    return invert(altitude + earth, tec, orbit_altitude + earth[-1])


if __name__ == "__main__":
    with tarfile.open(sys.argv[1], "r|gz") as archive:
        streams = (archive.extractfile(member) for member in archive)
        print(len([usual_inversion(stream.read()) for stream in streams if stream]), "profiles")
