"""The files inside a file: tarballs are streamed, never unpacked to disk.

Tar headers are walked here rather than by `tarfile`, which costs a quarter of all ingest time, and
ends an archive in silence at a damaged header.
"""

import bz2
import functools
import io
import itertools
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from isal import igzip, isal_zlib

from ionodask.core.errors import FormatError
from ionodask.formats.containers.compression import (
    BZIP2,
    COMPRESS,
    GZIP,
    MAX_FILE_BYTES,
    decompress,
    too_large,
)

_Errors = tuple[type[Exception], ...]

_XZ, _ZIP = b"\xfd7zXZ\x00", b"PK\x03\x04"
_PACKED = (GZIP, COMPRESS, BZIP2, _XZ, _ZIP)
BLOCK = 512
_RECORD = 20 * BLOCK
_BLANK_CHECKSUM = 8 * ord(" ")
_READ_BYTES = 2**18
#: A longer file is measured to its end before it is held in memory.
_TRUSTED_BYTES = 2**25
_MAX_NESTING = 3
# isal types its error as an instance.
DECODER_ERRORS: _Errors = (OSError, isal_zlib.error, zlib.error, lzma.LZMAError)  # type: ignore[assignment]
_ZIP_ERRORS: _Errors = (zipfile.BadZipFile, EOFError, RuntimeError, ValueError, *DECODER_ERRORS)


class Member(NamedTuple):
    """A file's decompressed content, or why that cannot be had."""

    #: The path, and after `::` the name in each archive that it is in.
    name: str
    data: bytes
    fault: str | None = None
    #: The fault is somewhere in the members of this archive that came before: trust none of them.
    taints: bool = False


def members(stream: IO[bytes], name: str, nesting: int = 0) -> Iterator[Member]:
    """Every file in a seekable stream, which may be compressed, an archive, both or neither."""
    try:
        magic = stream.read(8)
        stream.seek(0)
        if magic.startswith(_ZIP) and _is_workbook(stream):
            data = stream.read(MAX_FILE_BYTES + 1)
            yield Member(name, data, str(too_large()) if len(data) > MAX_FILE_BYTES else None)
            return
        if magic.startswith(_ZIP):
            found = _zip_members(stream, name)
        else:
            found = _stream_members(stream, magic, name)
        for member in found:
            if nesting < _MAX_NESTING and _is_packed(member.data):
                yield from members(io.BytesIO(member.data), member.name, nesting + 1)
            else:
                yield member
    except FormatError as error:
        yield Member(name, b"", str(error), isinstance(error, _ChecksumError))
    except OSError as error:
        yield Member(name, b"", f"cannot be read ({error.strerror or error})")


class _ChecksumError(FormatError):
    pass


class _CutOffError(FormatError):
    pass


def _is_packed(data: bytes) -> bool:
    return data.startswith(_PACKED) or _is_tar(data)


def _is_tar(data: bytes) -> bool:
    return data[257:262] == b"ustar"


def _blocks(stream: IO[bytes], magic: bytes) -> Iterator[bytes]:
    """The decompressed stream, in pieces; what precedes a cut is delivered before the error."""
    if magic.startswith(COMPRESS):
        yield decompress(stream.read(MAX_FILE_BYTES))
        return
    openers = {GZIP: igzip.open, BZIP2: bz2.open, _XZ: lzma.open}
    opener = next((opener for start, opener in openers.items() if magic.startswith(start)), None)
    if opener is None:
        yield from iter(lambda: stream.read(_READ_BYTES), b"")
        return
    delivered = 0
    try:
        with opener(stream) as unpacked:  # type: ignore[operator]
            while block := unpacked.read1(_READ_BYTES):
                delivered += len(block)
                yield block
    except EOFError:
        if magic.startswith(GZIP):
            yield _before_cut(stream, delivered)
        raise _CutOffError("the compressed file is cut off") from None
    except DECODER_ERRORS as error:
        if "CRC" in str(error) or "ncorrect length" in str(error):
            raise _ChecksumError("corrupt: the compressed data fails its checksum") from None
        if delivered and "Not a gzipped file" in str(error):
            return  # Bytes after the end of a whole, checked stream.
        raise FormatError(f"the compressed data is corrupt ({error})") from None


def _before_cut(stream: IO[bytes], delivered: int) -> bytes:
    """What the fast gzip reader decoded but dropped when it met the cut."""
    stream.seek(0)
    decoder, position, rest = zlib.decompressobj(31), 0, b""
    while not decoder.eof and (packed := stream.read(2**14)):
        try:
            block = decoder.decompress(packed)
        except zlib.error:
            return b""
        rest += block[max(delivered - position, 0) :]
        position += len(block)
    return rest


class _Reader:
    """Exact reads from blocks of any size."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self.blocks, self.block, self.at = blocks, b"", 0
        self.position = 0

    def read(self, size: int) -> bytes:
        data = self.block[self.at : self.at + size]
        self.at += size
        self.position += size
        if len(data) == size:
            return data
        parts, missing = [data], size - len(data)
        for self.block in self.blocks:  # noqa: B020
            parts.append(self.block[:missing])
            self.at = missing
            missing -= len(parts[-1])
            if not missing:
                break
        return b"".join(parts)

    def skip(self, size: int) -> None:
        while size > 0 and self.read(min(size, _READ_BYTES)):
            size -= _READ_BYTES


def _stream_members(stream: IO[bytes], magic: bytes, name: str) -> Iterator[Member]:
    blocks = _blocks(stream, magic)
    head = _Reader(blocks)
    start = head.read(BLOCK)
    rest = itertools.chain([start, head.block[head.at :]], blocks)
    if _is_tar(start) or (len(start) == BLOCK and _tar_size(start) is not None):
        yield from _tar_members(_Reader(rest), name)
        return
    parts, size = [], 0
    for block in rest:
        if (size := size + len(block)) > MAX_FILE_BYTES:
            raise too_large()
        if size <= _TRUSTED_BYTES:
            parts.append(block)
    if size > _TRUSTED_BYTES:
        stream.seek(0)
        parts = list(_blocks(stream, magic))
    yield Member(name, b"".join(parts))


@functools.lru_cache(4096)
def _byte_sum(checksum: bytes) -> int:
    """What a header's bytes add up to if it has this checksum. An archive has few distinct ones."""
    return int(checksum.strip(b" \0"), 8) + sum(checksum) - _BLANK_CHECKSUM


def _tar_size(header: bytes) -> int | None:
    """The member's size, or None if this is not a sound tar header."""
    try:
        # Adler-32's low half is 1 + the sum of the bytes, which ASCII ones cannot overflow.
        total = (isal_zlib.adler32(header) & 0xFFFF) - 1 if header.isascii() else sum(header)
        if total != _byte_sum(header[148:156]):
            return None
        if header[124] == 0x80:
            return int.from_bytes(header[125:136])
        size = int(header[124:136].strip(b" \0") or b"0", 8)
    except ValueError:
        return None
    return size if size > 0 else 0


def _tar_members(reader: _Reader, archive: str) -> Iterator[Member]:
    # A member is held back until the next header proves that the stream was still sound after it.
    held: list[Member] = []
    long_name = b""
    count = padding = 0
    try:
        while len(header := reader.read(padding + BLOCK)[padding:]) == BLOCK:
            if not header[0] and not any(header) and not (header := _after_end(reader)):
                yield from held
                return
            if (size := _tar_size(header)) is None:
                raise FormatError("a tar header is corrupt")
            yield from held
            count += len(held)
            held, kind, padding = [], header[156], -size % BLOCK
            if not (is_name := kind in b"Lx"):
                name = f"{archive}::{_tar_name(header, long_name)}"
                long_name = b""
            if size > MAX_FILE_BYTES:
                yield Member(archive if is_name else name, b"", str(too_large()))
                reader.skip(size)
                continue
            if len(data := reader.read(size)) < size:
                break
            if is_name:
                long_name = data if kind == ord("L") else _pax_path(data) or long_name
            elif kind in b"07\0":
                held = [Member(name, data)]
        raise _CutOffError("the tarball is cut off")
    except _ChecksumError as error:
        raise _ChecksumError(f"{error}, so none of its files is trusted") from None
    except _CutOffError:
        yield from held
        raise FormatError(f"the tarball is cut off after {count + len(held)} whole files") from None
    except FormatError as error:
        raise FormatError(f"{error}; the {count} files before the damage were read") from None


def _after_end(reader: _Reader) -> bytes:
    """After a blank header: nothing, or the first header of a tarball that was joined on.

    Reading on to the end also makes the decompressor test its checksum.
    """
    blank = BLOCK
    while (block := reader.read(BLOCK)) and not block.strip(b"\0"):
        blank += BLOCK
    if 0 < len(block) < BLOCK:
        raise _CutOffError("the tarball is cut off")
    # tar ends with two blank blocks and fills its last record. Any other run of zeros is damage.
    padding = 2 * BLOCK <= blank <= _RECORD + BLOCK and reader.position % _RECORD == BLOCK
    if block and not padding:
        raise FormatError("a tar header is blank, yet more data follows")
    return block


def _tar_name(header: bytes, long_name: bytes) -> str:
    name = (long_name or header[:100]).partition(b"\0")[0]
    if not long_name and header[345] and header[257:263] == b"ustar\0":
        name = header[345:500].partition(b"\0")[0] + b"/" + name
    return name.decode(errors="replace")


def _pax_path(records: bytes) -> bytes:
    return records.partition(b" path=")[2].partition(b"\n")[0]


def _is_workbook(stream: IO[bytes]) -> bool:
    """Workbooks are zip files, to be read whole."""
    try:
        names = set(zipfile.ZipFile(stream).namelist())
    except _ZIP_ERRORS:
        return False
    finally:
        stream.seek(0)
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or names > {
        "mimetype",
        "content.xml",
    }


def _zip_members(stream: IO[bytes], archive: str) -> Iterator[Member]:
    try:
        opened = zipfile.ZipFile(stream)
    except _ZIP_ERRORS as error:
        raise FormatError(f"the zip file is cut off or corrupt ({error})") from None
    for entry in opened.infolist():
        name = f"{archive}::{entry.filename}"
        if entry.file_size > MAX_FILE_BYTES:
            yield Member(name, b"", str(too_large()))
        elif not entry.filename.endswith("/"):
            try:
                member = Member(name, opened.read(entry))
            except _ZIP_ERRORS as error:
                member = Member(name, b"", f"corrupt in the zip file ({error})")
            yield member
