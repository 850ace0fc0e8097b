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
from ionodask.formats.scratch import scratch_folder, sweep

#: Endings that promise one format, and so may not be given to a file of another.
_ENDINGS = (".csv", ".nc", ".html", ".png", ".pdf", ".svg", ".json", ".xls", ".xlsx", ".parquet")


def absolute(out: str | PathLike[str]) -> str:
    """A location that means the same to a worker with another working directory."""
    if not (target := os.fspath(out)):  # As from a shell variable that is not set.
        raise IonodaskError("the name to write to is empty")
    return target.rstrip("/") if "://" in target else str(Path(target).expanduser().absolute())


def check_out(out: str | PathLike[str] | None, ending: str | None = None) -> None:
    """Refuse now a file that could not be written once the work is done.

    `ending` is that of the file's format: a name that promises another one is refused too.
    """
    if out is None:
        return
    name = os.fspath(out)
    if ending and (given := Path(name).suffix.lower()) != ending and given in _ENDINGS:
        raise IonodaskError(f"{name}: this is written as a {ending} file, so name it so")
    if "://" in name:
        _check_url(name)
    elif (path := Path(absolute(name))).is_dir():
        raise IonodaskError(f"{name} is a folder: a file cannot be written there")
    elif not path.exists():
        _check_writable(name, path.parent)
    elif not os.access(path, os.W_OK):
        raise IonodaskError(f"{name} cannot be written: it is read-only")
    if "://" not in name:
        sweep(path.parent)


def check_folder(out: str | PathLike[str]) -> None:
    """As `check_out`, for a folder that files will be written to."""
    name = os.fspath(out)
    if "://" in name:
        _check_url(name)
    else:
        _check_writable(name, Path(absolute(name)))
        sweep(Path(absolute(name)))


def _check_writable(name: str, folder: Path) -> None:
    """A missing folder is made on writing, so the nearest one that exists decides."""
    there = next(each for each in (folder, *folder.parents) if each.exists())
    if not there.is_dir():
        raise IonodaskError(f"{name} cannot be written: {there} is a file, not a folder")
    if not os.access(there, os.W_OK | os.X_OK):
        raise IonodaskError(f"{name} cannot be written: no permission to write in {there}")


def _check_url(name: str) -> None:
    if name.startswith("s3://"):
        import_extra("s3fs", "s3")
    try:
        fsspec.get_filesystem_class(name.partition("://")[0])
    except (ImportError, ValueError) as error:
        raise IonodaskError(f"{name} cannot be written: {error}") from None


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A local file to write, which becomes `path` (a file or a URL) if the block succeeds."""
    name = os.fspath(path)
    target = Path(name).expanduser()
    if "://" in name:
        _check_url(name)
    elif target.is_dir():
        raise IonodaskError(f"{name} is a folder: give the name of a file")
    if "://" in name or target.is_symlink() or (target.exists() and not target.is_file()):
        # An object, a link or a pipe cannot be renamed over.
        sweep(temporary := Path(tempfile.gettempdir()))
        with scratch_folder(temporary) as folder:
            with _explained(partial := Path(folder, target.name), name):
                yield partial
            opened = fsspec.open(name, "wb") if "://" in name else target.open("wb")
            with partial.open("rb") as source, opened as stream:
                shutil.copyfileobj(source, stream)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        scratch = scratch_folder(target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None
    with scratch as folder:
        with _explained(partial := Path(folder, target.name), name):
            yield partial
        partial.replace(target)


@contextmanager
def _explained(partial: Path, name: str) -> Iterator[None]:
    """The netCDF library hides a full disk behind other words, so ask the system for the cause."""
    try:
        yield
    except (RuntimeError, PermissionError) as error:
        try:
            with partial.open("ab") as file:
                file.write(os.urandom(2**22))
        except OSError as cause:
            raise IonodaskError(f"cannot write {name}: {cause.strerror}") from error
        raise


def write_file(path: str | PathLike[str], data: bytes) -> None:
    """Write a whole file."""
    with replacing(path) as partial:
        partial.write_bytes(data)
