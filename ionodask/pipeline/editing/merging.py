"""Ingest another store: its series, its occultations, and the profiles that stay valid."""

from collections import Counter
from functools import partial

import numpy as np

from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.selection import Selection
from ionodask.physics.time import DAY
from ionodask.pipeline.editing import copying
from ionodask.pipeline.editing.dependents import finished_within
from ionodask.pipeline.editing.product_copying import Pairs, copy_product, pool_of
from ionodask.pipeline.retrieval.flux_record import follow_flux, other_flux
from ionodask.pipeline.retrieval.stored_aids import (
    stored_fingerprints,
    true_periods,
)
from ionodask.pipeline.retrieval.stored_method import StoredMethod, recipe_difference
from ionodask.store import catalogue, growth, ledger, product_blocks, readings
from ionodask.store.foreign_arrays import foreign_members
from ionodask.store.ledger import Rejection
from ionodask.store.occultations import fingerprint, in_pool, rows_between, rows_within
from ionodask.store.packs import row_keys
from ionodask.store.reader import Store
from ionodask.store.series_merging import digests_of
from ionodask.store.writer import Writer


def merge_store(writer: Writer, source: Store) -> tuple[Counter[str], list[Rejection]]:
    """Returns the counts of `ingest`, and the groups that could not be merged."""
    store, counts, refused = writer.store, Counter[str](), []
    groups = copying.ingested_groups(source)
    for group in [each for each in groups if not copying.fits(source, each, store, each)]:
        cause = "its grid differs from that of the store's: rename one of the two"
        refused.append(Rejection(f"{source.url}::{group}", cause))
        groups.remove(group)
    _record(writer, source, groups)
    # A window that the other store's rows complete may be the very one that was fitted.
    writer.doubting = True
    for group in groups:
        rows = range(source.array(group, "time").shape[0])
        counts[group.partition("/")[0]] += copying.copy_rows(writer, source, group, [rows], group)
    ours, placed = copying.copy_everything(writer, source)
    writer.doubting = False
    doubted = writer.root_attrs.get("doubted", {}).copy()
    valid = {name: _undoubted(writer, name, np.array(ranges)) for name, ranges in doubted.items()}
    product_blocks.settle_doubts(writer, valid)
    for name in source.names("profiles"):
        if _may_join(store, source, f"profiles/{name}"):
            known = name in store.names("profiles")
            if known:
                follow_flux(writer, StoredMethod.of(store, name), Selection(), new=False)
            check = partial(_still_valid, writer, source, name)
            counts["profiles"] += copy_product(
                writer, source, name, np.arange(len(ours)), ours, check
            )
            if not known:
                follow_flux(writer, StoredMethod.of(store, name), Selection(), new=True)
    growth.drop_unused_packs(store, ledger.read_origins(source.objects))
    own = [
        r
        for r in ledger.read_rejections(writer.objects)
        if not r.file.startswith(f"{source.url}::")
    ]
    ledger.write_rejections(writer.objects, own + ledger.read_rejections(source.objects) + refused)
    added = {p for g in source.groups() for p in foreign_members(source.objects, g, source.nodes)}
    if added := added | {path for path in source.foreign if "/" not in path}:
        log.warning("what was added to %s is not merged: %s", source.url, ", ".join(sorted(added)))
    return counts + placed, refused


def _record(writer: Writer, source: Store, groups: list[str]) -> None:
    """Note what the store brings, as if it were a file."""
    store, objects, brought = writer.store, writer.objects, []
    readings.note_earlier(objects, groups)
    table = readings.read_table(objects)
    for group in groups:
        if len(times := source.read(group, "time")):
            digests = digests_of(source, group)
            brought.append(readings.Brought(source.url, group, digests, times[0], times[-1], 0))
            if group in store.nodes:
                brought += _unrecorded(store, table, brought[-1], digests_of(store, group))
    lines = [readings.write_record(objects, brought, {})]
    for block in range(catalogue.block_count(source)):
        keys = row_keys(rows := catalogue.read_block(source, block))
        times = catalogue.row_times(rows)
        part = readings.occultations_brought(source.url, keys[keys != 0], times)
        days = np.unique(times // DAY)[:, None] * DAY
        _, ours = rows_within(store, days + np.array([-readings.MARGIN, DAY + readings.MARGIN]))
        own = _unrecorded(store, table, part, row_keys(ours))
        lines.append(readings.write_record(objects, [part, *own], {}))
    new = np.concatenate(lines)
    readings.write_table(
        objects, np.append(table[~np.isin(table["record"], new["record"])], new), table
    )


def _unrecorded(
    store: Store, table: Array, coming: readings.Brought, held: Array
) -> list[readings.Brought]:
    """What is here already of a reading, from no known file, as in a subset or a store of 0.1.

    It is noted as the store's own, so that it stays if the merge is taken back.
    """
    if len(own := np.intersect1d(coming.digests, held)):
        near = table[readings.near(table, readings.lines_of([coming]))]
        own = np.setdiff1d(own, readings.digests(store.objects, near))
    return [coming._replace(path=store.url, digests=own)] if len(own) else []


def _may_join(store: Store, source: Store, group: str) -> bool:
    difference = group in store.nodes and recipe_difference(store.attrs(group), source.attrs(group))
    if difference:
        log.warning(
            "%s of %s is left out, as it was made otherwise (%s): to keep it, rename it there",
            *(group, source.url, difference),
        )
    return not difference


def _undoubted(writer: Writer, name: str, ranges: Array) -> set[float]:
    """The starts of those ranges of a product whose fields a fit would give again now."""
    store = writer.store
    bound = StoredMethod.of(store, name)
    if (aid := bound.method.aid) is None:
        return set()
    records, valid = finished_within(store, name, ranges), set(ranges[:, 0].tolist())
    for pool in bound.pools():
        times = catalogue.row_times(records)[in_pool(records, pool.simulated)]
        true = true_periods(pool, times, stored_fingerprints(store, pool.aid_group))
        valid -= set(aid.period_of(times).tolist()) - true
    return valid


def _still_valid(writer: Writer, source: Store, name: str, pairs: Pairs) -> Array:
    """Whether the maps, the flux and the window of each row are here what they were there."""
    store, attrs = writer.store, source.attrs(f"profiles/{name}")
    bound, maps = StoredMethod.of(store, name), _other_maps(source, store, attrs.get("maps"))
    valid = ~catalogue.within(pairs.times, *np.concatenate([maps, other_flux(source, bound)]).T)
    spans = product_blocks.read_spans(source, name)
    reaches, which = np.unique(spans[:, 2:], axis=0, return_inverse=True)
    kind = attrs["source_kind"]
    alike = list(run_tasks(_same_samples, reaches.tolist(), source, store, kind, label="checking"))
    changed = spans[~np.array(alike, bool)[which.ravel()], :2]
    changed = np.concatenate([changed, product_blocks.dependent_ranges(source, name, *maps.T)])
    doubted = valid & catalogue.within(pairs.times, *changed.T)
    valid &= ~doubted
    if (aid := bound.method.aid) is None or (
        theirs := StoredMethod.of(source, name)
    ).method.aid is None:
        return valid
    for simulated in np.unique(pairs.simulated[doubted]).tolist():
        mine = doubted & (pairs.simulated == simulated)
        stored = stored_fingerprints(source, pool_of(theirs.pools(), simulated).aid_group)
        true = true_periods(pool_of(bound.pools(), simulated), pairs.times[mine], stored)
        valid[mine] = np.isin(aid.period_of(pairs.times[mine]), list(true))
    return valid


def _same_samples(reach: list[float], source: Store, store: Store, kind: str) -> bool:
    return (
        len({fingerprint(s, rows_between(s, reach[0], reach[1]), kind) for s in (source, store)})
        == 1
    )


def _other_maps(source: Store, store: Store, product: str | None) -> Array:
    """The ranges of time in which two stores' maps of one name differ."""
    group = f"maps/{product}"
    held = [s for s in (source, store) if product is not None and group in s.nodes]
    if len(held) < 2:
        return np.array([[-np.inf, np.inf]])[: len(held)]
    times = [each.read(group, "time") for each in held]
    epochs = np.union1d(*times)
    digests = np.zeros((2, len(epochs)), np.uint64)
    for row, each, own in zip(digests, held, times, strict=True):
        row[np.searchsorted(epochs, own)] = digests_of(each, group)
    return product_blocks.reach_of_epochs(epochs, np.flatnonzero(digests[0] != digests[1]))
