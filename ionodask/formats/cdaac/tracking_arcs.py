"""Find the occultations in an arc of tracking, such as a podTec file holds."""

import numpy as np

from ionodask.core.records import Array

#: A ray must dip this far below the orbit, in km, to count as an occultation.
MIN_DEPTH = 50.0
_MAX_DIPS = 4
_BREAK_SECONDS = 60.0


def sine_of_elevation(
    x: Array, y: Array, z: Array, gnss_x: Array, gnss_y: Array, gnss_z: Array
) -> tuple[Array, Array]:
    """The sine of the transmitter's elevation as the receiver sees it, and the orbit's radius."""
    with np.errstate(all="ignore"):
        dx, dy, dz = gnss_x - x, gnss_y - y, gnss_z - z
        radius = np.sqrt(x * x + y * y + z * z)
        return (x * dx + y * dy + z * dz) / (radius * np.sqrt(dx * dx + dy * dy + dz * dz)), radius


def occultation_span(time: Array, sine: Array) -> tuple[float, float]:
    """The first and last time below the horizon; NaN if there is none."""
    below = time[(sine < 0) & np.isfinite(time)]
    return (below.min(), below.max()) if len(below) else (np.nan, np.nan)


def cut_arc(time: Array, sine: Array, radius: Array) -> list[tuple[int, int]]:
    """The ranges of samples that each hold an occultation and its auxiliary arc.

    An arc that makes no geometric sense is returned whole, to be given a status by the retrieval.
    """
    valid = np.flatnonzero(np.isfinite(sine))
    sine, time = sine[valid], time[valid]
    depth = radius[valid] * (1 - np.sqrt(np.maximum(1 - sine * sine, 0)))
    edges = np.flatnonzero(np.diff(sine < 0, prepend=False, append=False)).tolist()
    if not len(valid) or len(edges) > 2 * _MAX_DIPS:
        return [(0, len(radius))]
    bounds = [0, *edges, len(valid)]
    cuts = []
    for dip in range(1, len(bounds) - 1, 2):
        before, first, stop, after = bounds[dip - 1 : dip + 3]
        lowest = first + int(np.argmax(depth[first:stop]))
        if depth[lowest] < MIN_DEPTH:
            continue
        # The lowest sample ends the setting and starts the rising, unless tracking broke off there.
        set_end = lowest - (lowest > first and time[lowest] - time[lowest - 1] > _BREAK_SECONDS)
        broken = lowest + 1 < stop and time[lowest + 1] - time[lowest] > _BREAK_SECONDS
        rise_start = lowest + broken
        set_start = before + int(np.argmax(sine[before : first + 1]))
        rise_end = stop - 1 + int(np.argmax(sine[stop - 1 : after]))
        sides = [
            (depth[set_end] - depth[first], set_start, set_end),
            (depth[rise_start] - depth[stop - 1], rise_start, rise_end),
        ]
        deep = [side for side in sides if side[0] >= MIN_DEPTH] or [max(sides)]
        cuts += [(int(valid[start]), int(valid[end]) + 1) for _, start, end in deep]
    return cuts
