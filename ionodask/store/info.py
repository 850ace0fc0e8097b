"""The `info` command."""

from contextlib import suppress
from typing import Any

import numpy as np

from ionodask.core.codes import Status
from ionodask.physics.time import to_datetime
from ionodask.store import catalogue
from ionodask.store.change_log import StoreChangedError
from ionodask.store.reader import Store, StoreLike
from ionodask.store.schema.variable import FAMILIES

_SERIES = tuple(family for family in FAMILIES if family != "profiles")


def info(store: StoreLike) -> dict[str, Any]:
    """Show what a store holds, and which files it rejected.

    Returns:
        What `ionodask info --json` prints:
        `occultations`, a count, with their `missions` and `sources` counted and their `days`;
        `profiles`, the number retrieved in each product, and the `status` of all its rows; `maps`,
        `ionosondes`, `insitu`, `indices`, `grids` and `backgrounds`, the epochs or rows of each
        name, and their `periods`; the groups whose last write is `unfinished`; and `rejected`, a
        list of each `file` and its `reason`.
    """
    with suppress(StoreChangedError):
        return _describe(Store.open(store))
    return _describe(Store.open(store))


def _describe(opened: Store) -> dict[str, Any]:
    days = catalogue.days(opened).astype(str).tolist()
    status = {name: status_counts(opened, name) for name in opened.names("profiles")}
    times = {
        group: opened.array(group, "time")
        for group in opened.groups()
        if group.partition("/")[0] in _SERIES
    }
    ends = {g: t.take(np.array([0, t.shape[0] - 1])) for g, t in times.items() if t.shape[0]}
    return {
        "format": opened.root_attrs["ionodask_format"],
        "occultations": opened.occultations,
        "missions": catalogue.counts(opened, "missions"),
        "sources": catalogue.counts(opened, "kinds"),
        "days": {"count": len(days), "first": days[0], "last": days[-1]} if days else {"count": 0},
        "profiles": {name: counts["retrieved"] for name, counts in status.items()},
        "status": {name: {k: n for k, n in counts.items() if n} for name, counts in status.items()},
        **{
            family: {name: times[f"{family}/{name}"].shape[0] for name in opened.names(family)}
            for family in _SERIES
        },
        "periods": {
            group: np.datetime_as_string(to_datetime(seconds), "s").tolist()
            for group, seconds in ends.items()
        },
        "unfinished": opened.unfinished,
        "rejected": opened.rejected(),
    }


def status_counts(store: Store, product: str) -> dict[str, int]:
    """How many rows of a product have each status."""
    counts = np.bincount(store.read(f"profiles/{product}", "status"), minlength=max(Status) + 1)
    return {status.name: int(counts[status]) for status in Status}
