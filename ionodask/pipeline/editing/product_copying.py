"""Copy the finished rows of another store's product, with the fields that they rest on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.pipeline.editing.copying import copy_rows, fits
from ionodask.pipeline.retrieval.stored_aids import separated_pools
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue, product_blocks
from ionodask.store.lock import check_held
from ionodask.store.occultations import by_block, look_up
from ionodask.store.product_blocks import EXPORTED, Product
from ionodask.store.reader import Store
from ionodask.store.spans import Span
from ionodask.store.writer import Writer


class Pairs(NamedTuple):
    """Rows that are finished there, pending here, and made from the same samples."""

    theirs: Array
    ours: Array
    times: Array
    simulated: Array
    #: These came from an export, and so rest on nothing in either store.
    exported: Array

    def take(self, chosen: Array) -> "Pairs":
        return Pairs(*(column[chosen] for column in self))


def copy_product(
    writer: Writer,
    source: Store,
    name: str,
    theirs: Array,
    ours: Array,
    still_valid: Callable[[Pairs], Array] | None = None,
) -> int:
    """Fill `ours` from `theirs`, making the product if need be; returns how many rows it filled."""
    store, group = writer.store, f"profiles/{name}"
    extras, revision = source.names(group), Product.open(source, name).revision
    if group in store.nodes:
        product_blocks.upgrade(writer, name, extras, revision)
    else:
        altitude = source.read(group, "altitude")
        product_blocks.create(writer, name, source.attrs(group), altitude, extras, revision)
    theirs, ours = theirs[ours >= 0], ours[ours >= 0]
    tasks = [(theirs[at], ours[at]) for _, at in by_block(store, ours)]
    if not (
        parts := list(run_tasks(_pairs, tasks, source, store, group, label=f"checking {name}"))
    ):
        return 0
    pairs = Pairs(*map(np.concatenate, zip(*parts, strict=True)))
    if still_valid is not None and len(pairs.ours):
        pairs = pairs.take(pairs.exported | still_valid(pairs))
    _copy_fields(writer, source, name, pairs.take(~pairs.exported))
    tasks = [(pairs.theirs[at], pairs.ours[at]) for _, at in by_block(store, pairs.ours)]
    with product_blocks.filling(writer, {name: pairs.ours}):
        list(run_tasks(_copy_block, tasks, source, store, name, writer.token, label=name))
    return len(pairs.ours)


def _pairs(task: tuple[Array, Array], source: Store, store: Store, group: str) -> Pairs:
    theirs, ours = task
    there, here, kind = (
        look_up(source, theirs),
        look_up(store, ours),
        store.attrs(group)["source_kind"],
    )
    (was, old), (now, new) = catalogue.choose(there, kind), catalogue.choose(here, kind)
    times = catalogue.row_times(here)
    same = (was == now) & (old[["digest", "version"]] == new[["digest", "version"]])
    same &= catalogue.row_times(there) == times
    exported = source.array(group, "version").take(theirs) == EXPORTED
    wanted = (same | exported) & (source.array(group, "status").take(theirs) != Status.pending)
    wanted &= store.array(group, "status").take(ours) == Status.pending
    return Pairs(theirs, ours, times, catalogue.is_simulated(here), exported).take(wanted)


def _copy_block(
    task: tuple[Array, Array], source: Store, store: Store, name: str, token: str
) -> None:
    theirs, ours = task
    blocks, positions = np.divmod(ours, catalogue.block_rows(store))
    values = {key: array.take(theirs) for key, array in Product.open(source, name).results.items()}
    check_held(store.objects, token)
    Product.open(store, name).fill(int(blocks[0]), positions, values)


def pool_of(pools: list[StoredMethod], simulated: bool) -> StoredMethod:
    """That of a method's pools which has the simulated, or the real, occultations."""
    return pools[-1] if simulated else pools[0]


def _copy_fields(writer: Writer, source: Store, name: str, pairs: Pairs) -> None:
    store, spans = writer.store, product_blocks.read_spans(source, name)
    times = np.sort(pairs.times)
    used = np.searchsorted(times, spans[:, 1]) > np.searchsorted(times, spans[:, 0])
    product_blocks.add_spans(store, name, (Span(*each) for each in spans[used]), replace=False)
    bound = StoredMethod.of(store, name)
    if (aid := bound.method.aid) is None or (
        theirs := StoredMethod.of(source, name)
    ).method.aid is None:
        return
    pools = separated_pools(writer, bound, pairs.simulated)
    for simulated in np.unique(pairs.simulated).tolist():
        group, target = (pool_of(each, simulated).aid_group for each in (theirs.pools(), pools))
        if group not in source.nodes:
            continue
        if not fits(source, group, store, target):
            log.warning("%s of %s is left out: another revision fitted it", group, source.url)
            continue
        periods = aid.period_of(pairs.times[pairs.simulated == simulated])
        rows = np.flatnonzero(np.isin(source.read(group, "time"), periods))
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
        copy_rows(writer, source, group, (range(run[0], run[-1] + 1) for run in runs), target)
