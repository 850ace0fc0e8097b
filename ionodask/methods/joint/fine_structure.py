"""Between an occultation's own levels and the joint retrieval's coarse ones.

Flat arrays hold a batch, in order of rising altitude; occultation `n` owns
`offsets[n]:offsets[n + 1]`. `heights[n, :tops[n] + 1]` are its coarse levels.
"""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.methods.joint.priors import (
    DAMPING,
    E_REGION,
    JUMP,
    JUMP_SCATTERS,
    JUMP_SPACING,
    LAYER_DECAY,
    LAYER_JUMP,
    LAYER_SIGMAS,
    LAYER_TAIL,
    NOISE_REACH,
    PATCH_JUMP,
    RAY_REACH,
    SCATTER_MEMORY,
    TAIL_RAYS,
    TREND_RAYS,
)

_E_BOTTOM, _E_TOP = E_REGION
#: km: rays that are closer than this count as so far apart.
_CLOSEST = 0.1


@jit
def _median(values: Array, work: Array) -> float:
    """By insertion, for a dozen values."""
    for i in range(len(values)):
        j = i
        while j > 0 and work[j - 1] > values[i]:
            work[j] = work[j - 1]
            j -= 1
        work[j] = values[i]
    return float(work[len(values) // 2])


@jit
def _is_layer(altitude: Array, tec: Array, i: int, trend: float) -> bool:
    """Whether the rays from `i` down show a thin layer: a rise, then a tail that decays.

    A slip has a tail that stays, and a wild ray has none.
    """
    if not _E_BOTTOM <= altitude[i] <= _E_TOP:
        return False
    start = min(i + 3, len(tec) - 1)
    greatest, after, soon, excess = 0.0, 0.0, 0.0, 0.0
    for j in range(start - 1, max(i - TAIL_RAYS, -1), -1):
        previous = excess
        excess = tec[j] - tec[start] - trend * (altitude[start] - altitude[j])
        if j >= i - 2:
            soon = excess
        if excess > greatest:
            greatest = after = excess
        elif previous == greatest:
            after = excess
        if j >= i - 1 and excess < -JUMP - 0.5 * greatest:
            return False
    # A layer that rises within one step is so thin that its tail falls at once.
    sudden = tec[i] - tec[i + 1] - trend * (altitude[i + 1] - altitude[i]) > LAYER_DECAY * greatest
    decays = (soon if sudden else excess) < LAYER_DECAY * greatest
    tailed = after > LAYER_TAIL * greatest or greatest < PATCH_JUMP
    return JUMP / 2 < greatest < LAYER_JUMP and tailed and decays


@jit
def _scatter_below(tec: Array, i: int) -> float:
    """The median second difference of the rays below `i`."""
    bends = np.zeros(2 * TREND_RAYS + 1)
    for j in range(min(len(bends), i - 2)):
        bends[j] = abs(tec[i - j - 1] - 2 * tec[i - j - 2] + tec[i - j - 3])
    return _median(bends, np.empty(len(bends)))


@jit
def remove_jumps(offsets: Array, altitude: Array, tec: Array) -> tuple[Array, Array]:
    """TEC without cycle slips and wild rays, and the jump down to each ray, or 0.

    From the top down, a step that departs from the trend of the last good ones by far more than
    they scatter is replaced by the trend.
    """
    mended, jumped = tec.copy(), np.zeros(len(tec))
    slopes, work = np.empty(TREND_RAYS), np.empty(TREND_RAYS)
    for n in range(len(offsets) - 1):
        a, b = offsets[n], offsets[n + 1]
        if b - a <= 2 * TREND_RAYS:
            continue
        h, raw = altitude[a:b], tec[a:b]
        for j in range(TREND_RAYS):
            i = b - a - TREND_RAYS - 1 - j
            slopes[j] = (raw[i] - raw[i + 1]) / max(h[i + 1] - h[i], _CLOSEST)
        scatter, removed, spared, latest = 0.0, 0.0, 0, _median(slopes, work)
        good, settled = b - a - 1, 0.0  # The last ray before a run of jumps, and its `removed`.
        for i in range(b - a - 2, -1, -1):
            step = max(h[i + 1] - h[i], _CLOSEST)
            trend = _median(slopes, work)
            jump = raw[i] - raw[i + 1] - trend * step
            # TEC grows as the root of the depth just below the orbit, so no trend holds there.
            steep = abs(raw[i + 1]) * step / max(h[-1] - h[i + 1], step)
            limit = max(JUMP * max(1.0, step / JUMP_SPACING) ** 2, JUMP_SCATTERS * scatter) + min(
                steep, JUMP
            )
            # A wave leaves the trend too, but a fault begins abruptly.
            abrupt = good > i + 1 or abs(jump + (trend - latest) * step) > limit
            fault = abs(jump) > limit and abrupt and spared <= 0
            if fault and good == i + 1 and h[i] > _E_TOP:
                # The wall of a bubble is abrupt too, but the TEC stays rough below it.
                fault = abs(jump) > JUMP_SCATTERS * _scatter_below(raw, i)
            if fault and good == i + 1 and i >= TAIL_RAYS and _E_BOTTOM <= h[i] <= _E_TOP:
                # So is either side of a layer. Only a record's last rays are wild by so little.
                fault = abs(jump) > PATCH_JUMP
            if fault and _is_layer(h, raw, i, trend):
                fault, spared = False, TAIL_RAYS
            if fault:
                removed += jump
                jumped[a + i] = jump
            else:
                if good > i + 1 and abs(removed - settled) < limit:
                    # The jumps cancel, so these were wild rays, and those below need no mending.
                    removed = settled
                    for j in range(i + 1, good):
                        share = (h[j] - h[i + 1]) / max(h[good] - h[i + 1], _CLOSEST)
                        mended[a + j] = raw[i + 1] + share * (raw[good] - raw[i + 1]) - removed
                good, settled = i, removed
                slopes[i % TREND_RAYS] = latest = trend + jump / step
                scatter += (abs(jump) - scatter) / SCATTER_MEMORY
            spared -= 1
            mended[a + i] = raw[i] - removed
    return mended, jumped


@jit
def to_levels(
    offsets: Array, altitude: Array, ne: Array, jumped: Array, heights: Array, tops: Array
) -> Array:
    """On (3, n, level): the smoothed density, its variance from ray to ray, the share of jumps.

    The density is a straight line fitted under each level's hat function, after a running median
    has taken thin layers out of the E region. A level without rays has a share of 1.
    """
    out = np.zeros((3, heights.shape[0], heights.shape[1]))
    out[2] = 1.0
    sums, work = np.empty((heights.shape[1], 7)), np.empty(11)
    for n in range(len(tops)):
        a, b = offsets[n], offsets[n + 1]
        sums[:] = 0.0
        k = 0
        for i in range(a, b):
            if altitude[i] < heights[n, 0] - RAY_REACH:
                continue
            while k < tops[n] - 1 and altitude[i] > heights[n, k + 1]:
                k += 1
            value, reach = ne[i], min(5, i - a, b - 1 - i)
            if _E_BOTTOM <= altitude[i] <= _E_TOP:
                value = _median(ne[i - reach : i + reach + 1], work)
            bend = ne[i - 1] - 2 * ne[i] + ne[i + 1] if reach > 0 else 0.0
            upper = (altitude[i] - heights[n, k]) / (heights[n, k + 1] - heights[n, k])
            upper = min(max(upper, 0.0), 1.0)
            for j, weight in ((k, 1 - upper), (k + 1, upper)):
                d = altitude[i] - heights[n, j]
                terms = (1.0, d, d * d, value, value * d, bend * bend / 6, 1.0 * jumped[i])
                for term in range(7):
                    sums[j, term] += weight * terms[term]
        for k in range(heights.shape[1]):
            total, first, second, mean, moment, rough, jumps = sums[min(k, tops[n])]
            if total > 1e-3:
                second += 4 * total  # Keeps the line from tilting on one or two rays.
                out[0, n, k] = (second * mean - first * moment) / (total * second - first * first)
                out[1, n, k] = rough / total
                out[2, n, k] = jumps / total
            elif b > a:
                nearest = min(np.searchsorted(altitude[a:b], heights[n, k]), b - a - 1)
                out[0, n, k] = ne[a + nearest]
    return out


@jit
def from_levels(
    offsets: Array, altitude: Array, values: Array, heights: Array, tops: Array, cubic: bool
) -> Array:
    """`values[n, level]` at each ray's altitude, held constant beyond the ends."""
    out = np.empty(len(altitude))
    for n in range(len(tops)):
        h, v, k = heights[n], values[n], 0
        for i in range(offsets[n], offsets[n + 1]):
            while k < tops[n] - 1 and altitude[i] > h[k + 1]:
                k += 1
            step, rise = h[k + 1] - h[k], v[k + 1] - v[k]
            u = min(max((altitude[i] - h[k]) / step, 0.0), 1.0)
            out[i] = v[k] + u * rise
            if cubic:
                below, above = max(k - 1, 0), min(k + 2, tops[n])
                start = (v[k + 1] - v[below]) / (h[k + 1] - h[below]) * step - rise
                end = (v[above] - v[k]) / (h[above] - h[k]) * step - rise
                out[i] += u * (1 - u) * (start * (1 - u) - end * u)
    return out


@jit
def _dips(altitude: Array, detail: Array, centre: float) -> float:
    """The variance of noise whose negative half these are, weighted by nearness to `centre`."""
    power = total = 0.0
    for j in range(len(detail)):
        weight = max(NOISE_REACH + 0.5 - abs(altitude[j] - centre), 0.0)
        power += weight * min(detail[j], 0.0) ** 2
        total += weight
    return 2 * power / total


@jit
def filter_detail(offsets: Array, altitude: Array, smooth: Array, detail: Array) -> Array:
    """The share of the fine `detail` to keep on top of a `smooth` density.

    This is an empirical damping, not an optimal filter. Real structure is at most as large as the
    density that it lies in, or else it is a layer, which is positive. The dips nearby measure the
    noise, and detail is damped where that approaches the density, unless it stands far above them.
    """
    gain = np.empty(len(detail))
    for n in range(len(offsets) - 1):
        a, b = offsets[n], offsets[n + 1]
        low = high = a
        for i in range(a, b):
            while altitude[low] < altitude[i] - NOISE_REACH:
                low += 1
            while high < b and altitude[high] <= altitude[i] + NOISE_REACH:
                high += 1
            noise = _dips(altitude[low:high], detail[low:high], altitude[i])
            signal = smooth[i] ** 2
            if _E_BOTTOM <= altitude[i] <= _E_TOP:
                # A patch of a layer leaves a dip below itself, so only those above count here.
                above = _dips(altitude[i:high], detail[i:high], altitude[i])
                if detail[i] > LAYER_SIGMAS * math.sqrt(above):
                    signal, noise = (
                        signal + (detail[i] - LAYER_SIGMAS * math.sqrt(above)) ** 2,
                        above,
                    )
            gain[i] = signal**2 / (signal**2 + (DAMPING * noise) ** 2)
    return gain
