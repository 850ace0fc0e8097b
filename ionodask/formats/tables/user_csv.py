"""A user's own table of soundings, or of densities along an orbit."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import altitude_of, density_series
from ionodask.formats.ionosondes.soundings import SCALED, sounding_series
from ionodask.formats.ionosondes.stations import Station, claim_of, locate, station_code, station_of
from ionodask.formats.series import HEAD_BYTES, ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.column_values import read_values
from ionodask.formats.tables.row_times import read_times
from ionodask.formats.tables.table_layout import Table, find_header, read_table
from ionodask.physics.constants import PLASMA
from ionodask.physics.longitude import wrap_longitude

_PEAK = [*SCALED, "nmf2"]
_PLACE = ["latitude", "longitude"]
# A station that moves further than this, in degrees, is a table of something else.
_STILL = 0.5


def _recognises(head: bytes) -> bool:
    return find_header(decode_text(head)) is not None


def _table(text: str) -> Table:
    if (header := find_header(text)) is None:
        raise FormatError("no line names a time and foF2, hmF2 or Ne")
    return read_table(text, header)


def _is_sounded(table: Table) -> bool:
    in_orbit = "ne" in table.columns and ("altitude" in table.columns or "radius" in table.columns)
    return not in_orbit and any(key in table.columns for key in _PEAK)


def table_claims(data: bytes, name: str) -> list[str]:
    """The groups that a table's first rows name."""
    start = decode_text(data[: 4 * HEAD_BYTES])
    table = _table(start.rpartition("\n")[0] if len(data) > 4 * HEAD_BYTES else start)
    family = "ionosondes" if _is_sounded(table) else "insitu"
    if own := [f"{family}/{each}" for each in _names(table)[0] if each]:
        return own
    return claim_of(name) if _is_sounded(table) else ["insitu/"]


def read_user_table(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    """A series for each station or satellite in the table."""
    table, notices = _table(decode_text(data)), list[str]()
    if table.footer:
        notices.append(f"passed over the text below the table, from line {table.footer}")
    if not len(table.rows.lines):
        table.rows.fault()
    sounded, seconds = _is_sounded(table), read_times(table, options, notices)
    wanted = [*_PEAK, "confidence"] if sounded else ["ne", "altitude", "radius"]
    if sounded and "fof2" in table.columns:
        wanted.remove("nmf2")
    values = read_values(table, [*wanted, *_PLACE], options, notices) | {"time": seconds}
    faults, found = [table.rows.fault()], []
    for source, rows in _sources(table, name, options):
        source = source or name_from_file(name, notices)
        part = values if rows.all() else {key: column[rows] for key, column in values.items()}
        build = _soundings if sounded else _densities
        found.append(build(part, name, source, options, notices))
        faults.append(_clashes(found[-1]))
        notices = []
    return [replace(each, fault="; ".join(filter(None, faults)) or None) for each in found]


def _names(table: Table) -> tuple[list[str], Array]:
    """The names in the table, in any letter case, and each row's place among them."""
    if "name" not in table.columns:
        return [], np.zeros(0, np.int32)
    vires = {"Spacecraft", "Timestamp"} <= set(table.headings.values())
    known: dict[str, tuple[int, str]] = {}

    def number(cell: str) -> int:
        name = f"swarm-{cell.lower()}" if vires and re.fullmatch("[ABC]", cell) else cell
        name = name and station_code(name)
        return known.setdefault(name.casefold(), (len(known), name))[0]

    numbers = table.rows.text(table.columns["name"]).each(number, np.int32)
    return [name for _, name in known.values()], numbers


def _sources(
    table: Table, file_name: str, options: ReadOptions
) -> Iterator[tuple[str | None, Array]]:
    """The name and the rows of each station or satellite."""
    good, (names, numbers) = table.rows.good, _names(table)
    used = {names[at]: at for at in np.unique(numbers[good[: len(numbers)]])}
    if len(named := [name for name in used if name]) <= 1:
        if not named and _is_sounded(table):
            yield station_of(file_name, options), good
        else:
            yield options.name_for(next(iter(named), None)), good
        return
    if "" in used:
        line = table.rows.lines[np.argmax(good & (numbers == used[""]))]
        raise FormatError(f"line {line}: {table.headings['name']!r} is empty, and others differ")
    unplaced = _is_sounded(table) and not set(_PLACE) <= set(table.columns)
    if unplaced and (options.latitude is not None or options.longitude is not None):
        raise FormatError(
            f"--latitude and --longitude cannot place {len(used)} stations: "
            "add the columns 'latitude' and 'longitude'"
        )
    for name, at in used.items():
        yield name, good & (numbers == at)


def _clashes(series: Series) -> str | None:
    """A store has one row for a time, so rows that share theirs and differ cannot all be kept."""
    held = series.dataset
    time, rank = held["time"].values, held["precedence"].values
    if (time[1:] > time[:-1]).all():
        return None
    order = np.lexsort((rank, time))
    pairs = np.flatnonzero(np.diff(time[order]) == np.timedelta64(0))
    lost, kept = order[pairs], order[pairs + 1]
    differ = np.zeros(len(pairs), bool)
    for name in set(held.data_vars) - {"precedence", "confidence"}:
        values = held[name].values
        differ |= (values[lost] != values[kept]) & ~np.isnan(values[lost])
    if "confidence" in held:  # A manual scaling is meant to replace the automatic one.
        differ &= (held["confidence"].values[kept] <= 100) | (rank[lost] == rank[kept])
    if not differ.any():
        return None
    first = np.datetime_as_string(time[lost[differ][0]], "s")
    return (
        f"left out {differ.sum()} of {len(time)} rows that share their time with a different row, "
        f"first at {first}: give the times in full, or a column 'station' or 'satellite'"
    )


def _soundings(
    values: dict[str, Array], file_name: str, code: str, options: ReadOptions, notices: list[str]
) -> Series:
    if "nmf2" in values:
        values["fof2"] = np.sqrt(PLASMA * values["nmf2"]) / 1e6
    place = [values[key][np.isfinite(values[key])] for key in _PLACE if key in values]
    if len(place) == 2 and all(map(len, place)):
        if max(np.abs(wrap_longitude(each - each[0])).max() for each in place) > _STILL:
            raise FormatError("latitude and longitude vary, so the rows are not of one station")
        station = Station(code, place[0][0], place[1][0])
    else:
        station = locate(code, options)
    return sounding_series(file_name, station, values["time"], values, notices=notices)


def _densities(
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
    place = values["latitude"], values["longitude"], altitude
    return density_series(file_name, satellite, values["time"], *place, values["ne"], notices)


FORMAT = SeriesFormat("CSV", _recognises, read_user_table, last_resort=True, claims=table_claims)
