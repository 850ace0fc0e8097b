"""Find what some source files brought to a store, and no other file did."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.source_files import find_files
from ionodask.formats.series import ReadOptions, Series
from ionodask.physics.time import row_times
from ionodask.pipeline.ingestion.rereading import content_of
from ionodask.store import catalogue, ledger, readings
from ionodask.store.objects import CATALOGUE, is_remote, normalise
from ionodask.store.occultations import rows_within
from ionodask.store.packs import entries_of, row_keys, slot_keys
from ionodask.store.pieces import stored_form
from ionodask.store.product_blocks import EXPORTED
from ionodask.store.reader import Store
from ionodask.store.readings import MARGIN, Brought, code
from ionodask.store.series_merging import digests_of


class Share(NamedTuple):
    """What goes with some files."""

    paths: set[str]
    #: Their readings, and the store's table with which of its lines are theirs.
    lines: Array
    table: Array
    theirs: Array
    #: Rows of the catalogue, which of their slots go, and how many rows go wholly.
    numbers: Array
    cleared: Array
    emptied: int
    #: Which rows go of each series, and the numbers of each product's exported rows.
    series: dict[str, Array]
    exported: dict[str, Array]
    rejections: list[ledger.Rejection]


def find_share(store: Store, given: Iterable[str | os.PathLike[str]]) -> Share:
    """By the store's record of each file; without one, by what the file holds."""
    objects, table = store.objects, readings.read_table(store.objects)
    listed = ledger.read_rejections(objects)
    recorded = set(table["path"][table["fingerprint"] != 0].tolist())
    paths, brought = set(), list[Brought]()
    for each in given:
        mine = {normalise(each)}
        if code(normalise(each)) not in recorded:
            with suppress(IonodaskError):
                mine = {file.path for file in find_files([each], "")}
        found = [
            b for path in sorted(mine) if code(path) not in recorded for b in _read(store, path)
        ]
        known = any(code(path) in recorded for path in mine)
        if not (found or known or any(ledger.outer_file(r.file, mine) for r in listed)):
            raise IonodaskError(
                f"{each}: {store.url} holds nothing of it. Give the path that was ingested, "
                "or that of a copy of the file"
            )
        paths |= mine
        brought += found
    theirs = np.isin(table["path"], np.array([code(path) for path in paths], np.uint64))
    theirs &= table["fingerprint"] != 0
    theirs |= _moved(store, table, brought)
    lines = np.append(table[theirs], readings.lines_of(brought))

    wanted = defaultdict(list)
    for line, about in zip(table[theirs], readings.details(objects, table[theirs]), strict=True):
        wanted[int(line["group"])].append(about.digests)
    for reading in brought:
        wanted[code(reading.group)].append(reading.digests)
    # What came with another store is still the file's.
    rivals = ~theirs & readings.near(table, lines)
    if not (table["fingerprint"][theirs] == readings.MERGED).any():
        rivals &= table["fingerprint"] != readings.MERGED

    def alone(group: str) -> Array:
        others = readings.digests(objects, table[rivals & (table["group"] == code(group))])
        return np.setdiff1d(np.concatenate([others[:0], *wanted[code(group)]]), others)

    numbers, records = rows_within(store, reach(lines, CATALOGUE))
    cleared = np.isin(row_keys(records), alone(CATALOGUE)) & (records["slots"]["length"] > 0)
    emptied = int((cleared == (records["slots"]["length"] > 0)).all(axis=1).sum())
    series, exported = {}, {}
    for group in (group for group in store.groups() if code(group) in wanted):
        if group.startswith("profiles/"):
            exported[group] = _exported_rows(store, group, reach(lines, group), alone(group))
        else:
            series[group] = np.isin(digests_of(store, group), alone(group))
    hit, rejections = cleared.any(axis=1), [r for r in listed if ledger.outer_file(r.file, paths)]
    return Share(
        paths,
        lines,
        table,
        theirs,
        numbers[hit],
        cleared[hit],
        emptied,
        series,
        exported,
        rejections,
    )


def reach(lines: Array, group: str) -> Array:
    """The ranges of time that hold what some readings gave to a group."""
    mine = lines[lines["group"] == code(group)]
    return np.column_stack([mine["first"] - MARGIN, mine["last"] + MARGIN])


def _exported_rows(store: Store, group: str, ranges: Array, codes: Array) -> Array:
    numbers, _ = rows_within(store, ranges)
    values = {name: store.array(group, name).take(numbers) for name in ("id", "version", "status")}
    named = np.isin(np.array([code(each) for each in values["id"]], np.uint64), codes)
    return numbers[named & (values["version"] == EXPORTED) & (values["status"] != Status.pending)]


def _moved(store: Store, table: Array, brought: list[Brought]) -> Array:
    """The readings of these same files, under paths that they no longer have."""
    moved = np.zeros(len(table), bool)
    near = readings.near(table, readings.lines_of(brought)) & (table["record"] != 0)
    if near.any():
        held = np.concatenate([each.digests for each in brought])
        series = {code(g): g for g in store.groups() if not g.startswith("profiles/")}
        for at, about in zip(
            np.flatnonzero(near), readings.details(store.objects, table[near]), strict=True
        ):
            lost = not (is_remote(about.path) or os.path.lexists(about.path))
            if lost and np.isin(held, about.digests).all():
                # An archive or a merged store that held this file among others is not this file.
                rest = np.setdiff1d(about.digests, held)
                if group := series.get(int(table["group"][at])):
                    rest = np.intersect1d(rest, digests_of(store, group))
                moved[at] = not len(rest)
    return moved


def _read(store: Store, path: str) -> Iterator[Brought]:
    """What the store has of a file that it has no record of."""
    content = content_of(path, ReadOptions())
    if content.rejected and not (content.batches or content.series):
        # A table may have needed a name and a place, which its rows are not told by.
        content = content_of(path, ReadOptions("any", 0.0, 0.0))
    if content.batches:
        entries = np.concatenate([entries_of(samples, 0, 1) for samples in content.batches])
        keys, times = slot_keys(entries["kind"], entries["slot"]), row_times(entries)
        _, records = rows_within(store, np.array([[times.min() - MARGIN, times.max() + MARGIN]]))
        if np.isin(keys, row_keys(records)).any():
            yield readings.occultations_brought(path, keys, times)
    elif not content.series:
        yield from _by_origin(store, path)
    for series in content.series:
        family = series.group.partition("/")[0]
        for group in (f"{family}/{name}" for name in store.names(family)):
            if len(rows := _equal_rows(store, group, series)):
                first, last = store.array(group, "time").take(rows[[0, -1]])
                yield Brought(path, group, digests_of(store, group)[rows], first, last, 0)


def _by_origin(store: Store, path: str) -> Iterator[Brought]:
    """Version 0.1 noted the packs of a large file, which may be gone."""
    packs = {pack for pack, origin in ledger.read_origins(store.objects).items() if origin == path}
    for block, entry in enumerate(catalogue.read_index(store)):
        if mine := [int(pack, 16) for pack in packs.intersection(entry["packs"])]:
            rows = catalogue.read_block(store, block)
            hit = np.isin(rows["slots"]["pack"], np.array(mine, np.uint64))
            yield readings.occultations_brought(
                path, row_keys(rows)[hit], row_times(rows)[hit.any(axis=1)]
            )


def _equal_rows(store: Store, group: str, series: Series) -> Array:
    """The rows of a group that hold a series' values, but for variables that were not kept then."""
    (arrays, dims), time = stored_form(series), store.read(group, "time")
    _, rows, own = np.intersect1d(time, arrays["time"], return_indices=True)
    same, any_value = np.ones(len(rows), bool), np.zeros(len(rows), bool)
    for name in (dims.keys() & set(store.names(group))) - {"time"} if len(rows) else ():
        if dims[name][:1] == ("time",):
            stored, given = store.array(group, name).take(rows), arrays[name][own]
            if stored.shape != given.shape:
                return rows[:0]
            equal = (stored == given).reshape(len(rows), -1)
            same &= (equal | (stored != stored).reshape(equal.shape)).all(axis=1)
            any_value |= equal.any(axis=1)
    return np.asarray(rows[same & any_value])
