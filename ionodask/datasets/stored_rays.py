"""The rays of any rows of a store."""

from collections.abc import Iterator

import numpy as np

from ionodask.core.records import Array, Rays
from ionodask.rays.from_samples import rays_from_samples
from ionodask.rays.gmrion_settings import RaySettings
from ionodask.store.occultations import load_samples, look_up
from ionodask.store.reader import Store


def load_rays(
    store: Store, rows: Array, settings: RaySettings, truncated: bool = False
) -> Iterator[tuple[Array, Rays]]:
    """Batches of rays, each with its positions among `rows`, in the order of their ingestion."""
    records = look_up(store, np.asarray(rows, np.int64))
    for positions, samples in load_samples(store, records, settings.source):
        yield positions, rays_from_samples(samples, settings, truncated=truncated)
