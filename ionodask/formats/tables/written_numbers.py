"""Numbers with a decimal point or comma, marks between thousands, a unit or a hemisphere."""

import re
import unicodedata

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.table_layout import Table

# Columns whose values stay under 1000, so that a mark in them is the decimal one.
_SMALL = ("fof2", "hmf2", "latitude", "longitude", "confidence", "second", "hour")
_CHARACTERS = str.maketrans("\u2212\u2013", "--", " \xa0\u202f\u2009'\u2019\u00b0")
_UNIT = re.compile(r"(?<=\d)(mhz|km|deg|%)$", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{2,3}})*[{mark}]\d{{3}}(?:[{other}]\d*)?")
    for mark, other in (".,", ",.")
}
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


def read_numbers(table: Table, keys: list[str]) -> dict[str, Array]:
    """The columns that the table has, of `keys`. A cell that is no number damages its row."""
    cells = {key: table.rows.text(table.columns[key]) for key in keys if key in table.columns}
    marks = {key: _decimal_marks(column, _is_small(table, key)) for key, column in cells.items()}
    in_file = set().union(*marks.values())
    values = {}
    for key, column in cells.items():
        known = marks[key] or in_file
        if known != {","} and _is_plain(column):
            values[key] = table.rows.parse(column)
            continue
        spelt = {cell: _respell(cell, key, known, _is_small(table, key)) for cell in set(column)}
        if unsure := [at for at, cell in enumerate(column) if spelt[cell] is None]:
            raise FormatError(
                f"line {table.rows.lines[unsure[0]]}: {column[unsure[0]]!r} is ambiguous: its "
                "comma may mark decimals or thousands: write it with a decimal point, or no mark"
            )
        values[key] = table.rows.parse(np.array([spelt[cell] for cell in column], object))
    return values


def _bare(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_CHARACTERS)


def _is_small(table: Table, key: str) -> bool:
    return key in _SMALL and not re.search(r"khz|(?<![a-z])(hz|m)\b", table.headings[key].lower())


def _is_plain(column: Array) -> bool:
    try:
        column.astype(np.float64)
    except ValueError:
        return False
    return True


def _decimal_marks(column: Array, small: bool) -> set[str]:
    """The decimal marks that a column shows beyond doubt."""
    marks = set()
    for cell in set(column):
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


def _respell(cell: str, key: str, marks: set[str], small: bool) -> str | None:
    """The cell as Python writes numbers, or None if it can be read in two ways."""
    number = _UNIT.sub("", _bare(cell))
    if key in _HEMISPHERES and re.fullmatch(rf"[\d.,]+[{_HEMISPHERES[key]}]", number.upper()):
        number = "-" * (number[-1].upper() in "SW") + number[:-1]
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
