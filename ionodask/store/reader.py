"""Open a store for reading."""

from __future__ import annotations

import bisect
import json
import os
from collections import OrderedDict
from typing import Any, Literal

import numpy as np
import xxhash

from ionodask.core.deferred import xr
from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.store.arrays import ChunkedArray, Node
from ionodask.store.ledger import read_rejections
from ionodask.store.objects import ROOT, Objects, normalise
from ionodask.store.schema.variable import FAMILIES

#: The layout that this version writes, and the newest that it reads.
FORMAT_VERSION = 1

_NOUNS = {"profiles": "profile product", "maps": "map product"}


class _Commit:
    """One state of the root's metadata, which describes every group and array."""

    def __init__(self, url: str, data: bytes) -> None:
        try:
            root = json.loads(data)
            self.attrs: dict[str, Any] = root["attributes"]
            version = self.attrs["ionodask_format"]
            self.nodes: dict[str, Node] = root["consolidated_metadata"]["metadata"]
        except ValueError:
            raise IonodaskError(f"{url}: {ROOT} is damaged") from None
        except (KeyError, TypeError):
            raise IonodaskError(f"{url} is a Zarr store, but not one of ionodask's") from None
        if version > FORMAT_VERSION:
            raise IonodaskError(f"{url} has store format {version}: upgrade ionodask to open it")
        self.revision = xxhash.xxh3_64_hexdigest(data)
        self.datasets: dict[str, xr.Dataset] = {}


_commits: OrderedDict[tuple[str, str], _Commit] = OrderedDict()


class Store:
    """A store as of one commit. It pickles to its location, so tasks can take it."""

    def __init__(self, url: str, revision: str | None = None) -> None:
        self.url = url
        self.objects = Objects.at(url)
        if (known := _commits.get((url, revision or ""))) is None:
            self.refresh()
        else:
            self._commit = known

    @classmethod
    def open(cls, store: StoreLike) -> Store:
        """The latest commit of a store at a path or URL."""
        return store if isinstance(store, Store) else cls(normalise(store))

    def refresh(self) -> None:
        """Move to the latest commit."""
        if (data := self.objects.get(ROOT)) is None:
            raise IonodaskError(f"there is no store at {self.url}: `ionodask ingest` makes one")
        key = self.url, xxhash.xxh3_64_hexdigest(data)
        known = _commits.pop(key, None)
        self._commit = _commits[key] = known or _Commit(self.url, data)
        while len(_commits) > 4:
            _commits.popitem(last=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.url, self.revision)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash((self.url, self.revision))

    def __repr__(self) -> str:
        return f"Store({self.url!r})"

    @property
    def revision(self) -> str:
        """Changes with the store's groups, shapes and attributes, and with any time series."""
        return self._commit.revision

    @property
    def nodes(self) -> dict[str, Node]:
        """The metadata of every group and array, by its path."""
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

    def attrs(self, group: str) -> dict[str, Any]:
        """A group's attributes: what made it."""
        if group not in self.nodes or group.count("/") != 1:
            family, _, name = group.partition("/")
            if name and family in _NOUNS:
                raise unknown(_NOUNS[family], name, self.names(family))
            raise unknown("group", group, self.groups())
        return dict(self.nodes[group]["attributes"])

    def array(self, group: str, variable: str) -> ChunkedArray:
        """One array's chunks."""
        path = f"{group}/{variable}"
        if path not in self.nodes:
            self.attrs(group)
            raise unknown(f"variable of {group}", variable, self.names(group))
        return ChunkedArray(self.objects, path, self.nodes[path])

    def read(self, group: str, variable: str, start: int = 0, stop: int | None = None) -> Array:
        """A range of rows as they are stored, with times as UTC seconds since 1970."""
        return self.array(group, variable).read(start, stop)

    def dataset(self, group: str, chunks: Literal["stored"] | None = "stored") -> xr.Dataset:
        """A lazy Dataset: on dask in the stored chunks, or with `chunks=None` without dask."""
        if chunks is not None:
            return self._open(group, {})
        if group not in self._commit.datasets:
            self._commit.datasets[group] = self._open(group, None)
        return self._commit.datasets[group].copy()

    def _open(self, group: str, chunks: dict[str, int] | None) -> xr.Dataset:
        from ionodask.store.backend import Group, GroupBackend

        attrs = self.attrs(group)
        if group in self.root_attrs.get("unfinished", ()):
            log.warning("%s is incomplete until the command that is writing it has ended", group)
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


def is_store(location: StoreLike) -> bool:
    """Whether there is a Zarr store there, as opposed to files or nothing."""
    if isinstance(location, Store):
        return True
    return Objects.at(normalise(location)).get(ROOT, 0, 1) is not None


def open_store(store: StoreLike) -> xr.DataTree:
    """Open a store as a lazy tree, with a dask-backed Dataset for each group.

    `tree["profiles/abel"]` has a retrieval and `tree["maps/codg"]` a map product. The tree shows
    the store as it was when opened: open it again after an ingest.
    """
    opened = Store.open(store)
    groups = {group: opened.dataset(group) for group in opened.groups()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=opened.root_attrs), **groups})
