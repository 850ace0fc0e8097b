"""The task of a retrieval: one block of rows, from samples to every product asked for."""

from collections.abc import Sequence

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.records import Array
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store import catalogue
from ionodask.store.lock import check_held
from ionodask.store.occultations import load_samples
from ionodask.store.product_blocks import Product


def retrieve_block(
    item: tuple[int, Array], methods: Sequence[StoredMethod], token: str
) -> list[int]:
    """Retrieve a block's selected, pending rows; returns how many there were for each method.

    The item is the block's number, and its selection as packed bits. The methods share their
    settings, so the rays are made once.
    """
    block, bits = item
    store, first = methods[0].store, methods[0].method
    rows = catalogue.read_block(store, block)
    selected = np.unpackbits(bits, count=len(rows)).view(bool)
    products = [Product.open(store, each.name) for each in methods]
    pending = [selected & product.pending(block) for product in products]
    jobs = [
        (each.method, each.fields(), product, todo, product.load(block))
        for each, product, todo in zip(methods, products, pending, strict=True)
        if todo.any()
    ]
    for method, *_, todo, values in jobs:
        values["status"][np.flatnonzero(todo)] = Status.no_source
        values["revision"][np.flatnonzero(todo)] = method.row_revision

    wanted = np.flatnonzero(np.any(pending, axis=0))
    for positions, samples in load_samples(store, rows[wanted], first.settings.source):
        numbers = wanted[positions]
        rays = rays_from_samples(samples, first.settings, published=first.published)
        provenance = {
            "source": np.full(len(samples), samples.kind),
            "version": samples.header["version"].astype(str),
        }
        for method, fields, _, todo, values in jobs:
            if (mine := todo[numbers]).any():
                for name, column in (method.profiles(rays, fields) | provenance).items():
                    values[name][numbers[mine]] = column if mine.all() else column[mine]

    for _, _, product, _, values in jobs:
        check_held(store.objects, token)
        product.save(block, values)
    return [int(todo.sum()) for todo in pending]
