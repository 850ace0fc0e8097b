"""A session's files, rewritten so that every version of RTKLIB reads them alike.

Versions differ in which code biases they apply, so all are removed here and RTKLIB gets none.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ionodask.analysis.assessment.positioning.sessions import REACH, Session
from ionodask.core.records import Array
from ionodask.formats.gnss.antennas import model_and_radome, write_antennas
from ionodask.formats.gnss.biases import Bias
from ionodask.formats.gnss.clocks import Clocks, write_clocks
from ionodask.formats.gnss.navigation import Navigation, write_navigation
from ionodask.formats.gnss.rinex_observations import Observations, write_observations
from ionodask.formats.gnss.sp3_orbits import Orbits, write_orbits

# RTKLIB tells some files by their extension, and expands wild cards: it sees only these names.
OBSERVATION_FILES = {1: "single.obs", 2: "dual.obs"}  # by their number of frequencies
PRODUCT_FILES = ("broadcast.nav", "orbits.sp3", "clocks.clk")
ANTENNA_FILE = "antennas.atx"
MAP_FILE = "maps.00i"

_METRES_PER_NANOSECOND = 0.299792458
_GAMMA = (154 / 120) ** 2


@dataclass(frozen=True)
class Inputs:
    """What RTKLIB has to work with."""

    epochs: int
    #: At each epoch, how many satellites have this and everything before it.
    satellites: dict[str, Array]
    without_bias: set[int]  # the PRNs that are left out for that


def write_inputs(session: Session, folder: Path) -> Inputs:
    """Write everything but the maps."""
    middle = (session.start + session.end) / 2
    biases = [bias for file in session.of_kind("bias") for bias in file.read()]
    metres = code_biases([bias for bias in biases if bias.start <= middle < bias.end])
    observations = _observations(session, metres)
    navigation, orbits, clocks, antennas = (
        [file.read() for file in reversed(session.of_kind(kind))]
        for kind in ("navigation", "orbit", "clock", "antenna")
    )
    ephemerides = {key: value for each in navigation for key, value in each.ephemerides.items()}
    positions = {key: value for each in orbits for key, value in each.epochs.items()}
    offsets = {key: value for each in clocks for key, value in each.offsets.items()}
    model = model_and_radome(observations.antenna)[0]
    receivers = [lines for (name, _), lines in antennas[0].receivers.items() if name == model]
    texts = (
        # Given L2, RTKLIB finds cycle slips with it, as no single-frequency receiver could.
        write_observations(replace(observations, values=observations.values * [1, 1, 0, 0])),
        write_observations(observations),
        write_navigation(Navigation(navigation[-1].klobuchar, ephemerides)),
        write_orbits(Orbits(orbits[-1].agency, positions)),
        write_clocks(Clocks(clocks[-1].agency, offsets)),
        write_antennas(antennas[-1].satellites + receivers),
    )
    names = (*OBSERVATION_FILES.values(), *PRODUCT_FILES, ANTENNA_FILE)
    for name, text in zip(names, texts, strict=True):
        (folder / name).write_text(text, "ascii", "replace")

    epochs, epoch = np.unique(observations.time, return_inverse=True)
    needs = {
        "an L1 phase": observations.values[:, 1] != 0,
        "an L1 code and a bias for it": observations.values[:, 0] != 0,
        "an L2 code and phase": observations.values[:, 2:].all(axis=1),
        "a broadcast ephemeris": _near(observations, ephemerides, 7200),
        "a precise orbit": _near(observations, [(t, p) for t in positions for p in positions[t]]),
        "a precise clock": _near(observations, offsets),
    }
    usable = np.logical_and.accumulate(list(needs.values()))
    counts = [np.bincount(epoch, rows, len(epochs)) for rows in usable]
    unknown = np.isnan(sum(metres[code] for code in observations.codes))
    without_bias = set(observations.prn[unknown[observations.prn]].tolist())
    return Inputs(len(epochs), dict(zip(needs, counts, strict=True)), without_bias)


def _near(
    observations: Observations, records: Iterable[tuple[float, int]], reach: float = REACH
) -> Array:
    """Whether each row's satellite has one of these (time, PRN) within `reach` seconds."""
    known = np.sort([prn * 1e10 + time for time, prn in records])
    wanted = observations.prn * 1e10 + observations.time
    return np.searchsorted(known, wanted + reach, "right") > np.searchsorted(known, wanted - reach)


def _observations(session: Session, metres: dict[str, Array]) -> Observations:
    """The session's files as one, free of satellite code biases."""
    parts = [without_biases(file.read(), metres) for file in session.of_kind("observation")]
    time, prn, values, lock = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("time", "prn", "values", "lock")
    )
    _, rows = np.unique(np.round((time - session.day) * 1e3) * 64 + prn, return_index=True)
    rows = rows[(time[rows] >= session.start) & (time[rows] <= session.end)]
    return replace(parts[0], time=time[rows], prn=prn[rows], values=values[rows], lock=lock[rows])


def code_biases(biases: list[Bias]) -> dict[str, Array]:
    """Each code's bias in metres by PRN, NaN where unknown. Earlier entries take precedence.

    Precise clocks hold the ionosphere-free combination of P1 and P2, so that one's bias is zero.
    """
    from_p1 = {code: np.full(33, np.nan) for code in ("P1", "C1", "P2", "C2")}
    from_p1["P1"][:] = 0
    for _ in range(3):
        for bias in biases:
            if set(bias.codes) <= from_p1.keys():
                first, second = (from_p1[code] for code in bias.codes)
                if np.isnan(second[bias.prn]):
                    second[bias.prn] = first[bias.prn] - bias.nanoseconds
                elif np.isnan(first[bias.prn]):
                    first[bias.prn] = second[bias.prn] + bias.nanoseconds
    p1 = -from_p1["P2"] / (1 - _GAMMA)
    return {code: (p1 + values) * _METRES_PER_NANOSECOND for code, values in from_p1.items()}


def without_biases(observations: Observations, metres: dict[str, Array]) -> Observations:
    """A code whose bias is unknown becomes a missing one."""
    values = observations.values.copy()
    for column, code in zip((0, 2), observations.codes, strict=True):
        corrected = np.nan_to_num(values[:, column] - metres[code][observations.prn])
        values[:, column] = np.where(values[:, column] != 0, corrected, 0)
    return replace(observations, values=values)
