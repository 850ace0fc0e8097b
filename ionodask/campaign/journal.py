"""Which steps an interrupted campaign had finished.

Ingest and retrieval resume from the store itself. The journal, a small file beside the store, is
what keeps the other steps from being repeated. It is removed when the campaign ends.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate

import fsspec

from ionodask.campaign.steps import Step


class Journal:
    """A step counts as finished only after the same steps, and while what it wrote is there."""

    def __init__(self, store: str | None, steps: Sequence[Step]) -> None:
        self.steps = steps
        self.keys = list(accumulate(map(str, steps), _digest, initial=""))[1:]
        name = store.rstrip("/") if store else f"ionodask-{self.keys[0]}"
        self.files, self.path = fsspec.url_to_fs(f"{name}.run.json")
        self.written: dict[str, list[str]] = {}

    def resume(self) -> int:
        """How many steps, from the first, need not run again."""
        try:
            recorded = json.loads(self.files.cat_file(self.path))
        except (OSError, ValueError):
            return 0
        for key in self.keys:
            if key not in recorded or not all(map(_exists, recorded[key])):
                break
            self.written[key] = recorded[key]
        return len(self.written)

    def record(self, index: int) -> None:
        """Note that a step has finished."""
        options = self.steps[index].options
        places = (str(options[key]) for key in ("store", "out") if options.get(key))
        self.written[self.keys[index]] = list(filter(_exists, places))
        content = json.dumps(self.written).encode()
        if "file" in self.files.protocol:
            self.files.makedirs(self.files._parent(self.path), exist_ok=True)
            self.files.pipe_file(f"{self.path}.new", content)
            self.files.mv(f"{self.path}.new", self.path)
        else:
            self.files.pipe_file(self.path, content)

    def clear(self) -> None:
        """Make the next run start from the first step."""
        with suppress(OSError):
            self.files.rm_file(self.path)


def _digest(before: str, step: str) -> str:
    return hashlib.sha256(f"{before}\n{step}".encode()).hexdigest()[:16]


def _exists(place: str) -> bool:
    files, path = fsspec.url_to_fs(place)
    files.invalidate_cache()
    return files.exists(path)
