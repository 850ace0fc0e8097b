"""Each node of a map against the mean of its neighbours."""

import numpy as np

from ionodask.core.jit import jit, jit_fast
from ionodask.core.records import Array
from ionodask.mapping.map_kernels import MIN_RMS

NEIGHBOURS = ("diagonal", "nearest", "all")
_HALF, _ONE, _ZERO = np.float32(0.5), np.float32(1), np.float32(0)


@jit
def leave_one_out(vtec: Array, rms: Array, width: int, rms_offset: float, sums: Array) -> int:
    """Add the errors of float32 maps on (time, node) to `sums`; return how many have an RMS.

    `sums` is on (plain or weighted, `NEIGHBOURS`, count or |error| or error**2, node). Nodes go
    row by row, `width` in each, and are taken as one line so that the loops vectorise: the sums of
    the first and last column mean nothing.
    """
    size = vtec.shape[1]
    weights, pairs = np.empty(size, np.float32), np.zeros(size, np.float32)
    errors = np.empty((3, size - 2 * width), np.float32)
    with_rms = 0
    for time in range(len(vtec)):
        values = vtec[time]
        with_rms += _weights(rms[time], np.float32(rms_offset), weights) > 0
        _plain_pairs(values[:-2], values[2:], pairs[1:-1])
        for weighted in range(2):
            if weighted:
                _weighted_pairs(values[:-2], values[2:], weights[:-2], weights[2:], pairs[1:-1])
            _errors(values, pairs, width, errors[0], errors[1], errors[2])
            for kind in range(3):
                into = sums[weighted, kind]
                _add(errors[kind], into[0][width:], into[1][width:], into[2][width:])
    return with_rms


@jit_fast
def _weights(rms: Array, offset: np.float32, out: Array) -> int:
    """1 / RMS**2, and the number of nodes that have an RMS."""
    floor, known = np.float32(MIN_RMS), 0
    for node in range(len(out)):
        spread = rms[node] - offset
        spread = floor if spread < floor else spread
        out[node] = _ONE / (spread * spread)
        known += rms[node] > _ZERO
    return known


@jit_fast
def _plain_pairs(west: Array, east: Array, out: Array) -> None:
    for node in range(len(out)):
        out[node] = _HALF * (west[node] + east[node])


@jit_fast
def _weighted_pairs(
    west: Array, east: Array, west_weight: Array, east_weight: Array, out: Array
) -> None:
    """A pair that lacks an RMS is not weighted."""
    for node in range(len(out)):
        share = east_weight[node] / (west_weight[node] + east_weight[node])
        share = share if share == share else _HALF
        out[node] = west[node] + share * (east[node] - west[node])


@jit_fast
def _errors(
    values: Array, pairs: Array, width: int, diagonal: Array, nearest: Array, both: Array
) -> None:
    middle, north = values[width:], values[2 * width :]
    middle_pairs, north_pairs = pairs[width:], pairs[2 * width :]
    for node in range(len(both)):
        across = _HALF * (pairs[node] + north_pairs[node]) - middle[node]
        along = _HALF * (middle_pairs[node] + _HALF * (values[node] + north[node])) - middle[node]
        diagonal[node], nearest[node], both[node] = across, along, _HALF * (across + along)


@jit_fast
def _add(errors: Array, count: Array, absolute: Array, square: Array) -> None:
    for node in range(len(errors)):
        known = errors[node] == errors[node]
        error = errors[node] if known else _ZERO
        count[node] += _ONE if known else _ZERO
        absolute[node] += abs(error)
        square[node] += error * error
