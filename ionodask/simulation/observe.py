"""What a receiver measures during an occultation: the ionosphere summed along each ray."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ionodask.core.records import Array
from ionodask.simulation.events import Track
from ionodask.simulation.simulated_earth import azimuth, place
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere

#: Rays that dip below this radius cross the thin E layer, and get more nodes.
_LOW_RADIUS = 6560.0
_LOW_NODES, _HIGH_NODES, _OUTER_NODES = 128, 56, 96
_LEVEL_SPACING = 1.0  # km
#: s: with structures, which are slow to sum, the smooth TEC above the orbit is taken so often.
_OUTER_STEP = 6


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


def tec_below_orbit(track: Track, ionosphere: SimulatedIonosphere, samples: Array) -> Array:
    """TECU on the chord from the receiver to the far side of its orbit; 0 above the horizon."""
    radius = np.linalg.norm(track.tangent[samples], axis=1)
    below, low = track.reach[samples] > 0, radius < _LOW_RADIUS
    tec = np.zeros(len(samples))
    for chosen, nodes in ((below & low, _LOW_NODES), (below & ~low, _HIGH_NODES)):
        at = samples[chosen]
        far_side = 2 * track.tangent[at] - track.receiver[at]
        tec[chosen] = ionosphere.line_tec(track.seconds[at], track.receiver[at], far_side, nodes)
    return tec


def _tec_above_orbit(track: Track, ionosphere: SimulatedIonosphere) -> Array:
    leaving = track.receiver + 2 * np.maximum(track.reach, 0)[:, None] * track.direction
    seconds, ends = track.seconds, track.transmitter
    if not ionosphere.structures:
        return ionosphere.line_tec(seconds, leaving, ends, _OUTER_NODES, crowd=5)
    tec = np.empty(len(seconds))
    for arc in (np.flatnonzero(track.reach > 0), np.flatnonzero(track.reach <= 0)):
        at = np.union1d(arc[::_OUTER_STEP], arc[-1:])
        known = ionosphere.line_tec(seconds[at], leaving[at], ends[at], _OUTER_NODES, crowd=5)
        tec[arc] = CubicSpline(at, known)(arc) if len(at) > 1 else known
    return tec


def tec_to_transmitter(track: Track, ionosphere: SimulatedIonosphere) -> Array:
    """TECU on the whole of each sample's ray."""
    above = _tec_above_orbit(track, ionosphere)
    return above + tec_below_orbit(track, ionosphere, np.arange(len(above)))


def level_samples(track: Track) -> Array:
    """The samples below the horizon, from the bottom up, thinned near the orbit."""
    radius = np.linalg.norm(track.tangent, axis=1)
    below = np.flatnonzero((track.reach > 0) & (radius <= track.orbit.radius - _LEVEL_SPACING))
    below = below[::-1] if track.event.setting else below
    kept, last = [], -np.inf
    for sample, value in zip(below.tolist(), radius[below].tolist(), strict=True):
        if value - last >= _LEVEL_SPACING:
            kept.append(sample)
            last = value
    return np.array(kept)


def levels_at(track: Track, at: Array, tec: Array) -> Levels:
    """The samples `at`, whose calibrated TEC is `tec`."""
    radius = np.linalg.norm(track.tangent[at], axis=1)
    latitude, longitude, altitude = place(track.tangent[at])
    bearing = azimuth(track.tangent[at], track.direction[at])
    return Levels(radius, altitude, latitude, longitude, bearing, track.seconds[at], tec)
