"""The `subset` command."""

import os
import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.records import Array
from ionodask.datasets.occultation_selection import (
    OccultationFunnel,
    occultations_of,
    select_in_block,
)
from ionodask.datasets.selection import NearLike, Selection, WhereLike
from ionodask.physics.time import TimeLike
from ionodask.pipeline.editing import copying
from ionodask.pipeline.editing.product_copying import copy_product
from ionodask.pipeline.retrieval.flux_record import flux_key
from ionodask.pipeline.retrieval.retrieval_plan import nothing_selected
from ionodask.store import catalogue, growth
from ionodask.store.objects import CATALOGUE, ROOT, Objects, normalise
from ionodask.store.reader import PARTIAL, Store, StoreLike
from ionodask.store.write_session import writing
from ionodask.store.writer import Writer

#: Seconds of maps and references beyond the dates, which the first and last occultations need.
_MARGIN = 3600.0


@with_shared_options
def subset(
    store: StoreLike,
    out: str | os.PathLike[str],
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: str | Sequence[str] | None = None,
    quality: str = "all",
    near: NearLike = None,
    where: WhereLike = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.Series:
    """Copy a selection into a new store, which can be read, reprocessed and merged like any other.

    It has the occultations' samples, every product, the indices, and the maps and references of
    the dates. Dates go by an occultation's middle, and the other conditions by its classic profile.

    Args:
        out: The new store: a path or an `s3://` URL.

    Returns:
        The number of `occultations`, of rows in the `profiles` of all products, and of epochs or
        rows of `maps`, `ionosondes`, `insitu` and `indices`.
    """
    source, target = Store.open(store), normalise(out)
    if f"{target}/".startswith(f"{source.url}/"):
        raise IonodaskError(f"{out} is the store, or inside it: name another place")
    selection = occultations_of(
        source, start=start, end=end, mission=mission, quality=quality, near=near, where=where
    )
    _check_new(target)
    with cluster(workers, scheduler):
        blocks = catalogue.blocks_between(source, [(selection.start, selection.end)])
        found = list(run_tasks(_select, blocks, source, selection, label="selecting"))
        parts = [rows for rows, _ in found if len(rows)]
        runs = {group: _run(source, group, selection) for group in copying.ingested_groups(source)}
        if not parts and (source.occultations or not any(runs.values())):
            raise IonodaskError(
                nothing_selected(source, selection, (funnel for _, funnel in found))
            )
        with writing(target, create=True, partial=True) as writer:
            _check_new(target)
            _empty(writer)
            counts = _copy(writer, source, parts, runs)
            del writer.root_attrs[PARTIAL]
            writer.commit(everything=True)
    keys = ("occultations", "profiles", *copying.INGESTED)
    return pd.Series({key: counts[key] for key in keys}, name="count")


def _check_new(target: str) -> None:
    there = Objects.at(target).get(ROOT, 0, 1) is not None
    if there and PARTIAL not in Store(target, locked=True).root_attrs:
        raise IonodaskError(
            f"there is a store at {target}: name a new one, which `ionodask ingest` can merge in"
        )


def _select(block: int, source: Store, selection: Selection) -> tuple[Array, OccultationFunnel]:
    _, kept = select_in_block(source, block, selection, funnel := OccultationFunnel())
    return block * catalogue.block_rows(source) + np.flatnonzero(kept), funnel


def _run(source: Store, group: str, selection: Selection) -> range:
    """Indices are small and reach far. Maps take the epoch on either side."""
    every = range(source.array(group, "time").shape[0])
    if group.startswith("indices/") or not every:
        return every
    first, stop = (
        source.search(group, t) for t in (selection.start - _MARGIN, selection.end + _MARGIN)
    )
    pad = int(group.startswith("maps/"))
    return every[max(first - pad, 0) : stop + pad]


def _empty(writer: Writer) -> None:
    """Clear what a killed subset left, which may be of another selection."""
    writer.drop(*writer.store.groups(), wholly=True)
    writer.root_attrs["occultations"] = 0
    writer.commit()
    writer.objects.delete(CATALOGUE)


def _copy(
    writer: Writer, source: Store, parts: list[Array], runs: dict[str, range]
) -> Counter[str]:
    counts = Counter[str]()
    for group, run in runs.items():
        counts[group.partition("/")[0]] += copying.copy_rows(writer, source, group, [run], group)
    ours, _ = copying.copy_selected(writer, source, parts)
    theirs, counts["occultations"] = np.concatenate([ours[:0], *parts]), writer.store.occultations
    for name in source.names("profiles"):
        counts["profiles"] += copy_product(writer, source, name, theirs, ours)
        if flux := source.objects.get(flux_key(name)):
            writer.objects.put(flux_key(name), flux)
    growth.drop_unused_packs(writer.store, {})
    for group in source.groups():
        if group.startswith("profiles/"):
            _copy_added(writer, source, group, {"occultation": theirs[np.argsort(ours)]})
        elif run := runs.get(group, range(0)):
            _copy_added(writer, source, group, {"time": slice(run.start, run.stop)})
    return counts


def _copy_added(writer: Writer, source: Store, group: str, rows: dict[str, Array | slice]) -> None:
    """The variables that a user added go through xarray, as they came."""
    if added := source.added_variables(group):
        chosen = xr.Dataset(added).isel(rows, missing_dims="ignore").drop_encoding().compute()
        with warnings.catch_warnings(action="ignore"):
            chosen.to_zarr(f"{writer.store.url}/{group}", mode="a", consolidated=False)
        writer.forget_listing(group)
