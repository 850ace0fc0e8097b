"""The F2 peak and the content of columns of density."""

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array

#: km: a maximum below this is the E layer's.
LOWEST_PEAK = 150.0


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
        below, above = heights[best] - heights[best - 1], heights[best + 1] - heights[best]
        rise, fall = (ne[best] - ne[best - 1]) / below, (ne[best + 1] - ne[best]) / above
        curve = (fall - rise) / (below + above)
        slope = rise + curve * below
        flat = fall == 0 and best + 2 <= last and ne[best + 2] == ne[best]
        shift = 0.0 if flat else -slope / (2 * curve)
        out[0, n], out[1, n] = ne[best] + slope * shift / 2, heights[best] + shift
    return out[0], out[1], out[2]
