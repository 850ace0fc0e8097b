"""Which stations or satellites a user's table is of."""

import re
from collections.abc import Iterator

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.ionosondes.soundings import SCALED
from ionodask.formats.ionosondes.stations import (
    claim_of,
    code_in_name,
    is_code,
    station_code,
    station_of,
)
from ionodask.formats.series import HEAD_BYTES, ReadOptions
from ionodask.formats.tables.table_header import find_header
from ionodask.formats.tables.table_layout import Table, read_table
from ionodask.formats.tables.table_notes import stated_sources

PEAK = [*SCALED, "nmf2"]
PLACE = ["latitude", "longitude"]


def user_table(text: str) -> Table:
    """A column of codes that differ is taken for the stations', whatever its heading."""
    if (header := find_header(text)) is None:
        raise FormatError("no line names a time and foF2, hmF2 or Ne")
    table = read_table(text, header)
    if "label" in table.columns and "name" not in table.columns:
        labels = table.rows.text(table.columns["label"]).distinct()
        if len({label.casefold() for label in labels if label}) > 1:
            table.columns["name"], table.headings["name"] = (
                table.columns["label"],
                table.headings["label"],
            )
    return table


def table_claims(data: bytes, name: str) -> list[str]:
    """The groups that a table's first rows name."""
    start = decode_text(data[: 4 * HEAD_BYTES])
    table = user_table(start.rpartition("\n")[0] if len(data) > 4 * HEAD_BYTES else start)
    family = "ionosondes" if is_sounded(table) else "insitu"
    if own := [f"{family}/{each}" for each in _names(table)[0] if each]:
        return own
    if not code_in_name(name) and (hint := _hinted(table)):
        return [f"{family}/{hint}"]
    return claim_of(name) if is_sounded(table) else ["insitu/"]


def rows_by_source(
    table: Table, file_name: str, options: ReadOptions
) -> Iterator[tuple[str | None, Array]]:
    """The name and the rows of each station or satellite."""
    good, (names, numbers) = table.rows.good, _names(table)
    used = {names[at]: at for at in np.unique(numbers[good[: len(numbers)]])}
    if len(named := [name for name in used if name]) <= 1:
        if not named and len(several := _in_turn(table)) > 1:
            raise FormatError(
                f"the tables of {several[0]} and {several[1]} follow each other: give each a file "
                "of its own, or add a column 'station' or 'satellite'"
            )
        if not named and options.name and not code_in_name(file_name) and (hint := _hinted(table)):
            yield options.name_for(hint), good
        elif not named and is_sounded(table):
            yield station_of(file_name, options), good
        else:
            yield options.name_for(next(iter(named), None)), good
        return
    if "" in used:
        line = table.rows.lines[np.argmax(good & (numbers == used[""]))]
        raise FormatError(f"line {line}: {table.headings['name']!r} is empty, and others differ")
    unplaced = is_sounded(table) and not set(PLACE) <= set(table.columns)
    if unplaced and (options.latitude is not None or options.longitude is not None):
        raise FormatError(
            f"--latitude and --longitude cannot place {len(used)} stations: "
            "add the columns 'latitude' and 'longitude'"
        )
    for name, at in used.items():
        yield name, good & (numbers == at)


def is_sounded(table: Table) -> bool:
    """Whether the table is of soundings, not of densities."""
    in_orbit = "ne" in table.columns and ("altitude" in table.columns or "radius" in table.columns)
    return not in_orbit and any(key in table.columns for key in PEAK)


def _names(table: Table) -> tuple[list[str], Array]:
    """The names in the table, in any letter case, and each row's place among them."""
    if "name" not in table.columns:
        return [], np.zeros(0, np.int32)
    vires = table.headings["name"].lower() == "spacecraft" and (
        "swarm_flags" in table.columns or table.headings.get("time", "").lower() == "timestamp"
    )
    known: dict[str, tuple[int, str]] = {}

    def number(cell: str) -> int:
        name = f"swarm-{cell.lower()}" if vires and re.fullmatch("[ABC]", cell) else cell
        name = name and station_code(name)
        return known.setdefault(name.casefold(), (len(known), name))[0]

    numbers = table.rows.text(table.columns["name"]).each(number, np.int32)
    return [name for _, name in known.values()], numbers


def _hinted(table: Table) -> str | None:
    """The source that the notes or a column of codes name. It only keeps `--name` from merging."""
    if "label" in table.columns and (labels := table.rows.text(table.columns["label"]).sample()):
        return station_code(labels[0])
    return next(filter(is_code, stated_sources(table.notes)), None)


def _in_turn(table: Table) -> list[str]:
    """The sources that the notes name, if those among the rows name one that the title does not."""
    named = stated_sources(table.notes)
    return named if named != stated_sources(table.notes[: table.title_lines]) else []
