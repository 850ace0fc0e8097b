"""IRI's profile from its layers, as PyIRI builds it: but at any points, and ten times as fast."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array


@jit
def _epstein(peak: float, rise: float, thickness: float) -> float:
    if thickness == 0:
        return 0.0
    fall = math.exp(-abs(rise / thickness))
    return 4 * peak * fall / (1 + fall) ** 2


@jit
def layer_profiles(layers: Array, altitudes: Array) -> Array:
    """m-3 on (place, altitude), from `LAYER_PARAMETERS` with densities for the frequencies.

    Epstein layers fade into each other. `altitudes` has one row, or one for each place.
    """
    out = np.empty((len(layers), altitudes.shape[1]))
    for n in range(len(layers)):
        nmf2, hmf2, bottom, top = layers[n, 0], layers[n, 1], layers[n, 2], layers[n, 3]
        nme, hme, e_bottom, e_top = layers[n, 4], layers[n, 5], layers[n, 6], layers[n, 7]
        nmf1, hmf1, f1_bottom = layers[n, 8], layers[n, 9], layers[n, 10]
        without_f1 = math.isnan(nmf1 + hmf1 + f1_bottom)
        top, f1_bottom = top if top > 0 else 30.0, f1_bottom if f1_bottom > 0 else 10.0
        # The layer that the valley rises to.
        nm, hm, thickness = (nmf2, hmf2, bottom) if without_f1 else (nmf1, hmf1, f1_bottom)
        for k in range(out.shape[1]):
            h = altitudes[n % len(altitudes), k]
            if h >= hmf2:
                ne = _epstein(nmf2, h - hmf2, top * (1 + 100 * (h - hmf2) / (800 * top + h - hmf2)))
            else:
                ne = _epstein(nmf2, h - hmf2, bottom) if h >= hm else 0.0
            if h <= hme:
                ne += _epstein(nme, h - hme, e_bottom)
            elif h < hm:
                up = (h - hme) / (hm - hme)
                ne += _epstein(nme, h - hme, e_top) * (1 - up**4)
                ne += _epstein(nm, h - hm, thickness) * (1 - (1 - up) ** 4)
            out[n, k] = max(ne, 1.0)
    return out
