"""The `retrieve` command."""

from collections.abc import Sequence

import pandas as pd

from ionodask.core.config import check
from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.options import Names, choose, choose_several
from ionodask.core.parallel import cluster
from ionodask.formats.cdaac.missions import choose_missions
from ionodask.methods.method import Method, all_methods, find_method
from ionodask.methods.settings import Settings, SettingsLike, load_settings
from ionodask.physics.time import TimeLike, parse_range
from ionodask.pipeline.retrieval.block_task import Selection
from ionodask.pipeline.retrieval.published import PUBLISHED
from ionodask.pipeline.retrieval.retrieval_plan import run_methods
from ionodask.store import catalogue
from ionodask.store.info import status_counts
from ionodask.store.pieces import check_name
from ionodask.store.reader import Store, StoreLike
from ionodask.store.write_session import writing


def retrieve(
    store: StoreLike,
    *,
    method: str | Sequence[str] = "abel",
    maps: str | None = None,
    name: str | None = None,
    settings: SettingsLike = None,
    source: str | None = None,
    placement: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: str | Sequence[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Retrieve the occultations that are new or outdated into `profiles/<name>`.

    Args:
        store: A path or an `s3://` URL.
        method: `abel`, `bending`, `gim`, `grid`, `gim-grid`, `model` or `joint`; several share one
            pass over the rays.
        maps (PRODUCT): The map product that aids the methods which take one.
        name: The product's name. By default the method's, with the placement unless it is `sum`.
        settings (FILE): A TOML file, or `parms8`, the defaults. In Python, also a mapping with the
            same keys.
        source (KIND): The kind of file to use where there are several; by default the rawest.
        placement (WHERE): Where an aided method applies its factor: `sum`, `tec` or `density`.
        start: The first day or time to retrieve. Other rows stay pending.
        end: The last day, included, or the time to stop before.
        mission: The missions to retrieve.
        overwrite: Replace a product that other settings, or another version of ionodask, made.
        workers: Start this many local processes. By default the current dask client is used, or,
            without one, this process.
        scheduler: Use the dask scheduler at this address.

    Returns:
        A row for each product: how many occultations this run `processed`, and how many of the
        store's now have each status. `open_store` gives the profiles themselves.
    """
    opened = Store.open(store)
    chosen = load_settings(settings)
    options = {key: value for key, value in (("source", source), ("placement", placement)) if value}
    chosen = check(Settings, chosen.model_dump() | options, "options")
    methods = _methods(opened, choose_several("method", method, all_methods()), maps, name, chosen)
    if placement and not any("placement" in each.tables for each in methods):
        raise IonodaskError("--placement applies only to gim, grid and gim-grid")
    selection = Selection(*parse_range(start, end), _missions(opened, mission))
    with writing(opened) as writer, cluster(workers, scheduler):
        processed = run_methods(writer, methods, selection, overwrite)
    rows = {
        each.name: {"processed": count} | status_counts(opened, each.name)
        for each, count in zip(methods, processed, strict=True)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("profiles")


def _missions(store: Store, mission: Names | None) -> tuple[str, ...]:
    held = catalogue.counts(store, "missions")
    names = choose_missions(mission, held)
    if names and held.keys().isdisjoint(names):
        raise unknown("mission", names[0], held)
    return names


def _methods(
    store: Store, keys: list[str], maps: str | None, name: str | None, settings: Settings
) -> list[Method]:
    kinds = [find_method(key) for key in keys]
    if name is not None and len(kinds) > 1:
        raise IonodaskError("--name names one product: give one method with it")
    if name is not None and check_name(name) in PUBLISHED:
        raise IonodaskError(f"profiles/{name} holds what CDAAC published: choose another --name")
    if maps is not None:
        if all(kind.needs_maps == "no" for kind in kinds):
            raise IonodaskError(f"{keys[0]} uses no maps: add --method gim or --method joint")
        maps = choose("map product", maps, store.names("maps"))
    methods = []
    for kind in kinds:
        if kind.needs_maps == "required" and maps is None:
            held = ", ".join(store.names("maps")) or "none: ingest IONEX files first"
            raise IonodaskError(f"{kind.key} needs --maps PRODUCT; the store has {held}")
        placed = "placement" in kind.tables and settings.placement != "sum"
        default = f"{kind.key}-{settings.placement}" if placed else kind.key
        methods.append(
            kind(store, name or default, settings, None if kind.needs_maps == "no" else maps)
        )
    return methods
