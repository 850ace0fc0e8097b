"""Fingerprints of rows of numbers, to tell a second copy from different data.

Stores keep them, so the arithmetic is part of the store's format.
"""

import numpy as np

from ionodask.core.jit import jit_lean
from ionodask.core.records import Array

_ODD = 0x9E3779B97F4A7C15


@jit_lean
def mix_rows(words: Array, offsets: Array, digests: Array) -> None:
    """Fold each row's uint32 `words` into its uint64 digest."""
    for row in range(len(digests)):
        values = words[offsets[row] : offsets[row + 1]]
        total = np.uint64(len(values))
        for i in range(len(values)):
            keyed = np.uint32(values[i] ^ np.uint32(np.uint32(i) * np.uint32(0x85EBCA6B)))
            turned = np.uint32(np.uint32(keyed >> np.uint32(15)) ^ keyed ^ np.uint32(0x5BD1E995))
            total += np.uint64(keyed) * np.uint64(turned) + np.uint64(values[i])
        mixed = (digests[row] ^ total) * np.uint64(_ODD)
        digests[row] = mixed ^ (mixed >> np.uint64(29))
