"""Single compressed files: gzip, Unix compress and bzip2, told by their content."""

import bz2
import io
from os import PathLike
from pathlib import Path

import ncompress
from isal import igzip, isal_zlib

from ionodask.core.errors import FormatError

#: No file or archive member may be larger than this, unpacked. A day of 3-D maps is a fifth of it.
MAX_FILE_BYTES = 512 * 2**20

GZIP, COMPRESS, BZIP2 = b"\x1f\x8b", b"\x1f\x9d", b"BZh"


def too_large() -> FormatError:
    """The error for a file past `MAX_FILE_BYTES`."""
    return FormatError(f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB for one file")


class _Bounded(io.BytesIO):
    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        if self.tell() + len(data) > MAX_FILE_BYTES:
            raise too_large()
        return super().write(data)


def decompress(data: bytes) -> bytes:
    """The content of a file that may be compressed. A cut-off `.Z` file gives what it holds."""
    if not data.startswith((GZIP, COMPRESS, BZIP2)):
        return data
    packed, unpacked = io.BytesIO(data), _Bounded()
    try:
        if data.startswith(COMPRESS):
            ncompress.decompress(packed, unpacked)
        else:
            with igzip.open(packed) if data.startswith(GZIP) else bz2.open(packed) as stream:
                while block := stream.read(2**20):
                    unpacked.write(block)
    except EOFError:
        raise FormatError("the compressed file is cut off") from None
    except (OSError, ValueError, isal_zlib.error) as error:  # type: ignore[misc]
        raise FormatError(f"the compressed data is corrupt ({error})") from None
    return unpacked.getvalue()


def read_file(path: str | PathLike[str]) -> bytes:
    """The decompressed content of a local file."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise too_large()
        return decompress(Path(path).read_bytes())
    except OSError as error:
        raise FormatError(error.strerror or str(error)) from None
