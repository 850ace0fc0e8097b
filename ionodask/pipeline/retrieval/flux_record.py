"""The solar flux that each month of a product was made with.

Ingesting indices leaves products as they are. The next retrieval does again the months whose flux
has changed.
"""

import numpy as np

from ionodask.core.records import Array
from ionodask.datasets.selection import Selection
from ionodask.physics.solar_flux import SolarFlux
from ionodask.physics.time import to_seconds
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue, product_blocks
from ionodask.store.objects import PRIVATE
from ionodask.store.reader import Store
from ionodask.store.writer import Writer


def flux_key(name: str) -> str:
    """Where a product's fluxes are kept."""
    return f"{PRIVATE}/profiles/{name}/flux.json"


def other_flux(source: Store, bound: StoredMethod) -> Array:
    """The months that another store's product was made with a flux other than this one's."""
    method, ranges = bound.method, []
    if method.needs_flux and method.settings.model.flux is None:
        used = source.objects.get_json(flux_key(bound.name), {})
        for month in np.unique(catalogue.days(source).astype("M8[M]")):
            if method.flux.of_month(month) != used.get(str(month), SolarFlux().of_month(month)):
                ranges.append(to_seconds([month, month + 1]))
    return np.reshape(ranges, (-1, 2))


def follow_flux(writer: Writer, bound: StoredMethod, selection: Selection, *, new: bool) -> None:
    """Record the flux of the selected months, after outdating those made with another."""
    store, method = bound.store, bound.method
    if not method.needs_flux or method.settings.model.flux is not None:
        return
    key = flux_key(bound.name)
    used, changed = {} if new else store.objects.get_json(key, {}), []
    for month in np.unique(catalogue.days(store).astype("M8[M]")):
        start, end = to_seconds([month, month + 1])
        if start < selection.end and end > selection.start:
            flux = method.flux.of_month(month)
            if flux != used.get(str(month), SolarFlux().of_month(month)):
                changed.append((start, end))
            used[str(month)] = flux
    if changed and not new:
        product_blocks.outdate(writer, bound.name, ranges=np.array(changed))
    store.objects.put_json(key, used)
