"""The F2 peak and the content of columns of density."""

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.f2_peak import LOWEST_PEAK, vertex


@jit
def column_peaks(columns: Array, heights: Array, tops: Array) -> tuple[Array, Array, Array]:
    """Each column's greatest maximum, that maximum's height, and the trapezoid sum up to its top.

    The maximum is that of a parabola through three levels. A column with a gap has neither, and
    one that is densest at its top has no peak.
    """
    out = np.full((3, len(columns)), np.nan)
    for n in range(len(columns)):
        ne, last = columns[n], np.searchsorted(heights, tops[n], side="right") - 1
        content, best = 0.0, 0
        for k in range(1, last + 1):
            content += (ne[k] + ne[k - 1]) / 2 * (heights[k] - heights[k - 1])
            summit = k < last and heights[k] >= LOWEST_PEAK and ne[k - 1] < ne[k] >= ne[k + 1]
            if summit and (best == 0 or ne[k] > ne[best]):
                best = k
        out[2, n] = content
        if best == 0 or np.isnan(content) or ne[last] > ne[best]:
            continue
        flat = best + 2 <= last and ne[best] == ne[best + 1] == ne[best + 2]
        out[1, n], out[0, n] = (heights[best], ne[best]) if flat else vertex(heights, ne, best)
    return out[0], out[1], out[2]
