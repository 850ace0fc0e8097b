"""The task of a retrieval: one block of rows, from samples to every product asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.records import Array
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.method import Method
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store import catalogue
from ionodask.store.lock import check_held
from ionodask.store.occultations import load_samples
from ionodask.store.product_blocks import Product


@dataclass(frozen=True)
class Selection:
    """The occultations that a run is about."""

    start: float = -np.inf
    end: float = np.inf
    missions: tuple[str, ...] = ()

    def includes(self, rows: Array) -> Array:
        """Whether each record of the catalogue is selected."""
        times = catalogue.row_times(rows)
        chosen = (times >= self.start) & (times < self.end)
        if self.missions:
            chosen &= np.isin(catalogue.missions(rows), self.missions)
        return chosen


def retrieve_block(
    block: int, methods: Sequence[Method], selection: Selection, token: str
) -> list[int]:
    """Retrieve a block's selected, pending rows; returns how many there were for each method.

    The methods share their settings and maps, so the rays are made once.
    """
    store, settings, maps = methods[0].store, methods[0].settings, None
    rows = catalogue.read_block(store, block)
    selected = selection.includes(rows)
    products = [Product.open(store, method.name) for method in methods]
    pending = [selected & product.pending(block) for product in products]
    jobs = [
        (method, product, todo, product.load(block))
        for method, product, todo in zip(methods, products, pending, strict=True)
        if todo.any()
    ]
    for method, _, todo, values in jobs:
        values["status"][np.flatnonzero(todo)] = Status.no_source
        if method.maps and maps is None:
            maps = VtecField(store, method.maps)

    wanted = np.flatnonzero(np.any(pending, axis=0))
    for positions, samples in load_samples(store, rows[wanted], settings.source):
        numbers = wanted[positions]
        rays = rays_from_samples(samples, settings, published=methods[0].published)
        provenance = {
            "source": np.full(len(samples), samples.kind),
            "version": samples.header["version"].astype(str),
        }
        for method, _, todo, values in jobs:
            if (mine := todo[numbers]).any():
                densities = method.invert(rays)
                made = derive_profiles(rays, densities, settings, maps if method.maps else None)
                for name, column in (made | provenance).items():
                    values[name][numbers[mine]] = column if mine.all() else column[mine]

    for _, product, _, values in jobs:
        check_held(store.objects, token)
        product.save(block, values)
    return [int(todo.sum()) for todo in pending]
