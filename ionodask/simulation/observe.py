"""What a receiver measures during an occultation: the ionosphere summed along each ray."""

from dataclasses import dataclass

import numpy as np

from ionodask.core.records import Array
from ionodask.simulation.events import Track
from ionodask.simulation.simulated_earth import azimuth, place
from ionodask.simulation.simulated_ionosphere import Ionosphere

#: Rays that dip below this radius cross the thin E layer, and get more nodes.
_LOW_RADIUS = 6560.0
_LOW_NODES, _HIGH_NODES, _OUTER_NODES = 128, 56, 96
_LEVEL_SPACING = 1.0  # km


@dataclass(frozen=True)
class Levels:
    """The rays that an ionPrf file keeps, from the bottom up, named as in `Rays`."""

    radius: Array
    altitude: Array
    latitude: Array
    longitude: Array
    azimuth: Array
    time: Array
    tec: Array


def tec_below_orbit(track: Track, ionosphere: Ionosphere, samples: Array) -> Array:
    """TECU on the chord from the receiver to the far side of its orbit; 0 above the horizon."""
    radius = np.linalg.norm(track.tangent[samples], axis=1)
    below, low = track.reach[samples] > 0, radius < _LOW_RADIUS
    tec = np.zeros(len(samples))
    for chosen, nodes in ((below & low, _LOW_NODES), (below & ~low, _HIGH_NODES)):
        at = samples[chosen]
        far_side = 2 * track.tangent[at] - track.receiver[at]
        tec[chosen] = ionosphere.tec(track.seconds[at], track.receiver[at], far_side, nodes)
    return tec


def tec_to_transmitter(track: Track, ionosphere: Ionosphere) -> Array:
    """TECU on the whole of each sample's ray."""
    leaving = track.receiver + 2 * np.maximum(track.reach, 0)[:, None] * track.direction
    above = ionosphere.tec(track.seconds, leaving, track.transmitter, _OUTER_NODES, crowd=5)
    return above + tec_below_orbit(track, ionosphere, np.arange(len(above)))


def observe_levels(track: Track, ionosphere: Ionosphere, noise: Array) -> Levels:
    """The samples below the horizon, thinned near the orbit. `noise` is TECU for each sample."""
    radius = np.linalg.norm(track.tangent, axis=1)
    below = np.flatnonzero((track.reach > 0) & (radius <= track.orbit.radius - _LEVEL_SPACING))
    below = below[::-1] if track.event.setting else below
    kept, last = [], -np.inf
    for sample, value in zip(below.tolist(), radius[below].tolist(), strict=True):
        if value - last >= _LEVEL_SPACING:
            kept.append(sample)
            last = value
    at = np.array(kept)
    latitude, longitude, altitude = place(track.tangent[at])
    bearing = azimuth(track.tangent[at], track.direction[at])
    tec = tec_below_orbit(track, ionosphere, at) + noise[at]
    return Levels(radius[at], altitude, latitude, longitude, bearing, track.seconds[at], tec)
