"""A writer's turn at a store: the lock, and recovery from the turn before."""

from collections.abc import Iterator
from contextlib import contextmanager

from ionodask.core.errors import IonodaskError
from ionodask.store import catalogue, ledger, product_blocks, readings, series_merging
from ionodask.store.change_log import CHANGES, ChangeLog
from ionodask.store.lock import Lock
from ionodask.store.objects import PRIVATE, ROOT, STAGING, Objects, Staged, normalise
from ionodask.store.reader import PARTIAL, Store, StoreLike
from ionodask.store.root_metadata import FORMAT_VERSION, group_node
from ionodask.store.writer import Writer

#: Exists while a writer works, and after one that did not end well.
_UNTIDY = f"{PRIVATE}/untidy"
#: What every writer reads, and what an ingest does. No task writes any of it.
_RECORDS = (_UNTIDY, CHANGES, catalogue.CHANGING)
_LEDGER = (ledger.REJECTED, ledger.SEEN, ledger.TRIED, ledger.ORIGINS, readings.TABLE)


@contextmanager
def writing(store: StoreLike, create: bool = False, partial: bool = False) -> Iterator[Writer]:
    """Hold the store's lock, having finished whatever a killed writer left half done.

    With `partial`, a new store is an unfinished subset, and an old one may be.
    """
    objects = Objects.at(store.url if isinstance(store, Store) else normalise(store))
    if create:
        _check_creatable(objects)
    else:
        store = Store.open(store)
    lock = Lock(objects)
    lock.acquire()
    try:
        if create and objects.get(ROOT, 0, 1) is None:
            ChangeLog(objects).start_store()
            attrs = {"ionodask_format": FORMAT_VERSION, "occultations": 0}
            objects.put_json(ROOT, group_node(attrs | ({PARTIAL: 1} if partial else {}), {}))
        records = _RECORDS + _LEDGER if create else _RECORDS
        if isinstance(store, Store):
            store.refresh(locked=True, records=records)
        else:
            store = Store(objects.url, locked=True, records=records)
        if not partial:
            store.check_whole()
        writer = Writer(store, lock.token)
        try:
            _recover(writer)
            yield writer
        finally:
            store.storage.forget()
            store.guard_by(writer.changes.log)
        objects.delete_object(_UNTIDY)
    finally:
        lock.release()


def _recover(writer: Writer) -> None:
    store, objects = writer.store, writer.objects
    if untidy := objects.get(_UNTIDY) is not None:
        objects.delete(f"{PRIVATE}/tmp")
    else:
        objects.put(_UNTIDY, b"1")
    ghosts = dict(store.ghosts)
    for old, new in ghosts.items():
        writer.changes.note({old: 0})
        if new is not None:
            objects.copy_all(f"{PRIVATE}/{old}", f"{PRIVATE}/{new}")
            readings.copy_group(objects, old, new)
        readings.forget_groups(objects, [old])
    if isinstance(store.objects, Staged):
        writer.finish_staged(store.objects)
    elif untidy or store.differs:
        objects.delete(STAGING)
        writer.commit(everything=True)
    if untidy:
        writer.clear_left()
    for old, new in ghosts.items():
        objects.delete(f"{PRIVATE}/{old}")
        if (fitted := old.replace("profiles/", "backgrounds/", 1)) in store.nodes:
            if new is None:
                writer.drop(fitted)
            elif (target := new.replace("profiles/", "backgrounds/", 1)) not in store.nodes:
                writer.move({fitted: target})
    catalogue.resume(store)
    series_merging.resume(writer)
    product_blocks.settle_doubts(writer, {})


def _check_creatable(objects: Objects) -> None:
    try:
        present = set(objects.names("")) - {PRIVATE, "lost+found"}
    except NotADirectoryError:
        raise IonodaskError(
            f"{objects.url} is a file: the store comes first, then sources"
        ) from None
    if ROOT in present:
        Store(objects.url, locked=True)
    elif present:
        raise IonodaskError(f"{objects.url} is neither a store nor empty: name a new folder")
