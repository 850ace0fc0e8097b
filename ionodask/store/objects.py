"""Whole objects under a root, on a disk or an object store. A write is all or nothing."""

import contextlib
import json
import operator
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ionodask.core.errors import IonodaskError
from ionodask.core.overlap import overlapped

T = TypeVar("T")
R = TypeVar("R")
#: An object's bytes, whole or in pieces. A disk takes the pieces without their being joined.
Content = bytes | list[bytes]

#: Everything that is not Zarr lives under this key.
PRIVATE = "_ionodask"
ROOT = "zarr.json"
CATALOGUE = f"{PRIVATE}/catalogue"
CATALOGUE_INDEX = f"{CATALOGUE}/index.json"
STAGING = f"{PRIVATE}/staging"
#: What a loss of power must not cost, since no command can make it again.
_IRREPLACEABLE = (ROOT, CATALOGUE, STAGING)
#: To an object store, at once.
_REQUESTS = 32


def is_remote(url: str) -> bool:
    """Whether this is a URL rather than a path."""
    return re.match(r"\w{2,}://", url) is not None


def normalise(location: str | os.PathLike[str]) -> str:
    """An absolute path, or a URL that is safe to show and to keep."""
    if hasattr(location, "dims"):
        raise IonodaskError(f"a path or a URL is needed here, not a {type(location).__name__}")
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise IonodaskError("a path is empty: is a shell variable unset?")
    if not is_remote(text):
        return os.path.abspath(os.path.expanduser(text))  # noqa: PTH100, PTH111  # Links stay.
    if re.match(r"\w+://[^/]*[:@].*@|\w+://[^/]*@|.*\?.*=", text):
        raise IonodaskError(
            "a URL must not hold credentials or a query: "
            "set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL instead"
        )
    return text.rstrip("/")


def to_json(value: Any) -> bytes:
    """JSON as a store holds it."""
    return json.dumps(value, separators=(",", ":"), sort_keys=True).encode()


class Objects:
    """The operations that both kinds of storage have."""

    def __init__(self, url: str) -> None:
        self.url = url
        #: Whether each request takes long.
        self.distant = is_remote(url)

    def overlap(self, most: int = _REQUESTS) -> int:
        """How many calls that use this storage to make at once: on a disk, one."""
        return most if self.distant else 1

    def each(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """`map`, for a function that makes a request or a few."""
        return overlapped(function, items, self.overlap())

    def for_all(self, function: Callable[[T], object], items: Iterable[T]) -> None:
        """Call such a function on every item, in any order."""
        for _ in self.each(function, items):
            pass

    def together(self, *calls: Callable[[], Any]) -> list[Any]:
        """The results of such calls, none of which needs another to come first."""
        return list(self.each(operator.call, calls))

    def in_turn(self) -> contextlib.AbstractContextManager[object]:
        """For a long upload, which waits for any other of this instance's to an object store.

        Threads that shared the line would all finish late, and all compute at once again. In turn,
        one computes while the next one sends.
        """
        return contextlib.nullcontext()

    def remember(self, keys: Iterable[str]) -> None:
        """Fetch objects at once from an object store, and answer for them until `forget`.

        Only this instance's own writes are followed, so the caller holds the lock or checks the
        change log afterwards. A pickled copy remembers nothing, and nor does a disk.
        """

    def forget(self) -> None:
        """Ask the storage for every object again."""

    def branch(self) -> "Objects":
        """The same storage with what it remembers now, to remember more or forget by itself."""
        return self

    @staticmethod
    def at(url: str) -> "Objects":
        """The storage behind a normalised location."""
        if not is_remote(url):
            return _Local(url)
        from ionodask.store.remote_objects import S3, Remote

        return S3(url) if url.startswith("s3://") else Remote(url)

    def get(self, key: str, start: int = 0, length: int | None = None) -> bytes | None:
        """An object or a range of it; None if there is no such object."""
        raise NotImplementedError

    def put(self, key: str, data: Content) -> None:
        """Write an object: a reader sees the old one or the new one."""
        raise NotImplementedError

    def delete(self, key: str) -> None:
        """Remove an object, or everything under a key, if there is any."""
        raise NotImplementedError

    def delete_object(self, key: str) -> None:
        """As `delete`, and quicker, for a key that has nothing under it."""
        self.delete(key)

    def names(self, key: str) -> list[str]:
        """The sorted names directly under a key."""
        raise NotImplementedError

    def walk(self, key: str) -> list[str]:
        """The sorted keys of all objects under a key, relative to it."""
        raise NotImplementedError

    def copy(self, key: str, target: str) -> None:
        """Put an object under a second key too."""
        if (data := self.get(key)) is not None:
            self.put(target, data)

    def move(self, key: str, target: str) -> None:
        """Put an object under another key. At every moment it is under at least one."""
        self.copy(key, target)
        self.delete_object(key)

    def copy_all(self, key: str, target: str) -> None:
        """Copy everything under a key."""
        self.for_all(lambda name: self.copy(f"{key}/{name}", f"{target}/{name}"), self.walk(key))

    def get_json(self, key: str, default: Any = None) -> Any:
        """A JSON object, or `default` if there is none."""
        data = self.get(key)
        try:
            return default if data is None else json.loads(data)
        except ValueError:
            raise self.damaged(key) from None

    def put_json(self, key: str, value: Any) -> None:
        """Write a JSON object."""
        self.put(key, to_json(value))

    def damaged(self, key: str) -> "DamageError":
        """The error for an object that should be there and sound, and is not."""
        return DamageError(f"{self.url}: {key} is missing or damaged; run `ionodask verify`")


class DamageError(IonodaskError):
    """Part of a store cannot be read."""


class _Local(Objects):
    def get(self, key: str, start: int = 0, length: int | None = None) -> bytes | None:
        try:
            with open(f"{self.url}/{key}", "rb") as file:  # noqa: PTH123  # Twice as fast as Path.
                file.seek(start)
                return file.read(length)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def put(self, key: str, data: Content) -> None:
        # All unfinished files are in one folder, which the next writer empties.
        temporary = Path(f"{self.url}/{PRIVATE}/tmp/{uuid.uuid4().hex}")
        target = Path(f"{self.url}/{key}")
        try:
            try:
                file = temporary.open("wb")
            except FileNotFoundError:
                temporary.parent.mkdir(parents=True, exist_ok=True)
                file = temporary.open("wb")
            with file:
                file.writelines(data if isinstance(data, list) else [data])
                if key.startswith(_IRREPLACEABLE):
                    file.flush()
                    os.fsync(file.fileno())
            try:
                temporary.replace(target)
            except FileNotFoundError:
                target.parent.mkdir(parents=True, exist_ok=True)
                temporary.replace(target)
        except OSError as error:
            with contextlib.suppress(OSError):
                temporary.unlink()
            raise OSError(error.errno, error.strerror, self.url) from None

    def delete(self, key: str) -> None:
        path = Path(self.url, key)
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)

    def names(self, key: str) -> list[str]:
        try:
            return sorted(os.listdir(f"{self.url}/{key}"))  # noqa: PTH208
        except FileNotFoundError:
            return []

    def walk(self, key: str) -> list[str]:
        top = Path(self.url, key)
        return sorted(path.relative_to(top).as_posix() for path in top.rglob("*") if path.is_file())

    def copy(self, key: str, target: str) -> None:
        """Objects are replaced and never changed, so a link serves, and takes no room."""
        path = Path(self.url, target)
        path.parent.mkdir(parents=True, exist_ok=True)
        link = Path(self.url, PRIVATE, "tmp", uuid.uuid4().hex)
        try:
            link.hardlink_to(Path(self.url, key))
        except OSError:
            super().copy(key, target)
        else:
            link.replace(path)
            link.unlink(missing_ok=True)  # It stays if the target was that file already.


class Staged(Objects):
    """A store as it will be: new objects wait in a folder, and hide those that they replace."""

    def __init__(self, url: str, token: str) -> None:
        super().__init__(url)
        self.base, self.token, self.folder = Objects.at(url), token, f"{STAGING}/{token}/new"

    @property
    def plan(self) -> str:
        """The key of what a writer needs in order to put them in place."""
        return f"{STAGING}/{self.token}/plan.json"

    def get(self, key: str, start: int = 0, length: int | None = None) -> bytes | None:
        data = self.base.get(f"{self.folder}/{key}", start, length)
        return self.base.get(key, start, length) if data is None else data

    def put(self, key: str, data: Content) -> None:
        self.base.put(f"{self.folder}/{key}", data)

    def names(self, key: str) -> list[str]:
        return self.base.names(key)
