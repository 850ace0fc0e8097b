"""Objects on an object store, where each request takes long."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterable, Iterator
from typing import Any

from ionodask.core.errors import IonodaskError, import_extra
from ionodask.core.overlap import overlapped
from ionodask.store.objects import Content, Objects
from ionodask.store.quick_transfers import QuickTransfers, UnservedError

#: botocore's settings. An upload's signature covers its SHA-256 and a chunk holds its own CRC, so
#: further checksums are only a cost.
_CHECKSUMS = ("request_checksum_calculation", "response_checksum_validation")
_CONNECTIONS = 128
#: One for all threads. Older versions of fsspec would connect anew for each.
_shared: dict[tuple[str, int, str], Any] = {}


def filesystem(url: str) -> Any:
    """fsspec's file system for a URL, configured by the environment."""
    import fsspec

    protocol = url.partition("://")[0]
    options: dict[str, Any] = {}
    if protocol == "s3":
        import_extra("s3fs", "s3")
        ours = {name: os.environ.get(f"AWS_{name.upper()}", "when_required") for name in _CHECKSUMS}
        given = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        # With more concurrency, s3fs asks for an object's size before each read.
        config = {"max_pool_connections": _CONNECTIONS} | ours | given
        options = {"max_concurrency": 1, "config_kwargs": config}
    try:
        key = protocol, os.getpid(), repr([options, fsspec.config.conf])
        if key not in _shared:
            made = fsspec.filesystem(protocol, use_listings_cache=False, **options)
            if not made.async_impl:
                return made
            _shared.setdefault(key, made)
        return _shared[key]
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


class Remote(Objects):
    """Any file system of fsspec's."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._kept: dict[str, bytes | None] = {}
        self._turn = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.url,)

    @contextlib.contextmanager
    def _asking(self) -> Iterator[Any]:
        """The file system, for calls to which a missing key is no error."""
        with remote_errors(self.url), contextlib.suppress(FileNotFoundError):
            yield filesystem(self.url)

    def in_turn(self) -> contextlib.AbstractContextManager[object]:
        return self._turn

    def remember(self, keys: Iterable[str]) -> None:
        new = [key for key in dict.fromkeys(keys) if key not in self._kept]
        self._kept.update(zip(new, overlapped(self.get, new, _CONNECTIONS), strict=True))

    def forget(self) -> None:
        self._kept = {}

    def branch(self) -> Objects:
        other = type(self)(self.url)
        other._kept = self._kept.copy()
        return other

    def get(self, key: str, start: int = 0, length: int | None = None) -> bytes | None:
        with contextlib.suppress(KeyError):
            data = self._kept[key]
            return data and data[start:][:length]
        with self._asking() as remote:
            return self._download(remote, key, start, length)
        return None

    def _download(self, remote: Any, key: str, start: int, length: int | None) -> bytes | None:
        bounds = {} if length is None and not start else {"start": start}
        if length is not None:
            bounds["end"] = start + length
        return bytes(remote.cat_file(f"{self.url}/{key}", **bounds))

    def put(self, key: str, data: Content) -> None:
        data, kept = b"".join(data) if isinstance(data, list) else data, key in self._kept
        self._kept.pop(key, None)  # A write that fails may have happened.
        with remote_errors(self.url):
            self._upload(filesystem(self.url), key, data)
        if kept:
            self._kept[key] = data

    def _upload(self, remote: Any, key: str, data: bytes) -> None:
        remote.pipe_file(f"{self.url}/{key}", data)

    def delete(self, key: str) -> None:
        keys = [f"{key}/{name}" for name in self._find(key)] or [key]
        for each in keys:
            self._kept.pop(each, None)
        if len(keys) > 1:
            # Older MinIO servers refuse the bulk call.
            with self._asking() as remote, contextlib.suppress(OSError):
                remote.rm([f"{self.url}/{each}" for each in keys])
                return
        self.for_all(self.delete_object, keys)

    def delete_object(self, key: str) -> None:
        self._kept.pop(key, None)
        with self._asking() as remote:
            self._remove(remote, key)

    def _remove(self, remote: Any, key: str) -> None:
        remote.rm_file(f"{self.url}/{key}")

    def names(self, key: str) -> list[str]:
        with self._asking() as remote:
            found = remote.ls(f"{self.url}/{key}".rstrip("/"), detail=False)
            return sorted(filter(None, (path.rpartition("/")[2] for path in found)))
        return []

    def walk(self, key: str) -> list[str]:
        return sorted(name for name in self._find(key) if name and not name.endswith("/"))

    def _find(self, key: str) -> list[str]:
        """What is under a key, with the empty objects by which some programs mark folders."""
        with self._asking() as remote:
            top = remote._strip_protocol(f"{self.url}/{key}") + "/"
            return [path.removeprefix(top) for path in remote.find(top) if path.startswith(top)]
        return []

    def copy(self, key: str, target: str) -> None:
        self._kept.pop(target, None)
        with remote_errors(self.url):
            filesystem(self.url).cp_file(f"{self.url}/{key}", f"{self.url}/{target}")


_quick = functools.cache(QuickTransfers)


class S3(Remote):
    """One request for each call, where s3fs would make more to tell a file from a folder."""

    def _download(self, remote: Any, key: str, start: int, length: int | None) -> bytes | None:
        bucket, name, _ = remote.split_path(f"{self.url}/{key}")
        with contextlib.suppress(UnservedError):
            return _quick(remote, bucket).get(name, start, length)
        return super()._download(remote, key, start, length)

    def _upload(self, remote: Any, key: str, data: bytes) -> None:
        bucket, name, _ = remote.split_path(f"{self.url}/{key}")
        with contextlib.suppress(UnservedError):
            return _quick(remote, bucket).put(name, data)
        return super()._upload(remote, key, data)

    def _remove(self, remote: Any, key: str) -> None:
        bucket, name, _ = remote.split_path(f"{self.url}/{key}")
        remote.call_s3("delete_object", Bucket=bucket, Key=name)

    def names(self, key: str) -> list[str]:
        if not key:  # The root may be a file that was named by mistake.
            return super().names(key)
        return sorted({name.rstrip("/") for name in self._find(key, Delimiter="/")} - {""})

    def _find(self, key: str, **options: str) -> list[str]:
        found: list[str] = []
        with self._asking() as remote:
            bucket, top, _ = remote.split_path(f"{self.url}/{key}")
            options |= {"Bucket": bucket, "Prefix": f"{top}/", **remote.req_kw}
            while True:
                page = remote.call_s3("list_objects_v2", **options)
                found += [each["Key"] for each in page.get("Contents", ())]
                found += [each["Prefix"] for each in page.get("CommonPrefixes", ())]
                if not page.get("IsTruncated"):
                    return [name.removeprefix(f"{top}/") for name in found]
                options["ContinuationToken"] = page["NextContinuationToken"]
        return []
