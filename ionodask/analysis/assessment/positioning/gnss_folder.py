"""What each file of a `--gnss` folder is, told by its content, and which times it covers."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.formats.containers.compression import read_file
from ionodask.formats.gnss.antennas import read_antennas
from ionodask.formats.gnss.biases import read_biases
from ionodask.formats.gnss.clocks import read_clocks
from ionodask.formats.gnss.gnss_text import number
from ionodask.formats.gnss.navigation import read_navigation
from ionodask.formats.gnss.rinex_observations import (
    Observations,
    expand_hatanaka,
    read_observations,
)
from ionodask.formats.gnss.sp3_orbits import read_orbits
from ionodask.physics.time import DAY

#: An ephemeris serves this long either side of its time.
_EPHEMERIS_REACH = 7200.0

_READERS: dict[str, Callable[[str], Any]] = {
    "observation": read_observations,
    "navigation": read_navigation,
    "orbit": read_orbits,
    "clock": read_clocks,
    "bias": read_biases,
    "antenna": read_antennas,
}
_RINEX_KINDS = {"O": "observation", "N": "navigation", "C": "clock"}


@dataclass(frozen=True)
class GnssFile:
    """One file, without its data."""

    path: Path
    kind: str  # a key of `_READERS`; or "map", "other" or "unreadable"
    start: float = -math.inf
    end: float = math.inf
    #: The station, the analysis centre, or why the file is unreadable.
    label: str = ""
    #: An observation file's two codes; a bias file's pairs of codes; "klobuchar"; "satellites";
    #: an antenna file's receiver models.
    holds: frozenset[Any] = frozenset()
    #: Of an observation file: its first and last epoch on each day, its antenna and its place.
    days: dict[float, tuple[float, float]] = field(default_factory=dict)
    antenna: str = ""
    position: tuple[float, ...] = ()

    def read(self) -> Any:
        """The file's data, as its kind's reader gives it."""
        try:
            return _parse(self.kind, _text(self.path))
        except FormatError as error:
            raise IonodaskError(f"{self.path}: {error}") from None


def survey(folder: Path) -> list[GnssFile]:
    """Read every file under `folder`, and say which of them will not be used."""
    if not folder.is_dir():
        raise IonodaskError(f"{folder}: {'not a' if folder.exists() else 'no such'} folder")
    paths = sorted(
        path
        for path in folder.absolute().rglob("*")
        if not path.is_dir()
        and not any(p.startswith(".") for p in path.relative_to(folder.absolute()).parts)
    )
    files = list(run_tasks(describe, paths, label="Reading GNSS files"))
    for file in files:
        if file.kind == "unreadable":
            log.warning("%s is not used: %s", file.path, file.label)
    if others := [file.path.name for file in files if file.kind == "other"]:
        log.warning("not used, being no GPS file of a known kind: %s", some(others))
    return files


def some(names: Iterable[str], limit: int = 5) -> str:
    """The first few names of a list that may be long."""
    names = list(names)
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def describe(path: Path) -> GnssFile:
    """Read one file whole, so that a damaged one is found before RTKLIB meets it."""
    try:
        text = _text(path)
        kind = _kind(text)
        if kind not in _READERS:
            return GnssFile(path, kind)
        return _summary(path, kind, _parse(kind, text))
    except FormatError as error:
        return GnssFile(path, "unreadable", label=str(error))


def _text(path: Path) -> str:
    if not path.is_file():
        raise FormatError("it is a broken link, or not a regular file")
    text = decode_text(read_file(path)).lstrip("\n")
    if not text.strip():
        raise FormatError("it is empty")
    return text


def _kind(text: str) -> str:
    head = text[:600].upper()
    first = head.partition("\n")[0]
    if "CRINEX VERS" in first:
        return "observation"
    if "RINEX VERSION / TYPE" in first:
        letter = first[9:].lstrip()[0]
        foreign = letter != "C" and first[40:41] not in "GM "
        return "other" if foreign else _RINEX_KINDS.get(letter, "other")
    if first.startswith("#") and "\n## " in head:
        return "orbit"
    if first.startswith("%=BIA") or ("DIFFERENTIAL (" in head and "CODE BIASES" in head):
        return "bias"
    if "ANTEX VERSION" in first:
        return "antenna"
    return "map" if "IONEX VERSION" in first else "other"


def _parse(kind: str, text: str) -> Any:
    return _READERS[kind](expand_hatanaka(text) if "CRINEX VERS" in text[:80] else text)


def _summary(path: Path, kind: str, data: Any) -> GnssFile:
    match kind:
        case "observation":
            return _observation_summary(path, data)
        case "navigation":
            times = [time for time, _ in data.ephemerides]
            holds = frozenset(["klobuchar"] if data.klobuchar else [])
            first, last = min(times) - _EPHEMERIS_REACH, max(times) + _EPHEMERIS_REACH
            return GnssFile(path, kind, first, last, holds=holds)
        case "orbit":
            return GnssFile(path, kind, min(data.epochs), max(data.epochs), data.agency)
        case "clock":
            return GnssFile(path, kind, min(data.offsets)[0], max(data.offsets)[0], data.agency)
        case "bias":
            first, last = min(bias.start for bias in data), max(bias.end for bias in data)
            return GnssFile(path, kind, first, last, holds=frozenset(bias.codes for bias in data))
        case _:
            models = [model for model, _ in data.receivers]
            return GnssFile(
                path, kind, holds=frozenset(models + ["satellites"] * bool(data.satellites))
            )


def _observation_summary(path: Path, data: Observations) -> GnssFile:
    epochs = np.unique(data.time)
    midnights = epochs // DAY * DAY
    days = {
        float(day): (float(epochs[midnights == day][0]), float(epochs[midnights == day][-1]))
        for day in np.unique(midnights)
    }
    place = data.site.get("APPROX POSITION XYZ", "")
    try:
        position = tuple(number(place[at : at + 14]) for at in (0, 14, 28))
    except ValueError:
        position = ()
    # A marker is named by its four-character code, by the nine-character one, or freely.
    marker = data.marker if data.marker.lower() != "unknown" else ""
    coded = len(marker) == 9 and marker[4:6].isdigit()
    return GnssFile(
        path,
        "observation",
        float(epochs[0]),
        float(epochs[-1]),
        label=(marker[:4] if coded else marker or path.name[:4]).upper(),
        holds=frozenset(data.codes),
        days=days,
        antenna=data.antenna,
        position=position if any(position) else (),
    )
