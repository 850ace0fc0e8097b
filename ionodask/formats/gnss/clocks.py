"""RINEX clock files, versions 2.00 to 3.04."""

import functools
import re
from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.gnss import gnss_text as gnss

_WHOLE = re.compile(r"[EeDd][-+]\d\d")


@dataclass(frozen=True)
class Clocks:
    """GPS satellite clocks."""

    agency: str
    offsets: dict[tuple[float, int], float]  # seconds, by time and PRN


@gnss.reader
def read_clocks(lines: list[str]) -> Clocks:
    """The GPS satellites of a file's text. Version 3.04 moved the columns, so fields are split."""
    header, body = gnss.split_header(lines)
    epoch = functools.cache(gnss.parse_epoch)
    offsets = {}
    for line in body:
        if line.startswith("AS G") and (prn := gnss.gps_number(line[3:6])):
            fields = line[6:].split()
            if not _WHOLE.search(fields[7]):
                raise ValueError(f"{fields[7]} is not a whole clock value")
            offsets[epoch(tuple(fields[:6])), prn] = gnss.number(fields[7])
    if not offsets:
        raise FormatError("it has no GPS satellite clocks")
    centres = [rows[0] for label, rows in header.items() if label.endswith("ANALYSIS CENTER")]
    return Clocks(centres[0][:3].strip() if centres else "", offsets)


def write_clocks(clocks: Clocks) -> str:
    """Version 3.00 text."""
    epoch = functools.cache(gnss.format_epoch)
    lines = [
        gnss.labelled(f"{'3.00':>9}{'':11}{'C':20}G", "RINEX VERSION / TYPE"),
        gnss.labelled("", "END OF HEADER"),
        *(
            f"AS G{prn:02}  {epoch(time, '10.6f')}  1   {offset:19.12E}"
            for (time, prn), offset in sorted(clocks.offsets.items())
        ),
    ]
    return "\n".join(lines) + "\n"
