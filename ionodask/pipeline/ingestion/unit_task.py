"""The task of an ingest: read a unit's files into packs and pieces, and leave a receipt."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xxhash

from ionodask.core.errors import IonodaskError, OwnFaultError
from ionodask.core.records import Array, Samples
from ionodask.datasets.source_files import Unit
from ionodask.datasets.unit_reading import UnitReader, read_files
from ionodask.formats.cdaac.export_notes import Note
from ionodask.formats.containers.tarballs import Member
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.physics.time import row_times
from ionodask.pipeline.ingestion.exported_products import exported_rows
from ionodask.pipeline.ingestion.receipts import RECEIPTS, Receipt, is_received
from ionodask.pipeline.ingestion.series_reading import options_to_keep, read_series
from ionodask.store import readings
from ionodask.store.blobs import encode_blob
from ionodask.store.ledger import Rejection, base_name, outer_file
from ionodask.store.packs import slot_keys, write_pack
from ionodask.store.pieces import Piece, read_piece, stage
from ionodask.store.reader import Store

#: What starts the key of every piece that an ingest stages.
PIECE_PREFIX = "ingest-"
#: Bytes of files that a core reads into a store in a second. Measured in `benchmarks/`.
READ_RATE = 100e6
_PACK_BYTES = 24 * 2**20


def read_unit(unit: Unit, store: Store, options: ReadOptions) -> None:
    """Read a unit, unless an earlier run did."""
    if not is_received(store, unit.key):
        read_files(
            unit, partial(_Storing, store, options, unit.key, set(unit.paths))
        ).write_receipt()


@dataclass
class _Storing(UnitReader):
    store: Store
    options: ReadOptions
    key: str
    paths: set[str]
    receipt: Receipt = field(default_factory=Receipt)
    packed: list[Array] = field(default_factory=list)
    #: For each occultation, the file of the unit that held it.
    owners: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)

    def write_receipt(self) -> None:
        self._pack()
        receipt = self.receipt
        entries = receipt.entries = np.concatenate([receipt.entries, *self.packed])
        keys, times = slot_keys(entries["kind"], entries["slot"]), row_times(entries)
        rows = defaultdict(list)
        for row, path in enumerate(self.owners):
            rows[path].append(row)
        receipt.brought += [
            readings.occultations_brought(p, keys[r], times[r]) for p, r in rows.items()
        ]
        receipt.options = options_to_keep(self.options)
        receipt.names = np.sort(np.fromiter(map(readings.code, self.names), np.uint64))
        receipt.rejected, receipt.counts = self.rejected, self.counts
        receipt.write(self.store, self.key)

    def accept(self, files: list[str]) -> None:
        super().accept(files)
        self.names.update(part.rpartition("/")[2] for file in files for part in file.split("::"))

    def take_batch(self, samples: Samples, files: list[str], notes: dict[int, Note]) -> None:
        super().take_batch(samples, files, notes)
        self.owners += (paths := [outer_file(file, self.paths) for file in files])
        try:
            found = list(exported_rows(samples, notes, paths, self.options.name))
        except (IonodaskError, ValueError, TypeError, OverflowError) as error:
            cause = f"stored without its profile: an export is unsound ({error!r:.80})"
            self.rejected += [Rejection(files[at], cause) for at in notes]
            return
        for path, product, attrs, values in found:
            key = f"{RECEIPTS}/{self.key}-rows-{len(self.receipt.exports)}"
            self.store.objects.put(key, encode_blob(values, [product, attrs]))
            self.receipt.exports.append((path, key))
            codes = np.array([readings.code(each.decode()) for each in values["id"]], np.uint64)
            self.receipt.brought.append(
                readings.occultations_brought(path, codes, values["middle"], f"profiles/{product}")
            )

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
        try:
            found = read_series(known, member.data, name, self.options)
        except OwnFaultError as error:
            self.receipt.failed.append(Rejection(member.name, str(error)))
            return
        path = outer_file(member.name, self.paths)
        for series in found:
            key = f"{PIECE_PREFIX}{self.key}-{len(self.receipt.pieces)}"
            self.receipt.pieces.append((member.name, piece := stage(self.store, series, key, name)))
            self.receipt.notices += series.notices
            if np.isfinite(piece.first):
                self.receipt.brought.append(_brought(self.store, path, member.data, series, piece))
        self.accept([member.name])
        if fault := next((series.fault for series in found if series.fault), None):
            self.reject(member.name, f"stored in part: {fault}")


def _brought(
    store: Store, path: str, data: bytes, series: Series, piece: Piece
) -> readings.Brought:
    index = read_piece(store, piece.key, ("time", "digest"))[0]
    scalars = sorted(
        (str(k), v.values.item()) for k, v in series.dataset.variables.items() if not v.dims
    )
    return readings.Brought(
        path,
        series.group,
        index["digest"],
        piece.first,
        float(np.nanmax(index["time"])),
        xxhash.xxh3_64_intdigest(data),
        readings.code(str(scalars)) if scalars else 0,
    )
