"""What a table's title, comments and footnotes say of its columns and its source."""

import re
import unicodedata

from ionodask.formats.ionosondes.stations import is_code, station_code

_FRACTIONS = {"tenth": "0.1", "hundredth": "0.01"}
_FILL = re.compile(
    r"(?:missing|fill|no[ _-]?data|bad)[ _]*(?:values?|data)?[a-z ]{0,16}[:=]? *"
    r"(-?\d+\.?\d*(?:e[-+]?\d+)?)(?![\d.]* *(?:%|[a-z]))",
    re.IGNORECASE,
)
_SUBJECTS = {
    "ne": r"n ?[ei]|n (ion|elec)|densit(y|ies)",
    "latitude": r"lat(itudes?)?",
    "longitude": r"long?(itudes?)?",
    "altitude": r"(alt(itude)?|height)s?",
}
_ANY_SUBJECT = "|".join(
    [r"f[o0xb](f[12]|es?|i)|fmin|h\W?[mp]?(f2?|es?)|nmf2|radius|t[ei]|tec", *_SUBJECTS.values()]
)
_SOURCE = re.compile(
    r"\b(?:station|site|ionosonde|ursi|satellite|spacecraft)[ _-]?(?:code|id|name)?"
    r"(?: *([:=])|\b)[\s,;\"]*(\w[\w .-]*)",
    re.IGNORECASE,
)


def spelt(text: str) -> str:
    """In lower case, with one way to write powers, products and fractions."""
    text = re.sub("(?<=10)(?=[\u207b\u00b9\u00b2\u00b3])", "^", text).replace("**", "^")
    text = unicodedata.normalize("NFKC", text.replace("\u00ba", " ")).lower().replace("\u2212", "-")
    text = re.sub(r"(tenth|hundredth)s?( of)?( an?)?", lambda word: _FRACTIONS[word[1]], text)
    text = re.sub(r"(multipl\w+|divided?|scaled?) (by|factor)\W*", "x", text)
    return re.sub("[\u00d7*\u00b7]", "x", text).replace("_", " ")


def stated_fills(notes: list[str]) -> list[float]:
    """The numbers that are said to stand for a missing value."""
    return [float(fill) for line in notes for fill in _FILL.findall(line)]


def phrases_about(notes: list[str], key: str, general: bool = True) -> list[str]:
    """The phrases that name a column, from its name on; then those that name no column at all."""
    phrases = re.split(r"[;\n]|,(?!\d)", spelt("\n".join(notes)))
    subject = re.compile(rf"\b({_SUBJECTS.get(key, key)})\b.*")
    mine = [found[0] for each in phrases if (found := subject.search(each))]
    if not general:
        return mine
    return mine + [each for each in phrases if not re.search(rf"\b({_ANY_SUBJECT})\b", each)]


def stated_sources(notes: list[str]) -> list[str]:
    """The URSI codes that are given as the station's; without any, the names that are."""
    found = [match for line in notes for match in _SOURCE.findall(line)]
    codes = [word for _, words in found for word in words.split() if is_code(word)]
    names = codes or [station_code(words.strip(" .-")) for mark, words in found if mark]
    return list({name.casefold(): name for name in names}.values())
