"""The task of an ingest: read a unit's files into packs and pieces, and leave a receipt."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.records import Array, Samples
from ionodask.datasets.source_files import Unit, open_source
from ionodask.formats.cdaac.cdaac_reader import is_netcdf, read_many
from ionodask.formats.containers.tarballs import Member, members
from ionodask.formats.series import ReadOptions, Series, find_format
from ionodask.pipeline.ingestion.receipts import Receipt, is_received
from ionodask.store.ledger import Rejection, base_name, read_rejections
from ionodask.store.packs import write_pack
from ionodask.store.pieces import check_name, stage
from ionodask.store.reader import Store

#: What starts the key of every piece that an ingest stages.
PIECE_PREFIX = "ingest-"
_PARSE_BYTES = 32 * 2**20
_PACK_BYTES = 24 * 2**20
#: What macOS and Windows leave in folders, unfinished downloads, and a simulation's truth.
_IGNORED = re.compile(r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|\..*\.part|truth\.nc")


def read_unit(unit: Unit, store: Store, options: ReadOptions) -> None:
    """Read a unit, unless an earlier run did."""
    if is_received(store, unit.key):
        return
    watched = {base_name(each.file) for each in read_rejections(store.objects)}
    # An archive's checksum comes last. If one fails, start again without that archive's files.
    untrusted: dict[str, Member] = {}
    while True:
        reader = _UnitReader(store, options, unit.key, watched)
        skipped = tuple(f"{archive}::" for archive in untrusted)
        for path in unit.paths:
            for member in [untrusted[path]] if path in untrusted else _members(path):
                if member.taints:
                    untrusted[member.name] = member
                if not member.name.startswith(skipped):
                    reader.take(member)
        if len(untrusted) == len(skipped):
            reader.finish().write(store, unit.key)
            return


def _members(path: str) -> Iterator[Member]:
    try:
        stream = open_source(path)
    except OSError as error:
        yield Member(path, b"", f"cannot be read ({error.strerror or error})")
        return
    with stream:
        yield from members(stream, path)


@dataclass
class _UnitReader:
    store: Store
    options: ReadOptions
    key: str
    watched: set[str]
    receipt: Receipt = field(default_factory=Receipt)
    #: netCDF files wait to be parsed together, and their batches to be packed together.
    waiting: list[Member] = field(default_factory=list)
    waiting_bytes: int = 0
    batches: list[Samples] = field(default_factory=list)
    packed: list[Array] = field(default_factory=list)

    def take(self, member: Member) -> None:
        name = base_name(member.name)
        if _IGNORED.fullmatch(name):
            self.receipt.counts["ignored"] += 1
        elif member.fault is not None:
            self._reject(member.name, member.fault)
        elif is_netcdf(member.data):
            self.waiting.append(member)
            self.waiting_bytes += len(member.data)
            if self.waiting_bytes >= _PARSE_BYTES:
                self._parse()
        else:
            self._take_series(member, name)

    def finish(self) -> Receipt:
        self._parse()
        self._pack()
        self.receipt.entries = np.concatenate([self.receipt.entries, *self.packed])
        return self.receipt

    def _reject(self, file: str, reason: str) -> None:
        self.receipt.rejected.append(Rejection(file, reason))

    def _accept(self, files: list[str]) -> None:
        self.receipt.counts["files"] += len(files)
        if self.watched:
            names = {base_name(part) for file in files for part in file.split("::")}
            self.receipt.mended += sorted(names & self.watched)

    def _parse(self) -> None:
        files, self.waiting, self.waiting_bytes = self.waiting, [], 0
        if not files:
            return
        read = read_many([file.data for file in files], [base_name(file.name) for file in files])
        for index, fault in read.faults.items():
            self._reject(files[index].name, fault)
        self._accept([file.name for index, file in enumerate(files) if index not in read.faults])
        self.receipt.counts["arcs_without_occultation"] += read.arcs_without_occultation
        self.batches += read.batches
        if sum(v.nbytes for each in self.batches for v in each.columns.values()) >= _PACK_BYTES:
            self._pack()

    def _pack(self) -> None:
        if self.batches:
            self.packed.append(write_pack(self.store.objects, self.batches))
            self.batches = []

    def _take_series(self, member: Member, name: str) -> None:
        try:
            found = _read_series(member.data, name, self.options)
        except IonodaskError as error:
            self._reject(member.name, str(error))
            return
        for series in found:
            key = f"{PIECE_PREFIX}{self.key}-{len(self.receipt.pieces)}"
            self.receipt.pieces.append((member.name, stage(self.store, series, key, name)))
            self.receipt.notices += series.notices
        self._accept([member.name])
        if fault := next((series.fault for series in found if series.fault), None):
            self._reject(member.name, f"stored in part: {fault}")


def _read_series(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    if not data.strip():
        raise FormatError("the file is empty")
    if re.match(
        rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|error)", data, re.I
    ):
        raise FormatError("a web page, not data: probably an error saved by a failed download")
    if b"CDF\x01".startswith(data):
        raise FormatError("the netCDF header is cut off")
    if (known := find_format(data)) is None:
        raise FormatError("not a CDAAC, IONEX, ionosonde or in-situ file, or corrupt at its start")
    try:
        found = known.read(data, name, options)
    except IonodaskError:
        raise
    except Exception as error:  # Even a fault in a reader must not stop an archive.
        raise FormatError(f"cannot be read as {known.name} ({error!r})") from error
    for series in found:
        check_name(series.group.partition("/")[2])
    return found
