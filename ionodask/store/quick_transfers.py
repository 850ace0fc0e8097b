"""Get and put a bucket's objects with obstore, whose requests take an eighth of s3fs's CPU time.

obstore is left to find out nothing. It starts once s3fs has had an answer from the bucket, and is
given that request's address and region, and s3fs's keys. With any setting that the two might
follow differently, and after any failure, s3fs does the work.
"""

import functools
import os
import re
import threading
import time
import urllib.request
from collections.abc import Callable
from datetime import timedelta
from typing import Any, TypeVar
from urllib.parse import parse_qsl, quote

R = TypeVar("R")

#: obstore takes each of its options from the environment, as `AWS_OPTION`. It ignores these, or
#: they concern only the address and the keys.
_HARMLESS = re.compile(
    r"AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN|(DEFAULT_)?(REGION|PROFILE|OUTPUT)|PAGER"
    r"|ENDPOINT_URL(_S3)?|\w*_FILE|ROLE_\w+|CONTAINER_\w+|EC2_\w+|STS_\w+|BATCH_\w+|CA_BUNDLE"
    r"|EXECUTION_ENV|CREDENTIAL_EXPIRATION)"
)
#: botocore renews keys minutes before they run out.
_KEYS_KEPT_SECONDS = 30
_TIMEOUT = timedelta(minutes=2)


class UnservedError(Exception):
    """The request is for s3fs to make, and to explain if it fails again."""


class QuickTransfers:
    """A bucket of an s3fs file system. After one failure it serves no more."""

    def __init__(self, remote: Any, bucket: str) -> None:
        self._remote, self._bucket = remote, bucket
        #: What comes before a key in its URL, and the region.
        self._place: tuple[str, str] | None = None
        self._failed = False
        self._store: Any = None
        self._keys, self._renewal = None, 0.0
        self._renewing = threading.Lock()
        remote.s3.meta.events.register("after-call.s3.GetObject", self._note_place)

    def get(self, key: str, start: int, length: int | None) -> bytes | None:
        """An object or a range of it; None if there is no such object."""

        def read(store: Any) -> bytes | None:
            try:
                if length is not None:
                    return bytes(store.get_range(key, start=start, length=length))
                options = {"range": {"offset": start}} if start else None
                return bytes(store.get(key, options=options).bytes())
            except FileNotFoundError as error:
                if "NoSuchKey" in str(error):  # Anything else that is not found is a failure.
                    return None
                raise

        return self._served(read)

    def put(self, key: str, data: bytes) -> None:
        """Write an object, in one request whose signature covers its SHA-256."""
        self._served(lambda store: store.put(key, data, use_multipart=False))

    def _note_place(self, http_response: Any, parsed: Any, context: Any, **_: Any) -> None:
        asked, signing = context.get("input_params", {}), context.get("signing", {})
        url, key = str(http_response.url), f"/{quote(asked.get('Key', ''))}"
        if (
            (http_response.status_code < 300 or parsed.get("Error", {}).get("Code") == "NoSuchKey")
            and asked.get("Bucket") == self._bucket
            and signing.get("signing_name") == "s3"
            and url.endswith(key)
        ):
            self._place = url.removesuffix(key), signing.get("region")

    def _served(self, request: Callable[[Any], R]) -> R:
        if self._failed or self._place is None or _first_process() != os.getpid():
            raise UnservedError
        try:
            return request(self._connected(*self._place))
        except Exception as error:
            self._failed = True
            raise UnservedError from error

    def _connected(self, address: str, region: str) -> Any:
        from fsspec.asyn import sync

        with self._renewing:
            if time.time() >= self._renewal:
                if not _is_plain(self._remote, address):
                    raise UnservedError
                keys = sync(self._remote.loop, _keys_of, self._remote.session)
                if keys != self._keys:
                    self._store, self._keys = _open(self._bucket, address, region, keys), keys
                self._renewal = time.time() + _KEYS_KEPT_SECONDS
            return self._store


@functools.cache
def _first_process() -> int:
    """A forked child lacks obstore's threads, and would hang both itself and its parent."""
    return os.getpid()


def _is_plain(remote: Any, address: str) -> bool:
    """Whether nothing is set but the address and the keys."""
    import fsspec

    trusted = remote.session.get_config_variable("ca_bundle") or os.getenv("REQUESTS_CA_BUNDLE")
    return not (
        any(fsspec.config.conf.get(protocol) for protocol in remote.protocol)
        or any(name.startswith("AWS_") and not _HARMLESS.fullmatch(name) for name in os.environ)
        or urllib.request.getproxies().keys() & {"http", "https", "all"}
        or (trusted and address.startswith("https:"))
    )


async def _keys_of(session: Any) -> Any:
    """The session keeps the credentials that it gave its client, and looks for no others."""
    return await (await session.get_credentials()).get_frozen_credentials()


def _open(bucket: str, address: str, region: str, keys: Any) -> Any:
    import obstore

    # Without both keys, obstore would ask a metadata service for some.
    if not (keys.access_key and keys.secret_key and region):
        raise UnservedError
    config: Any = {
        "endpoint": address,
        "aws_endpoint_url_s3": address,
        "virtual_hosted_style_request": True,  # The address has the bucket, in its host or path.
        "region": region,
        "access_key_id": keys.access_key,
        "secret_access_key": keys.secret_key,
    } | ({"session_token": keys.token} if keys.token else {})
    client: Any = {"allow_http": address.startswith("http:"), "timeout": _TIMEOUT}
    store = obstore.store.S3Store(
        bucket, client_options=client, retry_config={"max_retries": 3}, **config
    )
    # Signing asks nobody, and shows whether the environment has overruled any of that.
    url, _, query = obstore.sign(store, "GET", "key", _TIMEOUT).partition("?")
    signed = dict(parse_qsl(query))
    if (
        url != f"{address}/key"
        or not signed["X-Amz-Credential"].startswith(f"{keys.access_key}/")
        or signed.get("X-Amz-Security-Token") != (keys.token or None)
    ):
        raise UnservedError
    return store
