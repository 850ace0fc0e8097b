"""Slab thickness, VTEC over NmF2: of a sounding, and as it usually is at that time of day."""

import numpy as np

from ionodask.analysis.collocation import nearest_in_time
from ionodask.core.records import Array
from ionodask.physics.constants import TECU
from ionodask.physics.f2_peak import plasma_density
from ionodask.physics.time import DAY

#: Another day's sounding may be this many seconds from the same time of day.
REACH = 1800.0


def slab_thickness(vtec: Array, fof2: Array) -> Array:
    """In km, from TECU and MHz."""
    return vtec * TECU / plasma_density(fof2) / 1e3


def usual(times: Array, slab: Array, days: int) -> Array:
    """For each of a station's soundings, the median at that time of day on the `days` either side.

    Its own day never counts. NaN where no other day has a value.
    """
    known, result = np.isfinite(slab), np.full(len(times), np.nan)
    shifts = DAY * np.delete(np.arange(-days, days + 1), days)
    index = nearest_in_time(times[known], times[:, None] + shifts, REACH)
    found = (index >= 0).any(axis=1)
    result[found] = np.nanmedian(np.append(slab[known], np.nan)[index[found]], axis=1)
    return result
