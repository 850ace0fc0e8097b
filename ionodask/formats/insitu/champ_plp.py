"""CHAMP's Planar Langmuir Probe, `CH-ME-2-PLP`."""

import re

from ionodask.core.config import decode_text
from ionodask.formats.insitu.orbit_text import read_orbit_text
from ionodask.formats.series import ReadOptions, Series, SeriesFormat

# The header's column line, or a row: GPS seconds, UTC, a radius, and three or four more numbers.
_SIGNATURE = re.compile(
    r"^[ \t]*(?:#[ \t]*GPS[ \t]+YYYY[ \t]+MM[ \t]+DD[ \t]"
    r"|\d{9}(?:\.\d*)?[ \t]+20\d\d(?:[ \t]+\d\d?){4}[ \t]+[\d.]+"
    r"[ \t]+6\d{3}\.\d*(?:[ \t]+\S+){3,4}[ \t]*$)",
    re.IGNORECASE | re.MULTILINE,
)


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    return [
        read_orbit_text(data, name, options, satellite="champ", widths=(11, 12), year=1, density=10)
    ]


FORMAT = SeriesFormat("CHAMP PLP", _recognises, _read)
