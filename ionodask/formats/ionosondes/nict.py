"""NICT's automatically scaled values. The file states neither its zone, JST, nor its units."""

import re

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import check_quantities, sounding_series
from ionodask.formats.ionosondes.stations import locate
from ionodask.formats.ionosondes.ursi_letters import without_letters
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_rows import Record, Rows, Section, iso_seconds, sections

_HEADING = re.compile(r"^[ \t]*#[ \t]*(fmin[ \t]*,[^\n]*)$", re.IGNORECASE | re.MULTILINE)
_ROW = re.compile(r"^[ \t]*(\w{5}) ?, ?\d{14}:", re.MULTILINE)
_JST = 9 * 3600
#: What the file's numbers are divided by. Its hpF2 is not hmF2.
_PER_UNIT = {"fof2": 100, "foe": 100, "foes": 100}


def _recognises(head: bytes) -> bool:
    return _ROW.search(decode_text(head)) is not None


def _claims(data: bytes, name: str) -> list[str]:
    return [f"ionosondes/{code.upper()}" for code in _ROW.findall(decode_text(data))]


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    tables = list(sections(decode_text(data), _HEADING))
    if not tables or _ROW.search(tables[0].above):
        raise FormatError("NICT's rows have no line '# fmin, ...' above them to name their columns")
    found = [series for table in tables for series in _table(table, name, options)]
    if not found:
        raise FormatError("there is a header, but no rows of data")
    return found


def _fields(record: Record) -> Record:
    number, fields = record
    return number, [fields[0], *"".join(fields[1:2]).lstrip().split(":", 1), *fields[2:]]


def _table(table: Section, name: str, options: ReadOptions) -> list[Series]:
    columns = ["code", "time", *(each.strip().lower() for each in table.heading[1].split(","))]
    check_quantities(columns[2:])
    if not any(table.records()):
        return []
    wanted = {key: columns.index(key) for key in _PER_UNIT if key in columns}
    rows = Rows(map(_fields, table.records(",")), len(columns), keep=[0, 1, *wanted.values()])
    rows.refuse_cut_end(table.heading.string)
    stamps = rows.text(1).respelt(lambda cell: f"{cell[:8]}T{cell[8:]}" if len(cell) == 14 else "")
    seconds = rows.times(stamps.map(iso_seconds) - _JST, rows.text(1))
    values = {
        key: rows.parse(rows.text(at).respelt(lambda cell: without_letters(cell.replace(" ", ""))))
        / _PER_UNIT[key]
        for key, at in wanted.items()
    }
    codes = rows.text(0).respelt(lambda cell: cell.strip().upper())
    rows.refuse(
        codes.each(lambda code: not re.fullmatch(r"\w{5}", code), bool), "is no code", codes
    )
    fault, found = rows.fault(), []
    masks = {code: codes.each(code.__eq__, bool) & rows.good for code in set(codes.distinct())}
    masks = {code: mask for code, mask in sorted(masks.items()) if np.any(mask)}
    for code, mask in masks.items():
        station = locate(code if len(masks) > 1 else options.name_for(code) or code, options, code)
        kept = {key: column[mask] for key, column in values.items()}
        found.append(sounding_series(name, station, seconds[mask], kept, fault=fault))
    return found


FORMAT = SeriesFormat("NICT text", _recognises, _read, claims=_claims)
