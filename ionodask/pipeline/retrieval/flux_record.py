"""The solar flux that each month of a product was made with.

Ingesting indices leaves products as they are. The next retrieval does again the months whose flux
has changed.
"""

import numpy as np

from ionodask.datasets.selection import Selection
from ionodask.physics.solar_flux import SolarFlux
from ionodask.physics.time import to_seconds
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue, product_blocks
from ionodask.store.objects import PRIVATE
from ionodask.store.writer import Writer


def follow_flux(writer: Writer, bound: StoredMethod, selection: Selection, *, new: bool) -> None:
    """Record the flux of the selected months, after outdating those made with another."""
    store, method = bound.store, bound.method
    if not method.needs_flux or method.settings.model.flux is not None:
        return
    key = f"{PRIVATE}/profiles/{bound.name}/flux.json"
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
