"""A table's latitudes and longitudes in degrees north and east, whichever side it counts."""

import re

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.table_layout import Table
from ionodask.formats.tables.table_notes import phrases_about, spelt

#: The words for each axis's positive and negative side.
_SIDES = {
    "latitude": (r"n|north(?:ern|wards?)?|norte|nord", r"s|south(?:ern|wards?)?|su[lrd]|s\u00fcd"),
    "longitude": (r"e|east(?:ern|wards?)?|l?este", r"w|west(?:ern|wards?)?|oeste|ouest|ovest"),
}
_NOT_DEGREES = re.compile(r"\b(h|hr|hours?|arc\w+|colat\w*)\b|0[.,]0*1|[x/] ?10|1e-?\d")


def signed(table: Table, key: str, values: Array, notices: list[str]) -> Array:
    """By a column of sides, else by the heading, else by the table's notes."""
    heading = table.headings[key]
    text = spelt(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    if _NOT_DEGREES.search(text):
        raise FormatError(f"{heading!r} is not in degrees: convert it, and say so in the heading")
    text = re.sub(r"l(at|ong?)(itude)?|deg(rees?)?", " ", text)
    if re.search(r"\brad", text):
        values = np.degrees(values)
    if (at := table.columns.get(f"{key}_side", table.columns.get("side"))) is not None:
        negative = re.compile(rf"{_SIDES[key][1]}|{'s[ew]' if key == 'latitude' else '[ns]w'}")
        flip = table.rows.text(at).each(lambda cell: bool(negative.fullmatch(cell.lower())), bool)
        if flip.any():
            return np.where(flip, -np.abs(values), values)
    if key == "longitude" and re.search(r"(?<![a-z])o(?![a-z])", text):
        raise FormatError(f"{heading!r} is ambiguous, since O is west or east: write W or E")
    if not any(_sides(key, text)) and (note := _noted(table, key)):
        heading = text = note
        notices.append(f"{key} follows the table's note of {note.strip()!r}")
    if not _is_reversed(key, text, heading):
        return values
    cells = table.rows.text(table.columns[key])
    bare = cells.each(lambda cell: not re.search(r"(?i)^[nsew]|[nsew]$", cell), bool)
    if (values[bare] < 0).any() and not (values[bare] > 0).any():
        raise FormatError(
            f"{heading!r} is ambiguous, since its values are negative too: take the side out of "
            "the heading, or the signs out of the values"
        )
    values = np.where(bare, 0.0 - values, values)
    return np.where(values < -180, values + 360, values) if key == "longitude" else values


def _sides(key: str, text: str) -> list[re.Match[str] | None]:
    return [re.search(rf"(?<![a-z])({side})(?![a-z])", text) for side in _SIDES[key]]


def _noted(table: Table, key: str) -> str | None:
    """A phrase that gives the convention; one with a number in it gives a place."""
    minus = _SIDES[key][1]
    rule = re.compile(
        rf"(deg\w*|\u00b0|positive|\+)[ a-z]{{0,8}}\b({minus})\b|\(({minus})\)"
        rf"|\b({minus})\W+(is )?pos"
    )
    phrases = phrases_about(table.notes, key, general=False)
    return next((p for p in phrases if rule.search(p) and not re.search(r"\d", p)), None)


def _is_reversed(key: str, text: str, heading: str) -> bool:
    plus, minus = _sides(key, text)
    if not minus:
        return False
    side = minus[0]
    if not re.search(rf"\+ ?{side}|{side}\W*(\+ ?(?![a-z])|(is )?pos)|positive\W+{side}", text):
        return not (plus or re.search(r"neg|[(\[ ]-|- ?[)\]]|< ?0", text))
    if plus:  # As in `S-, N+`, or `W+ E-`.
        raise FormatError(f"{heading!r} is ambiguous: name only the side that is positive")
    return True
