"""Which files an ingest may skip, and which stay listed as rejected."""

import functools
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xxhash

from ionodask import formats
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.source_files import SourceFile
from ionodask.store import ledger, readings
from ionodask.store.ledger import Rejection, base_name, outer_file
from ionodask.store.objects import CATALOGUE, DamageError, Objects, is_remote
from ionodask.store.reader import Store


@functools.cache
def readers_stamp() -> str:
    """Changes with any reader, whether by a release or not."""
    digest = xxhash.xxh3_64(__version__.encode())
    for path in sorted(Path(formats.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _tried(objects: Objects) -> dict[str, str]:
    with suppress(DamageError):
        return dict(objects.get_json(ledger.TRIED, {}))
    return {}


def unread_files(
    store: Store, files: Sequence[SourceFile], listed: list[Rejection]
) -> list[SourceFile]:
    """Those that are new, changed or overruled, or have members that other readers rejected."""
    objects, paths = store.objects, [file.path for file in files]
    fingerprints = np.array([file.fingerprint for file in files], np.uint64)
    done = np.isin(fingerprints, ledger.read_seen(objects))
    if done.any():
        table = readings.read_table(objects)
        done &= ~readings.overruled(table, fingerprints)
        if len(old := np.flatnonzero(done & ~np.isin(fingerprints, table["fingerprint"]))):
            done[old] = ~_in_doubt(store, table, [paths[at] for at in old], paths)
    named, tried = set(paths), _tried(objects)
    faulty = {outer_file(each.file, named) for each in listed} - {""}
    again = {path for path in faulty if tried.get(path) != readers_stamp()}
    return [file for file, old in zip(files, done, strict=True) if not old or file.path in again]


def _in_doubt(store: Store, table: Array, old: list[str], named: list[str]) -> Array:
    """Which files that version 0.1 read may have been overruled, of which it kept no record.

    They are those that share a group with a file that is not named now, or were read again since.
    """
    names, doubted = set(map(base_name, named)), set[str]()
    for group in store.groups():
        if not names.issuperset(inputs := store.objects.get_json(ledger.inputs_key(group), [])):
            doubted.update(inputs)
    series = table["path"][table["group"] != readings.code(CATALOGUE)]
    again = np.isin(np.array([readings.code(path) for path in old], np.uint64), series)
    return np.asarray(again | [base_name(path) in doubted for path in old])


def name_codes(rejected: Sequence[Rejection]) -> Array:
    """Their base names, as a receipt has those of good files."""
    return np.array([readings.code(base_name(each.file)) for each in rejected], np.uint64)


def update_rejections(
    objects: Objects,
    listed: list[Rejection],
    new: list[Rejection],
    read: set[str],
    named: set[str],
    good_names: Array,
) -> list[Rejection]:
    """Store what is rejected now; returns that part of it which is among the `named` files.

    A rejection ends when its file is `read` again or deleted, or when a good file of its name
    comes from elsewhere.
    """
    names, bad = name_codes(listed), name_codes(new)
    mended = (np.isin(names, good_names) & ~np.isin(names, bad)).tolist()
    folders, kept, mine = _Folders({path.rpartition("/")[0] for path in named}), [], list(new)
    for each, elsewhere in zip(listed, mended, strict=True):
        if outer := outer_file(each.file, named):
            if outer not in read:
                mine.append(each)
        elif not elsewhere and not folders.is_deleted(each.file):
            kept.append(each)
    if set(kept + mine) != set(listed):
        ledger.write_rejections(objects, kept + mine)
    before = _tried(objects)
    tried = {path: stamp for path, stamp in before.items() if path not in read}
    archives = {outer_file(each.file, read) for each in new} - {each.file for each in new} - {""}
    if (tried := tried | {path: readers_stamp() for path in archives}) != before:
        objects.put_json(ledger.TRIED, tried)
    return sorted(set(mine))


class _Folders:
    """A file is deleted if its folder is there without it: a whole disk may be merely unmounted.

    The bad members of a deleted archive stay listed until its folder is ingested again.
    """

    def __init__(self, ingested: set[str]) -> None:
        self.ingested = ingested
        self.names: dict[str, set[str] | None] = {}

    def is_deleted(self, file: str) -> bool:
        archive, separator, _ = file.partition("::")
        folder, _, name = archive.rpartition("/")
        if is_remote(file) or (separator and folder not in self.ingested):
            return False
        if folder not in self.names:
            self.names[folder] = None
            with suppress(OSError):
                self.names[folder] = {each.partition("::")[0] for each in os.listdir(folder)}  # noqa: PTH208
        return (there := self.names[folder]) is not None and name not in there
