"""What is kept of the values in some cells. It is never changed, so a task may run twice."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ionodask.analysis.binning import cell_kernels as kernels
from ionodask.core.records import Array

#: A cell's rows take no more room than its histograms until they are more than this.
_FEW_ROWS = 128


class _Histograms(NamedTuple):
    """Of each level of one cell, in the terms of the kernels."""

    moments: Array
    spans: Array
    counts: Array

    @classmethod
    def empty(cls, levels: int) -> "_Histograms":
        spans = np.zeros((4, levels), np.int16)
        spans[::2] = kernels.NO_BIN
        moments = np.zeros((6, levels))
        moments[4:] = np.inf
        return cls(moments, spans, np.zeros(0, np.uint16))

    def added(self, values: Array) -> "_Histograms":
        moments, spans = self.moments.copy(), self.spans.copy()
        kernels.add_moments(values, moments)
        bins = kernels.number_bins(values.astype(np.float32, copy=False).view(np.int32), spans)
        dtype = np.uint16 if moments[0].max() < 2**16 else np.uint32
        counts = np.zeros(kernels.histogram_starts(spans)[-1] + 1, dtype)
        kernels.add_bins(bins, self.spans, self.counts, spans, counts)
        return _Histograms(moments, spans, counts)


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of values on (row, level) with their cells' keys on (row, axis); and histograms."""

    keys: Array
    values: Array
    histograms: dict[tuple[int, ...], _Histograms] = field(default_factory=dict)

    def __sizeof__(self) -> int:
        held = itertools.chain([self.keys, self.values], *self.histograms.values())
        return sum(each.nbytes for each in held)


def combine(parts: Sequence[Cells], exact: bool) -> Cells:
    """Only the first may have histograms. Unless `exact`, full cells keep nothing else."""
    keys = np.concatenate([part.keys for part in parts])
    histograms = dict(parts[0].histograms)
    if exact or not len(keys):
        return Cells(keys, np.concatenate([part.values for part in parts]), histograms)
    order, starts = by_cell(keys)
    take, kept = _taking([part.values for part in parts]), np.ones(len(keys), bool)
    for cell, (first, stop) in zip(
        keys[order[starts[:-1]]].tolist(), itertools.pairwise(starts), strict=True
    ):
        if (old := histograms.get(key := tuple(cell))) or stop - first > _FEW_ROWS:
            old = old or _Histograms.empty(parts[0].values.shape[1])
            rows = order[first:stop]
            histograms[key], kept[rows] = old.added(take(rows)), False
    return Cells(keys[kept], take(np.flatnonzero(kept)), histograms)


def _taking(parts: Sequence[Array]) -> Callable[[Array], Array]:
    """What gives some rising rows of the parts, as if they were joined, which would copy all."""
    dtype = np.result_type(*parts)
    parts = [part.astype(dtype, copy=False) for part in parts]
    firsts = np.cumsum([0, *map(len, parts)])

    def take(rows: Array) -> Array:
        found = np.empty((len(rows), parts[0].shape[1]), dtype)
        ends = itertools.pairwise(rows.searchsorted(firsts).tolist())
        for part, first, (low, high) in zip(parts, firsts.tolist(), ends, strict=False):
            part.take(rows[low:high] - first, 0, found[low:high], "clip")  # "raise" would buffer.
        return found

    return take


def statistics(cells: Cells) -> tuple[Array, Array]:
    """The keys of the occupied cells, and their `STATISTICS` on (statistic, cell, level)."""
    order, starts = by_cell(cells.keys)
    plain, axes = len(starts) - 1, cells.keys.shape[1]
    full = np.array(list(cells.histograms), np.int64).reshape(len(cells.histograms), axes)
    out = np.full((len(kernels.STATISTICS), plain + len(full), cells.values.shape[1]), np.nan)
    if plain:
        kernels.exact_statistics(cells.values, order, starts, out)
    for at, histograms in enumerate(cells.histograms.values(), plain):
        kernels.histogram_statistics(*histograms, out[:, at])
    return np.concatenate([cells.keys[order[starts[:-1]]], full]), out


def by_cell(keys: Array) -> tuple[Array, Array]:
    """The rows in the order of their cells, and where each cell starts and the last ends."""
    if not len(keys):
        return np.zeros(0, np.int64), np.zeros(1, np.int64)
    order = np.lexsort(keys.T) if keys.size else np.arange(len(keys))
    changes = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
    return order, np.concatenate([[0], changes, [len(keys)]])
