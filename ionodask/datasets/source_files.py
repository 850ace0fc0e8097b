"""From what a user names to units of work: a large file, or a run of small ones."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any, NamedTuple

import xxhash

from ionodask.core.errors import IonodaskError
from ionodask.store.objects import PRIVATE, is_remote, normalise
from ionodask.store.remote_objects import filesystem, remote_errors

_OWN_UNIT_BYTES = 2 * 2**20
_UNIT_BYTES = 24 * 2**20
_UNIT_FILES = 2048
#: A repository, and the scratch folder of a command that was killed while writing.
_SKIPPED = re.compile(r"\.git$|\.ionodask-")


class SourceFile(NamedTuple):
    """A file, and a number that changes when it or the options for reading it do."""

    path: str
    size: int
    fingerprint: int


class Unit(NamedTuple):
    """The files that one task reads."""

    key: str
    paths: tuple[str, ...]


def find_files(sources: Iterable[str | os.PathLike[str]], options: str) -> list[SourceFile]:
    """Each file under the given files, folders, globs and URLs, once and in sorted order."""
    found = {}
    for source in sources:
        location = normalise(source)
        files = list(_remote_files(location) if is_remote(location) else _local_files(source))
        if not files:
            empty = os.path.isdir(location)  # noqa: PTH112
            raise IonodaskError(
                f"{source}: {'no files in it' if empty else 'no such file or folder'}"
            )
        for path, size, state in files:
            identity = os.fsencode(f"{path}\0{size}\0{state}\0{options}")
            found[path] = SourceFile(path, size, xxhash.xxh3_64_intdigest(identity))
    return sorted(found.values())


def _matches(source: str | os.PathLike[str]) -> list[str]:
    """The path itself, or what it matches. The working folder's name is no part of a pattern."""
    if os.path.lexists(location := normalise(source)):
        return [location]
    pattern = os.path.expanduser(os.fspath(source).removeprefix("file://"))  # noqa: PTH111
    return [os.path.abspath(path) for path in glob.glob(pattern, recursive=True)]  # noqa: PTH100, PTH207


def _local_files(source: str | os.PathLike[str]) -> Iterator[tuple[str, int, Any]]:
    visited: set[tuple[int, int]] = set()
    waiting = _matches(source)
    while waiting:
        path = waiting.pop()
        try:
            status = os.stat(path)  # noqa: PTH116  # Paths are slow by the million.
            if status.st_mode & 0o170000 != 0o040000:
                yield path, status.st_size, (status.st_mtime_ns, status.st_ctime_ns)
            elif (folder := (status.st_dev, status.st_ino)) not in visited:
                visited.add(folder)
                names = os.listdir(path)  # noqa: PTH208
                if PRIVATE not in names and "zarr.json" not in names:  # A store among its sources.
                    waiting += [f"{path}/{name}" for name in names if not _SKIPPED.match(name)]
        except OSError:
            yield path, 0, None  # Reading it fails too, and is reported with the cause.


def _remote_files(url: str) -> Iterator[tuple[str, int, Any]]:
    remote, protocol = filesystem(url), url.partition("://")[0]
    with remote_errors(url):
        found = (
            remote.glob(url, detail=True) if glob.has_magic(url) else remote.find(url, detail=True)
        )
    for path, about in found.items():
        if about["type"] == "file" and not path.endswith("/"):
            state = about.get("ETag") or about.get("mtime") or about.get("LastModified")
            yield path if is_remote(path) else f"{protocol}://{path}", about["size"], state


def open_file(path: str) -> IO[bytes]:
    """A seekable stream of a local or remote file."""
    if is_remote(path):
        with remote_errors(path):
            return filesystem(path).open(path, "rb", block_size=2**23)  # type: ignore[no-any-return]
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113
        raise OSError("not a regular file, or a folder that cannot be listed")
    return open(path, "rb")  # noqa: PTH123


def plan_units(files: Sequence[SourceFile]) -> list[Unit]:
    """Cut sorted files into units. The same files give the same units, so a killed run resumes."""
    runs: list[list[SourceFile]] = []
    size = _UNIT_BYTES
    for file in files:
        large = file.size >= _OWN_UNIT_BYTES
        if large or size >= _UNIT_BYTES or len(runs[-1]) == _UNIT_FILES:
            runs.append([])
            size = 0
        runs[-1].append(file)
        size += _UNIT_BYTES if large else file.size
    return [
        Unit(
            xxhash.xxh3_128_hexdigest(str([file.fingerprint for file in run]).encode()),
            tuple(file.path for file in run),
        )
        for run in runs
    ]
