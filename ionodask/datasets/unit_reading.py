"""Read a unit's files: occultations into batches of samples, and the others one by one."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from ionodask.core.errors import FormatError
from ionodask.core.progress import log
from ionodask.core.records import Samples
from ionodask.datasets.source_files import Unit, open_file
from ionodask.formats.cdaac.cdaac_reader import is_netcdf, read_many
from ionodask.formats.cdaac.export_notes import Note, mark_exports
from ionodask.formats.containers.netcdf_classic import JoinedFiles
from ionodask.formats.containers.plain_tarballs import NotPlainError, plain_files
from ionodask.formats.containers.tarballs import Member, members
from ionodask.formats.series import MAX_SERIES_BYTES, SeriesFormat, find_format
from ionodask.store.ledger import Rejection, base_name

_REJECTIONS_SHOWN = 5
#: The room has space for one more file, and is under the 32 MiB up to which glibc reuses memory.
_PARSE_BYTES, _ROOM_BYTES = 30 * 2**20, 31 * 2**20
#: What macOS and Windows leave in folders, unfinished downloads, and a simulation's truth.
_IGNORED = re.compile(r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|\..*\.part|truth\.nc")
#: The headers and quality reports that come in ESA's zip files.
_COMPANION = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<Earth_(Explorer|Observation)_")


@dataclass(kw_only=True)
class UnitReader:
    """It keeps the occultations, and only counts other data. `ingest` has one that stores both."""

    batches: list[Samples] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    #: netCDF files wait to be parsed together: their contents, their names and their base names.
    waiting: JoinedFiles = field(default_factory=JoinedFiles)
    waiting_files: list[str] = field(default_factory=list)
    waiting_names: list[str] = field(default_factory=list)

    def take(self, member: Member) -> None:
        """Read a file, now or with the next `parse`."""
        if _IGNORED.fullmatch(name := base_name(member.name)):
            self.counts["ignored"] += 1
        elif member.fault is not None:
            self.reject(member.name, member.fault)
        elif is_netcdf(member.data):
            self.take_netcdf(member, name)
        elif _COMPANION.match(member.data):
            self.counts["ignored"] += 1
        else:
            self._take_other(member)

    def take_netcdf(self, member: Member, name: str) -> None:
        """A file that is most likely an occultation's, and its base name."""
        if not self.waiting_files:
            self.waiting = JoinedFiles(_ROOM_BYTES)
        self.waiting.append(member.data)
        self.waiting_files.append(member.name)
        self.waiting_names.append(name)
        if self.waiting.end >= _PARSE_BYTES:
            self.parse()

    def take_plain(self, path: str) -> None:
        """Parse a tarball of classic netCDF files. After an error, the reader is of no use."""
        try:
            stream = open_file(path)
        except OSError:
            raise NotPlainError from None
        with stream:
            for self.waiting, names in plain_files(stream, _ROOM_BYTES):
                self.waiting_files = [f"{path}::{name}" for name in names]
                self.waiting_names = list(map(base_name, names))
                if any(map(_IGNORED.fullmatch, self.waiting_names)):
                    raise NotPlainError
                self.parse()

    def _take_other(self, member: Member, known: SeriesFormat | None = None) -> None:
        try:
            self.take_series(member, known or _series_format(member.data))
        except FormatError as error:
            self.reject(member.name, str(error))

    def take_series(self, member: Member, known: SeriesFormat) -> None:
        """A file of maps, soundings or densities. A `FormatError` rejects it."""
        self.counts["other"] += 1

    def accept(self, files: list[str]) -> None:
        """Note files that were read."""
        self.counts["files"] += len(files)

    def reject(self, file: str, reason: str) -> None:
        """Note a file that was not."""
        self.rejected.append(Rejection(file, reason))

    def parse(self) -> None:
        """Add the waiting files to the batches."""
        if not (files := self.waiting_files):
            return
        read = read_many(self.waiting, self.waiting_names)
        for index, fault in read.faults.items():
            from ionodask.formats.insitu import cosmic_ivm  # It imports xarray.

            if cosmic_ivm.is_ivm(data := self.waiting[index]):
                self._take_other(Member(files[index], data), cosmic_ivm.FORMAT)
            else:
                self.reject(files[index], fault)
        self.waiting, self.waiting_files, self.waiting_names = JoinedFiles(), [], []
        self.accept([file for index, file in enumerate(files) if index not in read.faults])
        self.counts["arcs_without_occultation"] += read.arcs_without_occultation
        for samples, owners in zip(read.batches, read.files, strict=True):
            mine = owners.tolist()
            ours = {at: read.ours[file] for at, file in enumerate(mine) if file in read.ours}
            self.take_batch(samples, [files[file] for file in mine], mark_exports(samples, ours))

    def take_batch(self, samples: Samples, files: list[str], notes: dict[int, Note]) -> None:
        """Occultations, the file of each, and the notes of those that we exported."""
        self.batches.append(samples)


R = TypeVar("R", bound=UnitReader)


def read_files(unit: Unit, new_reader: Callable[[], R]) -> R:
    """A reader that has taken, and parsed, every file of a unit."""
    if len(unit.paths) == 1:
        with suppress(NotPlainError):
            (reader := new_reader()).take_plain(unit.paths[0])
            return reader
    # An archive's checksum comes last. If one fails, start again without that archive's files.
    untrusted: dict[str, Member] = {}
    while True:
        reader = new_reader()
        skipped = tuple(f"{archive}::" for archive in untrusted)
        for path in unit.paths:
            for member in [untrusted[path]] if path in untrusted else _members(path):
                if member.taints:
                    untrusted[member.name] = member
                if not member.name.startswith(skipped):
                    reader.take(member)
        if len(untrusted) == len(skipped):
            reader.parse()
            return reader


def _members(path: str) -> Iterator[Member]:
    try:
        stream = open_file(path)
    except OSError as error:
        yield Member(path, b"", f"cannot be read ({error.strerror or error})")
        return
    with stream:
        yield from members(stream, path)


def _series_format(data: bytes) -> SeriesFormat:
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
    if len(data) > MAX_SERIES_BYTES:
        raise FormatError(
            f"larger than the limit of {MAX_SERIES_BYTES >> 20} MiB for {known.name}: split it"
        )
    return known


def warn_of_rejected(rejected: Sequence[Rejection], listed: str) -> None:
    """Name the first few rejected files, and count the rest; `listed` says where those are."""
    for each in rejected[:_REJECTIONS_SHOWN]:
        log.warning("rejected %s: %s", *each)
    if (more := len(rejected) - _REJECTIONS_SHOWN) > 0:
        log.warning("rejected %d more files%s", more, listed)
