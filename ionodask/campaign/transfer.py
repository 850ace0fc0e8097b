"""One file over HTTP: resumed, retried, and checked before it gets its name."""

import re
import threading
from http import HTTPStatus
from pathlib import Path

import requests
import urllib3
from isal import igzip, isal_zlib

from ionodask.core.version import __version__
from ionodask.formats.containers.compression import COMPRESS, GZIP

FIRST_PAUSE = 1.0
_LONGEST_PAUSE = 120.0
_BLOCK = 2**16
_HEADERS = {"User-Agent": f"ionodask/{__version__}", "Accept-Encoding": "identity"}


class TransferError(Exception):
    """A file could not be fetched. The message is the cause, and holds no address."""


class _TransientError(TransferError):
    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


def is_present(path: Path) -> bool:
    """Whether `path` starts as a compressed file does: an error page saved by hand does not."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(2) in (GZIP, COMPRESS)


def fetch(url: str, path: Path, *, timeout: float, retries: int, stop: threading.Event) -> bool:
    """Download `url` to `path`; False if the server has no such file.

    An attempt that got further than any before it does not count against `retries`.
    """
    partial = path.with_name(f".{path.name}.part")
    failures, furthest = 0, _size(partial)
    while True:
        try:
            if not _attempt(url, partial, timeout, stop):
                return False
            _check(partial, packed=path.suffix in (".gz", ".Z"))
        except _TransientError as error:
            failures = 0 if _size(partial) > furthest else failures + 1
            furthest = max(furthest, _size(partial))
            pause = min(max(FIRST_PAUSE * 2 ** (failures - 1), error.pause), _LONGEST_PAUSE)
            if failures > retries or stop.wait(pause):
                raise
        else:
            partial.replace(path)
            return True


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _attempt(url: str, partial: Path, timeout: float, stop: threading.Event) -> bool:
    # Only gzip has a checksum, which shows when the file changed between two attempts.
    offset = _size(partial) if url.endswith(".gz") else 0
    headers = _HEADERS | ({"Range": f"bytes={offset}-"} if offset else {})
    try:
        with requests.get(url, headers=headers, stream=True, timeout=timeout) as reply:
            if reply.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
                return False
            if offset and reply.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return True
            _require_success(reply)
            _save(reply, partial, stop)
    except (requests.Timeout, urllib3.exceptions.ReadTimeoutError):
        raise _TransientError(f"no answer for {timeout:g} s") from None
    except requests.exceptions.SSLError:
        raise _TransientError("the secure connection failed") from None
    except requests.ConnectionError:
        raise _TransientError("cannot connect to the server") from None
    except urllib3.exceptions.HTTPError:
        raise _TransientError("the connection broke") from None
    except requests.RequestException as error:
        raise TransferError(f"the request failed ({type(error).__name__})") from None
    return True


def _require_success(reply: requests.Response) -> None:
    status = reply.status_code
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        raise TransferError(f"access refused (HTTP {status}): put your login in ~/.netrc")
    if status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS) or status >= 500:
        wait = reply.headers.get("Retry-After", "")
        raise _TransientError(f"HTTP {status}", float(wait) if wait.isdecimal() else 0.0)
    if status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        raise TransferError(f"HTTP {status}")


def _save(reply: requests.Response, partial: Path, stop: threading.Event) -> None:
    resumed = re.match(r"bytes (\d+)-", reply.headers.get("Content-Range", ""))
    partial.parent.mkdir(parents=True, exist_ok=True)
    with partial.open("ab") as file:
        file.truncate(int(resumed[1]) if resumed else 0)
        # Some servers label a .gz file as an encoding of its content: keep it packed.
        while block := reply.raw.read1(_BLOCK, decode_content=False):
            file.write(block)
            if stop.is_set():
                raise TransferError("interrupted")


def _check(partial: Path, packed: bool) -> None:
    with partial.open("rb") as file:
        start = file.read(512)
    if start.startswith(COMPRESS) or (start.startswith(GZIP) and _checksum_holds(partial)):
        return
    if not packed and start.lstrip()[:1] not in (b"", b"<"):
        return
    partial.unlink()
    if start.lstrip().startswith(b"<"):
        raise _TransientError("the server sent a web page; if it wants a login, use ~/.netrc")
    raise _TransientError("the server's file is empty, cut off or corrupt")


def _checksum_holds(path: Path) -> bool:
    try:
        with igzip.open(path) as stream:
            while stream.read(2**20):
                pass
    except (EOFError, igzip.BadGzipFile, isal_zlib.error):  # type: ignore[misc]
        return False
    return True
