"""The parts of a long time series that lie near given times."""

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
        start, end = float(times.min()) - margin, float(times.max()) + margin
        if end < self.first or start > self.last:
            return {name: np.empty(0) for name in ("time", *variables)}
        rows = [self.store.search(self.group, edge) for edge in (start - 1, end + 1)]
        return {
            name: self.store.read(self.group, name, *rows).astype(np.float64, copy=False)
            for name in ("time", *variables)
        }
