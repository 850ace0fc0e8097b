"""The numbers that a user has added to a stored product, read as its own variables are."""

from ionodask.core.deferred import xr
from ionodask.core.records import Array
from ionodask.store.reader import Store


def added_numbers(store: Store, group: str) -> "dict[str, xr.Variable]":
    """Those that have one value for each occultation."""
    return {
        name: each
        for name, each in store.added_variables(group).items()
        if each.dims == ("occultation",) and each.dtype.kind in "biuf" and name != "occultation"
    }


def read_rows(store: Store, group: str, name: str, first: int, stop: int) -> Array:
    """A range of rows of a variable, whether ours or added."""
    if f"{group}/{name}" in store.nodes or name not in (added := added_numbers(store, group)):
        return store.read(group, name, first, stop)
    status = store.array(group, "status", finished_rows=True)
    with status.reading(stop):
        return added[name][first:stop].compute(scheduler="synchronous").to_numpy()
