"""The task of an ingest: read a unit's files into packs and pieces, and leave a receipt."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.source_files import Unit
from ionodask.datasets.unit_reading import UnitReader, read_files
from ionodask.formats.containers.tarballs import Member
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.pipeline.ingestion.receipts import Receipt, is_received
from ionodask.store.ledger import base_name, read_rejections
from ionodask.store.packs import write_pack
from ionodask.store.pieces import check_name, stage
from ionodask.store.reader import Store

#: What starts the key of every piece that an ingest stages.
PIECE_PREFIX = "ingest-"
_PACK_BYTES = 24 * 2**20


def read_unit(unit: Unit, store: Store, options: ReadOptions) -> None:
    """Read a unit, unless an earlier run did."""
    if is_received(store, unit.key):
        return
    watched = {base_name(each.file) for each in read_rejections(store.objects)}
    read_files(unit, partial(_Storing, store, options, unit.key, watched)).write_receipt()


@dataclass
class _Storing(UnitReader):
    store: Store
    options: ReadOptions
    key: str
    watched: set[str]
    receipt: Receipt = field(default_factory=Receipt)
    packed: list[Array] = field(default_factory=list)

    def write_receipt(self) -> None:
        self._pack()
        self.receipt.entries = np.concatenate([self.receipt.entries, *self.packed])
        self.receipt.rejected, self.receipt.counts = self.rejected, self.counts
        self.receipt.write(self.store, self.key)

    def accept(self, files: list[str]) -> None:
        super().accept(files)
        if self.watched:
            names = {base_name(part) for file in files for part in file.split("::")}
            self.receipt.mended += sorted(names & self.watched)

    def parse(self) -> None:
        super().parse()
        if sum(v.nbytes for each in self.batches for v in each.columns.values()) >= _PACK_BYTES:
            self._pack()

    def _pack(self) -> None:
        if self.batches:
            self.packed.append(write_pack(self.store.objects, self.batches))
            self.batches = []

    def take_series(self, member: Member, known: SeriesFormat) -> None:
        name = base_name(member.name)
        found = _read_series(known, member.data, name, self.options)
        for series in found:
            key = f"{PIECE_PREFIX}{self.key}-{len(self.receipt.pieces)}"
            self.receipt.pieces.append((member.name, stage(self.store, series, key, name)))
            self.receipt.notices += series.notices
        self.accept([member.name])
        if fault := next((series.fault for series in found if series.fault), None):
            self.reject(member.name, f"stored in part: {fault}")


def _read_series(known: SeriesFormat, data: bytes, name: str, options: ReadOptions) -> list[Series]:
    try:
        found = known.read(data, name, options)
        for series in found:
            check_name(series.group.partition("/")[2])
    except IonodaskError as error:
        raise FormatError(str(error)) from error
    except Exception as error:  # Even a fault in a reader must not stop an archive.
        raise FormatError(f"cannot be read as {known.name} ({error!r})") from error
    return found
