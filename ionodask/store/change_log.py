"""How a reader knows that what it has read is still the state that it opened.

A commit can only publish rows beyond the committed ones. Before a writer changes any in place, it
notes here from which row on. A reader looks after each read, and refuses the rows noted since.
"""

import json
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.store.objects import CATALOGUE, PRIVATE, ROOT, Objects

CHANGES = f"{PRIVATE}/changes.json"
_NOTES_KEPT = 8


class StoreChangedError(IonodaskError):
    """Rows were changed after a reader opened the store."""


def filled(group: str) -> str:
    """The scope of the changes that only turn a product's pending rows into finished ones."""
    return f"{group}:filled"


def read_log(objects: Objects) -> dict[str, Any]:
    """The store's `id`, the last `serial`, each scope's (serial, first row), and what is `busy`."""
    try:
        return dict(json.loads(objects.get(CHANGES) or b""))
    except ValueError:  # None yet, or lost with the power, and every reader with it.
        return {"id": "", "serial": 0, "scopes": {}, "busy": {}}


class ChangeLog:
    """The writer's side. A scope is a group, `filled(group)` or the catalogue."""

    def __init__(self, objects: Objects) -> None:
        self.objects, self.log = objects, read_log(objects)

    def start_store(self) -> None:
        """Tell a new store from any that was at its place before."""
        self.log["id"] = uuid.uuid4().hex
        self.objects.put_json(CHANGES, self.log)

    def note(self, firsts: Mapping[str, int], busy: bool = False) -> None:
        """Each scope changes from a row on; if `busy`, it goes on changing until `rest`."""
        self.log["serial"] += 1
        for scope, first in firsts.items():
            notes = [each for each in self.log["scopes"].get(scope, []) if each[1] < first]
            notes.append([self.log["serial"], int(first)])
            if len(notes) > _NOTES_KEPT:
                notes[:2] = [[notes[1][0], notes[0][1]]]
            self.log["scopes"][scope] = notes
            if busy:
                group = scope.removesuffix(filled(""))
                self.log["busy"][group] = min(int(first), self.log["busy"].get(group, int(first)))
        self.objects.put_json(CHANGES, self.log)

    def rest(self, *groups: str) -> None:
        """These products are no longer being changed."""
        if [self.log["busy"].pop(group) for group in groups if group in self.log["busy"]]:
            self.objects.put_json(CHANGES, self.log)


@dataclass(frozen=True)
class Guard:
    """The reader's side, for one group or the catalogue."""

    objects: Objects
    #: The log's `id` and `serial` when the store was opened.
    opened: tuple[str, int]
    scopes: tuple[str, ...]
    #: Of a product that was busy: a first block, and each block's `status` from there, compressed.
    pinned: tuple[int, tuple[bytes, ...]] | None = None
    postponed: "Postponed | None" = None

    @contextmanager
    def reading(self, stop: int) -> Iterator[None]:
        """Refuse what the block reads of the rows before `stop`, if any has changed."""
        try:
            yield
        except (IonodaskError, ValueError):
            self.check(stop, read_log(self.objects))
            raise
        if self.postponed is None or self.postponed.reads is None:
            self.check(stop, read_log(self.objects))
        else:
            self.postponed.reads.append((self, stop))

    def check(self, stop: int, log: dict[str, Any]) -> None:
        """Refuse the rows before `stop`, if a log that was read after them notes a change."""
        identity, serial = self.opened
        notes = (each for scope in self.scopes for each in log["scopes"].get(scope, ()))
        if log["id"] != identity or any(at > serial and first < stop for at, first in notes):
            what = (
                "its occultations have" if self.scopes[0] == CATALOGUE else f"{self.scopes[0]} has"
            )
            raise StoreChangedError(
                f"{self.objects.url}: {what} changed since the store was opened: "
                "open it again, or run the command again"
            )

    def check_there(self) -> None:
        """A chunk may be absent because it is blank, but not because its group was taken away."""
        if self.objects.get(f"{self.scopes[0]}/{ROOT}", 0, 1) is None:
            raise StoreChangedError(
                f"{self.objects.url}: {self.scopes[0]} has gone since the store was opened: "
                "open it again"
            )

    def as_opened(self, name: str, block: int, values: Array, fill: Any) -> Array:
        """A chunk of a product, without the rows that were pending when it was opened."""
        if self.pinned is None or block < self.pinned[0] or name in ("id", "mission", "altitude"):
            return values
        status = np.frombuffer(zlib.decompress(self.pinned[1][block - self.pinned[0]]), np.int8)
        if name == "status":
            return status.copy()
        values[status == Status.pending] = fill
        return values


class Postponed:
    """Reads whose checks wait, to share one look at the log. A pickled copy postpones none."""

    def __init__(self) -> None:
        #: Each one's guard and last row; None outside `checking`.
        self.reads: list[tuple[Guard, int]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Postponed, ()

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Check the block's reads as it ends, even by an error, which a change may have caused."""
        reads = self.reads = []
        try:
            yield
        except Exception:
            self._check(reads)
            raise
        finally:
            self.reads = None
        self._check(reads)

    @staticmethod
    def _check(reads: list[tuple[Guard, int]]) -> None:
        log = read_log(reads[0][0].objects) if reads else {}
        for guard, stop in reads:
            guard.check(stop, log)
