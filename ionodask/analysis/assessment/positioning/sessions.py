"""One station's day and the files that it needs; whatever is missing is named here."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ionodask.analysis.assessment.positioning.gnss_folder import GnssFile, some
from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.formats.gnss.antennas import model_and_radome
from ionodask.formats.gnss.gnss_text import calendar
from ionodask.physics.time import DAY

#: How far RTKLIB extrapolates an orbit or a clock.
REACH = 900.0
#: Orbits this far beyond a session steady the interpolation at its ends.
_ORBIT_MARGIN = 3 * 3600.0
#: Less than this on a day is a daily file's overhang, and too short for a reference position.
_SHORTEST = 900.0
#: Metres between the header positions of two files that cannot be of one station.
_ELSEWHERE = 1000.0


@dataclass(frozen=True)
class Session:
    """One station's observations of one GPS day."""

    station: str
    start: float
    end: float  # the last epoch
    files: tuple[GnssFile, ...]  # of each kind, the preferred first

    def of_kind(self, kind: str) -> list[GnssFile]:
        return [file for file in self.files if file.kind == kind]

    @property
    def day(self) -> float:
        return self.start // DAY * DAY

    @property
    def date(self) -> str:
        return f"{calendar(self.start):%Y-%m-%d}"

    def __str__(self) -> str:
        return f"{self.station} on {self.date}"


def plan_sessions(folder: Path, files: list[GnssFile], start: float, end: float) -> list[Session]:
    """Every station's days between two times, by station and day."""
    kinds = defaultdict(list)
    for file in files:
        kinds[file.kind].append(file)
    unreadable = [f"{file.path.name} ({file.label})" for file in kinds["unreadable"]]
    hint = f"; unreadable there: {some(unreadable, 3)}" if unreadable else ""

    sessions, missing, notices = [], defaultdict(set), {}
    for bare in _observed(kinds["observation"], start, end):
        chosen, lacking = _products(bare, kinds)
        sessions.append(Session(bare.station, bare.start, bare.end, bare.files + tuple(chosen)))
        for what in lacking:
            missing[what].add(bare.date)
        notices.update(dict.fromkeys(_notices(sessions[-1])))
    if not sessions:
        dates = sorted({f"{calendar(d):%Y-%m-%d}" for f in kinds["observation"] for d in f.days})
        held = f" of 15 minutes or more in the range asked for (it has {some(dates)})"
        raise IonodaskError(f"{folder} has no RINEX observations{held if dates else ''}{hint}")
    if missing:
        wants = "; ".join(f"no {what} for {some(sorted(on), 3)}" for what, on in missing.items())
        raise IonodaskError(f"{folder} has {wants}{hint}")
    for notice in notices:
        log.warning("%s", notice)
    return sessions


def _observed(files: list[GnssFile], start: float, end: float) -> list[Session]:
    """Sessions that have only their observations."""
    parts = defaultdict(list)
    for file in files:
        for day, (first, last) in file.days.items():
            if first < end and last >= start:
                parts[file.label, day].append((max(first, start), min(last, end - 1e-3), file))
    sessions = []
    for (station, _), spans in sorted(parts.items()):
        spans.sort(key=lambda span: span[0] - span[1])
        first, last = min(span[0] for span in spans), max(span[1] for span in spans)
        session = Session(station, first, last, tuple(span[2] for span in spans))
        _check_one_place(session)
        if last - first >= _SHORTEST - 60:
            sessions.append(session)
        elif any(len(file.days) == 1 for file in session.files):
            log.warning("%s is left out: it has less than 15 minutes of observations", session)
    return sessions


def _check_one_place(session: Session) -> None:
    placed = [file for file in session.files if file.position]
    for file in placed[1:]:
        if math.dist(file.position, placed[0].position) > _ELSEWHERE:
            raise IonodaskError(
                f"{placed[0].path} and {file.path} both name the marker {session.station}, "
                "but are of different places: give each its own MARKER NAME"
            )


def _products(
    session: Session, kinds: dict[str, list[GnssFile]]
) -> tuple[list[GnssFile], list[str]]:
    """The products for a session, and a description of each one that is lacking."""
    start, end = session.start, session.end
    orbits, clocks = _orbits_and_clocks(kinds["orbit"], kinds["clock"], start, end)
    navigation = _cover(kinds["navigation"], start, end)
    klobuchar = _cover([f for f in kinds["navigation"] if f.holds], start, end)
    biases = sorted(
        (f for f in kinds["bias"] if f.start <= (start + end) / 2 < f.end),
        key=lambda file: file.end - file.start,
    )
    linked = linked_codes(pair for file in biases for pair in file.holds)
    codes = {code for file in session.files for code in file.holds}
    model = model_and_radome(session.files[0].antenna)[0]
    satellites = [file for file in kinds["antenna"] if "satellites" in file.holds]
    receivers = [file for file in kinds["antenna"] if model in file.holds]
    found = {
        "orbit file (SP3)": orbits,
        "clock file (RINEX CLK)": clocks,
        "GPS navigation file (RINEX)": navigation,
        "navigation file with Klobuchar coefficients": klobuchar or not navigation,
        "P1-P2 bias file (DCB or Bias-SINEX)": "P2" in linked,
        "P1-C1 bias file (DCB or Bias-SINEX)": "C1" in linked or "C1" not in codes,
        "P2-C2 bias file (DCB or Bias-SINEX)": "C2" in linked or "C2" not in codes,
        "antenna file (ANTEX) with GPS satellites": satellites,
    }
    antennas = satellites[-1:] + [file for file in receivers[-1:] if file not in satellites[-1:]]
    chosen = orbits + clocks + klobuchar + biases + antennas
    return chosen, [what for what, present in found.items() if not present]


def linked_codes(pairs: Iterable[tuple[str, str]]) -> set[str]:
    """The codes whose bias from P1 follows from the biases between these pairs."""
    pairs, linked = list(pairs), {"P1"}
    for _ in range(3):
        linked.update(code for pair in pairs if linked & set(pair) for code in pair)
    return linked


def _orbits_and_clocks(
    orbits: list[GnssFile], clocks: list[GnssFile], start: float, end: float
) -> tuple[list[GnssFile], list[GnssFile]]:
    """One centre's orbits and one centre's clocks; the same centre's, where it has both."""
    orbit, clock = (
        {
            centre: cover
            for centre in sorted({file.label for file in files})
            if (cover := _cover([file for file in files if file.label == centre], start, end))
        }
        for files in (orbits, clocks)
    )
    pairs = [(first, second) for first in orbit for second in clock if _same(first, second)]
    first, second = pairs[0] if pairs else (next(iter(orbit), ""), next(iter(clock), ""))
    chosen = orbit.get(first, [])
    around = [
        file
        for file in orbits
        if chosen and file.label == first and file not in chosen
        if _overlap(file, start - _ORBIT_MARGIN, end + _ORBIT_MARGIN) > 0
    ]
    return chosen + around, clock.get(second, [])


def _same(orbit_agency: str, clock_centre: str) -> bool:
    """CODE signs its orbits as AIUB, and ESA as ESOC."""
    agency = {"AIUB": "COD", "ESOC": "ESA"}.get(orbit_agency, orbit_agency)
    return agency[:2] == clock_centre[:2]


def _overlap(file: GnssFile, start: float, end: float) -> float:
    return min(file.end, end) - max(file.start, start)


def _cover(files: list[GnssFile], start: float, end: float) -> list[GnssFile]:
    """The fewest files that together span two times, or none if they leave a gap."""
    files = [file for file in files if _overlap(file, start, end) > 0]
    chosen: list[GnssFile] = []
    reached = start
    while not chosen or reached + REACH < end:
        onward = [file for file in files if file.start <= reached + REACH and file.end > reached]
        if not onward:
            return []
        chosen.append(
            max(onward, key=lambda file: (min(file.end, end), _overlap(file, start, end)))
        )
        reached = chosen[-1].end
    return chosen


def _notices(session: Session) -> Iterable[str]:
    antenna = session.files[0].antenna
    model = model_and_radome(antenna)[0]
    if not any(model in file.holds for file in session.of_kind("antenna")):
        yield (
            f"{session.station}: no ANTEX file has its antenna ({' '.join(antenna.split())!r}), "
            "so positions are those of the antenna's phase centre"
        )
    for orbit in session.of_kind("orbit")[:1]:
        for clock in session.of_kind("clock")[:1]:
            if orbit.label and clock.label and not _same(orbit.label, clock.label):
                yield f"orbits of {orbit.label} are used with clocks of {clock.label}"
    for file in session.of_kind("bias"):
        if math.isinf(file.start) and math.isinf(file.end):
            yield f"{file.path.name} names no date, so its biases are taken to hold on any day"
