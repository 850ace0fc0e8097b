"""A user's own table of soundings, or of densities along an orbit."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import altitude_of, density_series, in_m3, unit_factor
from ionodask.formats.ionosondes.soundings import Station, code_in_name, locate, sounding_series
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import group_name, name_from_file
from ionodask.formats.tables.row_times import read_times
from ionodask.formats.tables.table_layout import Table, find_header, read_table
from ionodask.formats.tables.written_numbers import read_numbers
from ionodask.physics.constants import PLASMA
from ionodask.physics.longitude import wrap_longitude

_PEAK = ["fof2", "hmf2", "nmf2"]
_PLACE = ["latitude", "longitude"]
#: Units that a heading may give, other than MHz and km.
_SCALES = {"fof2": {"khz": 1e-3, "hz": 1e-6}, "hmf2": {"m": 1e-3}, "altitude": {"m": 1e-3}}
# A station that moves further than this, in degrees, is a table of something else.
_STILL = 0.5


def _recognises(head: bytes) -> bool:
    return find_header(decode_text(head).split("\n")) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    lines = decode_text(data).split("\n")
    if (header := find_header(lines)) is None:
        raise FormatError("no line names a time and foF2, hmF2 or Ne")
    table, notices = read_table(lines, header), list[str]()
    if table.footer:
        notices.append(f"passed over the text below the table, from line {table.footer}")
    if not len(table.rows.lines):
        table.rows.fault()
    in_orbit = "ne" in table.columns and ("altitude" in table.columns or "radius" in table.columns)
    sounded = not in_orbit and any(key in table.columns for key in _PEAK)
    seconds = read_times(table, options.date_order, notices)
    wanted = [*_PEAK, "confidence"] if sounded else ["ne", "altitude", "radius"]
    values = read_numbers(table, [*wanted, *_PLACE]) | {"time": seconds}
    fault = table.rows.fault()
    for key, scales in _SCALES.items():
        unit = re.findall(r"[a-z]+", table.headings.get(key, "").lower())[1:]
        if key in values and unit and unit[-1] in scales:
            values[key] = values[key] * scales[unit[-1]]

    found = []
    default = options.name or (code_in_name(name) if sounded else None)
    for source, rows in _sources(table, default, options):
        source = source or name_from_file(name, notices)
        part = {key: column[rows] for key, column in values.items()}
        build = _soundings if sounded else _densities
        found.append(replace(build(table, part, name, source, options, notices), fault=fault))
        notices = []
    return found


def _sources(
    table: Table, default: str | None, options: ReadOptions
) -> Iterator[tuple[str | None, Array]]:
    """The name and the rows of each station or satellite."""
    good = table.rows.good
    cells = table.rows.text(table.columns["name"]) if "name" in table.columns else good[:0]
    names = list(dict.fromkeys(cells[good[: len(cells)]].tolist()))
    if len([name for name in names if name]) <= 1:
        named = next((group_name(name) for name in names if name), None)
        yield options.name or named or default, good
        return
    if "" in names:
        line = table.rows.lines[np.argmax(good & (cells == ""))]
        raise FormatError(f"line {line}: {table.headings['name']!r} is empty, and others differ")
    unplaced = set(_PEAK) & set(table.columns) and not set(_PLACE) <= set(table.columns)
    if unplaced and (options.latitude is not None or options.longitude is not None):
        raise FormatError(
            f"--latitude and --longitude cannot place {len(names)} stations: "
            "add the columns 'latitude' and 'longitude'"
        )
    for name in names:
        yield group_name(name), good & (cells == name)


def _soundings(
    table: Table,
    values: dict[str, Array],
    file_name: str,
    code: str,
    options: ReadOptions,
    notices: list[str],
) -> Series:
    if "fof2" not in values and "nmf2" in values:
        nmf2 = in_m3(values["nmf2"], unit_factor(table.headings["nmf2"]), options, notices)
        values["fof2"] = np.sqrt(PLASMA * nmf2) / 1e6
    place = [values[key][np.isfinite(values[key])] for key in _PLACE if key in values]
    if len(place) == 2 and all(map(len, place)):
        if max(np.abs(wrap_longitude(each - each[0])).max() for each in place) > _STILL:
            raise FormatError("latitude and longitude vary, so the rows are not of one station")
        station = Station(code, place[0][0], place[1][0])
    else:
        station = locate(code, options)
    return sounding_series(file_name, station, values["time"], values, notices=notices)


def _densities(
    table: Table,
    values: dict[str, Array],
    file_name: str,
    satellite: str,
    options: ReadOptions,
    notices: list[str],
) -> Series:
    if "altitude" not in values and {"radius", "latitude"} <= set(values):
        values["altitude"] = altitude_of(values["radius"], values["latitude"])
    if missing := [key for key in (*_PLACE, "altitude") if key not in values]:
        raise FormatError(f"a table of densities needs the columns {' and '.join(missing)} too")
    # No satellite in the ionosphere is this high in km.
    altitude = np.where(values["altitude"] > 5e4, values["altitude"] / 1e3, values["altitude"])
    ne = in_m3(values["ne"], unit_factor(table.headings["ne"]), options, notices)
    place = values["latitude"], values["longitude"], altitude
    return density_series(file_name, satellite, values["time"], *place, ne, notices)


FORMAT = SeriesFormat("CSV", _recognises, _read, last_resort=True)
