"""The calibration of a simulated ionPrf file, as a data centre does it and with its errors.

Like the forward model, it shares no code with the retrieval.
"""

import numpy as np
from scipy.special import erfcx

from ionodask.core.codes import Calibration
from ionodask.core.records import Array
from ionodask.simulation.events import Track

#: km: the auxiliary arc must come this close to the lowest ray.
_SHORT_BY = 70.0
#: km: the scale height that one arc takes for the topside, and the depth that gives its density.
_SCALE_HEIGHT, _FIT_DEPTH = 128.0, 10.0


def has_auxiliary_arc(track: Track) -> bool:
    """Whether the rays above the horizon span those below it."""
    radius = np.linalg.norm(track.tangent, axis=1)
    return bool(radius[track.reach <= 0].min(initial=np.inf) < radius.min() + _SHORT_BY)


def calibrate(track: Track, tec: Array, how: Calibration) -> Array:
    """The TEC below the orbit, for each sample below the horizon, from that of whole rays."""
    orbit, radius = track.orbit.radius, np.linalg.norm(track.tangent, axis=1)
    if how == Calibration.auxiliary_arc:
        order = np.argsort(track.reach)
        return tec - np.interp(-track.reach, track.reach[order], tec[order])
    depth = np.maximum(orbit - radius, 0)
    top = (track.reach > 0) & (depth < _FIT_DEPTH)
    _, density, level = np.polyfit(track.reach[top], tec[top], 2)
    above = np.sqrt(np.pi * _SCALE_HEIGHT * radius / 2) * erfcx(np.sqrt(depth / _SCALE_HEIGHT))
    return tec - level + density * (np.sqrt(np.pi * _SCALE_HEIGHT * orbit / 2) - above)
