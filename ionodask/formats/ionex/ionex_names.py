"""The product that an IONEX file belongs to, which only its name tells."""

import re

_SHORT = re.compile(r"([a-z0-9]{4})\d{3}[0-9a-x](\d\d)?( ?\(\d+\))?\.\d\di(?![a-z0-9])")
_LONG = re.compile(r"([a-z0-9]{3})\d([a-z0-9]{3})([a-z0-9]{3})_\d{11}_\d\d[a-z]_(\d\d[a-z])_")
_WRAPPERS = re.compile(r"(\.(z|gz|bz2|txt))+$")

#: Rapid products that one centre issues at several intervals.
_RAPID = {("upc", "15m"): "uqrg", ("upc", "01h"): "uhrg", ("esa", "01h"): "ehrg"}


def igs_product(file_name: str) -> str | None:
    """The product of a short or long IGS name, such as `codg`; None for any other name."""
    name = file_name.lower()
    if short := _SHORT.match(name):
        return short[1]
    if not (long := _LONG.match(name)):
        return None
    centre, campaign, solution, interval = long.groups()
    if campaign == "ops" and solution == "fin":
        return f"{centre}g"
    if campaign == "ops" and solution == "rap":
        return _RAPID.get((centre, interval), f"{centre[:2]}rg")
    return name[:10]


def stem_product(file_name: str) -> str:
    """A file's stem, as the name of a product."""
    name = _WRAPPERS.sub("", file_name.lower())
    stem = name.rpartition(".")[0] or name
    return re.sub(r"[^\w.+-]+", "_", stem).strip("._") or "maps"
