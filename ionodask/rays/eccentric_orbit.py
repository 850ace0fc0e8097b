"""Calibration where the receiver's height changes during the occultation.

The inversion wants the TEC inside one sphere: that of the receiver as the ray is level. A ray
that starts off the sphere has a piece too many or too few, which is taken from a first profile.
"""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.peeling import DENSITY_UNIT, peel
from ionodask.physics.topside import first_above
from ionodask.rays.calibration import subtract_auxiliary, subtract_model
from ionodask.rays.record_arcs import IMPACT, REACH, SLANT

#: km off the sphere. Nearer, the plain calibrations are right to 0.02% of the peak.
_CIRCULAR = 5.0
_NODES = 8


@jit
def is_eccentric(track: Array, bottom: int, end: int, orbit: float) -> bool:
    """Whether the receiver is far off the sphere at either end of the samples `bottom:end`."""
    first = math.hypot(track[IMPACT, bottom], track[REACH, bottom])
    last = math.hypot(track[IMPACT, end - 1], track[REACH, end - 1])
    return max(abs(first - orbit), abs(last - orbit)) > _CIRCULAR


@jit
def _off_the_sphere(
    impact: Array,
    reach: Array,
    orbit: float,
    radius: Array,
    ne: Array,
    topside: tuple[float, float],
) -> Array:
    """For each ray, the TEC from the sphere to a receiver `reach` from the tangent point.

    The density is `ne` at `radius`, and above that the exponential `topside`.
    """
    density, scale_height = topside
    tec = np.zeros(len(impact))
    for i in range(len(impact)):
        half_chord = math.sqrt(max(orbit * orbit - impact[i] * impact[i], 0.0))
        step = (reach[i] - half_chord) / _NODES
        for node in range(_NODES):
            at = math.hypot(impact[i], half_chord + (node + 0.5) * step)
            k = max(first_above(radius, at), 1)
            if k == len(radius):
                tec[i] += step * density * math.exp((orbit - at) / scale_height)
            else:
                weight = (at - radius[k - 1]) / (radius[k] - radius[k - 1])
                tec[i] += step * (ne[k - 1] + weight * (ne[k] - ne[k - 1])) / DENSITY_UNIT
    return tec


@jit
def calibrate_eccentric(
    track: Array,
    bottom: int,
    top: int,
    end: int,
    orbit: float,
    radius: Array,
    reach: Array,
    tec: Array,
) -> None:
    """Calibrate `tec` by the auxiliary arc `top:end`, or from one arc if that is empty."""
    first = tec.copy()
    topside = subtract_model(track, bottom, top, orbit, radius, reach, first)
    ne = peel(np.arange(2) * len(radius), radius, first, np.full(1, orbit))
    extra = _off_the_sphere(radius, reach, orbit, radius, ne, topside)
    if end == top:
        # The first profile took the density along that piece to be the sphere's.
        for i in range(len(tec)):
            half_chord = math.sqrt(orbit * orbit - radius[i] * radius[i])
            tec[i] = first[i] + topside[0] * (reach[i] - half_chord) - extra[i]
        return
    # Moved to the sphere, the auxiliary rays are those of a circular orbit.
    moved = track[:, top - 1 : end].copy()
    lacking = _off_the_sphere(moved[IMPACT], -moved[REACH], orbit, radius, ne, topside)
    for k in range(len(lacking)):
        moved[SLANT, k] += lacking[k]
    subtract_auxiliary(moved, 1, len(lacking), orbit, radius, tec)
    for i in range(len(tec)):
        tec[i] -= extra[i]
