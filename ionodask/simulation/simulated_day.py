"""One simulated day, written as files: the simulator's unit of work."""

import io
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from isal import igzip

from ionodask.core.codes import Calibration
from ionodask.core.records import Array
from ionodask.fields.ionosphere import Ionosphere
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.output import replacing
from ionodask.physics.solar_flux import typical_flux
from ionodask.physics.time import to_seconds
from ionodask.simulation.arc_calibration import calibrate, has_auxiliary_arc
from ionodask.simulation.climates import CLIMATES
from ionodask.simulation.constellations import Constellation, receivers
from ionodask.simulation.events import Track, find_events, follow
from ionodask.simulation.flown_model import FlownModel
from ionodask.simulation.instruments import insitu_file, ionosonde_files
from ionodask.simulation.network import ground_maps
from ionodask.simulation.observe import (
    level_samples,
    levels_at,
    tec_below_orbit,
    tec_to_transmitter,
)
from ionodask.simulation.profile_files import classic_density, ionprf_file
from ionodask.simulation.random_weather import weather_table
from ionodask.simulation.raw_files import ionphs_file, podtec_file
from ionodask.simulation.receiver_faults import FAULTS, draw_faults
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere
from ionodask.simulation.structures import STRUCTURES
from ionodask.simulation.truth_writer import planted_structures, true_values

ARCHIVES = ("ionPrf", "ionPhs", "podTec")
KINDS = (*ARCHIVES, "maps", "ionosondes", "insitu")
FEATURES = (*STRUCTURES, "calibration", *FAULTS)

#: km: where the signal is lost in the neutral atmosphere.
_BOTTOMS = (60.0, 85.0)
#: The share of occultations that are calibrated from one arc although they have two.
_ONE_ARC = 0.1
# Random numbers are drawn by purpose, so that leaving out one kind of file changes no other.
_CHOICE, _OCCULTATION, _IONOSONDES, _INSITU, _FAULTS, _ARCS = range(10, 16)


@dataclass(frozen=True)
class Scenario:
    """`simulate`'s options, checked."""

    constellation: Constellation
    occultations: int
    ionosphere: str
    flux: float | None
    weather: float
    noise: float
    kinds: tuple[str, ...]
    seed: int
    features: tuple[str, ...] = ()
    #: What `ionosphere` names, if that is not one of `CLIMATES`.
    model: Ionosphere | None = None

    @property
    def has_occultations(self) -> bool:
        """Whether any kind of occultation file is wanted."""
        return any(kind in ARCHIVES for kind in self.kinds)

    def ionosphere_on(self, day: np.datetime64) -> SimulatedIonosphere:
        """The truth."""
        midnight = float(to_seconds(day))
        structures = tuple(name for name in STRUCTURES if name in self.features)
        if self.model is not None:
            none = np.zeros(0)
            return FlownModel(midnight, none, none, structures, self.seed, model=self.model)
        climate = CLIMATES[self.ionosphere](day, self.flux or typical_flux(day))
        weather = weather_table(self.seed, midnight, self.weather)
        return SimulatedIonosphere(midnight, climate, weather, structures, self.seed)

    def generator(self, purpose: int, *key: float) -> np.random.Generator:
        """The same random numbers for the same seed, purpose and key."""
        return np.random.default_rng([self.seed, purpose, *map(int, key)])


def simulate_day(day: np.datetime64, scenario: Scenario, out: Path) -> dict[str, Array]:
    """Write the day's files under `out`, and return its rows of the truth."""
    ionosphere = scenario.ionosphere_on(day)
    date = day.astype("datetime64[D]").item()
    files: dict[str, bytes] = {}
    if "maps" in scenario.kinds and (maps := ground_maps(ionosphere, scenario.seed)):
        files[f"simg{date:%j0.%y}i"] = write_ionex(maps, exponent=-1, comments=["Simulated maps"])
    if "ionosondes" in scenario.kinds:
        generator = scenario.generator(_IONOSONDES, ionosphere.midnight)
        for code, text in ionosonde_files(ionosphere, generator).items():
            files[f"ionosondes/{code}_{date:%Y_%j}.txt"] = text.encode()
    if "insitu" in scenario.kinds:
        text = insitu_file(ionosphere, scenario.generator(_INSITU, ionosphere.midnight))
        files[f"insitu/PLP_sim_{date:%Y_%j}.dat"] = text.encode()
    for name, content in files.items():
        with replacing(out / name) as path:
            path.write_bytes(content)
    if not scenario.has_occultations:
        return {}

    rows = []
    with ExitStack() as stack:
        tarballs = {
            kind: stack.enter_context(_tarball(out / f"{kind}_sim_{date:%Y_%j}.tar.gz"))
            for kind in ARCHIVES
            if kind in scenario.kinds
        }
        for track, generator in _tracks(scenario, ionosphere):
            truth, members = _occultation(track, ionosphere, scenario, generator)
            rows.append({"id": np.array(track.stamp, object), **truth})
            for kind, (name, content) in members.items():
                member = tarfile.TarInfo(name)
                member.size, member.mtime = len(content), int(track.seconds[0])
                tarballs[kind].addfile(member, io.BytesIO(content))
    return {name: np.stack([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def _tracks(
    scenario: Scenario, ionosphere: SimulatedIonosphere
) -> Iterator[tuple[Track, np.random.Generator]]:
    orbits, midnight = receivers(scenario.constellation), ionosphere.midnight
    first, last = ionosphere.spans.T
    events = [
        event
        for event in find_events(orbits, midnight)
        if ((first <= event.first) & (event.last <= last)).any()
    ]
    order = scenario.generator(_CHOICE, midnight).permutation(len(events))
    for index in np.sort(order[: scenario.occultations]):
        event, generator = events[index], scenario.generator(_OCCULTATION, midnight, index)
        yield follow(event, orbits[event.receiver], generator.uniform(*_BOTTOMS)), generator


def _occultation(
    track: Track,
    ionosphere: SimulatedIonosphere,
    scenario: Scenario,
    generator: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, tuple[str, bytes]]]:
    """An occultation's truth, and its file of each kind."""
    noise = generator.normal(0, scenario.noise, len(track.seconds))
    key = track.seconds[0], track.event.receiver, track.event.transmitter
    faults = draw_faults(track, scenario.features, scenario.generator(_FAULTS, *key))
    at, how = level_samples(track), Calibration.auxiliary_arc
    if {"ionPhs", "podTec"} & set(scenario.kinds) or {"calibration", *FAULTS} & set(
        scenario.features
    ):
        clean = tec_to_transmitter(track, ionosphere) + noise
        tec = faults.spoil(clean)
    if "calibration" in scenario.features:
        if not has_auxiliary_arc(track) or scenario.generator(_ARCS, *key).random() < _ONE_ARC:
            how = Calibration.one_arc
        calibrated = calibrate(track, tec, how)[at]
    else:
        calibrated = tec_below_orbit(track, ionosphere, at) + noise[at]
        if faults.truth:
            calibrated += calibrate(track, tec - clean, how)[at]
    every, seen = levels_at(track, at, calibrated), faults.recorded[at]
    levels = levels_at(track, at[seen], calibrated[seen])
    classic = classic_density(track, levels)
    track_seen = track.only(faults.recorded)
    members = {}
    if "ionPrf" in scenario.kinds:
        members["ionPrf"] = ionprf_file(track, levels, classic, how)
    writers = {"ionPhs": ionphs_file, "podTec": podtec_file}
    for (kind, write), own in zip(writers.items(), generator.spawn(2), strict=True):
        if kind in scenario.kinds:
            members[kind] = write(track_seen, tec[faults.recorded], own)
    planted = faults.truth | planted_structures(track, at, ionosphere)
    if "calibration" in scenario.features:
        planted["calibration"] = how
    truth = true_values(every, np.interp(every.radius, levels.radius, classic), ionosphere)
    return truth | {name: np.array(value, np.float32) for name, value in planted.items()}, members


@contextmanager
def _tarball(path: Path) -> Iterator[tarfile.TarFile]:
    with (
        replacing(path) as partial,
        partial.open("wb") as file,
        igzip.IGzipFile("", "wb", fileobj=file, mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w|", bufsize=1 << 16) as tarball,
    ):
        yield tarball
