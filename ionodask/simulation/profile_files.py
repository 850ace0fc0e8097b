"""An occultation as CDAAC would publish it: an ionPrf file."""

import numpy as np

from ionodask.core.codes import Calibration
from ionodask.core.records import Array
from ionodask.formats.cdaac.ionprf_writer import ionprf_name, write_ionprf
from ionodask.physics.peeling import peel
from ionodask.simulation.events import Track
from ionodask.simulation.observe import Levels


def classic_density(track: Track, levels: Levels) -> Array:
    """The Abel inversion, in m-3."""
    offsets = np.array([0, len(levels.tec)])
    return peel(offsets, levels.radius, levels.tec, np.array([float(track.orbit.radius)]))


def ionprf_file(
    track: Track, levels: Levels, classic: Array, how: Calibration
) -> tuple[str, bytes]:
    """The file's name and content."""
    content = write_ionprf(
        track.stamp,
        altitude=levels.altitude,
        latitude=levels.latitude,
        longitude=levels.longitude,
        azimuth=levels.azimuth,
        time=levels.time,
        tec=levels.tec,
        ne=classic,
        orbit_altitude=track.orbit.radius - levels.radius[-1] + levels.altitude[-1],
        calibration=how,
        attrs={"center": "simulated by ionodask", "creation_time": "none"},
    )
    return ionprf_name(track.stamp), content
