"""The `retrieve` command."""

from __future__ import annotations

from collections.abc import Sequence

from ionodask.core.command_functions import with_shared_options
from ionodask.core.config import check
from ionodask.core.deferred import as_table, pd
from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.parallel import cluster
from ionodask.datasets.given_flux import with_flux
from ionodask.datasets.occultation_selection import occultations_of
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.mapping.vtec_field import VtecField, map_product
from ionodask.methods.registry import MethodLike, make_methods
from ionodask.methods.settings import Settings, SettingsLike, load_settings
from ionodask.physics.time import TimeLike
from ionodask.pipeline.retrieval.published import PUBLISHED
from ionodask.pipeline.retrieval.retrieval_plan import run_methods
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue
from ionodask.store.info import status_counts
from ionodask.store.pieces import check_name
from ionodask.store.reader import Store, StoreLike
from ionodask.store.write_session import writing


def _frame(products: dict[str, dict[str, int]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(products, orient="index").rename_axis("profiles")


@as_table(_frame)
@with_shared_options
def retrieve(
    store: StoreLike,
    *,
    method: MethodLike | Sequence[MethodLike] = "abel",
    maps: str | None = None,
    name: str | None = None,
    settings: SettingsLike = None,
    source: str | None = None,
    placement: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: str | Sequence[str] | None = None,
    quality: str = "all",
    near: NearLike = None,
    where: WhereLike = None,
    overwrite: bool = False,
    pool_simulated: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, dict[str, int]]:
    """Retrieve the occultations that are new or outdated into `profiles/<name>`.

    `near`, `where` and `quality` go by each occultation's classic profile. Whatever is selected,
    `joint` and `grid` learn from all the store's occultations, the real apart from the simulated.

    Args:
        store: A path or an `s3://` URL.
        method: `abel`, `bending`, `gim`, `grid`, `gim-grid`, `model`, `joint`, or an installed
            method; several share one pass over the rays. In Python, also a function from a Dataset
            of rays to densities.
        maps (PRODUCT): The map product that aids the methods which take one.
        name: The product's name. By default the method's, with the placement unless it is `sum`.
        settings (FILE): A TOML file, or `parms8`, the defaults. In Python, also a mapping with the
            same keys.
        source (KIND): The kind of file to use where there are several; by default the rawest.
        placement (WHERE): Where an aided method applies its factor: `sum`, `tec` or `density`.
        start: The first day or time to retrieve. Other rows stay pending.
        end: The last day, included, or the time to stop before.
        mission: The missions to retrieve.
        overwrite: Do the selected rows again. With other settings, replace the whole product.
        pool_simulated: Let `joint` and `grid` fit simulated and real occultations together.

    Returns:
        A row for each product: how many occultations this run `processed`, and how many of the
        store's now have each status. `open_profiles` gives the profiles themselves.
    """
    opened = Store.open(store)
    chosen = load_settings(settings)
    options = {key: value for key, value in (("source", source), ("placement", placement)) if value}
    pooled = {"pool_simulated": pool_simulated or chosen.pool_simulated}
    chosen = check(Settings, chosen.model_dump() | options | pooled, "options")
    methods = _bound(opened, method, maps, name, chosen)
    if placement and not any("placement" in each.method.tables for each in methods):
        raise IonodaskError("--placement applies only to gim, grid and gim-grid")
    selection = occultations_of(
        opened, start=start, end=end, mission=mission, quality=quality, near=near, where=where
    )
    if selection.missions:
        held = catalogue.counts(opened, "missions")
        if held.keys().isdisjoint(selection.missions):
            raise unknown("mission", selection.missions[0], held)
    with writing(opened) as writer, cluster(workers, scheduler):
        processed = run_methods(writer, methods, selection, overwrite)
        return {
            each.name: {"processed": count} | status_counts(opened, each.name)
            for each, count in zip(methods, processed, strict=True)
        }


def _bound(
    store: Store,
    given: MethodLike | Sequence[MethodLike],
    maps: str | None,
    name: str | None,
    settings: Settings,
) -> list[StoredMethod]:
    field = None
    if maps is not None and store.names("maps"):
        field = VtecField(store, map_product(store, maps))
    methods = make_methods(given, settings, field)
    if name is not None and len(methods) > 1:
        raise IonodaskError("--name names one product: give one method with it")
    if maps is not None and all(method.needs_maps == "no" for method in methods):
        raise IonodaskError(f"{methods[0].key} uses no maps: add --method gim or --method joint")
    if maps is not None and field is None:
        raise unknown("map product", maps, ())
    bound = [
        StoredMethod(store, name or method.product, with_flux(method, store)) for method in methods
    ]
    for each in bound:
        if each.name == "<lambda>" or sum(each.name == other.name for other in bound) > 1:
            raise IonodaskError(f"the product of the function {each.name} needs a name= of its own")
        if check_name(each.name) in PUBLISHED:
            raise IonodaskError(
                f"profiles/{each.name} holds what CDAAC published: choose another --name"
            )
        if each.method.needs_maps == "required" and maps is None:
            held = ", ".join(store.names("maps")) or "none: ingest IONEX files first"
            raise IonodaskError(f"{each.method.key} needs --maps PRODUCT; the store has {held}")
    return bound
