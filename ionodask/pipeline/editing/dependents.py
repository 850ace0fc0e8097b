"""What was made from a group, or from a stretch of time, and must go with it."""

from collections import defaultdict

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.records import Array
from ionodask.datasets.selection import Selection
from ionodask.pipeline.retrieval.flux_record import follow_flux
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue
from ionodask.store.occultations import rows_within
from ionodask.store.product_blocks import SIMULATED, aided_by, dependent_ranges
from ionodask.store.reader import Store
from ionodask.store.series_merging import delete_rows
from ionodask.store.writer import Writer

ALWAYS = np.array([[-np.inf, np.inf]])


def stored_methods(store: Store) -> list[StoredMethod]:
    """The method of each product."""
    return [StoredMethod.of(store, name) for name in store.names("profiles")]


def made_with(store: Store, group: str) -> list[str]:
    """The products whose rows were made with a map product or a group of fields."""
    if group.startswith("maps/"):
        return aided_by(store, group)
    if not group.startswith(("grids/", "backgrounds/")):
        return []
    aided = (each for each in stored_methods(store) if each.method.aid)
    return [each.name for each in aided if each.aid_group == group.removesuffix(SIMULATED)]


def finished_within(store: Store, name: str, ranges: Array) -> Array:
    """The records of a product's finished rows in some ranges of time."""
    numbers, records = rows_within(store, ranges)
    return records[store.array(f"profiles/{name}", "status").take(numbers) != Status.pending]


def drop_idle_fields(writer: Writer, starts: Array, ends: Array) -> None:
    """Delete the fields that were fitted to data in some ranges, and that no row now rests on."""
    store, users = writer.store, defaultdict(list)
    for bound in stored_methods(store):
        for group in (bound.aid_group, bound.aid_group + SIMULATED) if bound.method.aid else ():
            if group in store.nodes:
                users[group].append(bound)
    for group, bounds in users.items():
        ranges = np.concatenate([dependent_ranges(store, b.name, starts, ends) for b in bounds])
        idle = catalogue.within(held := store.read(group, "time"), *ranges.T)
        for bound in bounds:
            assert bound.method.aid is not None
            times = catalogue.row_times(finished_within(store, bound.name, ranges))
            idle &= ~np.isin(held, bound.method.aid.period_of(times))
        delete_rows(writer, group, idle)


def follow_indices(writer: Writer) -> None:
    """Outdate the months that were made with a solar flux that the store no longer has."""
    for bound in stored_methods(writer.store):
        follow_flux(writer, bound, Selection(), new=False)
