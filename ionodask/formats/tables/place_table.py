"""A user's table of times and places."""

from typing import Literal

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import altitude_of
from ionodask.formats.series import ReadOptions
from ionodask.formats.tables.column_values import read_values
from ionodask.formats.tables.row_times import read_times
from ionodask.formats.tables.table_header import find_header
from ionodask.formats.tables.table_layout import read_table


def read_places(
    data: bytes, date_order: Literal["dmy", "mdy"] | None = None, time_zone: str | None = None
) -> tuple[dict[str, Array], list[str]]:
    """`time` (UTC seconds), `latitude`, `longitude` and any `altitude` (km); and notices.

    Every row must be readable.
    """
    text, notices = decode_text(data), list[str]()
    header = find_header(text, ["latitude"])
    if header is None or "longitude" not in header.columns:
        raise FormatError("no line names the columns time, latitude and longitude")
    table, options = (
        read_table(text, header),
        ReadOptions(date_order=date_order, time_zone=time_zone),
    )
    if not len(table.rows.lines):
        table.rows.fault()
    values = {"time": read_times(table, options, notices)}
    height = "altitude" if "altitude" in table.columns else "radius"
    values |= read_values(table, ["latitude", "longitude", height], options, notices)
    if "radius" in values:
        values["altitude"] = altitude_of(values.pop("radius"), values["latitude"])
    if fault := table.rows.fault():
        raise FormatError(fault.partition(", first ")[2])
    return values, notices
