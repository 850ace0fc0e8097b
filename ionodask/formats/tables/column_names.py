"""What a table's column holds, by its heading."""

import functools
import re
import unicodedata

from ionodask.core.errors import FormatError
from ionodask.formats.tables.time_zones import heading_zone, without_zone

_DENSITY_UNIT = r"(?:x?(?:1e|10)\d+)?(?:el|e|per|1)?(?:c?m3|cc)"
_UT = r"(?:utc?|gmt|iso|z|gps)?"
_FREQUENCY = r"(?:(?:x|in)?[01]*[km]?hz(?:x?10+)?|x?10+)?"
_ANGLE = r"(?:deg(?:rees)?|rad(?:ians)?)?"
#: The headings of each column: in lower case, without accents, punctuation or what is in brackets.
_HEADINGS = {
    "fof2": rf"f[o0]f2{_FREQUENCY}|criticalfrequency",
    "foe": rf"f[o0]e{_FREQUENCY}",
    "foes": rf"f[o0]es{_FREQUENCY}",
    "hmf2": r"hmf2(?:[01]*k?m)?|hmaxf2|peakheight",
    "nmf2": rf"nmf2(?:{_DENSITY_UNIT})?",
    "confidence": r"cs|c?score|conf(?:idence)?(?:score)?",
    "ne": r"(?:n[ei]|nion|nelec|absolutene|(?:electron|elec|ion|plasma|e)?dens(?:ity)?)"
    rf"(?:{_DENSITY_UNIT})?",
    "flags": r"(?:quality|q|qc)?flags?|quality|qc",
    "latitude": r"(?:g|gd|gc|geo|geodetic|geographic|geocentric|south|north)?lat(?:itude)?"
    rf"{_ANGLE}(?:[ns]|north|south|sul|sur)?",
    "longitude": rf"(?:g|gd|gc|geo|geographic|west|east|[ew])?lon(?:g|gitude)?{_ANGLE}"
    r"(?:[ew]|east|west|oeste)?",
    "latitude_side": r"ns|lat(?:itude)?(?:hem\w*|dir\w*|ref)",
    "longitude_side": r"ew|long?(?:itude)?(?:hem\w*|dir\w*|ref)",
    "altitude": r"(?:(?:g|gd|geo)?alt(?:itude)?|height|h)(?:k?m)?",
    "radius": r"r(?:adius)?(?:k?m)?",
    "name": r"(?:station|site|ursi|satellite|sat|spacecraft)(?:code|id|name)?",
    "time": rf"{_UT}(?:date(?:and)?time|timestamp|time|epoch|datahora|hora|zeit|unix(?:time)?){_UT}"
    r"|utc?|gmt",
    "date": rf"{_UT}(?:date|data|datum|fecha){_UT}",
    "zone": r"timezone|tz|utc?offset",
    "mjd": r"mjd",
    "year": r"year|yyyy|yr|ano",
    "month": r"month|mon?|mes",
    "day": r"day|dd|dia|dayofmonth",
    "doy": r"doy|ddd|dayofyear",
    "hour": rf"{_UT}(?:hours?|hh|hr){_UT}",
    "minute": r"minutes?|min|mi",
    "second": r"seconds?|sec|ss",
}
_PATTERNS = {column: re.compile(pattern) for column, pattern in _HEADINGS.items()}
QUANTITIES = ("fof2", "hmf2", "nmf2", "foes", "ne")
#: These columns' keys start with `LOCAL` where their heading names a zone, but not beyond doubt.
CLOCKS, LOCAL = ("time", "date", "hour"), "local_"
TIMES = {"time", "date", "year", "mjd", f"{LOCAL}time", f"{LOCAL}date"}

_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_MAGNETIC = re.compile(r"\b(geo)?mag|\b(qd|dip|apex|aacgm|mlt|slt|solar)\b", re.IGNORECASE)


def find_columns(headings: list[str]) -> dict[str, int]:
    """The position of each column that is understood."""
    columns: dict[str, int] = {}
    squashed = [_squash(heading) for heading in headings]
    for at, heading in enumerate(headings):
        key = _column(heading)
        if squashed[at] == "mm":
            key = "minute" if {"hour", f"{LOCAL}hour"} & set(columns) else "month"
        if key == "time" and "time" in columns:
            key = "clock"  # The first may hold only dates.
        if key is not None:
            columns.setdefault(key, at)
    # Swarm's tables have both densities, and flags for each.
    if "nion" in squashed:
        columns["ne"] = squashed.index("nion")
    if "ne" in columns and (flags := f"flags{squashed[columns['ne']]}") in squashed:
        columns["swarm_flags"] = squashed.index(flags)
    return columns


def check_distinct(headings: list[str]) -> None:
    """Refuse a table that gives a quantity twice."""
    for key in QUANTITIES:
        same = [heading for heading in headings if _column(heading) == key]
        if len(same) > 1 and sorted(map(_squash, same)) != ["nelec", "nion"]:
            raise FormatError(f"the columns {same[0]!r} and {same[1]!r} are the same: remove one")


def _squash(heading: str) -> str:
    plain = unicodedata.normalize("NFKD", _BRACKETS.sub("", heading)).lower()
    return re.sub(r"[^a-z\d]", "", plain)


def _key(squashed: str) -> str | None:
    return next((key for key, pattern in _PATTERNS.items() if pattern.fullmatch(squashed)), None)


@functools.lru_cache(1024)
def _column(heading: str) -> str | None:
    key = _key(_squash(heading))
    if key is None and (rest := without_zone(heading)) != heading:
        key = _key(_squash(rest) or "time")
        key = key if key in CLOCKS else None
    if key in (*CLOCKS, "latitude", "longitude") and _MAGNETIC.search(heading):
        return None
    return f"{LOCAL}{key}" if key in CLOCKS and heading_zone(heading).doubt else key
