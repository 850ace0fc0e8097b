"""The parts of a long time series that lie near given times."""

import bisect
import functools
from dataclasses import dataclass

import numpy as np

from ionodask.core.records import Array
from ionodask.store.reader import Store


@dataclass(frozen=True)
class Timeline:
    """A group that is sorted by time, with the first and last of its times."""

    store: Store
    group: str
    first: float
    last: float

    @classmethod
    def of(cls, store: Store, group: str) -> "Timeline":
        time = store.array(group, "time")
        if not (rows := time.shape[0]):
            return cls(store, group, np.inf, np.inf)
        return cls(store, group, float(time.read(0, 1)[0]), float(time.read(rows - 1, rows)[0]))

    def around(self, times: Array, margin: float, *variables: str) -> dict[str, Array]:
        """`time` and some variables, over the span of `times` and `margin` either side."""
        start, end = float(times.min()) - margin - 1, float(times.max()) + margin + 1
        if end < self.first or start > self.last:
            return {name: np.empty(0) for name in ("time", *variables)}
        time = self.store.array(self.group, "time")
        chunks, key = (
            range(1, time.chunk_count),
            functools.partial(_chunk_start, self.store, self.group),
        )
        first, last = (bisect.bisect_right(chunks, edge, key=key) for edge in (start, end))
        seconds = time.read(first * time.chunk_rows, (last + 1) * time.chunk_rows)
        inside = np.searchsorted(seconds, [start, end])
        rows = (inside + first * time.chunk_rows).tolist()
        return {"time": seconds[slice(*inside)]} | {
            name: self.store.read(self.group, name, *rows).astype(np.float64, copy=False)
            for name in variables
        }


@functools.lru_cache(maxsize=2**14)
def _chunk_start(store: Store, group: str, chunk: int) -> float:
    """Every task searches the same few chunks, and a store's handle is of one commit."""
    return float(store.array(group, "time").read_chunk(chunk)[0])
