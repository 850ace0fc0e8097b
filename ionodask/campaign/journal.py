"""Which steps an interrupted campaign had finished.

Ingest and retrieval resume from the store itself. The journal, a small file beside the store, is
what keeps the other steps from being repeated. It is removed when the campaign ends.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate
from typing import Any

from fsspec.implementations.local import LocalFileSystem

from ionodask.campaign.steps import Step
from ionodask.core.errors import IonodaskError
from ionodask.store.objects import is_remote, normalise
from ionodask.store.remote_objects import filesystem, remote_errors


class Journal:
    """A step counts as finished only after the same steps, and while what it wrote is there."""

    def __init__(self, store: str | None, steps: Sequence[Step]) -> None:
        self.steps = steps
        self.keys = list(accumulate(map(str, steps), _digest, initial=""))[1:]
        self.location = normalise(store or f"ionodask-{self.keys[0]}") + ".run.json"
        self.written: dict[str, list[str]] = {}

    def resume(self) -> int:
        """How many steps, from the first, need not run again."""
        try:
            with _storage(self.location) as files:
                recorded = json.loads(files.cat_file(self.location))
        except (IonodaskError, OSError, ValueError):
            return 0
        for key in self.keys:
            if key not in recorded or not all(map(_exists, recorded[key])):
                break
            self.written[key] = recorded[key]
        return len(self.written)

    def record(self, index: int) -> None:
        """Note that a step has finished."""
        options = self.steps[index].options
        places = (normalise(options[key]) for key in ("store", "out") if options.get(key))
        self.written[self.keys[index]] = list(filter(_exists, places))
        content = json.dumps(self.written).encode()
        # A campaign that only reads may have no right to write beside its store.
        with suppress(IonodaskError, OSError), _storage(self.location) as files:
            if is_remote(self.location):
                files.pipe_file(self.location, content)
            else:
                files.pipe_file(f"{self.location}.new", content)
                files.mv(f"{self.location}.new", self.location)

    def clear(self) -> None:
        """Make the next run start from the first step."""
        with suppress(IonodaskError, OSError), _storage(self.location) as files:
            files.rm_file(self.location)


def _digest(before: str, step: str) -> str:
    return hashlib.sha256(f"{before}\n{step}".encode()).hexdigest()[:16]


@contextmanager
def _storage(location: str) -> Iterator[Any]:
    if is_remote(location):
        with remote_errors(location):
            yield filesystem(location)
    else:
        yield LocalFileSystem(auto_mkdir=True)


def _exists(location: str) -> bool:
    with _storage(location) as files:
        return files.exists(location)
