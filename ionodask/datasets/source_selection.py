"""A user's selection, checked against the missions and variables that its source holds."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import dask.array as da

from ionodask.core.options import Names, as_names
from ionodask.core.progress import log
from ionodask.datasets.added_numbers import added_numbers
from ionodask.datasets.product_names import ProfileSource
from ionodask.datasets.selection import RANGED, Selection
from ionodask.formats.cdaac.missions import SIMULATED_MISSION
from ionodask.store import catalogue
from ionodask.store.objects import DamageError
from ionodask.store.reader import Store


def selection_for(source: ProfileSource, product: str, **options: Any) -> Selection:
    """From the six options of `Selection.of`."""
    if isinstance(source, Store):
        stored = source.names(f"profiles/{product}")
        variables = [name for name in RANGED if name in stored]
        variables += added_numbers(source, f"profiles/{product}") if options.get("where") else ()
    else:
        variables = source.ranged(product)
    mission = options.get("mission")
    missions = _missions(source, product, mission) if mission else ()
    if isinstance(source, Store) and not mission:
        _warn_if_mixed(source)
    return Selection.of(**options, held_missions=missions, held_variables=variables)


def _warn_if_mixed(store: Store) -> None:
    with suppress(DamageError):
        held = catalogue.counts(store, "missions")
        if SIMULATED_MISSION in held and len(held) > 1:
            log.warning(
                "%s has %s simulated occultations among real ones: --mission takes either",
                store.url,
                f"{held[SIMULATED_MISSION]:,}",
            )


def _missions(source: ProfileSource, product: str, asked: Names) -> Collection[str]:
    """Those that a source holds, as far as that is known without computing."""
    if isinstance(source, Store):
        return catalogue.counts(source, "missions")
    if not isinstance(missions := source.column(product, "mission"), da.Array):
        return sorted(each for each in set(missions.tolist()) if isinstance(each, str))
    if source.url is None:
        return [name.lower() for name in as_names(asked)]
    return catalogue.counts(source.store("missions"), "missions")
