"""RINEX 2, 3 and 4 navigation files: GPS ephemerides and the Klobuchar coefficients."""

from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.gnss import gnss_text as gnss

_WIDTH = 19
_LINES = 8
_GROUP_DELAY = 25


@dataclass(frozen=True)
class Navigation:
    """The broadcast message."""

    klobuchar: list[float] | None  # four alphas, then four betas
    ephemerides: dict[tuple[float, int], list[float]]  # by time of clock and PRN, in RINEX's order


@gnss.reader
def read_navigation(lines: list[str]) -> Navigation:
    """The GPS part of a file's text."""
    header, body = gnss.split_header(lines)
    version = float(header.get("RINEX VERSION / TYPE", [""])[0][:9])
    indent = 4 if version >= 3 else 3
    ephemerides, klobuchar = {}, _header_klobuchar(header)
    kind = ["EPH", "G", "LNAV"]
    for at, line in enumerate(body):
        if line.startswith(">"):  # RINEX 4 announces each record.
            kind = line[1:].split()
            if kind[0] == "ION" and kind[1][0] == "G" and kind[2] == "LNAV" and not klobuchar:
                klobuchar = _numbers(body[at + 1 : at + 4], indent)[:8]
        elif line[:2].strip() and (kind[0], kind[2]) == ("EPH", "LNAV"):
            prn = gnss.gps_number(line if version >= 3 else " " + line)
            if prn and at + _LINES > len(body):
                raise FormatError("cut off inside its last ephemeris")
            if prn:
                time = gnss.parse_epoch(line[indent - 1 : indent + _WIDTH].split())
                ephemerides[time, prn] = _numbers(body[at : at + _LINES], indent)
    if not ephemerides:
        raise FormatError("it has no GPS ephemerides")
    complete = klobuchar and len(klobuchar) == 8 and any(klobuchar)
    return Navigation(klobuchar if complete else None, ephemerides)


def _header_klobuchar(header: dict[str, list[str]]) -> list[float]:
    modern = {line[:4]: line[5:] for line in header.get("IONOSPHERIC CORR", [])}
    rows = [
        header[old][0][2:] if old in header else modern.get(new)
        for old, new in (("ION ALPHA", "GPSA"), ("ION BETA", "GPSB"))
    ]
    return [gnss.number(row[at : at + 12]) for row in rows if row for at in range(0, 48, 12)]


def _numbers(lines: list[str], indent: int) -> list[float]:
    """The fields of a record, after its epoch."""
    starts = range(indent, indent + 4 * _WIDTH, _WIDTH)
    return [
        gnss.number(field) for field in [ln[a : a + _WIDTH] for ln in lines for a in starts][1:]
    ]


def write_navigation(navigation: Navigation) -> str:
    """RINEX 3 text with every group delay zeroed, for codes whose biases are removed already."""
    lines = [gnss.labelled(f"{'3.03':>9}{'':11}{'N: GNSS NAV DATA':20}G", "RINEX VERSION / TYPE")]
    if navigation.klobuchar:
        for name, values in ("GPSA", navigation.klobuchar[:4]), ("GPSB", navigation.klobuchar[4:]):
            fields = "".join(f"{value:12.4E}" for value in values)
            lines.append(gnss.labelled(f"{name} {fields}", "IONOSPHERIC CORR"))
    lines.append(gnss.labelled("", "END OF HEADER"))
    for (time, prn), values in sorted(navigation.ephemerides.items()):
        cells = [f"{gnss.calendar(time):%Y %m %d %H %M %S}"]
        cells += [f"{value * (at != _GROUP_DELAY):19.12E}" for at, value in enumerate(values)]
        for row in range(_LINES):
            lines.append((f"G{prn:02} " if row == 0 else "    ") + "".join(cells[4 * row :][:4]))
    return "\n".join(lines) + "\n"
