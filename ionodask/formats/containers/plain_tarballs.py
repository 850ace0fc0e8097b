"""A gzipped tarball of nothing but classic netCDF files, decompressed to where they are parsed.

That is what CDAAC serves, and `tarballs.members` would copy each file twice. Anything else, damage
included, is left to that function, which knows what to keep and what to say.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np
from isal import igzip

from ionodask.core.records import Array
from ionodask.formats.containers.netcdf_classic import MAGIC, JoinedFiles
from ionodask.formats.containers.tarballs import BLOCK, DECODER_ERRORS

_FILE, _FOLDER = b"05"
_DIGITS = 8 ** np.arange(6)[::-1]
#: What is decompressed first, so that another kind of file is given up at little cost.
_TRIAL_BYTES = 2**16
_UNREADABLE: tuple[type[Exception], ...] = EOFError, ValueError, *DECODER_ERRORS


class NotPlainError(Exception):
    """The stream is no such tarball, or is damaged: trust none of the files that came before."""


def plain_files(stream: IO[bytes], room_bytes: int) -> Iterator[tuple[JoinedFiles, list[str]]]:
    """As many files at a time as fit in `room_bytes`, with their names in the archive.

    The next files take their place in memory.
    """
    try:
        with igzip.open(stream) as unpacked:
            rest = unpacked.read(min(_TRIAL_BYTES, room_bytes))
            _whole_files(np.frombuffer(rest, np.uint8))
            room = np.empty(room_bytes, np.uint8)
            while True:
                room.data[: len(rest)] = rest
                filled = room[: len(rest) + unpacked.readinto(room.data[len(rest) :])]
                files, names = _whole_files(filled)
                if not files.end:
                    break
                rest = filled[files.end :].tobytes()
                yield files, names
            # Reading on to the end makes the decompressor test its checksum.
            if len(filled) < BLOCK or filled.any() or unpacked.read(1):
                raise NotPlainError
    except _UNREADABLE:
        raise NotPlainError from None


def _whole_files(room: Array) -> tuple[JoinedFiles, list[str]]:
    """The whole members at the start of `room`, but for folders, and their names."""
    data, found, at = room.data, list[int](), 0
    while at + BLOCK <= len(data) and data[at]:
        size = int(data[at + 124 : at + 135].tobytes(), 8)
        if not at < (after := at + BLOCK + size + -size % BLOCK) <= len(data):
            break
        found += at // BLOCK, size
        at = after
    blocks, sizes = np.array(found, np.int64).reshape(-1, 2).T
    table = room[:at].reshape(-1, BLOCK)
    headers, held = table[blocks], sizes > 0
    blocks, sizes = blocks[held] + 1, sizes[held]
    names = headers[held, :100].view("S100").ravel().tolist()
    if not (
        _are_sound(headers).all()
        and (headers[:, 156] == np.where(held, _FILE, _FOLDER)).all()
        and (np.isin(table[blocks, :4].view("S4").ravel(), MAGIC) & (sizes >= 4)).all()
        and b"\0" not in b"".join(names)
    ):
        raise NotPlainError
    files = JoinedFiles.within(data[:at], (blocks * BLOCK).tolist(), sizes.tolist())
    return files, [name.decode(errors="replace") for name in names]


def _are_sound(headers: Array) -> Array:
    """Whether each has its checksum, and neither a longer size nor a prefix to its name."""
    written = headers[:, 148:156]
    total = headers.sum(axis=1, dtype=np.uint32) - written.sum(axis=1) + 8 * ord(" ")
    short = (headers[:, 135] <= ord(" ")) & (headers[:, 345] == 0)
    return np.asarray(short & ((written[:, :6] - ord("0")) @ _DIGITS == total))
