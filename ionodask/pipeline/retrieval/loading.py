"""The rays of any rows of a store, for methods that look beyond their own batch."""

from collections.abc import Iterator

import numpy as np

from ionodask.core.records import Array, Rays
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store.occultations import load_samples, look_up
from ionodask.store.reader import Store


def load_rays(store: Store, rows: Array, settings: Settings) -> Iterator[tuple[Array, Rays]]:
    """Batches of rays, each with its row numbers. Their order depends on how they were ingested."""
    rows = np.asarray(rows, np.int64)
    for positions, samples in load_samples(store, look_up(store, rows), settings.source):
        yield rows[positions], rays_from_samples(samples, settings)
