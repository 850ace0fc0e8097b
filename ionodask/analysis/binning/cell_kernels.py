"""Counts, moments and quantiles of each level of a cell's rows: exact, or from histograms.

A histogram's bins are logarithmic, as in DDSketch (Masson et al. 2019), so a quantile of any size
or sign is within 1%. It spans only the bins between its least and its greatest value of each sign.
"""

import numpy as np

from ionodask.core.jit import jit, jit_fast
from ionodask.core.records import Array

#: The statistics, in the order of the kernels' results.
STATISTICS = ("count", "mean", "std", "median", "q25", "q75")
_SHARES = (0.5, 0.25, 0.75)
#: Bins in a factor of two, and the bow of the parabola that stands in for the logarithm there.
_PER_OCTAVE, _BOW = 38, 1 / 3
#: Above any bin's number.
NO_BIN = 2**14


@jit
def exact_statistics(values: Array, order: Array, starts: Array, out: Array) -> None:
    """Into `out` on (statistic, cell, level). `starts` cuts `order` into the cells' rows."""
    found = np.empty(np.diff(starts).max(), np.float64)
    for cell in range(len(starts) - 1):
        for level in range(values.shape[1]):
            count = 0
            for row in order[starts[cell] : starts[cell + 1]]:
                if np.isfinite(values[row, level]):
                    found[count] = values[row, level]
                    count += 1
            out[0, cell, level] = count
            if not count:
                continue
            ranked = found[:count]
            ranked.sort()
            mean, squares = ranked.sum() / count, 0.0
            for value in ranked:
                squares += (value - mean) ** 2
            out[1, cell, level], out[2, cell, level] = mean, np.sqrt(squares / (count - 1))
            for at, share in enumerate(_SHARES):
                rank = share * (count - 1)
                low, high = ranked[int(rank)], ranked[min(int(rank) + 1, count - 1)]
                out[3 + at, cell, level] = low + (rank - int(rank)) * (high - low)


@jit_fast
def add_moments(values: Array, moments: Array) -> None:
    """To `moments` on (6, level): the count, an origin, and the sums of offsets and squares.

    The last two are the sizes of the positive and of the negative value that are nearest zero. A
    quantile between those is far smaller than either, so their bins would not do.
    """
    count, origin, total, squares = moments[0], moments[1], moments[2], moments[3]
    for empty in np.flatnonzero(count == 0):
        for value in values[:, empty]:
            if np.isfinite(value):
                origin[empty] = value
                break
    above = np.full(values.shape[1], np.inf, values.dtype)
    below = -above
    for row in range(len(values)):
        line = values[row]
        for level in range(len(line)):
            offset = line[level] - origin[level]
            known = abs(offset) < np.inf
            offset = offset if known else 0.0
            count[level] += known
            total[level] += offset
            squares[level] += offset * offset
        for level in range(len(line)):
            value, up, down = line[level], above[level], below[level]
            above[level] = min(up, value if value > 0 else up)
            below[level] = max(down, value if value < 0 else down)
    for level in range(len(above)):
        moments[4, level] = min(moments[4, level], above[level])
        moments[5, level] = min(moments[5, level], -below[level])


@jit_fast
def number_bins(bits: Array, spans: Array) -> Array:
    """The signed bin of each float32, given as int32; 0 for zero, and for no number.

    `spans`, on (4, level), grows to hold them: the least and the greatest positive bin, and those
    of the negative ones without their sign.
    """
    bins = np.empty(bits.shape, np.int16)
    up, top, down, bottom = spans[0], spans[1], spans[2], spans[3]
    none = np.int16(NO_BIN)
    for at in range(len(bits)):
        line, found = bits[at], bins[at]
        for level in range(len(line)):
            size = np.int32(line[level] & 0x7FFFFFFF)
            part = np.float32(np.int32(size & 0x7FFFFF)) * np.float32(2.0**-23)
            bowed = part * (
                np.float32(_PER_OCTAVE * (1 + _BOW)) - np.float32(_PER_OCTAVE * _BOW) * part
            )
            number = np.int32(np.int32(size >> 23) * np.int32(_PER_OCTAVE) + np.int32(bowed))
            number = np.int32(number if (size >= 0x800000) & (size < 0x7F800000) else 0)
            found[level] = -number if line[level] < 0 else number
        for level in range(len(line)):
            own = found[level]
            other = np.int16(-own)
            up[level] = min(up[level], own if own > 0 else none)
            top[level] = max(top[level], own)
            down[level] = min(down[level], other if other > 0 else none)
            bottom[level] = max(bottom[level], other)
    return bins


@jit
def histogram_starts(spans: Array) -> Array:
    """Where each level's positive bins start, and its negative ones, and at last the length."""
    starts = np.zeros(2 * spans.shape[1] + 1, np.int64)
    for at in range(len(starts) - 1):
        level, side = at // 2, 2 * (at % 2)
        starts[at + 1] = starts[at] + max(spans[side + 1, level] - spans[side, level] + 1, 0)
    return starts


@jit
def add_bins(bins: Array, old_spans: Array, old: Array, spans: Array, counts: Array) -> None:
    """Fill `counts`, which is zero, with the `old` ones and with the new values' `bins`.

    It has one spare place at its end, for the values that have no bin.
    """
    before, starts = histogram_starts(old_spans), histogram_starts(spans)
    origins = np.empty(len(starts) - 1, np.int64)
    for at in range(len(origins)):
        level, side = at // 2, 2 * (at % 2)
        origins[at] = starts[at] - spans[side, level]
        source = old[before[at] : before[at + 1]]
        target = counts[origins[at] + old_spans[side, level] :]
        for index in range(len(source)):
            target[index] = source[index]
    above, below = origins[::2].astype(np.int32), origins[1::2].astype(np.int32)
    spare, places = np.int32(starts[-1]), np.empty(bins.shape[1], np.uint32)
    for row in range(len(bins)):
        line = bins[row]
        # Noise makes the sign hard to predict, so places are chosen in a loop that needs no branch.
        for level in range(len(line)):
            number = np.int32(line[level])
            up, down = np.int32(above[level] + number), np.int32(below[level] - number)
            places[level] = up if number > 0 else down if number < 0 else spare
        for level in range(len(line)):
            counts[places[level]] += 1


@jit
def _middle(number: int) -> float:
    """The value that is nearest, in ratio, to both ends of a bin."""
    octave, step = divmod(number, _PER_OCTAVE)
    ends = 0.0
    for bowed in (step / _PER_OCTAVE, (step + 1) / _PER_OCTAVE):
        ends += 1 / (1 + (1 + _BOW - np.sqrt((1 + _BOW) ** 2 - 4 * _BOW * bowed)) / (2 * _BOW))
    return 2.0 ** (octave - 126) / ends


@jit
def histogram_statistics(moments: Array, spans: Array, counts: Array, out: Array) -> None:
    """Into `out` on (statistic, level)."""
    starts = histogram_starts(spans)
    for level in range(spans.shape[1]):
        count, origin, total, squares, least_above, least_below = moments[:, level]
        out[0, level] = count
        if not count:
            continue
        out[1, level] = origin + total / count
        out[2, level] = np.sqrt(max(squares - total * total / count, 0) / (count - 1))
        above = counts[starts[2 * level] : starts[2 * level + 1]]
        below = counts[starts[2 * level + 1] : starts[2 * level + 2]]
        # From the most negative bin, through the zeros, to the greatest.
        ranks = np.empty(len(below) + 1 + len(above), np.int64)
        seen = 0
        for at in range(len(below)):
            seen += below[len(below) - 1 - at]
            ranks[at] = seen
        seen = int(count)
        for at in range(len(above), 0, -1):
            ranks[len(below) + at] = seen
            seen -= above[at - 1]
        ranks[len(below)] = seen
        for at, share in enumerate(_SHARES):
            rank, value = share * (count - 1), 0.0
            for step, weight in enumerate((1 - rank % 1, rank % 1)):
                place = np.searchsorted(ranks, int(rank) + step, side="right") - len(below)
                if place < 0 and int(rank) + step == ranks[len(below) - 1] - 1:
                    value -= weight * least_below
                elif place > 0 and weight and int(rank) + step == ranks[len(below)]:
                    value += weight * least_above
                elif place < 0:
                    value -= weight * _middle(spans[2, level] - place - 1)
                elif place > 0 and weight:
                    value += weight * _middle(spans[0, level] + place - 1)
            out[3 + at, level] = value
