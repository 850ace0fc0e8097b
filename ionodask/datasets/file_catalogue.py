"""CDAAC files, catalogued in memory just as `ingest` would catalogue them in a store.

A slot's `pack` is the number of a unit of files, and its `offset` that of a batch in the unit.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array, Samples
from ionodask.datasets.occultation_selection import (
    OccultationFunnel,
    blank_classic,
    fill_classic,
    select_rows,
)
from ionodask.datasets.selection import Selection
from ionodask.datasets.source_files import Unit, find_files, plan_units
from ionodask.datasets.unit_reading import UnitReader, read_files, warn_of_rejected
from ionodask.store import catalogue
from ionodask.store.ledger import Rejection
from ionodask.store.matching import place
from ionodask.store.packs import ENTRY, entries_of


class _Survey(NamedTuple):
    entries: Array
    #: For each entry, what the selection needs of its classic profile.
    classic: dict[str, Array]
    rejected: list[Rejection]
    others: int


def catalogue_files(
    sources: Iterable[str | os.PathLike[str]], selection: Selection
) -> tuple[list[Unit], Array, Array]:
    """The units, a record for each occultation in them, and which of those are selected."""
    units = plan_units(find_files(sources, ""))
    surveys = list(run_tasks(_survey, list(enumerate(units)), selection, label="reading"))
    entries = np.concatenate([each.entries for each in surveys])
    rejected = [rejection for each in surveys for rejection in each.rejected]
    if not len(entries):
        cause = ": rejected {}: {}".format(*rejected[0]) if rejected else ""
        raise IonodaskError(f"the files hold no occultation{cause}")
    warn_of_rejected(rejected, ", which `ingest` would list")
    if others := sum(each.others for each in surveys):
        log.info("%d files hold other data than occultations, and are left out", others)
    rows = place(np.zeros(0, catalogue.ROW), entries)[0]

    def classic(_: Array) -> dict[str, Array]:
        # Entries are in the order of their keys.
        which = np.searchsorted(_keys(entries["slot"]), _keys(catalogue.choose(rows, "rawest")[1]))
        names = surveys[0].classic
        return {name: np.concatenate([s.classic[name] for s in surveys])[which] for name in names}

    return units, rows, select_rows(rows, selection, classic, OccultationFunnel())


def _keys(slots: Array) -> Array:
    return slots["pack"] << 40 | slots["offset"].astype(np.uint64) << 24 | slots["index"]


def _survey(item: tuple[int, Unit], selection: Selection) -> _Survey:
    number, unit = item
    reader = read_files(unit, UnitReader)
    parts = [entries_of(samples, offset, 1) for offset, samples in enumerate(reader.batches)]
    entries = np.concatenate([np.zeros(0, ENTRY), *parts])
    entries["slot"]["pack"] = number
    classic = blank_classic(len(entries), selection)
    if selection.variables:
        rows = (entries["slot"]["offset"] == offset for offset in range(len(parts)))
        fill_classic(classic, zip(rows, reader.batches, strict=True))
    return _Survey(entries, classic, reader.rejected, reader.counts["other"])


class UnitSamples(NamedTuple):
    """A unit's occultations, read again."""

    unit: Unit
    batches: Sequence[Samples]

    @classmethod
    def read(cls, unit: Unit) -> "UnitSamples":
        return cls(unit, read_files(unit, UnitReader).batches)


def samples_in(units: Mapping[int, UnitSamples], slots: Array) -> Samples:
    """The samples of some slots of one batch, provided that they are what was catalogued."""
    (unit, batches), offset = units[int(slots["pack"][0])], int(slots["offset"][0])
    if offset < len(batches) and slots["index"][-1] < len(batches[offset]):
        samples = batches[offset].take(slots["index"])
        if np.array_equal(entries_of(samples, 0, 1)["slot"]["digest"], slots["digest"]):
            return samples
    more = ", or a file beside it," if len(unit.paths) > 1 else ""
    raise IonodaskError(f"{unit.paths[0]}{more} has changed or gone: open the rays again")
