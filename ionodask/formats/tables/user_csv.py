"""A user's own table of soundings, or of densities along an orbit."""

from dataclasses import replace

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import altitude_of, density_series
from ionodask.formats.ionosondes.soundings import sounding_series
from ionodask.formats.ionosondes.stations import (
    Station,
    locate,
)
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.column_values import read_values
from ionodask.formats.tables.row_times import read_times
from ionodask.formats.tables.table_header import find_header
from ionodask.formats.tables.table_sources import (
    PEAK,
    PLACE,
    is_sounded,
    rows_by_source,
    table_claims,
    user_table,
)
from ionodask.physics.f2_peak import plasma_frequency
from ionodask.physics.longitude import wrap_longitude

# A station that moves further than this, in degrees, is a table of something else.
_STILL = 0.5


def _recognises(head: bytes) -> bool:
    return find_header(decode_text(head)) is not None


def read_user_table(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    """A series for each station or satellite in the table."""
    table, notices = user_table(decode_text(data)), list[str]()
    if table.footer:
        notices.append(f"passed over the text below the table, from line {table.footer}")
    if not len(table.rows.lines):
        table.rows.fault()
    sounded, seconds = is_sounded(table), read_times(table, options, notices)
    wanted = [*PEAK, "confidence"] if sounded else ["ne", "altitude", "radius"]
    if sounded and "fof2" in table.columns:
        wanted.remove("nmf2")
    values = read_values(table, [*wanted, *PLACE], options, notices) | {"time": seconds}
    faults, found = [table.rows.fault()], []
    for source, rows in rows_by_source(table, name, options):
        source = source or name_from_file(name, notices)
        part = values if rows.all() else {key: column[rows] for key, column in values.items()}
        build = _soundings if sounded else _densities
        found.append(build(part, name, source, options, notices))
        faults.append(_clashes(found[-1]))
        notices = []
    return [replace(each, fault="; ".join(filter(None, faults)) or None) for each in found]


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
        values["fof2"] = plasma_frequency(values["nmf2"])
    place = [values[key][np.isfinite(values[key])] for key in PLACE if key in values]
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
    if missing := [key for key in (*PLACE, "altitude") if key not in values]:
        raise FormatError(f"a table of densities needs the columns {' and '.join(missing)} too")
    # No satellite in the ionosphere is this high in km.
    altitude = np.where(values["altitude"] > 5e4, values["altitude"] / 1e3, values["altitude"])
    place = values["latitude"], values["longitude"], altitude
    return density_series(file_name, satellite, values["time"], *place, values["ne"], notices)


FORMAT = SeriesFormat("CSV", _recognises, read_user_table, last_resort=True, claims=table_claims)
