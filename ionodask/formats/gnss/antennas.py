"""ANTEX files of antenna phase centres."""

from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.gnss import gnss_text as gnss


@dataclass(frozen=True)
class Antennas:
    """The lines of each antenna's entry."""

    satellites: list[list[str]]  # GPS only
    receivers: dict[tuple[str, str], list[str]]  # by model and radome


@gnss.reader
def read_antennas(lines: list[str]) -> Antennas:
    """The entries of a file's text."""
    antennas = Antennas([], {})
    start = None
    for at, line in enumerate(lines):
        if line.startswith("START OF ANTENNA", 60):
            start = at
        elif line.startswith("END OF ANTENNA", 60) and start is not None:
            entry, start = lines[start : at + 1], None
            name, serial = entry[1][:20], entry[1][20:40].strip()
            if not serial:
                antennas.receivers[model_and_radome(name)] = entry
            elif serial[0] == "G" and len(serial) == 3:
                antennas.satellites.append(entry)
    if start is not None:
        raise FormatError("cut off inside its last antenna")
    return antennas


def model_and_radome(name: str) -> tuple[str, str]:
    """The two parts of an antenna's name; a blank radome is NONE."""
    return name[:16].strip().upper(), name[16:20].strip().upper() or "NONE"


def write_antennas(entries: list[list[str]]) -> str:
    """ANTEX text."""
    header = [
        gnss.labelled(f"{'1.4':>8}{'':12}G", "ANTEX VERSION / SYST"),
        gnss.labelled("A", "PCV TYPE / REFANT"),
        gnss.labelled("", "END OF HEADER"),
    ]
    return "\n".join(header + [line for entry in entries for line in entry]) + "\n"
