"""Read a file outside an ingest: to learn what it brought, or to restore what it had lost."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.source_files import Unit
from ionodask.datasets.unit_reading import UnitReader, read_files
from ionodask.formats.containers.tarballs import Member
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.physics.time import row_times
from ionodask.pipeline.ingestion.series_reading import kept_options, read_series
from ionodask.store import catalogue, growth, readings
from ionodask.store.ledger import base_name
from ionodask.store.packs import entries_of, row_keys, slot_keys, write_pack
from ionodask.store.pieces import stage, stored_form
from ionodask.store.reader import Store
from ionodask.store.series_merging import delete_rows, digests_of, merge
from ionodask.store.writer import Writer


@dataclass
class Content(UnitReader):
    """A file's occultations and series, in memory."""

    options: ReadOptions
    series: list[Series] = field(default_factory=list)

    def take_series(self, member: Member, known: SeriesFormat) -> None:
        self.series += read_series(known, member.data, base_name(member.name), self.options)


def content_of(path: str, options: ReadOptions) -> Content:
    """What a file holds; nothing if it is not there."""
    with suppress(IonodaskError):
        return read_files(Unit("", (path,)), partial(Content, options))
    return Content(options)


def _beneath(store: Store, gone: Array, table: Array) -> Iterator[readings.Details]:
    """The readings that those `gone` may have overruled, oldest first."""
    return iter(
        readings.details(store.objects, table[readings.near(table, gone) & (table["record"] != 0)])
    )


def take_back(writer: Writer, group: str, gone: Array, lines: Array, others: Array) -> None:
    """Delete a group's `gone` rows, which some readings brought, or restore what they overruled.

    Restored rows come first, at their own precedence, so that a kill between the two loses none.
    """
    if not gone.any():
        return
    store, pieces = writer.store, []
    digests, emptied = digests_of(store, group), store.read(group, "time")[gone]
    for found in _beneath(store, lines, others):
        if np.isin(found.digests, digests).all():
            continue
        known = False
        for series in content_of(found.path, kept_options(found.options)).series:
            # Only what the file gave then: it may have changed since.
            arrays = stored_form(series)[0]
            known |= bool((wanted := np.isin(arrays["digest"], found.digests)).any())
            if (wanted := wanted & np.isin(arrays["time"], emptied)).any():
                rows = series.dataset.isel(time=wanted)
                pieces.append(stage(store, replace(series, group=group, dataset=rows)))
        if not known:
            _say_lost(found.path, group)
    merge(writer, pieces, yielding=digests[gone])
    delete_rows(writer, group, np.isin(digests_of(store, group), digests[gone]))


def restore_occultations(writer: Writer, gone: Array, table: Array) -> None:
    """Add the copies that had lost to those of some readings."""
    store, gone = writer.store, gone.copy()
    gone["first"] -= readings.MARGIN
    gone["last"] += readings.MARGIN
    near = table[readings.near(table, gone)]
    blocks = catalogue.blocks_between(
        store, zip(near["first"] - readings.MARGIN, near["last"] + readings.MARGIN, strict=True)
    )
    keys = [row_keys(catalogue.read_block(store, block)).ravel() for block in blocks]
    held = np.concatenate([np.zeros(0, np.uint64), *keys])
    beneath = list(_beneath(store, gone, table))
    lost = np.setdiff1d(np.concatenate([held[:0], *(each.digests for each in beneath)]), held)
    for found in beneath if len(lost) else ():
        if not np.isin(found.digests, lost).any():
            continue
        batches, known = [], False
        for samples in content_of(found.path, kept_options(found.options)).batches:
            entries = entries_of(samples, 0, 1)
            wanted = np.isin(slot_keys(entries["kind"], entries["slot"]), lost)
            known |= bool(wanted.any())
            wanted &= catalogue.within(row_times(entries), gone["first"], gone["last"])
            if wanted.any():
                batches.append(samples.take(np.flatnonzero(wanted)))
        if batches:
            growth.add_occultations(writer, write_pack(writer.objects, batches))
        elif not known:
            _say_lost(found.path, "the occultations")


def _say_lost(path: str, group: str) -> None:
    log.warning("%s was overruled in %s, and cannot be read now: ingest it again", path, group)
