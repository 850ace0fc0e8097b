"""Which ionosonde a file is of, and where that is."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import PurePath

from ionodask.core.errors import FormatError
from ionodask.formats.series import ReadOptions
from ionodask.formats.series_names import group_name
from ionodask.physics.longitude import wrap_longitude

#: Latitude and longitude, for formats that give only a station's code.
PLACES = {
    # EMBRACE
    "BVJ03": (2.8, -60.7),
    "CAJ2M": (-22.7, -45.0),
    "CGK21": (-20.46, -54.62),
    "FZA0M": (-3.9, -38.4),
    "SAA0K": (-2.6, -44.2),
    "SMK29": (-29.69, -53.8),
    # NICT
    "OK426": (26.68, 128.15),
    "TO536": (35.71, 139.49),
    "WK546": (45.16, 141.75),
    "YG431": (31.2, 130.62),
    # Others
    "AT138": (38.0, 23.5),
    "BC840": (40.0, -105.0),
    "DB049": (50.1, 4.6),
    "EG931": (30.5, -86.5),
    "GR13L": (-33.3, 26.5),
    "JI91J": (-12.0, -76.8),
    "MHJ45": (42.6, -71.5),
}
#: Two letters, a zone of longitude, and the latitude. Names such as DAY01 do not fit.
_CODE = re.compile(r"[A-Z]{2}(?:[\dAJK]\d[A-Z\d]|\d[A-Z]\d|\d\d_(?![^_.]))(?![A-Z\d])")
_LIKE_A_CODE = re.compile(r"[A-Z]{3}\d[A-Z\d](?![A-Z\d])")
_FAMILY = "ionosondes/"
_FAR = 1.0  # degrees


@dataclass(frozen=True)
class Station:
    """An ionosonde."""

    code: str
    latitude: float
    longitude: float
    name: str = ""


def is_code(text: str) -> bool:
    """Whether it is a URSI code, in capitals."""
    return _CODE.fullmatch(text) is not None


def station_code(text: str) -> str:
    """A URSI code in capitals, or any other name as a group can have it."""
    text = unicodedata.normalize("NFKC", text)
    return text.upper() if _CODE.fullmatch(text.upper()) else group_name(text)


def code_in_name(file_name: str, pattern: re.Pattern[str] = _CODE) -> str | None:
    """The URSI code that a name such as `SAA0K_20130316(075).TXT` starts with."""
    found = pattern.match(PurePath(file_name).name.upper())
    return found[0] if found else None


def claim_of(file_name: str) -> list[str]:
    """`SeriesFormat.claims`, for a file whose content names no station."""
    return [_FAMILY + (code_in_name(file_name) or "")]


def station_of(file_name: str, options: ReadOptions) -> str | None:
    """The code of a file whose content names no station."""
    return options.name_for(code_in_name(file_name)) or code_in_name(file_name, _LIKE_A_CODE)


def is_placed(code: str, options: ReadOptions) -> bool:
    """Whether `--latitude` and `--longitude` are given, and can only be meant for this station."""
    if options.latitude is None or options.longitude is None:
        return False
    claimed = {each.removeprefix(_FAMILY) for each in options.sources if each.startswith(_FAMILY)}
    others = claimed - {code}
    if code == options.name or not others:
        return True
    if options.name is not None or code in PLACES:
        return False
    return others <= set(PLACES) or (code not in claimed and others <= {"", *PLACES})


def is_misplaced(station: Station) -> bool:
    """Whether it is far from where `PLACES` has it."""
    latitude, longitude = PLACES.get(station.code, (station.latitude, station.longitude))
    east = float(wrap_longitude(station.longitude - longitude))
    return max(abs(station.latitude - latitude), abs(east)) > _FAR


def corrected(station: Station, options: ReadOptions) -> Station:
    """A file's own place stands, unless it is misplaced and the options give the listed one."""
    if options.latitude is None or options.longitude is None or not is_misplaced(station):
        return station
    given = replace(station, latitude=options.latitude, longitude=options.longitude)
    return station if is_misplaced(given) else given


def locate(code: str, options: ReadOptions, own: str = "") -> Station:
    """A station whose file does not say where it is; `own` is its code before `--name`."""
    if is_placed(code, options):
        assert options.latitude is not None and options.longitude is not None
        return Station(code, options.latitude, options.longitude)
    listed = PLACES.get(code) or PLACES.get(own)
    if listed and (options.latitude is None) == (options.longitude is None):
        return Station(code, *listed)
    alone = ", in an ingest of that station alone" if options.latitude and options.longitude else ""
    raise FormatError(
        f"the file does not say where {code} is: give --latitude and --longitude{alone}"
    )
