"""A writer's turn at a store: the lock, and recovery from the turn before."""

from collections.abc import Iterator
from contextlib import contextmanager

from ionodask.core.errors import IonodaskError
from ionodask.store import catalogue, series_merging
from ionodask.store.lock import Lock
from ionodask.store.objects import PRIVATE, ROOT, Objects, normalise
from ionodask.store.reader import FORMAT_VERSION, Store, StoreLike
from ionodask.store.writer import Writer, group_node

#: Exists while a writer works, and after one that did not end well.
_UNTIDY = f"{PRIVATE}/untidy"


@contextmanager
def writing(store: StoreLike, create: bool = False) -> Iterator[Writer]:
    """Hold the store's lock, having finished whatever a killed writer left half done."""
    objects = Store.open(store).objects if not create else _creatable(store)
    lock = Lock(objects)
    lock.acquire()
    try:
        if objects.get(ROOT, 0, 1) is None:
            attrs = {"ionodask_format": FORMAT_VERSION, "occultations": 0}
            objects.put_json(ROOT, group_node(attrs, {}))
        opened = Store.open(store)
        opened.refresh()
        writer = Writer(opened, lock.token)
        if objects.get(_UNTIDY) is None:
            objects.put(_UNTIDY, b"1")
        else:
            objects.delete(f"{PRIVATE}/tmp")
            writer.commit(everything=True)
        catalogue.resume(opened)
        series_merging.resume(writer)
        yield writer
        objects.delete(_UNTIDY)
    finally:
        lock.release()


def _creatable(store: StoreLike) -> Objects:
    if isinstance(store, Store):
        return store.objects
    objects = Objects.at(normalise(store))
    try:
        present = set(objects.names("")) - {PRIVATE, "lost+found"}
    except NotADirectoryError:
        raise IonodaskError(
            f"{objects.url} is a file: the store comes first, then sources"
        ) from None
    if ROOT in present:
        return Store.open(store).objects
    if present:
        raise IonodaskError(f"{objects.url} is neither a store nor empty: name a new folder")
    return objects
