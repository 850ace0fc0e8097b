"""Between a batch's flat levels and arrays on (occultation, level) that are padded."""

import math

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array

_NOT_A_TIME = np.iinfo(np.int64).min


@jit
def pad(offsets: Array, values: Array, rows: Array, out: Array) -> None:
    """Write each occultation's values into its row of `out`, and NaN after them."""
    for n in range(len(rows)):
        source, target = values[offsets[n] : offsets[n + 1]], out[rows[n]]
        for i in range(len(source)):
            target[i] = source[i]
        target[len(source) :] = np.nan


@jit
def pad_times(offsets: Array, seconds: Array, rows: Array, out: Array) -> None:
    """As `pad`, to nanoseconds, from which `unpad_times` gives the same bits back."""
    for n in range(len(rows)):
        source, target = seconds[offsets[n] : offsets[n + 1]], out[rows[n]]
        for i in range(len(source)):
            whole = math.floor(source[i])
            target[i] = np.int64(whole) * 1_000_000_000 + np.int64((source[i] - whole) * 1e9 + 0.5)
        target[len(source) :] = _NOT_A_TIME


@jit
def extents(tec: Array) -> tuple[Array, Array]:
    """Where each row's values start, and their offsets end to end. Holes within them count."""
    first, offsets = np.zeros(len(tec), np.int64), np.zeros(len(tec) + 1, np.int64)
    for n in range(len(tec)):
        start, stop = 0, tec.shape[1]
        while stop > 0 and math.isnan(tec[n, stop - 1]):
            stop -= 1
        while start < stop and math.isnan(tec[n, start]):
            start += 1
        first[n], offsets[n + 1] = start, offsets[n] + stop - start
    return first, offsets


@jit
def unpad(first: Array, offsets: Array, padded: Array, out: Array) -> None:
    """The inverse of `pad`."""
    for n in range(len(first)):
        source, target = padded[n, first[n] :], out[offsets[n] : offsets[n + 1]]
        for i in range(len(target)):
            target[i] = source[i]


@jit
def unpad_times(first: Array, offsets: Array, padded: Array, out: Array) -> None:
    """The inverse of `pad_times`."""
    for n in range(len(first)):
        source, target = padded[n, first[n] :], out[offsets[n] : offsets[n + 1]]
        for i in range(len(target)):
            whole = source[i] // 1_000_000_000
            seconds = whole + (source[i] - whole * 1_000_000_000) * 1e-9
            target[i] = np.nan if source[i] == _NOT_A_TIME else seconds
