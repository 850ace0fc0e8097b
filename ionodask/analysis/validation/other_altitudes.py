"""Profiles on an altitude axis other than their own."""

import numpy as np

from ionodask.core.records import Array
from ionodask.datasets.selected_peaks import Block


def densities_at(block: Block, product: str, rows: Array, altitudes: Array) -> Array:
    """`ne` on (row, altitude), linearly interpolated; NaN outside a profile."""
    own, ne = block.altitudes(product), block.take(product, "ne", rows)
    if np.array_equal(own, altitudes):
        return ne.astype(np.float64)
    position = np.interp(altitudes, own, np.arange(len(own)), np.nan, np.nan)
    below, above = (np.nan_to_num(side(position)).astype(np.intp) for side in (np.floor, np.ceil))
    weight = position - below
    return ne[:, below] * (1 - weight) + ne[:, above] * weight
