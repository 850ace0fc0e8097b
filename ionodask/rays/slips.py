"""Cycle slips, wild samples and frozen runs in an occultation's TEC: found, and mended.

The ionosphere changes the TEC's rate over several samples: even sporadic E, which rises at once,
has a tail. A fault changes it for one step, between neighbours that agree with each other.
Step `i` is from sample `i` to `i + 1`, and the samples are in rising order.
"""

import math
from dataclasses import replace

import numpy as np

from ionodask.core.codes import Quality
from ionodask.core.jit import jit_lean, jit_lean_fast
from ionodask.core.records import Array, Rays
from ionodask.physics.topside import first_above

_FOUND, _UNMENDED = Quality.cycle_slip.value, Quality.unmended_jump.value
SLIP_FLAGS = _FOUND | _UNMENDED

#: TECU: the least fault. A cycle lost on both carriers is 0.51.
_LEAST = 0.4
#: TECU: a jump that may be a cycle on one carrier, which is 1.81 or more, amid real structure.
_SUSPECT = 1.1
#: TECU: a mend whose neighbours scatter by more than this is only a guess.
_WELL_MENDED = 0.3
#: How many times its neighbours' scatter a jump must be: to be suspect, to be a fault, and to be
#: one where it has the sign and the height of sporadic E.
_TO_SUSPECT, _TO_MEND, _TO_MEND_LAYER = 3.5, 7.0, 20.0
#: Steps: on each side that give the rate, on each side that give the noise, and in one fault.
_NEAR, _FAR, _WIDEST = 4, 40, 5
_FEWEST = 2 * _NEAR + _WIDEST
#: TECU: the most that a frozen value changes, by rounding. And the fewest steps in a frozen run.
_STILL, _SHORTEST_RUN = 1e-6, 3
#: TECU: a frozen run that strays less than this changes no density that matters.
_HARMLESS = 0.05
#: At an end the rate is extrapolated, and so many times as uncertain.
_AT_AN_END = 4.0
#: km: below the first is no ionosphere, and real TEC is often wild. Up to the second is sporadic E.
FLOOR, _E_TOP = 80.0, 135.0


@jit_lean
def _lowest_judged(altitude: Array) -> int:
    """The first step that reaches above `FLOOR`."""
    above = first_above(altitude, FLOOR)
    return above - 1 if above else 0


@jit_lean_fast
def _departures(clock: Array, tec: Array, floor: int, out: Array) -> int:
    """Fill `out` with each step's TEC less that at its neighbours' rate.

    Returns the end of the steps that may be faults: 0 if none from `floor` up may be.
    """
    steps, odd = len(tec) - 1, -1
    rate, inner = out[len(tec) :], out[1:]
    for i in range(steps):
        rate[i] = (tec[i + 1] - tec[i]) / (clock[i + 1] - clock[i])
    for i in range(steps - 2):
        inner[i] = (rate[i + 1] - 0.5 * (rate[i] + rate[i + 2])) * (clock[i + 2] - clock[i + 1])
    out[0], out[steps - 1] = 2 * out[1], 2 * out[steps - 2]
    judged = out[floor:steps]
    for i in range(len(judged)):
        here = i if abs(judged[i]) > _LEAST / 2 else -1
        odd = here if here > odd else odd
    return floor + odd + 1 if odd >= 0 else 0


@jit_lean_fast
def _fit_rate(clock: Array, tec: Array, first: int, end: int) -> tuple[float, float, float, float]:
    """The rate as a + b t + c t^2, t from `clock[first]`, and its scatter: a, b, c, scatter.

    It is fitted to the steps on either side of `first:end`.
    """
    low, high, steps = first - _NEAR, end + _NEAR, len(tec) - 1
    # What one side lacks comes from the other.
    low += -low if low < 0 else steps - high if high > steps else 0
    n, origin, one = 2.0 * _NEAR, clock[first], np.uint64(1)
    t1 = t2 = t3 = t4 = y0 = y1 = y2 = yy = 0.0
    for k in range(2 * _NEAR):
        i = np.uint64(low + k + (end - first) * (low + k >= first))
        before, after = clock[i], clock[i + one]
        t, y = 0.5 * (before + after) - origin, (tec[i + one] - tec[i]) / (after - before)
        t1, t2, t3, t4 = t1 + t, t2 + t * t, t3 + t * t * t, t4 + t * t * t * t
        y0, y1, y2, yy = y0 + y, y1 + y * t, y2 + y * t * t, yy + y * y
    p, q, r = t2 - t1 * t1 / n, t3 - t1 * t2 / n, t4 - t2 * t2 / n
    u, v = y1 - t1 * y0 / n, y2 - t2 * y0 / n
    b, c = (u * r - v * q) / (p * r - q * q), (v * p - u * q) / (p * r - q * q)
    left = yy - y0 * y0 / n - b * u - c * v
    return (y0 - b * t1 - c * t2) / n, b, c, math.sqrt(abs(left) / (n - 3))


@jit_lean
def _excess(
    clock: Array, tec: Array, first: int, i: int, fit: tuple[float, float, float, float]
) -> float:
    """The TEC of step `i` beyond the rate that was fitted at `first`."""
    t = 0.5 * (clock[i] + clock[i + 1]) - clock[first]
    a, b, c, _ = fit
    return tec[i + 1] - tec[i] - (a + t * (b + t * c)) * (clock[i + 1] - clock[i])


@jit_lean
def _bridge(
    clock: Array, tec: Array, first: int, end: int, fit: tuple[float, float, float, float]
) -> None:
    """Give the steps `first:end` the fitted rate. The samples above them stay."""
    for i in range(end - 1, first - 1, -1):
        excess = _excess(clock, tec, first, i, fit)
        for k in range(i + 1):
            tec[k] += excess


@jit_lean
def _thaw(clock: Array, tec: Array, floor: int) -> tuple[int, int, float]:
    """Fill each frozen run from its two ends. Returns what `mend_tec` does."""
    flags, steps, end, at, largest = 0, len(tec) - 1, 0, -1, 0.0
    while end < steps:
        start = end
        while end < steps and abs(tec[end + 1] - tec[end]) <= _STILL:
            end += 1
        end += 1
        if end - 1 - start < _SHORTEST_RUN or end <= floor:
            continue
        # Either end may be the one at which the TEC catches up.
        first, last = max(start - 1, 0), min(end, steps)
        if steps - (last - first) < 2 * _NEAR:
            return _FOUND | _UNMENDED, first, 0.0
        fit = _fit_rate(clock, tec, first, last)
        drift, worst, digit = 0.0, 0.0, _LEAST / 4
        for i in range(first, last):
            drift += _excess(clock, tec, first, i, fit)
            worst = drift if abs(drift) > abs(worst) else worst
        for i in range(steps):
            if _STILL < abs(tec[i + 1] - tec[i]) < digit:
                digit = abs(tec[i + 1] - tec[i])
        if abs(worst) < 4 * digit + _HARMLESS:  # TEC that hardly changes, written with few digits.
            continue
        if abs(worst) > abs(largest):
            at, largest = (first + last) // 2, worst
        inner = first > 0 and last < steps
        sure = inner and last - first <= 2 * _NEAR and abs(drift) < _WELL_MENDED
        flags |= _FOUND if sure else _FOUND | _UNMENDED
        if inner:
            _bridge(clock, tec, first, last, fit)
            # What the rate leaves unexplained is spread over the run, so that both ends stay.
            for k in range(last):
                share = (clock[k] - clock[first]) / (clock[last] - clock[first]) * (k > first)
                tec[k] -= drift * (1 - share * share * (3 - 2 * share))
    return flags, at, largest


@jit_lean
def _mend_steps(clock: Array, altitude: Array, tec: Array, work: Array) -> tuple[int, int, float]:
    """`mend_tec` for slips and wild samples alone."""
    steps, floor = len(tec) - 1, _lowest_judged(altitude)
    flags, at, largest = 0, -1, 0.0
    odd_to = _departures(clock, tec, floor, work) if steps >= _FEWEST else 0
    departure, layers_to = work[:steps], first_above(altitude, _E_TOP)
    # Suspects are named only once the faults beside them are gone.
    suspected = False
    for turn in range(2):
        mending = turn == 0
        if not (mending or suspected or flags):
            break
        for first in range(floor, odd_to):
            # A wave leaves the fitted rate too, but not abruptly. Two faults in a row can hide
            # from each other, but not from the step before them.
            onset = abs(departure[first])
            if first and 2 * abs(departure[first - 1]) > onset:
                onset = 2 * abs(departure[first - 1])
            if not onset > (_LEAST / 2 if mending else 0.4 * _SUSPECT):
                continue
            layered = first < layers_to
            widest = _WIDEST if mending and not layered else 1
            for end in range(first + 1, first + widest + 1):
                if end > steps:
                    break
                ending = abs(departure[end - 1])
                if first + 1 < end < steps and 2 * abs(departure[end]) > ending:
                    ending = 2 * abs(departure[end])
                # Most are as rough as their neighbours, and not worth a fit.
                beside = abs(departure[first - 2]) if first > 2 else 0.0
                beside += abs(departure[end + 1]) if end + 2 < steps else 0.0
                if not (ending > _LEAST / 2 and beside < 1.5 * onset and beside < 1.5 * ending):
                    continue
                fit = _fit_rate(clock, tec, first, end)
                jump = _excess(clock, tec, first, first, fit)
                size = abs(_excess(clock, tec, first, end - 1, fit))
                size = size if size < abs(jump) else abs(jump)
                _, _, _, scatter = fit
                scatter *= abs(clock[first + 1] - clock[first])
                if first == 0 or end == steps:
                    scatter *= _AT_AN_END
                least, times = (_LEAST, _TO_MEND) if mending else (_SUSPECT, _TO_SUSPECT)
                if layered:
                    times = _TO_MEND_LAYER if jump < 0 else _TO_MEND
                abrupt = onset > 0.4 * size and ending > 0.4 * size
                suspected |= abrupt and end == first + 1 and size > _SUSPECT
                if not (abrupt and size > least and size > times * scatter):
                    continue
                # A few neighbours alone would now and then agree by chance: most must, far around.
                votes, quiet = 0, size / (times if layered else _TO_MEND)
                for i in range(first - _FAR, end + _FAR):
                    if 0 <= i < first - 1 or end < i < steps:
                        votes += 1 if abs(departure[i]) < quiet else -1
                if votes <= 0:
                    continue
                for i in range(first, end):
                    jump = _excess(clock, tec, first, i, fit)
                    if abs(jump) > abs(largest):
                        at, largest = i, jump
                if mending:
                    _bridge(clock, tec, first, end, fit)
                    _departures(clock, tec, floor, work)
                    flags |= _FOUND
                if not mending or scatter > _WELL_MENDED:
                    flags |= _UNMENDED
                break
    return flags, at, largest


@jit_lean
def mend_tec(clock: Array, altitude: Array, tec: Array, work: Array) -> tuple[int, int, float]:
    """Mend `tec` in place, keeping its last value: the flags, the largest fault's step, its TEC.

    `clock` is anything that goes as time. `altitude` is that of the first samples, which are below
    the horizon; it may be shorter than `tec`. `work` is twice as long. Without a fault the step
    is -1.
    """
    if len(tec) <= _FEWEST:
        return 0, -1, 0.0
    frozen, run, drift = _thaw(clock, tec, _lowest_judged(altitude))
    slipped, step, jump = _mend_steps(clock, altitude, tec, work)
    if slipped and abs(jump) > abs(drift):
        return frozen | slipped, step, jump
    return frozen | slipped, run, drift


@jit_lean
def _mend_levels(
    offsets: Array,
    radius: Array,
    altitude: Array,
    orbit_radius: Array,
    tec: Array,
    mended: Array,
    work: Array,
    found: Array,
) -> None:
    """Mend a batch's calibrated levels into `mended`, unless that is empty, and fill `found`.

    Where there may be a frozen run the flags are -1, and the rest is left to the caller: such files
    are rare, so their kernel is seldom compiled.
    """
    for row in range(len(orbit_radius)):
        a, b = offsets[row], offsets[row + 1]
        levels, own, orbit, still = radius[a:b], tec[a:b], orbit_radius[row], 0
        # The ray's elevation is the clock, in which TEC is smooth up to the orbit.
        clock, copy = work[: b - a], mended[a:b] if len(mended) else work[b - a : 2 * (b - a)]
        for i in range(b - a):
            clock[i], copy[i] = math.sqrt(orbit - levels[i]), own[i]
        for i in range(b - a - 2):
            still += (abs(own[i + 1] - own[i]) <= _STILL) & (abs(own[i + 2] - own[i + 1]) <= _STILL)
        if still:
            found[0, row] = -1
            continue
        flags, step, size = _mend_steps(clock, altitude[a:b], copy, work[2 * (b - a) :])
        if flags:
            found[0, row], found[1, row], found[2, row] = flags, altitude[a + step], size


def _mend(rays: Rays, mended: Array) -> Array:
    """On (3, occultation): the flags, and the height and TEC of the largest fault."""
    work, found = np.empty(4 * np.diff(rays.offsets).max(initial=0)), np.zeros((3, len(rays)))
    levels = rays.offsets, rays.radius, rays.altitude, rays.orbit_radius, rays.tec
    _mend_levels(*levels, mended, work, found)
    for row in np.flatnonzero(found[0] < 0):
        own = slice(*rays.offsets[row : row + 2])
        clock, altitude = np.sqrt(rays.orbit_radius[row] - rays.radius[own]), rays.altitude[own]
        tec = mended[own] if len(mended) else rays.tec[own].copy()
        flags, step, size = mend_tec(clock, altitude, tec, work)
        found[:, row] = flags, altitude[step], size
    return found


def flag_slips(rays: Rays) -> Rays:
    """The same rays, with the faults that are still in their TEC flagged as unmended."""
    flags, height, size = _mend(rays, np.empty(0))
    larger = (flags > 0) & (np.isnan(rays.slip_height) | (abs(size) > abs(rays.slip_tec)))
    return replace(
        rays,
        quality=rays.quality | np.where(flags, flags.astype(int) | _UNMENDED, 0).astype(np.int16),
        slip_height=np.where(larger, height, rays.slip_height),
        slip_tec=np.where(larger, size, rays.slip_tec),
    )


def mended_tec(rays: Rays) -> Array:
    """The rays' TEC without the faults that are still in it, as an ionPrf file's are."""
    mended = np.empty(len(rays.tec))
    _mend(rays, mended)
    return mended
