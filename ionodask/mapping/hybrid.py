"""Hybrid maps: a regional product over a global one."""

import re

import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.series import Series
from ionodask.mapping.map_stack import covered
from ionodask.mapping.regrid import on_global_grid, resample, surface
from ionodask.mapping.vtec_field import epochs_of, map_product
from ionodask.physics.time import DAY, TimeLike, date_range, parse_range, to_seconds
from ionodask.store.pieces import Piece, stage
from ionodask.store.reader import Store, StoreLike
from ionodask.store.series_merging import merge
from ionodask.store.write_session import writing

#: In the maps of one task: a fine regional grid makes very large global maps.
_VALUES_A_TASK = 4_000_000


def hybrid(
    store: StoreLike,
    *,
    regional: str,
    background: str,
    name: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Store a regional product's values over a global product's, as `maps/<name>`.

    The hybrid has the regional epochs, and the regional grid continued over the globe. Run it
    again after an ingest to extend it.

    Args:
        store: The store that holds both products.
        regional (PRODUCT): The product whose values are kept wherever it has any.
        background (PRODUCT): The product that is interpolated to all other nodes.
        name: Of the hybrid; by default `<regional>-<background>`.
        start: The first day or time.
        end: The last day, included, or time.
        overwrite: Replace a product of that name that is no hybrid of these two.
        workers: Start so many local processes.
        scheduler: Use the dask scheduler at this address.

    Returns:
        The hybrid, lazily.
    """
    opened = Store.open(store)
    regional, background = map_product(opened, regional), map_product(opened, background)
    if regional == background:
        raise IonodaskError(f"--regional and --background are both {regional!r}: name two products")
    name = f"{regional}-{background}" if name is None else name
    if not re.fullmatch(r"[^\W_][\w.+-]*", name) or name in (regional, background, "zarr.json"):
        raise IonodaskError(
            f"the hybrid needs a name of its own, of letters and digits: not {name!r}"
        )
    group, made_of = f"maps/{name}", {"regional": regional, "background": background}
    with writing(store) as writer:
        opened = writer.store
        epochs = _shared_epochs(opened, regional, background, *parse_range(start, end))
        if name in opened.names("maps") and not made_of.items() <= opened.attrs(group).items():
            if not overwrite:
                raise IonodaskError(f"{group} is another product: use --name, or --overwrite")
            writer.drop(group)
        first = _combine(opened, regional, background, epochs[:1])
        count = max(_VALUES_A_TASK // first["vtec"].size, 1)
        days = np.split(epochs, np.flatnonzero(np.diff(epochs // DAY)) + 1)
        runs = [day[at : at + count] for day in days for at in range(0, len(day), count)]
        with cluster(workers, scheduler):
            merge(
                writer, list(run_tasks(_stage, runs, opened, group, made_of, label="hybrid maps"))
            )
    return opened.dataset(group)


def _shared_epochs(
    store: Store, regional: str, background: str, first: float, last: float
) -> Array:
    ours, theirs = epochs_of(store, regional), epochs_of(store, background)
    wanted = ours[(first <= ours) & (ours <= last)]
    if not len(wanted):
        raise IonodaskError(f"{regional!r} has no maps then: it runs from {date_range(ours)}")
    shared = wanted[covered(theirs, wanted)]
    if not len(shared):
        raise IonodaskError(
            f"{background!r} ({date_range(theirs)}) covers no epoch of {regional!r} "
            f"({date_range(wanted)})"
        )
    if left := len(wanted) - len(shared):
        log.warning(
            "%d epochs of %r are left out: %r does not cover them", left, regional, background
        )
    return shared


def _combine(store: Store, regional: str, background: str, epochs: Array) -> xr.Dataset:
    first, last = epochs[0], epochs[-1] + 1e-3
    under = store.window(f"maps/{background}", first, last, pad=1)
    over = surface(store.window(f"maps/{regional}", first, last))
    over = over.isel(time=np.isin(to_seconds(over["time"].to_numpy()), epochs))
    over = on_global_grid(over, *under["latitude"].to_numpy()[[0, -1]])
    under = resample(under, epochs, over["latitude"].to_numpy(), over["longitude"].to_numpy())
    return over.where(over["vtec"].notnull(), under)


def _stage(epochs: Array, store: Store, group: str, made_of: dict[str, str]) -> Piece:
    maps = _combine(store, made_of["regional"], made_of["background"], epochs)
    shell = {key: maps.attrs[key] for key in ("shell_height", "base_radius") if key in maps.attrs}
    maps.attrs = shell | made_of
    return stage(store, Series(group, maps))
