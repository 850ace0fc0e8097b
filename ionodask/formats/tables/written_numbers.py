"""Numbers with a decimal point or comma, marks between thousands, a unit or a hemisphere."""

import re
import unicodedata

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.ionosondes.ursi_letters import without_letters
from ionodask.formats.tables.table_layout import Table
from ionodask.formats.tables.text_cells import Cells

# Columns whose values stay under 1000, so that a mark in them is the decimal one.
_SCALED = ("fof2", "hmf2", "foe", "foes")
_SMALL = (*_SCALED, "latitude", "longitude", "confidence", "second", "hour")
_CHARACTERS = str.maketrans("\u2212\u2013", "--", " \xa0\u202f\u2009'\u2019\u00b0")
_UNIT = re.compile(r"(?<=\d)(mhz|km|deg|%)$", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{2,3}})*[{mark}]\d{{3}}(?:[{other}]\d*)?")
    for mark, other in (".,", ",.")
}
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d+) *[\u00b0\u00ba:] *(\d\d?(?:[.,]\d+)?) *['\u2032\u2019:]? *"
    r"(?:(\d\d?(?:[.,]\d+)?) *(?:[\"\u2033]|'')?)?"
)


def read_numbers(table: Table, keys: list[str]) -> dict[str, Array]:
    """The columns that the table has, of `keys`. A cell that is no number damages its row."""
    cells = {key: table.rows.text(table.columns[key]) for key in keys if key in table.columns}
    marks: dict[str, set[str]] = {key: set() for key in cells}
    if any("," in block for column in cells.values() for block in column.blocks):
        marks = {key: _decimal_marks(cells[key], _is_small(table, key)) for key in cells}
    in_file = set().union(*marks.values())
    values = {}
    for key, column in cells.items():
        known = marks[key] or in_file
        if known == {","} or not _is_plain(column):
            column = _respelt(table, key, known)
        values[key] = table.rows.parse(column)
    return values


def _respelt(table: Table, key: str, marks: set[str]) -> Cells:
    column, small = table.rows.text(table.columns[key]), _is_small(table, key)

    def spell(cell: str) -> str:
        if (number := _respell(cell, key, marks, small)) is None:
            raise FormatError(
                f"line {table.rows.lines[np.argmax(column.each(cell.__eq__, bool))]}: {cell!r} is "
                "ambiguous: its comma may mark decimals or thousands: write it with a decimal "
                "point, or no mark"
            )
        return number

    return column.respelt(spell)


def _bare(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_CHARACTERS)


def _is_small(table: Table, key: str) -> bool:
    return key in _SMALL and not re.search(r"khz|(?<![a-z])(hz|m)\b", table.headings[key].lower())


def _is_plain(column: Cells) -> bool:
    odd = (r"[^-+.0-9eE\n]", r"[eE](?:(?<![\d.].)|(?![-+\d]))")
    return not any(re.search(pattern, block) for block in column.blocks for pattern in odd)


def _decimal_marks(column: Cells, small: bool) -> set[str]:
    """The decimal marks that a column shows beyond doubt."""
    marks = set()
    for cell in column.distinct():
        number = _bare(cell)
        last = max(number.rfind("."), number.rfind(","))
        if last < 0 or not number[last + 1 : last + 2].isdigit():
            continue
        if number.count(number[last]) > 1:
            marks |= (
                {".", ","} - {number[last]} if _GROUPED[number[last]].fullmatch(number) else set()
            )
        elif small or not _EITHER.fullmatch(number):
            marks.add(number[last])
    return marks


def _angle(cell: str, sides: str) -> str:
    """`22°42'S` or `S 22.7` as `-22.7`."""
    found = re.fullmatch(rf"([{sides}]?) *(.*?) *([{sides}]?)", cell.upper())
    assert found is not None
    side, number = found[1] + found[3], found[2]
    if len(side) > 1 or not re.search(r"\d", number):
        return cell
    if parts := _SEXAGESIMAL.fullmatch(number):
        degrees, minutes, seconds = (float(n.replace(",", ".")) for n in parts.groups("0")[1:])
        if max(minutes, seconds) >= 60:
            return f"{cell}?"
        number = f"{parts[1]}{degrees + minutes / 60 + seconds / 3600:.6f}"
    return "-" + number.lstrip("-\u2212") if side == sides[1] else number.replace("\u00ba", "")


def _respell(cell: str, key: str, marks: set[str], small: bool) -> str | None:
    """The cell as Python writes numbers, or None if it can be read in two ways."""
    number = _UNIT.sub("", _bare(_angle(cell, _HEMISPHERES[key]) if key in _HEMISPHERES else cell))
    if key in _SCALED:
        number = without_letters(number)
    number = re.sub(r"(?<=\d)[dD](?=[-+]?\d+$)", "e", number)
    if _EITHER.fullmatch(number) and not small:
        mark = number[-4]
        if len(marks) == 1 and mark not in marks:
            return number.replace(mark, "")
        if mark == "," and len(marks) != 1:
            return None
    else:
        for mark, pattern in _GROUPED.items():
            if pattern.fullmatch(number) and not _EITHER.fullmatch(number):
                number = number.replace(mark, "")
                break
    return number.replace(",", ".")
