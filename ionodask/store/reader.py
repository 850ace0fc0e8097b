"""Open a store for reading."""

from __future__ import annotations

import bisect
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from ionodask.core.deferred import xr
from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.store.arrays import ChunkedArray, Node
from ionodask.store.change_log import Guard, Postponed, filled, read_log
from ionodask.store.foreign_arrays import foreign_groups, foreign_variables
from ionodask.store.ledger import read_rejections
from ionodask.store.objects import (
    CATALOGUE,
    CATALOGUE_INDEX,
    PRIVATE,
    ROOT,
    Objects,
    Staged,
    normalise,
    to_json,
)
from ionodask.store.root_metadata import (
    commit_of,
    find_ghosts,
    known_commit,
    restored,
    without_ghosts,
)
from ionodask.store.schema.variable import FAMILIES

R = TypeVar("R")

#: The root's attribute in a store that `subset` has not finished.
PARTIAL = "unfinished_subset"

_NOUNS = {"profiles": "profile product", "maps": "map product"}


class Store:
    """A store as of one commit: it gives that state, or an error. Tasks can take it."""

    _postponed: Postponed | None = None

    def __init__(
        self, url: str, locked: bool = False, records: Sequence[str] = (), hasty: bool = False
    ) -> None:
        """Open the latest commit; `locked` is for the holder of the lock. See `refresh`."""
        self.url = url
        self.refresh(locked, records, hasty)

    @classmethod
    def open(cls, store: StoreLike, hasty: bool = False) -> Store:
        """The latest commit of a store at a path or URL."""
        if isinstance(store, Store):
            return store
        opened = cls(normalise(store), hasty=hasty)
        opened.check_whole()
        for group in opened.root_attrs.get("unfinished", ()):
            log.warning("%s lacks rows, since a write was cut short: %s", group, opened.finisher)
        return opened

    def check_whole(self) -> None:
        """Refuse a store that was never finished."""
        if PARTIAL in self.root_attrs:
            raise IonodaskError(f"{self.url} is an unfinished subset: run `ionodask subset` again")

    def refresh(
        self, locked: bool = False, records: Sequence[str] = (), hasty: bool = False
    ) -> None:
        """Move to the latest commit, and have the storage remember the index and some `records`.

        With `hasty`, an object store is spared a round trip, and the caller must `confirm` it.
        """
        #: The objects as they lie, where `objects` shows any staged ones in their places.
        self.storage = objects = self.objects = Objects.at(self.url)
        # The log comes first, so that no change can fall between the two.
        self.guard_by(None if locked else read_log(objects))
        self.unconfirmed = hasty and objects.distant
        if self.unconfirmed:
            data, _ = objects.together(
                lambda: objects.get(ROOT), lambda: objects.remember([CATALOGUE_INDEX])
            )
        else:
            data = objects.get(ROOT)
        if data is None:
            raise IonodaskError(f"there is no store at {self.url}: `ionodask ingest` makes one")
        commit = commit_of(self.url, restored(objects, data))
        #: The groups that plain Zarr readers see without their last rows.
        self.unfinished: list[str] = list(commit.attrs.get("unfinished", ()))
        if token := commit.attrs.get("staged"):
            self.objects = Staged(self.url, token)
            if (plan := objects.get_json(self.objects.plan)) is None:
                if objects.get(ROOT) == data:
                    raise objects.damaged(self.objects.plan)
                return self.refresh(locked, records)
            commit = commit_of(self.url, to_json(plan["root"]))
            self.unfinished = [scope for scope in plan["kept"] if scope != CATALOGUE]
        #: The groups that were removed or moved behind the root's back, and where to.
        self.ghosts: dict[str, str | None]
        # The index comes after the root, since it is written before it.
        self.ghosts, _ = objects.together(
            lambda: {} if self.unconfirmed else find_ghosts(objects, commit),
            lambda: objects.remember([CATALOGUE_INDEX, *records]),
        )
        if self.ghosts:
            if objects.get(ROOT) != data:
                return self.refresh(locked, records)
            commit = commit_of(self.url, without_ghosts(commit, self.ghosts))
        #: Whether the root in the store is not this commit.
        self.differs = commit.data != data
        self._commit = commit
        return None

    def confirm(self) -> bool:
        """Whether a hasty opening found what a careful one would have, asking after the root."""
        fresh = Objects.at(self.url)
        ghosts, index = fresh.together(
            lambda: find_ghosts(fresh, self._commit), lambda: fresh.get(CATALOGUE_INDEX)
        )
        return not ghosts and index == self.storage.get(CATALOGUE_INDEX)

    def advance(self, data: bytes) -> None:
        """Move to the commit that the lock's holder has just made."""
        self._commit, self.objects = commit_of(self.url, data), self.storage
        self.unfinished, self.ghosts, self.differs = [], {}, False
        self._datasets.clear()

    def guard_by(self, changes: dict[str, Any] | None) -> None:
        """From now on refuse what changes after this state of the log; with None, nothing."""
        self._opened = None if changes is None else (changes["id"], changes["serial"])
        self._busy: dict[str, int] = {} if changes is None else dict(changes["busy"])
        self._guards: dict[str, Guard] = {}
        self._datasets: dict[str, xr.Dataset] = {}

    def __getstate__(self) -> dict[str, Any]:
        pinned = {group: self._guard(group) for group in self._busy.keys() & self.nodes.keys()}
        # A writer's commit is the one in the store, but a reader's may be gone.
        commit = self.revision, None if self._opened is None else self._commit.packed
        return vars(self) | {"_commit": commit, "_datasets": {}, "_guards": pinned}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        revision, packed = state["_commit"]
        if known := known_commit(self.url, revision):
            self._commit = known
        elif packed:
            self._commit = commit_of(self.url, zlib.decompress(packed))
        else:
            data = restored(self.objects, self.objects.get(ROOT) or b"")
            self._commit = commit_of(self.url, data)

    def _identity(self) -> tuple[Any, ...]:
        return self.url, self.revision, self._opened

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"Store({self.url!r})"

    @property
    def finisher(self) -> str:
        """How to finish what is `unfinished`."""
        return f"run that command again, or `ionodask verify {self.url} --repair`"

    def _guard(self, group: str) -> Guard | None:
        if self._opened is None:
            return None
        if group not in self._guards:
            guard = Guard(Objects.at(self.url), self._opened, (group, filled(group)))
            if group in self._busy and (path := f"{group}/status") in self.nodes:
                status = ChunkedArray(self.objects, path, self.nodes[path])
                first = self._busy[group] // status.chunk_rows
                with guard.reading(status.shape[0]):
                    chunks = map(status.read_chunk, range(first, status.chunk_count))
                    pinned = tuple(zlib.compress(chunk.tobytes(), 1) for chunk in chunks)
                guard = replace(guard, pinned=(first, pinned))
            self._guards[group] = guard
        guard = self._guards[group]
        return guard if self._postponed is None else replace(guard, postponed=self._postponed)

    @contextmanager
    def at_one_go(self) -> Iterator[Store]:
        """This store, for reads that share one look at the change log, as the block ends.

        Nothing that was read may be used outside the block before that. Within it, the storage may
        `remember` chunks. Arrays that outlive it check each read, as any do.
        """
        view = object.__new__(Store)
        vars(view).update(vars(self), _postponed=(postponed := Postponed()), _datasets={})
        view.storage = self.storage.branch()
        if self.objects is self.storage:
            view.objects = view.storage
        try:
            with postponed.checking():
                yield view
        finally:
            view.storage.forget()

    def reading_catalogue(self, stop: int) -> AbstractContextManager[None]:
        """Refuse what the block reads of the occultations before `stop`, if any has changed."""
        guard = self._guard(CATALOGUE)
        return nullcontext() if guard is None else guard.reading(min(stop, self.occultations))

    def private(self, group: str) -> str:
        """The key of what is kept beside a group."""
        return f"{PRIVATE}/{next((k for k, v in self.ghosts.items() if v == group), group)}"

    @property
    def foreign(self) -> dict[str, Node]:
        """The metadata of the groups and arrays that other programs wrote, by path."""
        return self._commit.foreign

    def added_variables(self, group: str) -> dict[str, xr.Variable]:
        """The variables that a user has added to one of our groups, lazily."""
        return foreign_variables(self.objects, group, self.nodes)

    @property
    def revision(self) -> str:
        """Changes with the store's groups, shapes and attributes, and with any time series."""
        return self._commit.revision

    @property
    def nodes(self) -> dict[str, Node]:
        """The metadata of each of our groups and arrays, by its path."""
        return self._commit.nodes

    @property
    def root_attrs(self) -> dict[str, Any]:
        return self._commit.attrs

    @property
    def occultations(self) -> int:
        """The number of rows of every product."""
        return int(self.root_attrs["occultations"])

    def names(self, group: str) -> list[str]:
        """What is directly in a group: the products of `profiles`, or the variables of one."""
        parts = (path.rpartition("/") for path in self.nodes)
        return sorted(name for parent, _, name in parts if parent == group)

    def groups(self) -> list[str]:
        """The path of every group that holds data, leaving out any that a user has added."""
        return [f"{family}/{name}" for family in sorted(FAMILIES) for name in self.names(family)]

    def find_group(self, given: str, without: str | None = None) -> str:
        """A group by its path or its name. A name is not looked for in the family `without`."""
        group = given.strip("/")
        groups = [g for g in self.groups() if "/" in group or g.partition("/")[0] != without]
        for spelt in (str, str.lower):
            found = [g for g in groups if spelt(group) in (spelt(g), spelt(g).split("/")[1])]
            if len(found) > 1:
                raise IonodaskError(f"{given!r} may be {' or '.join(found)}: say which")
            if found:
                return found[0]
        if group in self.foreign:
            raise IonodaskError(
                f"{group} holds what you added, which ionodask leaves alone: read it with xarray, "
                "and move or delete its folder by hand"
            )
        names = [each if "/" in group else each.partition("/")[2] for each in groups]
        raise unknown("group", group, dict.fromkeys(names))

    def attrs(self, group: str) -> dict[str, Any]:
        """A group's attributes: what made it."""
        if group not in self.nodes or group.count("/") != 1:
            family, _, name = group.partition("/")
            if name and family in _NOUNS:
                raise unknown(_NOUNS[family], name, self.names(family))
            raise unknown("group", group, self.groups())
        return dict(self.nodes[group]["attributes"])

    def array(self, group: str, variable: str, finished_rows: bool = False) -> ChunkedArray:
        """One array's chunks. A reader of `finished_rows` alone lets pending ones be retrieved."""
        path = f"{group}/{variable}"
        if path not in self.nodes:
            self.attrs(group)
            raise unknown(f"variable of {group}", variable, self.names(group))
        guard = self._guard(group)
        if guard is not None and (finished_rows or variable in ("id", "mission", "altitude")):
            guard = replace(guard, scopes=(group,))
        return ChunkedArray(self.objects, path, self.nodes[path], guard)

    def read(self, group: str, variable: str, start: int = 0, stop: int | None = None) -> Array:
        """A range of rows as they are stored, with times as UTC seconds since 1970."""
        return self.array(group, variable).read(start, stop)

    def dataset(self, group: str, chunks: Literal["stored"] | None = "stored") -> xr.Dataset:
        """A lazy Dataset: on dask in the stored chunks, or with `chunks=None` without dask."""
        if chunks is not None:
            return self._open(group, {})
        if group not in self._datasets:
            self._datasets[group] = self._open(group, None)
        return self._datasets[group].copy()

    def _open(self, group: str, chunks: dict[str, int] | None) -> xr.Dataset:
        from ionodask.store.backend import Group, GroupBackend

        attrs = self.attrs(group)
        opened: Any = Group({name: self.array(group, name) for name in self.names(group)}, attrs)
        return xr.open_dataset(opened, engine=GroupBackend, chunks=chunks, cache=False)

    def search(self, group: str, seconds: float) -> int:
        """The first row of a time series that is not before `seconds`."""
        time = self.array(group, "time")
        chunks = range(1, time.chunk_count)
        index = bisect.bisect_right(chunks, seconds, key=lambda i: time.read_chunk(i)[0])
        first = index * time.chunk_rows
        return first + int(np.searchsorted(time.read(first, first + time.chunk_rows), seconds))

    def window(self, group: str, start: float, end: float, pad: int = 0) -> xr.Dataset:
        """In memory: the rows of a time series from `start` up to `end`, and `pad` either side."""
        rows = slice(max(self.search(group, start) - pad, 0), self.search(group, end) + pad)
        return self.dataset(group, chunks=None).isel(time=rows).load()

    def rejected(self) -> list[dict[str, str]]:
        """The files that could not be read, each with its `file` and `reason`."""
        return [
            # A name that is not UTF-8 must still print.
            {"file": os.fsencode(file).decode(errors="replace"), "reason": reason}
            for file, reason in read_rejections(self.objects)
        ]


StoreLike = str | os.PathLike[str] | Store


def read_at_one_go(store: StoreLike, read: Callable[[Store], R]) -> R:
    """What `read` makes of a store, within its `at_one_go`. It may be called a second time.

    On an object store only the log, the root, the chunks and the log again wait for each other.
    """

    def attempt(opened: Store) -> R:
        with opened.at_one_go() as view:
            return read(view)

    if not (opened := Store.open(store, hasty=True)).unconfirmed:
        return attempt(opened)
    with ThreadPoolExecutor(1) as thread:
        confirmed = thread.submit(opened.confirm)
        try:
            found = attempt(opened)
        except IonodaskError:
            if confirmed.result():
                raise
        if confirmed.result():
            return found
    return attempt(Store.open(store))


def is_store(location: StoreLike) -> bool:
    """Whether there is a Zarr store there, as opposed to files or nothing."""
    if isinstance(location, Store):
        return True
    return Objects.at(normalise(location)).get(ROOT, 0, 1) is not None


def open_store(store: StoreLike) -> xr.DataTree:
    """Open a store as a lazy tree, with a dask-backed Dataset for each group.

    `tree["profiles/abel"]` has a retrieval and `tree["maps/codg"]` a map product. The tree gives
    the store as it was when opened, or, for rows changed since, an error that says to open again.
    """
    opened = Store.open(store)
    groups = foreign_groups(opened.objects, opened.foreign)
    for group in opened.groups():
        groups[group] = opened.dataset(group).assign(opened.added_variables(group))
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=opened.root_attrs), **groups})
