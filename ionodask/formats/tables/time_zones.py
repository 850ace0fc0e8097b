"""Time zones as headings, titles and cells name them."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
import zoneinfo
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ionodask.core.deferred import pd
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.physics.time import to_datetime, to_seconds

#: Hours east of Greenwich, for abbreviations that have one meaning.
_NAMES = {
    **{"HST": -10, "AKST": -9, "AKDT": -8, "PDT": -7, "MDT": -6, "PET": -5, "COT": -5, "EDT": -4},
    **{"BRT": -3, "ART": -3, "BRST": -2, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "WAT": 1},
    **{"CEST": 2, "MESZ": 2, "EET": 2, "SAST": 2, "CAT": 2, "EEST": 3, "EAT": 3, "PKT": 5},
    **{"ICT": 7, "WIB": 7, "WITA": 8, "BJT": 8, "HKT": 8, "SGT": 8, "PHT": 8, "MYT": 8, "AWST": 8},
    **{"JST": 9, "KST": 9, "WIT": 9, "ACST": 9.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
#: Ordinary words too, so not a zone unless something else says so.
_WORDS = {"PET", "COT", "ART", "WET", "WEST", "WAT", "CAT", "EAT", "ICT", "WIT"}
#: Each has several meanings, or has changed.
_UNSURE = "LT|LST|LMT|IST|CST|CDT|EST|MST|PST|BST|AST|ADT|SST|GST|NST|TST|AMT|MSK|EMT|WMT|DST"
_ZONE = re.compile(
    r"(?<![a-z])(?:"
    r"(?P<region>(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)"
    r"/[a-z_/-]+|(?:US|Canada|Brazil)/[a-z]+|Etc/GMT[-+]\d+)"
    r"|(?:utc?|gmt)[ _]*(?P<sign>[-+]) *(?P<hours>0?\d|1[0-4])"
    r"(?::?(?P<minutes>00|30|45)|[.,](?P<part>\d\d?))?(?![\d:]| *(?:min|sec|day))(?: *h[a-z]*)?"
    r"|(?P<ut>utc?|gmt|universal)"
    rf"|(?P<name>{'|'.join(_NAMES)})"
    rf"|(?P<unsure>{_UNSURE}|local|ortszeit|lokal)"
    r")(?![a-z])",
    re.IGNORECASE,
)
_BARE_OFFSET = re.compile(r"(?:^|(?<=[(\[]))(?=[-+]\d)")
#: What else may stand in the brackets of a time's heading.
_HARMLESS = re.compile(
    r"[ymdhstzaj]+|iso|gps|mjd|unix|posix|epoch|excel|[ap]m|doy|(hour|hr|min|sec|day|dec)\w*"
    r"|(?:date|time)+(?:stamp)?|start|end|mid\w*|coordinated|of|since|from|in|as|at|the|and|mon|mi"
    r"|year|month|milli\w*|frac\w*|serial|number|format|string|text|zulu|clock|utc?"
    r"|(?:observ|measur|sound|sampl|ionogr|record)\w*|f+|s+z|rfc|ns|us",
    re.IGNORECASE,
)
_LOCAL_TIME = re.compile(
    r"(local|standard|summer|daylight|meridian|beijing|china|japan\w*|korean?|moscow|indian?"
    r"|bras.lia|eastern|central|mountain|pacific)[ _]+(\w+ )?time|hor\w+ (local|de bras.lia)"
    r"|\b(in|is|are) +(?!real|ut|gmt|gps|univ|coord|green)(?-i:[A-Z])\w+ time\b(?! series)"
    r"|\btimes?\W+(\w+ +){0,2}(in|is|are)\W+(?!UT|GMT)(?-i:[A-Z]{2,3}T)\b"
    r"|\b(utc?|gmt) +[1-9]\d? ?h\b"
    r"|(\u5317\u4eac|\u65e5\u672c|\u5730\u65b9|\u5f53\u5730|\u73fe\u5730)\w{0,2}[\u65f6\u6642]"
    r"|heure locale|\u043c\u0435\u0441\u0442\u043d\w+ \u0432\u0440\u0435\u043c"
    r"|time[ _]?zone\W*\w+|\btimes?\W+((is|are|in) +)*(local|\d+\W*[EW]\b)|ortszeit",
    re.IGNORECASE,
)
_OFFSET = re.compile(
    r"(?:(?:utc?|gmt|time)[ _]?offset|time[ _]?zone|\btz|(?:zone|offset)(?=\W*[-+]\d))"
    r"(?:[ _(]*h[a-z]*)?\W*?([-+]?)(?=\d)",
    re.IGNORECASE,
)
_GPS = re.compile(r"\btimes?[ _]?(system|scale|is|are|in|\W)+gps|\bin gps time", re.IGNORECASE)
_ABOUT_TIME = re.compile(r"time|zone|hor[aá]|zeit|date", re.IGNORECASE)
_ABOUT_THE_FILE = re.compile(r"(creat|generat|export|issu|download|retriev|print|updat)ed.*", re.I)


class Stated(NamedTuple):
    """The zones that a text names, and any words in it that point to a zone without fixing it."""

    zones: frozenset[dt.tzinfo] = frozenset()
    doubt: str = ""


def _plain(text: str) -> str:
    text = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?i)(?<![a-z])(utc?|gmt)[ _]*plus[ _]*(?=\d)", r"\1+", text)
    text = re.sub(r"(?i)(?<![a-z])(utc?|gmt)[ _]*minus[ _]*(?=\d)", r"\1-", text)
    text = re.sub(r"(?i)([\d.]+) ?h\w* (?:ahead|east) of (?:utc?|gmt)\b", r"UTC+\1", text)
    text = re.sub(r"(?i)([\d.]+) ?h\w* (?:behind|west of) (?:utc?|gmt)\b", r"UTC-\1", text)
    return re.sub(r"(?<=[Tt]ime)(?=[A-Z]{2})|(?<=^[Ll]ocal)(?=[TtDd])", " ", text)


def _zone(found: re.Match[str]) -> dt.tzinfo | None:
    if found["region"]:
        try:
            return zoneinfo.ZoneInfo(found["region"])
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            return None
    if found["sign"]:
        hours = float(f"{found['hours']}.{found['part'] or 0}") + int(found["minutes"] or 0) / 60
        if hours * 4 % 1:  # As in 5.30, which may be meant as 5:30.
            return None
        return dt.timezone(dt.timedelta(hours=-hours if found["sign"] == "-" else hours))
    if found["name"]:
        return dt.timezone(dt.timedelta(hours=_NAMES[found["name"].upper()]))
    return dt.UTC if found["ut"] else None


def _stated(matches: Iterable[re.Match[str]], doubt: str = "") -> Stated:
    named = {found[0]: _zone(found) for found in matches}
    zones = frozenset(zone for zone in named.values() if zone is not None)
    doubt = next((words for words, zone in named.items() if zone is None), doubt)
    if len(zones) > 1 or (doubt and zones == {dt.UTC}):
        return Stated(zones, " and ".join(dict.fromkeys([*named, *filter(None, [doubt])])))
    return Stated(zones, "" if zones else doubt)


def named_zone(text: str) -> dt.tzinfo | None:
    """The zone that is all of `text`: `JST`, `UTC-3`, `+05:30`, `9` or `Asia/Tokyo`."""
    text = re.sub(r"^(?=\d)", "+", _plain(text).strip())
    found = _ZONE.fullmatch(_BARE_OFFSET.sub("UTC", text))
    return _zone(found) if found else None


def chosen_zone(option: str | None) -> dt.tzinfo | None:
    """The zone of `--time-zone`."""
    if option is not None and named_zone(option) is None:
        raise IonodaskError(
            f"--time-zone {option} does not name one zone: write it as UTC, UTC-3, UTC+5:30 "
            "or America/Sao_Paulo"
        )
    return None if option is None else named_zone(option)


def without_zone(heading: str) -> str:
    """`Time JST` as `Time`."""
    if heading.upper() in _WORDS or not _ZONE.search(_plain(heading)):
        return heading
    return _ZONE.sub("", _plain(heading))


def heading_zone(heading: str) -> Stated:
    """A name in its brackets that is not known, such as a city's, is a doubt."""
    text = _BARE_OFFSET.sub("UTC", _plain(heading))
    rest = " ".join(re.findall(r"[(\[]([^)\]]*)", _ZONE.sub("", text)))
    if unsigned := re.search(r"(?i)(?<![a-z])(utc?|gmt) ?(1[0-4]|[2-9])\b(?![:/-])", text):
        return Stated(doubt=unsigned[0])
    names = re.findall(r"[^\W\d_]{2,}|\d+\W*[EW]\b|[-+] ?\d+ ?h\b|^ *[-+] ?\d+", rest)
    return _stated(_ZONE.finditer(text), next((n for n in names if not _HARMLESS.fullmatch(n)), ""))


def is_gps(headings: list[str], notes: list[str]) -> bool:
    """Whether the times are on the GPS scale. A heading that names a zone overrides the notes."""
    if any("gps" in heading.lower() for heading in headings):
        return True
    return not any(map(_ZONE.search, headings)) and any(map(_GPS.search, notes))


def title_zone(lines: Iterable[str], local: bool) -> Stated:
    """What a table's notes say of its times, which may be known to be `local`."""
    matches, doubt = [], ""
    for whole in lines:
        line = _ABOUT_THE_FILE.sub("", _plain(whole))
        line = _OFFSET.sub(lambda found: f"zone UTC{found[1] or '+'}", line)
        for found in _ZONE.finditer(line):
            word = found["name"] or found["unsure"] or ""
            ordinary = word.upper() in _WORDS or (word and not word.isupper())
            if ordinary and not _ABOUT_TIME.search(line[max(found.start() - 12, 0) : found.end()]):
                continue
            if local and found["ut"]:
                continue
            # `LT = UT + 9` tells of the station, and `09:00 JST` of one moment, not of the rows.
            aside = re.search(r"((?i:lt|local time|st) *=|\d:\d\d) *$", line[: found.start()])
            if aside and not local and _zone(found) != dt.UTC:
                return Stated(doubt=whole.strip("#% ,;\t")[:60])
            matches.append(found)
        if (words := _LOCAL_TIME.search(line)) and not _ZONE.search(words[0].partition("zone")[2]):
            doubt = words[0]
    return _stated(matches, doubt)


def to_utc(seconds: Array, zone: dt.tzinfo) -> Array:
    """From a zone's clock. A time that summer time skips or repeats is NaN."""
    if (offset := zone.utcoffset(None)) is not None:
        return seconds - offset.total_seconds()
    clock = pd.DatetimeIndex(to_datetime(seconds))
    placed = clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return np.asarray(to_seconds(placed.tz_convert(None).to_numpy()))
