"""An ionosphere along the tangent points of profiles, which is what a profile estimates."""

import itertools

import numpy as np

from ionodask.core.records import Array
from ionodask.datasets.selected_peaks import Block
from ionodask.datasets.stored_rays import load_rays
from ionodask.fields.ionosphere import Ionosphere
from ionodask.methods.settings import Settings
from ionodask.physics.f2_peak import LOWEST_PEAK, plasma_frequency
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import to_datetime
from ionodask.store.reader import Store

#: In levels: where the peak is sought on either side of the densest one.
_AROUND = np.linspace(-1, 1, 21)


def level_times(block: Block, rows: Array, peak_times: Array, altitudes: Array) -> Array:
    """UTC seconds on (profile, level): each ray's own, or without a store's rays the peak's.

    An occultation lasts minutes, in which the density at sunrise changes by several percent.
    """
    seconds = np.repeat(peak_times[:, None], len(altitudes), axis=1)
    if isinstance(block.source, Store):
        for positions, rays in load_rays(block.source, block.first + rows, Settings()):
            for row, ends in zip(positions, itertools.pairwise(rays.offsets), strict=True):
                height, time = rays.altitude[slice(*ends)], rays.time[slice(*ends)]
                if len(time) and np.isfinite(time + height).all():
                    order = np.argsort(height)
                    seconds[row] = np.interp(altitudes, height[order], time[order])
    return seconds


def along_tangents(
    ionosphere: Ionosphere, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
) -> dict[str, Array]:
    """`ne` at times and places on (profile, level), and the F2 peak along each track."""
    time, rows = to_datetime(seconds), np.arange(len(seconds))[:, None]
    ne = ionosphere.density(time, latitude, longitude, altitudes)
    best = np.nan_to_num(ne * (altitudes > LOWEST_PEAK)).argmax(axis=1)[:, None]
    other = (best + np.sign(_AROUND).astype(int)).clip(0, len(altitudes) - 1)
    share = np.abs(_AROUND)
    north = latitude[rows, best] + share * (latitude[rows, other] - latitude[rows, best])
    east = longitude[rows, best]
    east = east + share * wrap_longitude(longitude[rows, other] - east)
    height = altitudes[best] + share * (altitudes[other] - altitudes[best])
    fine = ionosphere.density(time[rows, best], north, east, height)
    top = fine.argmax(axis=1)[:, None]
    # Where the levels or the ionosphere end beside the densest level, the peak is not known.
    known = np.isfinite(fine).all(axis=1) & (np.ptp(other, axis=1) == 2)
    nmf2, hmf2 = (np.where(known, each[rows, top][:, 0], np.nan) for each in (fine, height))
    return {"ne": ne, "nmf2": nmf2, "hmf2": hmf2, "fof2": plasma_frequency(nmf2.clip(0))}
