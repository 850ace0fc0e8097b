"""An ionosphere along the tangent points of profiles, which is what a profile estimates."""

import numpy as np

from ionodask.core.records import Array
from ionodask.fields.column_peaks import LOWEST_PEAK
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.constants import PLASMA
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import to_datetime

#: In levels: where the peak is sought on either side of the densest one.
_AROUND = np.linspace(-1, 1, 21)


def along_tangents(
    ionosphere: Ionosphere, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
) -> dict[str, Array]:
    """`ne` on (profile, level), at each one's time, and the F2 peak along that track."""
    time, rows = to_datetime(seconds)[:, None], np.arange(len(seconds))[:, None]
    ne = ionosphere.density(time, latitude, longitude, altitudes)
    best = np.nan_to_num(ne * (altitudes > LOWEST_PEAK)).argmax(axis=1)[:, None]
    other = (best + np.sign(_AROUND).astype(int)).clip(0, len(altitudes) - 1)
    share = np.abs(_AROUND)
    north = latitude[rows, best] + share * (latitude[rows, other] - latitude[rows, best])
    east = longitude[rows, best]
    east = east + share * wrap_longitude(longitude[rows, other] - east)
    height = altitudes[best] + share * (altitudes[other] - altitudes[best])
    fine = ionosphere.density(time, north, east, height)
    top = fine.argmax(axis=1)[:, None]
    # Where the levels or the ionosphere end beside the densest level, the peak is not known.
    known = np.isfinite(fine).all(axis=1) & (np.ptp(other, axis=1) == 2)
    nmf2, hmf2 = (np.where(known, each[rows, top][:, 0], np.nan) for each in (fine, height))
    return {"ne": ne, "nmf2": nmf2, "hmf2": hmf2, "fof2": np.sqrt(PLASMA * nmf2.clip(0)) / 1e6}
