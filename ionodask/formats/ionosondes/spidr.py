"""NOAA SPIDR's exports: a table for each station and quantity, with commas or blanks."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import SCALED, check_quantities, sounding_series
from ionodask.formats.ionosondes.stations import locate, station_code, station_of
from ionodask.formats.ionosondes.ursi_letters import LIMITS
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_rows import Record, Rows, Section, iso_seconds, sections

_FLAGS = re.IGNORECASE | re.MULTILINE
_HEADING = re.compile(r"^[ \t]*#yyyy-MM-dd HH:mm([,; \t])[ \t]*value\b[^\n]*$", _FLAGS)


def _recognises(head: bytes) -> bool:
    return _HEADING.search(decode_text(head)) is not None


def _said(header: str, label: str) -> list[str]:
    found = re.findall(rf"^[ \t]*#[ \t]*{label}:([^\n]*)", header, _FLAGS)
    return [value for each in found if (value := each.strip(" \t,;"))]


def _last(table: Section, label: str) -> str:
    return "".join(_said(table.above, label)[-1:])


def _claims(data: bytes, name: str) -> list[str]:
    codes = map(station_code, _said(decode_text(data), "Station code"))
    return [f"ionosondes/{code}" for code in codes] or ["ionosondes/"]


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    tables = list(sections(decode_text(data), _HEADING))
    check_quantities([_last(table, "Element").lower() or "no element" for table in tables])
    stations: dict[str, dict[str, list[pd.Series]]] = defaultdict(lambda: defaultdict(list))
    faults = []
    for table in tables:
        if (key := _last(table, "Element").lower()) in SCALED and any(table.records()):
            values, fault = _values(table, key)
            code = _last(table, "Station code")
            stations[code and station_code(code)][key].append(values)
            faults.append(fault)
    if not stations:
        raise FormatError("there is a header, but no rows of data")
    options, found = options.among(f"ionosondes/{code}" for code in stations), []
    for own, quantities in stations.items():
        if not (chosen := options.name_for(own) if own else station_of(name, options)):
            raise FormatError("the header has no 'Station code': give --name")
        frame = pd.DataFrame({key: _numbered(pd.concat(each)) for key, each in quantities.items()})
        apart = "it has no foF2, and gives way to any sounding of the same time that has"
        series = sounding_series(
            name,
            locate(chosen, options, own),
            frame.index.get_level_values(1).to_numpy(),
            {key: frame[key].to_numpy() for key in quantities},
            notices=[apart] if "fof2" not in quantities and "hmf2" in quantities else [],
            fault=next(filter(None, faults), None),
        )
        found.append(series)
    return found


def _numbered(values: pd.Series) -> pd.Series:
    """With an index that tells apart the repeats of a time, so that quantities can be aligned."""
    return values.set_axis([values.groupby(level=0).cumcount().to_numpy(), values.index])


def _values(table: Section, key: str) -> tuple[pd.Series, str | None]:
    """One quantity by UTC seconds, and what was left out."""
    unit = _last(table, "Measure units")
    if unit.lower() not in ("", "km" if key == "hmf2" else "mhz"):
        raise FormatError(f"{key} is in {unit!r}: frequencies must be in MHz and heights in km")
    delimiter = table.heading[1].strip() or None
    width = len(table.heading[0].split(delimiter))

    def fields(record: Record) -> Record:
        number, row = record
        if delimiter is None:
            return number, [" ".join(row[:2]), *row[2:], "", ""][: 3 if len(row) > 2 else 1]
        return number, [*row, ""][:3] if len(row) == width else row[:1]

    rows = Rows(map(fields, table.records(delimiter)), 3)
    if delimiter is None:
        rows.refuse_cut_end(table.heading.string)
    seconds, values = rows.times(rows.text(0).map(iso_seconds), rows.text(0)), rows.numbers(1)
    values[rows.text(2).each(lambda cell: cell.strip("\"' ") in LIMITS, bool)] = np.nan
    values[values == pd.to_numeric(_last(table, "Missing value"), errors="coerce")] = np.nan
    return pd.Series(values[rows.good], seconds[rows.good]), rows.fault()


FORMAT = SeriesFormat("SPIDR text", _recognises, _read, claims=_claims)
