"""The selected profiles of a store or of Datasets, a block of rows at a time."""

import functools
import math
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import dask
import dask.array as da
import numpy as np

from ionodask.core.codes import Status
from ionodask.core.parallel import current_client, run_tasks, worker_count
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.added_numbers import read_rows
from ionodask.datasets.context import PLACE
from ionodask.datasets.held_profiles import HeldProfiles, as_stored
from ionodask.datasets.product_names import ProfileSource, no_profiles
from ionodask.datasets.selection import Selection
from ionodask.datasets.source_selection import selection_for
from ionodask.formats.cdaac.missions import present_names
from ionodask.physics.time import date_range
from ionodask.store import catalogue
from ionodask.store.reader import Store

R = TypeVar("R")


@dataclass
class Funnel:
    """How many occultations were left after each step, to say why nothing matched."""

    counts: Counter[str] = field(default_factory=Counter)
    first: float = math.inf
    last: float = -math.inf

    def add(self, other: "Funnel") -> None:
        self.counts.update(other.counts)
        self.first, self.last = min(self.first, other.first), max(self.last, other.last)

    @property
    def dates(self) -> str:
        """Of the profiles that meet every condition but `quality`."""
        return date_range([self.first, self.last], "D")


@dataclass
class Peaks:
    """The selected occultations of a block. Each variable is float64 on (product, occultation)."""

    #: Counted from the block's first.
    rows: Array
    values: dict[str, Array]
    funnel: Funnel

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def only(self, keep: Array) -> "Peaks":
        """Those of the occultations that a mask keeps."""
        if keep.all():
            return self
        return Peaks(self.rows[keep], {k: v[:, keep] for k, v in self.values.items()}, self.funnel)


@dataclass(frozen=True)
class Block:
    """What a task is given: a range of rows of some products, to be read or already in memory."""

    products: tuple[str, ...]
    selection: Selection
    url: str | None
    #: A store, or the block's own values by product and variable.
    source: Store | dict[tuple[str, str], Array]
    first: int
    stop: int
    #: The block's part of an array that came with the job.
    attached: Any = None

    def peaks(self, *variables: str) -> Peaks:
        """The time and place of each selected peak, and further variables.

        An occultation must have a profile, and pass `quality`, in every product. The other
        conditions apply to the first.
        """
        status = self._read_all("status")
        values = {name: self._read_all(name) for name in PLACE}
        keep = (status == Status.retrieved).all(axis=0)
        for column in values.values():
            keep &= np.isfinite(column).all(axis=0)
        funnel, time = Funnel(), values["time"][0]
        funnel.counts["pending"] = int((status == Status.pending).any(axis=0).sum())

        def read(name: str) -> Array:
            return values[name][0] if name in values else self._read(self.products[0], name)

        keep = replace(self.selection, good_only=False).mask(read, keep, funnel.counts, self.url)
        funnel.counts["asked"] = int(keep.sum())
        if keep.any():
            funnel.first, funnel.last = float(time[keep].min()), float(time[keep].max())
            if self.selection.good_only:
                keep &= (self._read_all("quality") == 0).all(axis=0)
        funnel.counts["good"] = int(keep.sum())

        rows = np.flatnonzero(keep)
        for name in variables:
            values[name] = self._read_all(name) if len(rows) else values["time"]
        taken = {k: v.take(rows, axis=1).astype(np.float64, copy=False) for k, v in values.items()}
        return Peaks(rows, taken, funnel)

    def text(self, variable: str, rows: Array) -> Array:
        """The `id` or `mission` of some rows."""
        values = self.take(self.products[0], variable, rows)
        return present_names(values) if variable == "mission" else values

    def take(self, product: str, variable: str, rows: Array) -> Array:
        """A variable at some rows."""
        first, stop = (int(rows.min()), int(rows.max()) + 1) if len(rows) else (0, 0)
        return self._read(product, variable, first, stop)[rows - first]

    def whole(self, variable: str) -> Array:
        """A variable of the first product at all the block's rows, selected or not."""
        return self._read(self.products[0], variable)

    def altitudes(self, product: str) -> Array:
        """A product's altitude axis, in km."""
        if isinstance(self.source, Store):
            return self.source.read(f"profiles/{product}", "altitude")
        return self.source[product, "altitude"].astype(np.float64)

    def _read(self, product: str, variable: str, first: int = 0, stop: int | None = None) -> Array:
        if not isinstance(self.source, Store):
            return as_stored(self.source[product, variable][first:stop])
        stop = self.stop if stop is None else self.first + stop
        return read_rows(self.source, f"profiles/{product}", variable, self.first + first, stop)

    def _read_all(self, variable: str) -> Array:
        return np.stack([self._read(product, variable) for product in self.products])


@dataclass(frozen=True)
class SelectedProfiles:
    """The occultations that every one of some products retrieved, within the user's limits."""

    source: ProfileSource
    products: tuple[str, ...]
    selection: Selection

    @classmethod
    def of(
        cls, source: ProfileSource, products: Sequence[str], **options: Any
    ) -> "SelectedProfiles":
        """Check the options of `Selection.of`. `products` are as the source spells them."""
        if not products:
            raise no_profiles(source)
        if isinstance(source, HeldProfiles):
            source = source.joined(products)
        return cls(source, tuple(products), selection_for(source, products[0], **options))

    def loaded(self, *variables: str) -> "SelectedProfiles":
        """For several passes: Datasets get what the selection reads, and more, into memory."""
        if isinstance(self.source, Store):
            return self
        names = [name for _, name in self._needs(variables, ())]
        return replace(self, source=self.source.loaded(names))

    def map(
        self,
        function: Callable[..., R],
        *arguments: Any,
        rows: int,
        label: str,
        of_all: Collection[str] = (),
        of_first: Collection[str] = (),
        attached: Array | None = None,
    ) -> Iterator[R]:
        """Yield `function(block, *arguments)` for blocks of at most `rows` rows, in order.

        It may read the variables `of_all` the products and `of_first`, beside the selection's.
        `attached` has a value for each row. Lazy Datasets are computed once, in a single graph.
        """
        source, size = self.source, self._block_size(rows)
        total = source.occultations
        spans = [(first, min(first + size, total)) for first in range(0, total, size)]
        block = functools.partial(Block, self.products, self.selection, source.url)
        if isinstance(source, Store):
            blocks = [block(source, *span, _part(attached, *span)) for span in spans]
            return run_tasks(function, blocks, *arguments, label=label)

        columns = {key: source.column(*key) for key in self._needs(of_all, of_first)}
        axes = {key: np.asarray(columns.pop(key)) for key in list(columns) if key[1] == "altitude"}
        if spans and any(isinstance(each, da.Array) for each in columns.values()):
            task = _LazyTask(function, arguments, block, list(columns), axes)
            return iter(task.over(list(columns.values()), attached, size))
        parts = ({key: each[slice(*span)] for key, each in columns.items()} for span in spans)
        blocks = [
            block(part | axes, *span, _part(attached, *span))
            for part, span in zip(parts, spans, strict=True)
        ]
        return run_tasks(function, blocks, *arguments, label=label)

    def blocks(self, first: int, stop: int, rows: int, of_first: Collection[str] = ()) -> list[Any]:
        """A range of rows as delayed blocks, for a graph of the caller's own. See `map`."""
        source = self.source
        spans = [(at, min(at + rows, stop)) for at in range(first, stop, rows)]
        block = functools.partial(Block, self.products, self.selection, source.url)
        if isinstance(source, Store):
            return [dask.delayed(functools.partial(block, source, *span))() for span in spans]
        columns = {key: source.column(*key) for key in self._needs((), of_first)}
        whole = [key for key, each in columns.items() if not isinstance(each, da.Array)]
        lazy = {
            key: each[first:stop].rechunk((rows, -1)[: each.ndim], method="tasks")
            for key, each in columns.items()
            if key not in whole
        }
        # Optimised apart, each variable would get its own copy of the tasks that they share.
        parts = [each.to_delayed(optimize_graph=False).ravel() for each in lazy.values()]
        return [
            dask.delayed(
                functools.partial(
                    _joined,
                    block,
                    span,
                    {key: columns[key][slice(*span)] for key in whole},
                    [*lazy],
                )
            )(*(each[at] for each in parts))
            for at, span in enumerate(spans)
        ]

    def rows(self) -> tuple[Array, Funnel]:
        """The numbers of the selected rows."""
        funnel, found = Funnel(), [np.zeros(0, np.int64)]
        for rows, part in self.map(_rows, rows=2**18, label="selecting"):
            funnel.add(part)
            found.append(rows)
        return np.concatenate(found), funnel

    def warn_of_pending(self, funnel: Funnel) -> None:
        """Say so if a retrieval has not caught up with the store."""
        if pending := funnel.counts["pending"]:
            names = " or ".join(self.products)
            log.warning("%d occultations are pending in %s, and are left out", pending, names)

    def why_none(self, funnel: Funnel) -> str | None:
        """The step that left no occultation, if there is one."""
        counts, names, total = funnel.counts, " and ".join(self.products), self.source.occultations
        if not total and isinstance(self.source, HeldProfiles):
            several = len(self.products) > 1
            return f"{names} have no occultation in common" if several else "the Dataset is empty"
        if not counts["offered"]:
            return f"none of the {total} occultations has a profile in {names}"
        if not counts["asked"]:
            return self.selection.why_none(counts)
        if not counts["good"]:
            return (
                f"all {counts['asked']} profiles fail a quality check in "
                f"{' or '.join(self.products)}; --quality all takes them"
            )
        return None

    def _needs(self, of_all: Collection[str], of_first: Collection[str]) -> list[tuple[str, str]]:
        every = ["status", *PLACE, *["quality"] * self.selection.good_only, *of_all]
        first = [*self.selection.inputs, *of_first]
        needs = [(product, name) for product in self.products for name in every]
        return list(dict.fromkeys(needs + [(self.products[0], name) for name in first]))

    def _block_size(self, most: int) -> int:
        """Smaller than `most`, in whole chunks, if workers would be idle."""
        if not current_client():
            return most
        chunk = catalogue.BLOCK_ROWS
        if isinstance(self.source, Store):
            chunk = self.source.array(f"profiles/{self.products[0]}", "status").chunk_rows
        tasks = 2 * worker_count()
        return min(most, max(math.ceil(self.source.occultations / tasks / chunk), 1) * chunk)


@dataclass(frozen=True)
class _LazyTask:
    """A function of blocks, as the last step of the graph that makes their values."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    block: Callable[..., Block]
    keys: list[tuple[str, str]]
    axes: dict[tuple[str, str], Array]

    def over(self, columns: list[Any], attached: Array | None, size: int) -> Array:
        numbers = da.arange(len(columns[0]), chunks=size)
        indexed: list[Any] = []
        for at, each in enumerate([numbers, numbers if attached is None else attached, *columns]):
            chunks = (size, -1)[: each.ndim]
            if isinstance(each, da.Array):
                each = each.rechunk(chunks, method="tasks")
            else:
                each = da.from_array(each, chunks, name=False)
            indexed += [each, ("row", f"level {at}")[: each.ndim]]
        return da.blockwise(
            self.run,
            ("row",),
            *indexed,
            concatenate=True,
            adjust_chunks={"row": 1},
            name=f"block-{uuid.uuid4().hex}",
            meta=np.empty(0, object),
        ).compute()

    def run(self, numbers: Array, attached: Array, *columns: Array) -> Array:
        values = dict(zip(self.keys, columns, strict=True)) | self.axes
        block = self.block(values, int(numbers[0]), int(numbers[-1]) + 1, attached)
        boxed = np.empty(1, object)
        boxed[0] = self.function(block, *self.arguments)
        return boxed


def _joined(
    block: Callable[..., Block],
    span: tuple[int, int],
    held: dict[Any, Array],
    keys: list[Any],
    *parts: Array,
) -> Block:
    return block(held | dict(zip(keys, parts, strict=True)), *span)


def _part(attached: Array | None, first: int, stop: int) -> Array | None:
    return None if attached is None else attached[first:stop]


def _rows(block: Block) -> tuple[Array, Funnel]:
    peaks = block.peaks()
    return block.first + peaks.rows, peaks.funnel
