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
    "nmf2": rf"(?:log(?:10)?)?nmf2(?:{_DENSITY_UNIT})?",
    "confidence": r"cs|c?score|conf(?:idence)?(?:score)?",
    "ne": r"(?:log(?:10)?)?(?:n[ei]|nion|nelec|absolutene"
    r"|(?:electron|elec|ion|plasma|e)?dens(?:ity)?)"
    rf"(?:{_DENSITY_UNIT})?",
    "flags": r"\w*flags?\w*|quality|qc|(?:is)?(?:valid|good|bad)",
    "unit": r"units?",
    "latitude": r"(?:g|gd|gc|geo|geodetic|geographic|geocentric|south|north)?lat(?:itude)?"
    rf"{_ANGLE}(?:[ns]|north|south|sul|sur)?",
    "longitude": rf"(?:g|gd|gc|geo|geographic|west|east|[ew])?lon(?:g|gitude)?{_ANGLE}"
    r"(?:[ew]|east|west|oeste)?",
    "latitude_side": r"ns|lat(?:itude)?(?:hem\w*|dir\w*|ref)",
    "longitude_side": r"ew|long?(?:itude)?(?:hem\w*|dir\w*|ref)",
    "side": r"hemi?(?:sphere)?",
    "altitude": r"(?:(?:g|gd|geo)?alt(?:itude)?|height|h)(?:k?m)?",
    "radius": r"r(?:adius)?(?:k?m)?",
    "name": r"(?:station|site|ursi|satellite|sat|spacecraft)(?:code|id|name)?",
    "label": r"(?:ionosonde|stn|sta|observatory|estacao|estacion|mission)(?:code|id|name)?",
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
_MAGNETIC = re.compile(r"\b(geo)?mag|\b(qd|dip|apex|aacgm|mlt|slt|solar|colat\w*)\b", re.IGNORECASE)
_NOT_THE_VALUE = re.compile(r"(?i)\b(err(or)?|sigma|std|sd|rms|uncert\w*|diff\w*|dev\w*|count)\b")
_LETTERS = re.compile(r"(?:f[o0](?:f2|es?)|hmf2)?(?:qd|qual(?:ifier|ifying)?(?:letters?)?)\d?")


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
        if at and _LETTERS.fullmatch(squashed[at]):
            key = f"{_column(headings[at - 1])}_letters"
        if key is not None:
            columns.setdefault(key, at)
    # Swarm's tables have both densities, and flags for each.
    if "nion" in squashed:
        columns["ne"] = squashed.index("nion")
    if "ne" in columns:
        kinds = ["nelec"] if squashed[columns["ne"]].startswith("nelec") else ["nion", "ne"]
        flags = [f"{word}{kind}" for kind in kinds for word in ("flags", "flag")]
        if known := [squashed.index(each) for each in flags if each in squashed]:
            columns["swarm_flags"] = known[0]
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
    if key in (*QUANTITIES, "foe") and _NOT_THE_VALUE.search(heading):
        return None
    if key in (*CLOCKS, "latitude", "longitude") and _MAGNETIC.search(heading):
        return None
    return f"{LOCAL}{key}" if key in CLOCKS and heading_zone(heading).doubt else key
