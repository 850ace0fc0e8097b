"""Result files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import fsspec

from ionodask.core.errors import IonodaskError, import_extra


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A local file to write, which becomes `path` (a file or a URL) if the block succeeds."""
    name = os.fspath(path)
    target = Path(name).expanduser()
    if name.startswith("s3://"):
        import_extra("s3fs", "s3")
    if "://" not in name and target.is_dir():
        raise IonodaskError(f"{name} is a folder: give the name of a file")
    if "://" in name or target.is_symlink() or (target.exists() and not target.is_file()):
        # An object, a link or a pipe cannot be renamed over.
        with tempfile.TemporaryDirectory() as folder:
            yield (partial := Path(folder, target.name))
            opened = fsspec.open(name, "wb") if "://" in name else target.open("wb")
            with partial.open("rb") as source, opened as stream:
                shutil.copyfileobj(source, stream)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".ionodask-", dir=target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None
    with scratch as folder:
        yield (partial := Path(folder, target.name))
        partial.replace(target)
