"""Tables that are slow to make and never change, kept on disk beside the compiled kernels."""

import contextlib
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ionodask.core.kernel_cache import cache_folder
from ionodask.core.records import Array


def cached_table(make: Callable[[], Array], source: str, name: str) -> Array:
    """`source` is the file of the code that makes it. A table that is damaged is made again."""
    if (folder := cache_folder(Path(source), os.environ.get("NUMBA_CACHE_DIR", ""))) is None:
        return make()
    path = Path(folder, f"{name}.npz")
    damaged = OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile
    with contextlib.suppress(*damaged), path.open("rb") as file, np.load(file) as kept:
        return np.asarray(kept["table"])
    table = make()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            np.savez(partial := Path(scratch, path.name), table=table)
            partial.replace(path)
    return table
