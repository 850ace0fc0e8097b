"""Output files, on a disk or an object store, that appear only once they are complete."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fsspec

from ionodask.core.errors import IonodaskError


def absolute(out: str | os.PathLike[str]) -> str:
    """A location that means the same to a worker with another working directory."""
    target = os.fspath(out)
    return target.rstrip("/") if "://" in target else str(Path(target).expanduser().absolute())


@contextmanager
def replacing(target: str) -> Iterator[Path]:
    """A local path to write, which becomes `target` if the block succeeds."""
    path = Path(target)
    remote = "://" in target
    if not remote and path.is_dir():
        raise IonodaskError(f"{target} is a folder: name a file")
    if remote or path.is_symlink() or (path.exists() and not path.is_file()):
        with tempfile.TemporaryDirectory() as folder:
            partial = Path(folder, path.name)
            yield partial
            opened = fsspec.open(target, "wb") if remote else path.open("wb")
            with partial.open("rb") as source, opened as sink:
                shutil.copyfileobj(source, sink)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex[:8]}.partial")
    try:
        partial.touch()
    except OSError as error:
        raise IonodaskError(f"cannot write {target}: {error.strerror}") from None
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_file(target: str, data: bytes) -> None:
    """Write a whole file."""
    with replacing(target) as path:
        path.write_bytes(data)
