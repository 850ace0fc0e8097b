"""The runs of RTKLIB for one session, as tasks, and the likely cause when one fails."""

import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from ionodask.analysis.assessment import assessment_options as common
from ionodask.analysis.assessment.positioning import session_maps
from ionodask.analysis.assessment.positioning.rtklib import Engine, NoSolutionError
from ionodask.analysis.assessment.positioning.session_files import MAP_FILE, Inputs, write_inputs
from ionodask.analysis.assessment.positioning.sessions import Session
from ionodask.core.records import Array
from ionodask.mapping.daily_maps import maps_of_day
from ionodask.store.reader import Store

STATIC, IONOFREE, KLOBUCHAR, NO_RMS = "static", "ionofree", "klobuchar", "-norms"

_ECCENTRICITY_SQUARED = 0.00669438
_FEWEST_SATELLITES = 4


@dataclass(frozen=True)
class Job:
    """What all tasks share."""

    store: Store
    engine: Engine
    code_only: bool
    rms_offsets: dict[str, float]


@dataclass
class Outcome:
    """By correction: the epochs and positions of each run that worked, and why any other failed."""

    positions: dict[str, Array] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    without_bias: set[int] = field(default_factory=set)
    note: str = ""  # set where the maps have no RMS


def run_session(task: tuple[Session, str | None], job: Job) -> Outcome:
    """One product's runs; or with None, the reference position and the runs that need no maps."""
    session, product = task
    outcome = Outcome()
    with tempfile.TemporaryDirectory(prefix="ionodask-") as name:
        folder = Path(name)
        inputs = write_inputs(session, folder)
        outcome.without_bias = inputs.without_bias

        def attempt(correction: str, ionosphere: str, suspect: str = "") -> None:
            mode = (
                "ppp-static" if correction == STATIC else "single" if job.code_only else "ppp-kine"
            )
            try:
                found = job.engine.solve(folder, mode, ionosphere, inputs.epochs)
            except NoSolutionError as error:
                outcome.failures[correction] = str(error)
                return
            if len(found) >= max(session_maps.ENOUGH * inputs.epochs, 1):
                outcome.positions[correction] = found[-1:] if correction == STATIC else found
            else:
                single_ppp = mode == "ppp-kine" and ionosphere != "dual-freq"
                cause = suspect or _cause(inputs, job.engine, single_ppp and not len(found))
                outcome.failures[correction] = (
                    f"RTKLIB solved {len(found)} of {inputs.epochs} epochs; likely cause: {cause}"
                )

        if product is None:
            attempt(STATIC, "dual-freq")
            if not outcome.failures:
                attempt(IONOFREE, "dual-freq")
                attempt(KLOBUCHAR, "brdc")
            return outcome
        maps = maps_of_day(job.store, product, session.day, global_grid=True, rtklib=True)
        suspect = _map_gap(maps, session)
        offsets: dict[str, float | None] = {product + NO_RMS: None}
        if (maps["rms"] > 0).any(("latitude", "longitude")).mean() >= 0.5:
            offsets[product] = job.rms_offsets[product]
        else:
            outcome.note = common.UNWEIGHTED
        for correction, offset in offsets.items():
            (folder / MAP_FILE).write_bytes(session_maps.as_ionex(maps, offset))
            attempt(correction, "ionex-tec", suspect)
    return outcome


def _map_gap(maps: xr.Dataset, session: Session) -> str:
    """How the maps fall short of the station's sky, if they do."""
    position = next((file.position for file in session.files if file.position), None)
    if position is None:
        return "the maps have gaps" if maps["vtec"].isnull().any() else ""
    latitude, longitude = place_of(position)
    if (share := session_maps.share_over(maps, session, latitude, longitude)) < 0.9:
        return f"the maps have a value above the station for {share:.0%} of the time"
    around = [(latitude + north, longitude + east) for north in (-7, 7) for east in (-7, 7)]
    if min(session_maps.share_over(maps, session, *place) for place in around) < 0.9:
        return "the maps end too near the station to serve low satellites; try a hybrid map"
    return ""


def _cause(inputs: Inputs, engine: Engine, no_single_frequency_ppp: bool) -> str:
    if engine.program and no_single_frequency_ppp:
        return (
            f"{engine.program} cannot do single-frequency PPP, as RTKLIB 2.4.3 cannot: "
            "add --code-only, or leave out --rnx2rtkp"
        )
    for what, satellites in inputs.satellites.items():
        if (short := np.sum(satellites < _FEWEST_SATELLITES)) > 0.1 * inputs.epochs:
            return f"at {short} epochs fewer than four GPS satellites have {what}"
    return (
        f"too few satellites above the mask of {engine.mask:g} degrees, "
        "or observations that do not fit these orbits and clocks"
    )


def place_of(position: tuple[float, ...] | Array) -> tuple[float, float]:
    """The geodetic latitude and longitude, in degrees, of an Earth-fixed point near the ground."""
    x, y, z = position
    latitude = math.atan2(z, math.hypot(x, y) * (1 - _ECCENTRICITY_SQUARED))
    return math.degrees(latitude), math.degrees(math.atan2(y, x))
