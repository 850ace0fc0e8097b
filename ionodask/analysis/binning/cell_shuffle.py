"""The graph of a climatology: each row is read once, and sent to the task that keeps its cell.

Rows go in waves, so memory depends on the cells and not on the length of a mission.
"""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import numpy as np
from distributed import Worker, wait
from distributed.system import MEMORY_LIMIT

from ionodask.analysis.binning.cell_axes import Seen, check_size
from ionodask.analysis.binning.cell_contents import Cells, by_cell, combine, statistics
from ionodask.analysis.grouping import Grouping
from ionodask.core.parallel import current_client
from ionodask.core.progress import track
from ionodask.core.records import Array
from ionodask.datasets.context import CONTEXT, context_values
from ionodask.datasets.selected_peaks import Block, Funnel, SelectedProfiles
from ionodask.datasets.selection import Selection, count_unindexed
from ionodask.store.catalogue import BLOCK_ROWS

#: Up to so many values of a variable on altitude are all kept, and give exact quantiles.
EXACT_VALUES = 2**24
#: The values that one task reads, and the tasks that a worker gets in a wave.
BLOCK_VALUES, WAVE_BLOCKS = 2**22, 16
_MOST_ROWS, _LEAST_SHARES = 2**18, 6


@dataclass(frozen=True, eq=False)
class Binning:
    """What is binned, and by what."""

    variable: str
    groupings: tuple[Grouping, ...]
    #: Those of these names that the source holds. The others follow from the peak.
    held: tuple[str, ...]
    #: Of the variable; 1 if it has no altitude.
    levels: int
    #: As `pooled_levels` gives them, if altitude is binned.
    members: Array | None = None

    @property
    def width(self) -> int:
        """The number of the result's altitudes."""
        return self.levels if self.members is None else self.members.shape[1]


def gather(
    selected: SelectedProfiles, binning: Binning
) -> tuple[Iterator[tuple[Array, Array]], Seen, Funnel]:
    """The `statistics` of each share of the cells; their keys; and what became of the rows."""
    funnel, seen, total = Funnel(), Seen(), selected.source.occultations
    client = current_client()
    workers = max(len(client.nthreads()), 1) if client else 1
    memory = sum(client.run(_memory_limit).values()) if client else 0
    check = partial(
        check_size, binning.groupings, seen, binning.width, memory=(memory or MEMORY_LIMIT) / 2
    )
    check(total * binning.levels * (selected.selection == Selection()))
    per_row = (
        binning.levels if binning.members is None else max(binning.members.size, binning.levels)
    )
    rows = min(
        max(BLOCK_VALUES // per_row // BLOCK_ROWS * BLOCK_ROWS or BLOCK_VALUES // per_row, 1),
        _MOST_ROWS,
    )
    # Workers also hold what they send to each other, so theirs are smaller waves and shares.
    finer = 2 if client else 1
    shares = max(_LEAST_SHARES * finer, workers) if total > rows else 1
    waves = range(0, total, rows * WAVE_BLOCKS * workers // finer)
    kept: list[list[Any]] = [[] for _ in range(shares)]
    join = _combine_on_workers if client else combine
    for first in track(waves, len(waves), "binning"):
        blocks = selected.blocks(first, min(first + waves.step, total), rows, binning.held)
        split = [dask.delayed(partial(_split, binning, shares))(block) for block in blocks]
        parts, notes = _on_workers(split, shares) if client else _here(split)
        for more_rows, more_keys in notes:
            funnel.add(more_rows)
            seen.add(more_keys)
        check(funnel.counts["binned"] * binning.levels)
        exact = per_row == 1 or funnel.counts["binned"] * per_row <= EXACT_VALUES
        # One at a time: without a cluster, each then replaces the old one before the next is made.
        for at in range(shares):
            kept[at] = [join([*kept[at], *parts[at]], exact)]
        if client:
            wait(kept)
        del parts
    held = [each[0] for each in kept if each]
    found = dask.compute(*map(dask.delayed(statistics), held)) if client else map(statistics, held)
    return iter(found), seen, funnel


def _here(split: list[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    """Each share's part of each block, and what was seen of each block."""
    *parts, notes = zip(*dask.compute(*split), strict=True)
    return parts, notes


def _on_workers(split: list[Any], shares: int) -> tuple[Sequence[Any], Sequence[Any]]:
    """As `_here`, but the parts stay where they were made."""
    *parts, notes = dask.persist(
        *([dask.delayed(operator.getitem)(each, at) for each in split] for at in range(shares + 1))
    )
    return parts, dask.compute(*notes)


def _combine_on_workers(parts: Sequence[Any], exact: bool) -> Any:
    return dask.delayed(combine)(parts, exact).persist()


def _memory_limit(dask_worker: Worker) -> int:
    return int(dask_worker.memory_manager.memory_limit or MEMORY_LIMIT)


def _split(binning: Binning, shares: int, block: Block) -> list[Any]:
    """A block's selected rows as the `Cells` of each share, and then what was seen of them."""
    peaks, seen = block.peaks(), Seen()
    counts = peaks.funnel.counts
    keys = np.empty((len(peaks.rows), len(binning.groupings)), np.int64)
    for at, grouping in enumerate(binning.groupings):
        if grouping.name == "mission":
            values = block.text("mission", peaks.rows)
        elif grouping.name in binning.held:
            values = block.whole(grouping.name)[peaks.rows]
        else:
            values = grouping.values(lambda name: peaks[name][0], block.url)
        count_unindexed(counts, grouping.name, values)
        keys[:, at] = seen.keys_of(grouping, values)
    inside = (keys >= 0).all(axis=1)
    keys, rows = keys[inside], peaks.rows[inside]
    counts["binned"] = len(rows)
    for at, grouping in enumerate(binning.groupings):
        seen.keys[grouping.name] = set(np.unique(keys[:, at]).tolist())

    if not len(rows):
        values = np.zeros((0, binning.levels), np.float32)
    elif binning.variable in binning.held:
        values = block.whole(binning.variable)
    else:
        assert binning.variable in CONTEXT
        values, rows = (
            context_values(binning.variable, lambda name: peaks[name][0], block.url),
            np.flatnonzero(inside),
        )
    values = values.astype(np.result_type(values, np.float32), copy=False).reshape(
        -1, binning.levels
    )
    share = keys @ 31 ** np.arange(keys.shape[1]) % shares
    order, _ = by_cell(keys)  # A cell's rows are then fetched from memory in one run.
    chosen = (order[share[order] == at] for at in range(shares))
    parts = [_cells(keys[each], values.take(rows[each], 0), binning.members) for each in chosen]
    return [*parts, (peaks.funnel, seen)]


def _cells(keys: Array, values: Array, members: Array | None) -> Cells:
    if members is None:
        return Cells(keys, values)
    pooled = np.where(members < 0, np.nan, values[:, members]).reshape(-1, members.shape[1])
    return Cells(np.repeat(keys, len(members), axis=0), pooled)
