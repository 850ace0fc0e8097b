"""The zone of each row's time: by its cell, its column's heading, `--time-zone`, or the title."""

import datetime as dt
import re

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.tables.table_layout import Table
from ionodask.formats.tables.text_cells import Cells
from ionodask.formats.tables.time_zones import heading_zone, named_zone, title_zone, to_utc

_ADVICE = "give --time-zone, such as UTC, UTC-3 or Asia/Tokyo"
_IN_CELL = re.compile(r"(:\d\d(?:\.\d+)?(?: ?[AP]M)?) *\(?(?![AP]M|UT|GMT)([A-Z]{2,4})\b\)?")


def with_offsets(cells: Cells, lines: Array, given: dt.tzinfo | None) -> Cells:
    """`09:00 JST` as `09:00 +0900`."""

    def spell(cell: str) -> str:
        if not (found := _IN_CELL.search(cell)):
            return cell
        if zone := named_zone(found[2]):
            return cell.replace(found[0], f"{found[1]} {dt.time(tzinfo=zone):%z}")
        if given is not None:
            return cell.replace(found[0], found[1])
        line = lines[np.argmax(cells.each(cell.__eq__, bool))]
        raise FormatError(
            f"line {line}: {cell!r} is not a valid date and time while the zone {found[2]} is "
            f"ambiguous: {_ADVICE}"
        )

    return cells.respelt(spell) if any(map(_IN_CELL.search, cells.sample())) else cells


def in_utc(
    table: Table,
    seconds: Array,
    zoned: Array,
    keys: list[str],
    given: dt.tzinfo | None,
    notices: list[str],
) -> Array:
    """Convert the times, read from the columns `keys`, of the rows that are not `zoned` yet."""
    if zoned.all():
        return seconds
    if "zone" in table.columns:
        cells = table.rows.text(table.columns["zone"])
        for name in filter(None, set(cells.distinct())):
            if (own := named_zone(name) or given) is None:
                raise FormatError(f"the time zone {name!r} is ambiguous: {_ADVICE}")
            rows = cells.each(name.__eq__, bool) & ~zoned
            seconds[rows], zoned = to_utc(seconds[rows], own), zoned | rows
        if zoned.all():
            return seconds
    zone = _table_zone(table, keys, given)
    if zone != dt.UTC:
        notices.append(f"times are converted from {zone} to UTC")
        seconds[~zoned] = to_utc(seconds[~zoned], zone)
    return seconds


def _table_zone(table: Table, keys: list[str], given: dt.tzinfo | None) -> dt.tzinfo:
    headings = [table.headings[key] for key in keys]
    stated = [heading_zone(heading) for heading in headings]
    zones = {zone for each in stated if not each.doubt for zone in each.zones}
    unsure = [heading for heading, each in zip(headings, stated, strict=True) if each.doubt]
    if len(zones) > 1 or (unsure and zones == {dt.UTC}):
        raise FormatError(f"{' and '.join(map(repr, headings))} are not in one time zone")
    if zone := next(iter(zones), given):
        return zone
    title = title_zone(table.notes, bool(unsure))
    if title.zones and not title.doubt:
        return next(iter(title.zones))
    if unsure:
        dated = len(unsure) < len(headings)
        lack = "dates but no time of day" if dated else "no column of times"
        raise FormatError(
            f"the table has {lack} in UTC, and the zone of {unsure[0]!r} is ambiguous: {_ADVICE}"
        )
    if title.doubt:
        raise FormatError(
            f"the table's note of {title.doubt!r} leaves the time zone ambiguous: {_ADVICE}"
        )
    return dt.UTC
