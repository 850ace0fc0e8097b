"""A table's numbers in MHz, km, m-3 and degrees north and east, whatever its headings give."""

import re

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import POOR_FLAGS, in_m3, unit_factor
from ionodask.formats.ionosondes.ursi_letters import LIMITS
from ionodask.formats.series import ReadOptions
from ionodask.formats.tables.column_names import QUANTITIES
from ionodask.formats.tables.column_sides import signed
from ionodask.formats.tables.table_layout import Table
from ionodask.formats.tables.table_notes import phrases_about, spelt, stated_fills
from ionodask.formats.tables.written_numbers import read_numbers
from ionodask.physics.constants import MEAN_RADIUS

_HERTZ, _METRES = {"mhz": 1.0, "khz": 1e-3, "hz": 1e-6}, {"km": 1.0, "m": 1e-3}
_METRES |= dict.fromkeys(["meters", "metres"], 1e-3)
#: Each column's units, and the range of its median in the first of them.
_UNITS = {
    **dict.fromkeys(["fof2", "foes"], (_HERTZ, (0.5, 25.0))),
    "foe": (_HERTZ, (0.2, 8.0)),
    "hmf2": (_METRES, (100.0, 800.0)),
    "altitude": (_METRES, (50.0, 2000.0)),
    "radius": (_METRES | {"re": MEAN_RADIUS}, (6400.0, 9000.0)),
}
_FACTOR = r"10 ?\^ ?[-+]?\d|1e[-+]?\d|1/10+|\d*[.,]?\d+"
_OTHER_UNITS = re.compile(r"(?<![a-z])([a-z]{0,2}hz|[kcm]m|ft|feet|n?mi|miles|log|ln|%)(?![a-z])")


def read_values(
    table: Table, keys: list[str], options: ReadOptions, notices: list[str]
) -> dict[str, Array]:
    """The columns that the table has, of `keys`, with NaN for the fill that its notes give."""
    values = read_numbers(table, [*keys, "swarm_flags"])
    if (flags := values.pop("swarm_flags", None)) is not None and "ne" in values:
        values["ne"][flags >= POOR_FLAGS] = np.nan
    elif "flags" in table.columns:
        notices.append(
            f"the column {table.headings['flags']!r} is not applied: its code is unknown"
        )
    fills = stated_fills(table.notes)
    _add_units_of_rows(table, [key for key in values if key in QUANTITIES])
    for key, column in values.items():
        column[~table.rows.good] = np.nan
        if f"{key}_letters" in table.columns:
            column[_only_limits(table, f"{key}_letters")] = np.nan
        if key in ("latitude", "longitude"):
            values[key] = signed(table, key, column, notices)
        elif key != "confidence":
            column[np.isin(column, fills)] = np.nan
        if key in _UNITS:
            values[key] = _scaled(table, key, column, notices)
        elif key in ("ne", "nmf2"):
            values[key] = _density(_with_unit(table, key, notices), column, options, notices)
    return values


def _add_units_of_rows(table: Table, keys: list[str]) -> None:
    """A column of units is as good as a heading, if it can only be of one quantity."""
    if "unit" not in table.columns:
        return
    units = {cell.lower() for cell in table.rows.text(table.columns["unit"]).distinct() if cell}
    if len(units) == len(keys) == 1:
        table.headings[keys[0]] += f" ({units.pop()})"
    elif any(re.search(r"\d.*hz|khz|m\W*3", spelt(unit)) for unit in units):
        raise FormatError(
            f"the column {table.headings['unit']!r} is ambiguous: write each quantity in one unit, "
            "and put that in its heading"
        )


def _only_limits(table: Table, key: str) -> Array:
    """Of two letters the first qualifies; one alone does so only under such a heading."""
    alone = "qual" in table.headings[key].lower()
    letters = table.rows.text(table.columns[key])
    return letters.each(lambda cell: cell[:1] in LIMITS and (alone or len(cell) == 2), bool)


def _first(key: str) -> str:
    return "MHz" if _UNITS[key][0] is _HERTZ else "km"


def _factor(number: str) -> float:
    if number.startswith("1/"):
        return 1 / float(number[2:])
    return float(re.sub(r"10 ?\^ ?", "1e", re.sub(r"^0(?=\d)", "0.", number)).replace(",", "."))


def _scaled(table: Table, key: str, values: Array, notices: list[str]) -> Array:
    units, (low, high) = _UNITS[key]
    heading, names = table.headings[key], "|".join(units)
    text = re.sub(r"^\W*(f[o0] ?(f ?2|es?)|hm(ax)? ?f ?2|[a-z]+)", "", spelt(heading))
    if odd := set(_OTHER_UNITS.findall(text)) - set(units):
        raise FormatError(f"the unit {min(odd)!r} of {heading!r} is not read: use {_first(key)}")
    unit = re.search(rf"(?:(?<![a-z\d])x? ?({_FACTOR}) ?x? ?|(?<![a-z]))({names})(?![a-wyz])", text)
    rest = text.replace(unit[0], " ") if unit else text
    # `x10` may say what was done to the values, or what is to be done.
    either = re.search(rf"(?:(?<![a-z])x|/) ?({_FACTOR})|(?:^|[(\[]|[,;] ) *(10+|0[.,]0*1)\b", rest)
    if not unit and not either and not (values % 1 > 0).any() and key not in ("altitude", "radius"):
        said = " ; ".join(phrases_about(table.notes, key))
        unit = re.search(
            rf"(?<![\d.])(0[.,]0?1|1/10+|10+(?= ?khz)|(?<=in )(?=khz)) ?({names})\b", said
        )
        either = (
            None
            if unit
            else re.search(r"(?<![a-z\d])(?<!\b\d )x ?(10{1,2}|0[.,]0?1)(?![\d^])", said)
        )
        if noted := unit or either:
            notices.append(f"{heading} is scaled by the table's note of {noted[0]!r}")
    scale = units[unit[2]] * _factor(unit[1] or "1") if unit else 1.0
    if scale != 1 or either:
        values = np.where(np.isin(values, (9999, 99999, 999999)), np.nan, values)
    if either and (known := values[(values > 0) & (values != 999)]).size:
        factor = _factor(either[1] or either[2]) or 1.0
        suited = {f for f in (factor, 1 / factor) if low <= np.median(known) * scale * f <= high}
        if len(suited) != 1:
            raise FormatError(
                f"the scale of {heading!r} is ambiguous: write the unit of its numbers, "
                f"as in (0.1 {_first(key)})"
            )
        scale *= suited.pop()
    # Dividing gives 3.3 for 33 tenths, where multiplying gives 3.3000000000000003.
    return values / round(1 / scale, 9) if 0 < scale < 1 else values * scale


def _with_unit(table: Table, key: str, notices: list[str]) -> str:
    """A density's heading, or else what the notes say of its unit."""
    heading = table.headings[key]
    if unit_factor(heading) is None:
        for phrase in phrases_about(table.notes, key):
            told = re.search(r"\b(in|units?|is)\b.*|[(\[].*", phrase)
            if told and (unit_factor(told[0]) or re.match(r"(in|is) log", told[0])):
                notices.append(f"{heading} is scaled by the table's note of {told[0].strip()!r}")
                return f"{heading} {told[0]}"
    return heading


def _density(heading: str, values: Array, options: ReadOptions, notices: list[str]) -> Array:
    if re.search(r"(?<![a-z])(log|lg)(?![a-mo-z])", heading.lower()):
        values = 10.0 ** np.where((values > 0) & (values < 20), values, np.nan)
        heading = re.sub(r"(?i)lo?g\W*10", "", heading)
    elif re.search(r"\bln\b", heading.lower()):
        raise FormatError(f"{heading!r} is a natural logarithm: give the densities themselves")
    # A run of nines is fill, unless it is rare and amid the other values.
    for nines in (9999.0, 99999.0, 999999.0, 9999999.0, 99999999.0, 999999999.0):
        fill = (values >= nines) & (values < nines + 1) & (values % 1 % 0.9 < 0.1)
        if fill.any() and (fill.mean() > 0.005 or not (values >= nines + 1).any()):
            notices.append(f"{fill.sum()} densities of {nines:.0f} are taken for fill")
            values[fill] = np.nan
    return in_m3(values, unit_factor(heading), options, notices)
