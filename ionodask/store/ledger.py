"""What a store remembers of files: which it has read, and which it has rejected."""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np

from ionodask.core.records import Array
from ionodask.store.blobs import encode_blob, read_blob
from ionodask.store.objects import PRIVATE, DamageError, Objects

FILES = f"{PRIVATE}/files"
REJECTED = f"{FILES}/rejected.json"
SEEN = f"{FILES}/seen"
ORIGINS = f"{FILES}/origins.json"
#: For each archive with bad members, the readers that found them so.
TRIED = f"{FILES}/tried.json"


class Rejection(NamedTuple):
    """A file that could not be read. A member of an archive is `archive::member`."""

    file: str
    reason: str


def base_name(file: str) -> str:
    """A file's own name, without its folders and archives."""
    return file.rpartition("/")[2].rpartition("::")[2]


def outer_file(file: str, paths: Container[str]) -> str:
    """That of `paths` which is this file or holds it, or else "". A path may hold `::` itself."""
    while file and file not in paths:
        file = file.rpartition("::")[0]
    return file


def read_rejections(objects: Objects) -> list[Rejection]:
    """The files that were rejected and have not been mended since."""
    return [Rejection(*pair) for pair in objects.get_json(REJECTED, [])]


def write_rejections(objects: Objects, rejections: Iterable[Rejection]) -> None:
    """Replace the list of rejected files."""
    objects.put_json(REJECTED, sorted(set(rejections)))


def read_seen(objects: Objects) -> Array:
    """The fingerprints (path, size, times) of the files that need not be read again."""
    return read_blob(objects, SEEN, optional=True)[0].get("fingerprints", np.zeros(0, np.uint64))


def write_seen(objects: Objects, fingerprints: Array) -> None:
    """Replace the list of the files whose content is committed."""
    objects.put(SEEN, encode_blob({"fingerprints": np.unique(fingerprints)}))


def inputs_key(group: str) -> str:
    """Where the base names of all the files of a series are."""
    return f"{PRIVATE}/{group}/inputs.json"


def damaged_records(objects: Objects) -> list[str]:
    """The keys of the records that cannot be read."""
    keys = []
    for key, read in ((SEEN, read_seen), (REJECTED, read_rejections), (ORIGINS, read_origins)):
        try:
            read(objects)
        except DamageError:
            keys.append(key)
    return keys


def read_origins(objects: Objects) -> dict[str, str]:
    """For each pack of samples, the file or the run of files that it came from."""
    return dict(objects.get_json(ORIGINS, {}))
