"""Whole objects under a root, on a disk or an object store. A write is all or nothing."""

import contextlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ionodask.core.errors import IonodaskError, import_extra

#: Everything that is not Zarr lives under this key.
PRIVATE = "_ionodask"
ROOT = "zarr.json"
CATALOGUE = f"{PRIVATE}/catalogue"
#: What a loss of power must not cost, since no command can make it again.
_IRREPLACEABLE = (ROOT, CATALOGUE)


def is_remote(url: str) -> bool:
    """Whether this is a URL rather than a path."""
    return re.match(r"\w{2,}://", url) is not None


def normalise(location: str | os.PathLike[str]) -> str:
    """An absolute path, or a URL that is safe to show and to keep."""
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


def filesystem(url: str) -> Any:
    """fsspec's file system for a URL, configured by the environment."""
    import fsspec

    protocol = url.partition("://")[0]
    if protocol == "s3":
        import_extra("s3fs", "s3")
    try:
        return fsspec.filesystem(protocol, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise IonodaskError(f"{url}: {error}") from error


@contextlib.contextmanager
def remote_errors(url: str) -> Iterator[None]:
    """Turn an object store's many errors into one line."""
    try:
        yield
    except IonodaskError:
        raise
    except Exception as error:
        raise IonodaskError(f"{url}: {type(error).__name__}: {error}") from None


class Objects:
    """The operations that both kinds of storage have. There is no rename among them."""

    def __init__(self, url: str) -> None:
        self.url = url

    @staticmethod
    def at(url: str) -> "Objects":
        """The storage behind a normalised location."""
        return _Remote(url) if is_remote(url) else _Local(url)

    def get(self, key: str, start: int = 0, length: int | None = None) -> bytes | None:
        """An object or a range of it; None if there is no such object."""
        raise NotImplementedError

    def put(self, key: str, data: bytes) -> None:
        """Write an object: a reader sees the old one or the new one."""
        raise NotImplementedError

    def delete(self, key: str) -> None:
        """Remove an object, or everything under a key, if there is any."""
        raise NotImplementedError

    def names(self, key: str) -> list[str]:
        """The sorted names directly under a key."""
        raise NotImplementedError

    def get_json(self, key: str, default: Any = None) -> Any:
        """A JSON object, or `default` if there is none."""
        data = self.get(key)
        try:
            return default if data is None else json.loads(data)
        except ValueError:
            raise self.damaged(key) from None

    def put_json(self, key: str, value: Any) -> None:
        """Write a JSON object."""
        self.put(key, json.dumps(value, separators=(",", ":"), sort_keys=True).encode())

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

    def put(self, key: str, data: bytes) -> None:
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
                file.write(data)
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


class _Remote(Objects):
    def get(self, key: str, start: int = 0, length: int | None = None) -> bytes | None:
        bounds = {} if length is None and not start else {"start": start}
        if length is not None:
            bounds["end"] = start + length
        with remote_errors(self.url), contextlib.suppress(FileNotFoundError):
            return bytes(filesystem(self.url).cat_file(f"{self.url}/{key}", **bounds))
        return None

    def put(self, key: str, data: bytes) -> None:
        with remote_errors(self.url):
            filesystem(self.url).pipe_file(f"{self.url}/{key}", data)

    def delete(self, key: str) -> None:
        with remote_errors(self.url), contextlib.suppress(FileNotFoundError):
            remote = filesystem(self.url)
            if found := remote.find(f"{self.url}/{key}"):
                remote.rm(found)

    def names(self, key: str) -> list[str]:
        with remote_errors(self.url), contextlib.suppress(FileNotFoundError):
            found = filesystem(self.url).ls(f"{self.url}/{key}".rstrip("/"), detail=False)
            return sorted(filter(None, (path.rpartition("/")[2] for path in found)))
        return []
