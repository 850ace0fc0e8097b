"""Folders for unfinished files. Each names its process, so that a killed one's can be removed."""

import contextlib
import functools
import os
import re
import shutil
import socket
import tempfile
import time
import zlib
from pathlib import Path

_PREFIX = ".ionodask-"
#: Whether another host's process lives cannot be told, but none leaves a file alone this long.
_ABANDONED_SECONDS = 86_400


@functools.cache
def _host() -> str:
    """Names the processes that this one can see: a container has its own."""
    table = ""
    with contextlib.suppress(OSError):
        table = str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32((socket.gethostname() + table).encode()):08x}"


def scratch_folder(parent: Path) -> tempfile.TemporaryDirectory[str]:
    """A new one."""
    return tempfile.TemporaryDirectory(prefix=f"{_PREFIX}{_host()}-{os.getpid()}-", dir=parent)


def sweep(parent: Path) -> None:
    """Remove the scratch folders that killed processes left."""
    with contextlib.suppress(OSError):
        for folder in parent.glob(f"{_PREFIX}*"):
            with contextlib.suppress(OSError):
                if _is_abandoned(folder):
                    shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    if owner := re.match(rf"{re.escape(_PREFIX)}{_host()}-(\d{{1,9}})-", folder.name):
        import psutil

        return not psutil.pid_exists(int(owner[1]))
    touched = max(each.stat().st_mtime for each in (folder, *folder.iterdir()))
    return time.time() - touched > _ABANDONED_SECONDS
