"""GFZ's densities from GRACE's K-band ranging, `KBRNE_YYYY_MM_DD.dat`."""

import re

from ionodask.core.config import decode_text
from ionodask.formats.insitu.orbit_text import read_orbit_text
from ionodask.formats.series import ReadOptions, Series, SeriesFormat

# There need be no header. A row is UTC, a radius, two geographic and four magnetic coordinates, Ne.
_ROW = re.compile(
    r"^[ \t]*20\d\d(?:[ \t]+\d\d?){4}[ \t]+[\d.]+[ \t]+6\d{3}(?:\.\d*)?(?:[ \t]+\S+){7}[ \t]*$",
    re.MULTILINE,
)


def _recognises(head: bytes) -> bool:
    return _ROW.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    # Nothing in the file says which satellite it is of.
    satellite = options.name_for("grace") or "grace"
    return [
        read_orbit_text(data, name, options, satellite=satellite, widths=(14,), year=0, density=13)
    ]


FORMAT = SeriesFormat("GRACE text", _recognises, _read, claims=lambda *_: ["insitu/grace"])
