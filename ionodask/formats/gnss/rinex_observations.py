"""RINEX 2, 3 and 4 observation files: one code and one phase of GPS L1 and L2."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionodask.core.errors import FormatError, import_extra
from ionodask.core.records import Array
from ionodask.formats.gnss import gnss_text as gnss

# For each signal, the RINEX 3 and RINEX 2 types that it may be taken from, the preferred first.
_TYPES = {
    "L1 code": ["C1W", "C1P", "C1Y", "P1", "C1C", "C1"],
    "L1 phase": ["L1C", "L1W", "L1P", "L1Y", "L1"],
    "L2 code": ["C2W", "C2P", "C2Y", "C2D", "P2", "C2L", "C2X", "C2S", "C2C", "C2"],
    "L2 phase": ["L2W", "L2P", "L2Y", "L2D", "L2L", "L2X", "L2S", "L2C", "L2"],
}
#: A preferred type is passed over when it has less than this share of another's values.
_COMPLETE = 0.95
_FIELD = 16
_SITE_LABELS = ("ANT # / TYPE", "APPROX POSITION XYZ", "ANTENNA: DELTA H/E/N")

#: An epoch, a PRN, the satellite's fields, and the type of each.
_Record = tuple[float, int, str, tuple[str, ...]]


@dataclass(frozen=True)
class Observations:
    """A row for each epoch and satellite."""

    marker: str
    site: dict[str, str]  # the header's lines on the antenna and its place, by label
    codes: tuple[str, str]  # P1 or C1, and P2 or C2
    time: Array
    prn: Array
    values: Array  # L1 code (m), L1 phase (cycles), L2 code, L2 phase; 0 where missing
    lock: Array  # the loss-of-lock indicator of each value

    @property
    def antenna(self) -> str:
        """The antenna's model and radome."""
        return self.site.get("ANT # / TYPE", "")[20:40].strip()


def code_name(rinex_type: str) -> str | None:
    """The name that a code's bias goes by: P1, C1, P2 or C2."""
    if rinex_type not in _TYPES["L1 code"] + _TYPES["L2 code"]:
        return None
    precise = rinex_type[0] == "P" or rinex_type[2:] in ("W", "P", "Y", "D")
    return ("P" if precise else "C") + rinex_type[1]


def expand_hatanaka(text: str) -> str:
    """The RINEX file that a Compact RINEX file holds."""
    hatanaka = import_extra("hatanaka", "positioning")
    # Empty lines at the end may be data, or an editor's.
    for content in dict.fromkeys([text, text.rstrip() + "\n"]):
        try:
            with warnings.catch_warnings(action="ignore"):
                return str(hatanaka.crx2rnx(content.encode("ascii", "replace")), "latin-1")
        except hatanaka.HatanakaException as error:
            cause = " ".join(str(error).split())[:100]
    raise FormatError(f"cut-off or corrupt Hatanaka compression ({cause})")


@gnss.reader
def read_observations(lines: list[str]) -> Observations:
    """The GPS observations of a file's text."""
    header, body = gnss.split_header(lines)
    clock = header.get("TIME OF FIRST OBS", [""])[0][48:51].strip()
    if clock not in ("", "GPS", "GAL", "QZS"):
        raise FormatError(f"its epochs are in {clock} time, not GPS time")
    modern = float(header.get("RINEX VERSION / TYPE", [""])[0][:9]) >= 3
    records = list((_records_3 if modern else _records_2)(body, _types(header)))
    if not records:
        raise FormatError("it has no GPS observations")
    names, values, lock = zip(*(_signal(records, signal) for signal in _TYPES), strict=True)
    return Observations(
        marker=header.get("MARKER NAME", [""])[0].strip(),
        site={label: header[label][0] for label in _SITE_LABELS if label in header},
        codes=(str(code_name(names[0])), str(code_name(names[2]))),
        time=np.array([record[0] for record in records]),
        prn=np.array([record[1] for record in records]),
        values=np.stack(values, axis=1),
        lock=np.stack(lock, axis=1),
    )


def _types(header: dict[str, list[str]]) -> tuple[str, ...]:
    types = [name for line in header.get("# / TYPES OF OBSERV", []) for name in line[6:].split()]
    system = ""
    for line in header.get("SYS / # / OBS TYPES", []):
        system = line[0].strip() or system
        if system == "G":
            types += line[6:].split()
    return tuple(types)


def _after_event(lines: list[str], types: tuple[str, ...]) -> tuple[str, ...]:
    """Header lines inside the data, as in spliced files, may change the types."""
    header, _ = gnss.split_header([*lines, gnss.labelled("", "END OF HEADER")])
    return _types(header) or types


def _block(lines: list[str], first: int, count: int) -> list[str]:
    if count < 0 or first + count > len(lines):
        raise FormatError("cut off inside its last epoch")
    return lines[first : first + count]


def _records_3(lines: list[str], types: tuple[str, ...]) -> Iterator[_Record]:
    at = 0
    while at < len(lines):
        line, at = lines[at], at + 1
        if not line.strip():
            continue
        if line[0] != ">":
            raise ValueError(f"{line[:30].strip()!r} stands where an epoch should")
        flag, block = int(line[31]), _block(lines, at, int(line[32:35]))
        at += len(block)
        if flag <= 1:
            time = gnss.parse_epoch(line[1:29].split())
            for row in block:
                if prn := gnss.gps_number(row):
                    yield time, prn, row[3:], types
        elif flag <= 5:
            types = _after_event(block, types)


def _records_2(lines: list[str], types: tuple[str, ...]) -> Iterator[_Record]:
    # The last satellite's last lines are empty when it lacks their types.
    lines = lines + [""] * ((len(types) - 1) // 5)
    at = 0
    while at < len(lines):
        line = lines[at]
        if not line.strip():
            at += 1
            continue
        flag, count = int(line[28].strip() or 0), int(line[29:32])
        if 2 <= flag <= 5:
            types = _after_event(_block(lines, at + 1, count), types)
            at += 1 + count
            continue
        listing = _block(lines, at, max(1, -(-count // 12)))
        satellites = "".join(row[32:68].ljust(36) for row in listing)
        height = -(-len(types) // 5)
        block = _block(lines, at + len(listing), count * height)
        at += len(listing) + len(block)
        if flag <= 1:
            time = gnss.parse_epoch(line[:26].split())
            for index in range(count):
                if prn := gnss.gps_number(satellites[3 * index : 3 * index + 3]):
                    rows = block[index * height : (index + 1) * height]
                    yield time, prn, "".join(row[:80].ljust(80) for row in rows), types


def _signal(records: list[_Record], signal: str) -> tuple[str, Array, Array]:
    """The type that a signal is taken from, with its values and loss-of-lock indicators."""
    layouts = {record[3] for record in records}
    fields = {}
    for name in _TYPES[signal]:
        starts = {types: _FIELD * types.index(name) for types in layouts if name in types}
        if starts:
            fields[name] = [
                row[starts[types] : starts[types] + 15] if types in starts else ""
                for _, _, row, types in records
            ]
    values = {
        name: np.array([float(field[:14].strip() or 0) for field in column])
        for name, column in fields.items()
    }
    most = max(map(np.count_nonzero, values.values()), default=0)
    if not most:
        raise FormatError(f"it has no GPS {signal}, which the reference position needs")
    name = next(name for name in values if np.count_nonzero(values[name]) >= _COMPLETE * most)
    if not (np.abs(values[name]) < 1e10).all():
        raise ValueError(f"a value of {name} is out of range")
    return name, values[name], np.array([int(field[14:].strip() or 0) for field in fields[name]])


def write_observations(observations: Observations) -> str:
    """RINEX 3 text. The rows must be in order of time; every code is labelled as a P code."""
    lines = [
        gnss.labelled(f"{'3.03':>9}{'':11}{'OBSERVATION DATA':20}G", "RINEX VERSION / TYPE"),
        gnss.labelled(observations.marker, "MARKER NAME"),
        *(gnss.labelled(content, label) for label, content in observations.site.items()),
        gnss.labelled("G    4 C1W L1W C2W L2W", "SYS / # / OBS TYPES"),
        gnss.labelled("", "END OF HEADER"),
    ]
    columns = (observations.prn.tolist(), observations.values.tolist(), observations.lock.tolist())
    rows = [
        f"G{prn:02}"
        + "".join(
            f"{value:14.3f}{lost or ' '} " if value else " " * _FIELD
            for value, lost in zip(values, lock, strict=True)
        )
        for prn, values, lock in zip(*columns, strict=True)
    ]
    epochs = np.unique(observations.time, return_index=True, return_counts=True)
    for time, first, count in zip(*epochs, strict=True):
        lines.append(f"> {gnss.format_epoch(time, '11.7f')}  0{count:3}")
        lines += rows[first : first + count]
    return "\n".join(lines) + "\n"
