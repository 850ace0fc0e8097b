"""Profiles on an altitude axis other than their own."""

import numpy as np

from ionodask.analysis.selected_peaks import ProfileSelection
from ionodask.core.records import Array


def altitudes_of(selection: ProfileSelection, product: str) -> Array:
    """A product's altitude axis, in km."""
    return selection.store.read(f"profiles/{product}", "altitude")


def densities_at(selection: ProfileSelection, product: str, rows: Array, altitudes: Array) -> Array:
    """`ne` on (row, altitude), linearly interpolated; NaN outside a profile."""
    own, ne = altitudes_of(selection, product), selection.take(product, "ne", rows)
    if np.array_equal(own, altitudes):
        return ne.astype(np.float64)
    position = np.interp(altitudes, own, np.arange(len(own)), np.nan, np.nan)
    below, above = (np.nan_to_num(side(position)).astype(np.intp) for side in (np.floor, np.ceil))
    weight = position - below
    return ne[:, below] * (1 - weight) + ne[:, above] * weight
