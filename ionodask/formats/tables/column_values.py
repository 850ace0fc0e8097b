"""A table's numbers in MHz, km, m-3 and degrees north and east, whatever its headings give."""

import re
import unicodedata

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import POOR_FLAGS, in_m3, unit_factor
from ionodask.formats.series import ReadOptions
from ionodask.formats.tables.table_layout import Table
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
_FRACTIONS = {"tenth": "0.1", "hundredth": "0.01"}
_FILL = re.compile(
    r"(?:missing|fill|no[ _-]?data|bad)[ _]*(?:values?|data)?[a-z ]{0,16}[:=]? *"
    r"(-?\d+\.?\d*(?:e[-+]?\d+)?)(?![\d.]* *(?:%|[a-z]))",
    re.IGNORECASE,
)
#: The words for each axis's positive and negative side.
_SIDES = {"latitude": ("n|north|norte", "s|south|sul|sur"), "longitude": ("e|east", "w|west|oeste")}


def read_values(
    table: Table, keys: list[str], options: ReadOptions, notices: list[str]
) -> dict[str, Array]:
    """The columns that the table has, of `keys`, with NaN for the fill that its title gives."""
    values = read_numbers(table, [*keys, "swarm_flags"])
    if (flags := values.pop("swarm_flags", None)) is not None and "ne" in values:
        values["ne"][flags >= POOR_FLAGS] = np.nan
    elif "flags" in table.columns:
        notices.append(
            f"the column {table.headings['flags']!r} is not applied: its code is unknown"
        )
    fills = [float(fill) for line in table.title for fill in _FILL.findall(line)]
    for key, column in values.items():
        column[~table.rows.good] = np.nan
        if key in _SIDES:
            values[key] = _signed(table, key, column)
        elif key != "confidence":
            column[np.isin(column, fills)] = np.nan
        if key in _UNITS:
            values[key] = _scaled(table, key, column, notices)
        elif key in ("ne", "nmf2"):
            values[key] = _density(table.headings[key], column, options, notices)
    return values


def _spelt(text: str) -> str:
    text = re.sub("(?<=10)(?=[\u207b\u00b9\u00b2\u00b3])", "^", text).replace("**", "^")
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    text = re.sub(r"(tenth|hundredth)s?( of)?( an?)?", lambda word: _FRACTIONS[word[1]], text)
    return re.sub("[\u00d7*\u00b7]", "x", text).replace("_", " ")


def _factor(number: str) -> float:
    if number.startswith("1/"):
        return 1 / float(number[2:])
    return float(re.sub(r"10 ?\^ ?", "1e", re.sub(r"^0(?=\d)", "0.", number)).replace(",", "."))


def _scaled(table: Table, key: str, values: Array, notices: list[str]) -> Array:
    units, (low, high) = _UNITS[key]
    heading, names = table.headings[key], "|".join(units)
    text = re.sub(r"^\W*(f[o0] ?(f ?2|es?)|hm(ax)? ?f ?2|[a-z]+)", "", _spelt(heading))
    unit = re.search(rf"(?:(?<![a-z\d])x? ?({_FACTOR}) ?x? ?|(?<![a-z]))({names})(?![a-wyz])", text)
    rest = text.replace(unit[0], " ") if unit else text
    # `x10` may say what was done to the values, or what is to be done.
    either = re.search(rf"(?:(?<![a-z])x|/) ?({_FACTOR})|(?:^|[(\[]) *(10+|0[.,]0*1)\b", rest)
    if not unit and not either and not (values % 1 > 0).any() and key not in ("altitude", "radius"):
        unit = re.search(
            rf"(?<![\d.])(0[.,]0?1|1/10+|10+(?= ?khz)) ?({names})\b", _title(table, key)
        )
        if unit:
            notices.append(f"{heading} is read in units of {unit[0]}, as the title says")
    scale = units[unit[2]] * _factor(unit[1] or "1") if unit else 1.0
    if scale != 1 or either:
        values = np.where(np.isin(values, (9999, 99999, 999999)), np.nan, values)
    if either and (known := values[(values > 0) & (values != 999)]).size:
        factor = _factor(either[1] or either[2]) or 1.0
        suited = {f for f in (factor, 1 / factor) if low <= np.median(known) * scale * f <= high}
        if len(suited) != 1:
            raise FormatError(
                f"the scale of {heading!r} is ambiguous: write the unit of its numbers, "
                f"as in (0.1 {'MHz' if units is _HERTZ else 'km'})"
            )
        scale *= suited.pop()
    # Dividing gives 3.3 for 33 tenths, where multiplying gives 3.3000000000000003.
    return values / round(1 / scale, 9) if 0 < scale < 1 else values * scale


def _title(table: Table, key: str) -> str:
    """The title, without the phrases that are about other columns only."""
    phrases = re.split(r"[;\n]|,(?!\d)", _spelt("\n".join(table.title)))
    others = r"\b(f[o0xb](f[12]|es?|i)|fmin|h\W?[mp]?(f2?|es?))\b"
    mine = [each for each in phrases if re.search(rf"\b{key}\b", each)]
    return " ".join(mine + [each for each in phrases if not re.search(others, each)])


def _density(heading: str, values: Array, options: ReadOptions, notices: list[str]) -> Array:
    if re.search(r"(?<![a-z])(log|lg)(?![a-z])", heading.lower()):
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


def _signed(table: Table, key: str, values: Array) -> Array:
    heading = table.headings[key]
    text = _spelt(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    text = re.sub(r"l(at|ong?)(itude)?|deg(rees?)?", " ", text)
    if re.search(r"\brad", text):
        values = np.degrees(values)
    plus, minus = (re.search(rf"(?<![a-z])({side})(?![a-z])", text) for side in _SIDES[key])
    if f"{key}_side" in table.columns:
        sides = table.rows.text(table.columns[f"{key}_side"])
        flip = sides.each(lambda cell: bool(re.fullmatch(_SIDES[key][1], cell.lower())), bool)
        return np.where(flip, -np.abs(values), values)
    if key == "longitude" and re.search(r"(?<![a-z])o(?![a-z])", text):
        raise FormatError(f"{heading!r} is ambiguous, since O is west or east: write W or E")
    if not minus:
        return values
    if not re.search(
        rf"\+ ?{minus[0]}|{minus[0]}\W*(\+ ?(?![a-z])|pos)|positive\W+{minus[0]}", text
    ):
        if plus or re.search(r"neg|[(\[ ]-|- ?[)\]]|< ?0", text):
            return values
    elif plus:  # As in `S-, N+`, or `W+ E-`.
        raise FormatError(f"{heading!r} is ambiguous: name only the side that is positive")
    cells = table.rows.text(table.columns[key])
    bare = cells.each(lambda cell: not re.search(r"(?i)^[nsew]|[nsew]$", cell), bool)
    if (values[bare] < 0).any() and not (values[bare] > 0).any():
        raise FormatError(
            f"{heading!r} is ambiguous, since its values are negative too: take the side out of "
            "the heading, or the signs out of the values"
        )
    values = np.where(bare, 0.0 - values, values)
    return np.where(values < -180, values + 360, values) if key == "longitude" else values
