"""The groups under `profiles`: creating them, writing a block, and marking rows as outdated."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array
from ionodask.physics.time import DAY
from ionodask.store import catalogue
from ionodask.store.arrays import ChunkedArray, Node, array_node
from ionodask.store.change_log import filled
from ionodask.store.objects import PRIVATE
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import IDENTITY, LEVELS, variables_with
from ionodask.store.spans import Span
from ionodask.store.writer import Writer

#: Ends the name of the fields of simulated occultations, in a store that has real ones too.
SIMULATED = "+simulated"
#: The `version` of a row that came from an export, and so from no data of this store.
EXPORTED = "exported"

#: In place of the one revision of a product's rows, where they may have several.
ANY_REVISION = 1

_HALF_OCCULTATION = 1800.0


def is_constant(array: ChunkedArray) -> bool:
    """Whether this is the `revision` of a product whose rows all have the same.

    That is then its fill value, and it needs no chunks. Otherwise none of them may be missing.
    """
    return array.path.endswith("/revision") and array.fill != ANY_REVISION


@dataclass(frozen=True)
class Product:
    """A product's arrays, a block at a time."""

    arrays: Mapping[str, ChunkedArray]
    #: Whether zarr-python has written here. It deletes the chunks that hold only fill values.
    sparse: bool = False

    @classmethod
    def open(cls, store: Store, name: str) -> "Product":
        group = f"profiles/{name}"
        store.attrs(group)
        arrays = {variable: store.array(group, variable) for variable in store.names(group)}
        return cls(arrays, any(path.startswith(f"{group}/") for path in store.foreign))

    @property
    def results(self) -> dict[str, ChunkedArray]:
        """The arrays that a retrieval fills, `status` last."""
        names = self.arrays.keys() - {"altitude", *IDENTITY}
        return {name: self.arrays[name] for name in sorted(names, key=lambda n: (n == "status", n))}

    @property
    def revision(self) -> int:
        """That of all its rows, or `ANY_REVISION`."""
        return int(self.arrays["revision"].fill) if "revision" in self.arrays else ANY_REVISION

    def needs_chunks(self, name: str) -> bool:
        """Whether it is damage if a block with finished rows lacks this array's chunk."""
        return not (self.sparse or is_constant(self.arrays[name]))

    def pending(self, block: int) -> Array:
        """Whether each committed row of a block has yet to be retrieved."""
        status = self.arrays["status"]
        first = block * status.chunk_rows
        return np.asarray(status.read(first, first + status.chunk_rows) == Status.pending)

    def extend(self, block: int, rows: Array, known: int) -> None:
        """Write the ids of a block's rows, of which the first `known` were there before."""
        values = {"id": rows["id"].astype(str).astype(object), "mission": catalogue.missions(rows)}
        if not known:
            values["status"] = self.arrays["status"].blank()
        self._write(block, values, values)

    def _write(self, block: int, names: Iterable[str], values: Mapping[str, Array]) -> None:
        def write(name: str) -> None:
            self.arrays[name].write_chunk(block, values[name])

        self.arrays["status"].objects.for_all(write, names)

    def load(self, block: int) -> dict[str, Array]:
        """A block's results, to be changed and saved. Those of pending rows are blank."""
        pending = self.arrays["status"].read_chunk(block) == Status.pending
        if pending.all():
            return {name: array.blank() for name, array in self.results.items()}
        each, results = self.arrays["status"].objects.each, self.results
        chunks = each(lambda key: results[key].read_chunk(block, self.needs_chunks(key)), results)
        values = dict(zip(results, chunks, strict=True))
        for name, array in self.results.items():
            values[name][pending] = array.fill
        return values

    def save(self, block: int, values: Mapping[str, Array]) -> None:
        """Write a block, `status` last. Finished rows are rewritten with the values they had."""
        *names, last = (name for name, array in self.results.items() if not is_constant(array))
        with self.arrays[last].objects.in_turn():
            self._write(block, sorted(names, key=lambda name: -values[name].nbytes), values)
        self.arrays[last].write_chunk(block, values[last])

    def fill(self, block: int, positions: Array, given: Mapping[str, Array]) -> None:
        """Finish some pending rows. A variable that is not given stays blank."""
        values = self.load(block)
        for name in values.keys() & given.keys():
            values[name][positions] = given[name]
        self.save(block, values)

    def mark_pending(self, block: int, outdated: Array) -> None:
        """Disown some rows' values."""
        status = self.arrays["status"].read_chunk(block)
        status[outdated] = Status.pending
        self.arrays["status"].write_chunk(block, status)

    def blank_pending(self, block: int) -> None:
        """Remove the values of pending rows."""
        if not self.pending(block).all():
            self.save(block, self.load(block))
            return
        objects = self.arrays["status"].objects
        keys = [array.key(block) for name, array in self.results.items() if name != "status"]
        objects.for_all(objects.delete_object, keys)


@contextmanager
def filling(writer: Writer, rows: Mapping[str, Array]) -> Iterator[None]:
    """Tell readers that the block finishes these pending rows of each product."""
    firsts = {filled(f"profiles/{name}"): some.min() for name, some in rows.items() if len(some)}
    if firsts:
        writer.changes.note(firsts, busy=True)
    yield
    writer.changes.rest(*(f"profiles/{name}" for name in rows))


def create(
    writer: Writer,
    name: str,
    attrs: dict[str, Any],
    altitude: Array,
    extras: Collection[str],
    revision: int = ANY_REVISION,
) -> None:
    """Commit a product in which every row is pending, in place of any of that name.

    It is ready for rows of this `revision`.
    """
    store, group = writer.store, f"profiles/{name}"
    if group in store.nodes and not np.array_equal(store.read(group, "altitude"), altitude):
        writer.set_aside(group, "altitude")
    drop(writer, name)
    writer.add_group(group, attrs)
    writer.resize(group, "occultation", store.occultations)
    for key, node in _declared_nodes(store, len(altitude), extras).items():
        writer.nodes[f"{group}/{key}"] = node
    writer.nodes[f"{group}/revision"]["fill_value"] = revision
    writer.array(group, "altitude").write_all(altitude)
    blocks, product = range(catalogue.block_count(store)), Product(writer.arrays(group))
    for _ in run_tasks(
        _start_block,
        blocks,
        store,
        product,
        label=f"creating {group}",
        overlap=store.objects.overlap(),
        seconds=len(blocks) * catalogue.BLOCK_SECONDS,
    ):
        pass
    writer.commit()


def _declared_nodes(store: Store, levels: int, extras: Collection[str]) -> dict[str, Node]:
    nodes = {}
    for key, variable in variables_with(extras).items():
        dims: tuple[str, ...] = ("occultation", "altitude")[: 1 + (key in LEVELS)]
        shape, chunk_rows = (store.occultations, levels), catalogue.block_rows(store)
        if key == "altitude":
            dims, shape, chunk_rows = (key,), shape[::-1], levels
        nodes[key] = array_node(variable, dims, shape[: len(dims)], chunk_rows)
    return nodes


def upgrade(
    writer: Writer, name: str, extras: Collection[str], revision: int = ANY_REVISION
) -> None:
    """Give a product the variables and flag meanings that the schema has gained since it was made.

    Its finished rows hold the fill value in a new variable. It is then ready for rows of this
    `revision`.
    """
    store, group = writer.store, f"profiles/{name}"
    gained = []
    for key, node in _declared_nodes(
        store, store.array(group, "altitude").shape[0], extras
    ).items():
        if (path := f"{group}/{key}") in writer.nodes:
            writer.nodes[path]["attributes"] |= node["attributes"]
        else:
            if path in writer.added(group):
                writer.set_aside(group)
            writer.nodes[path] = node
            gained.append(writer.array(group, key))
    blocks, product = range(catalogue.block_count(store)), Product.open(store, name)
    if product.revision not in (ANY_REVISION, revision):
        gained.append(product.arrays["revision"])  # Its chunks get the fill value that it had.
        writer.nodes[f"{group}/revision"]["fill_value"] = ANY_REVISION
    if gained:
        for _ in run_tasks(_blank_block, blocks, product, gained, label=f"upgrading {group}"):
            pass
    writer.commit()


def _blank_block(block: int, product: Product, arrays: list[ChunkedArray]) -> None:
    if not product.pending(block).all():
        for array in arrays:
            array.write_chunk(block, array.blank())


def older_rows(store: Store, name: str, revision: int) -> Array:
    """The finished rows that an earlier revision of the method made."""
    if revision <= Product.open(store, name).revision:
        return np.zeros(0, np.int64)
    group = f"profiles/{name}"
    made = store.read(group, "revision") if "revision" in store.names(group) else 1
    if not np.any(older := made < revision):
        return np.zeros(0, np.int64)
    status = store.read(group, "status")
    return np.flatnonzero(older & (status != Status.pending) & (status != Status.no_source))


def drop(writer: Writer, name: str) -> None:
    """Remove a product, if there is one, and the backgrounds that were fitted for it."""
    writer.drop(f"profiles/{name}", *backgrounds_of(name))


def backgrounds_of(name: str) -> tuple[str, str]:
    """Where a product's backgrounds are: those of real occultations, and of simulated ones."""
    return f"backgrounds/{name}", f"backgrounds/{name}{SIMULATED}"


def _start_block(block: int, store: Store, product: Product) -> None:
    product.extend(block, catalogue.read_block(store, block), known=0)


def spans_key(name: str) -> str:
    """Where a product's spans are kept."""
    return f"{PRIVATE}/profiles/{name}/spans.json"


def read_spans(store: Store, name: str) -> Array:
    """A product's spans, as the rows of a table."""
    return np.reshape(store.objects.get_json(spans_key(name), []), (-1, 4))


def add_spans(store: Store, name: str, spans: Iterable[Span], replace: bool = True) -> None:
    """Record what rows depend on, before they are written."""
    if new := [list(map(float, span)) for span in spans]:
        every = [*store.objects.get_json(spans_key(name), []), *new]
        kept = {tuple(span[:2] if replace else span): span for span in every}
        store.objects.put_json(spans_key(name), sorted(kept.values()))


def dependent_ranges(store: Store, name: str, starts: Array, ends: Array) -> Array:
    """The ranges of a product's rows that were made from data in any of the given ranges."""
    spans = read_spans(store, name)
    begun = np.searchsorted(np.sort(starts), spans[:, 3], side="left")
    return spans[begun > np.searchsorted(np.sort(ends), spans[:, 2], side="left"), :2]


def outdate_sources(writer: Writer, numbers: Array, before: Array, after: Array) -> None:
    """Mark what is outdated when rows change from `before` to `after`, which ends with new rows."""
    store = writer.store
    before = np.append(before, np.zeros(len(after) - len(before), catalogue.ROW))
    for name in store.names("profiles"):
        source = store.attrs(f"profiles/{name}")["source_kind"]
        (was, old), (now, new) = catalogue.choose(before, source), catalogue.choose(after, source)
        changed = (was != now) | (old[["digest", "version"]] != new[["digest", "version"]])
        # A row that moves in time may move to another window.
        changed |= (before["start"] + before["end"]) != (after["start"] + after["end"])
        times = catalogue.row_times(np.append(before[changed], after[changed]))
        windows = _windows_to_reset(writer, name, times, times)
        outdate(writer, name, numbers[changed[: len(numbers)]], windows)


def reach_of_epochs(epochs: Array, changed: Array) -> Array:
    """The ranges of time whose occultations may use some of a map product's `epochs`."""
    padded = np.concatenate([epochs[:1], epochs, epochs[-1:]])
    starts = np.maximum(padded[changed], epochs[changed] - DAY) - _HALF_OCCULTATION
    ends = np.minimum(padded[changed + 2], epochs[changed] + DAY) + _HALF_OCCULTATION
    return np.column_stack([starts, ends])


def aided_by(store: Store, group: str) -> list[str]:
    """The products that were made with a map product."""
    names = store.names("profiles")
    return [n for n in names if f"maps/{store.attrs(f'profiles/{n}').get('maps')}" == group]


def outdate_maps(writer: Writer, group: str, epochs: Array, changed: Array) -> None:
    """Mark what is outdated when some of a map product's `epochs` are new, change or go."""
    own = reach_of_epochs(epochs, changed)
    for name in aided_by(writer.store, group) if len(changed) else ():
        outdate(writer, name, ranges=np.concatenate([own, _windows_to_reset(writer, name, *own.T)]))


def _windows_to_reset(writer: Writer, name: str, starts: Array, ends: Array) -> Array:
    """The dependent ranges; or none, if they are only to be noted in the next commit."""
    ranges = dependent_ranges(writer.store, name, starts, ends)
    if not (writer.doubting and len(ranges)):
        return ranges
    doubted = writer.root_attrs.setdefault("doubted", {}).setdefault(name, [])
    doubted += [each for each in ranges.tolist() if each not in doubted]
    return ranges[:0]


def settle_doubts(writer: Writer, valid: Mapping[str, Collection[float]]) -> None:
    """Reset the doubted ranges of each product, but for those that start at a `valid` time."""
    if doubted := writer.root_attrs.pop("doubted", None):
        for name in doubted.keys() & set(writer.store.names("profiles")):
            ranges = [each for each in doubted[name] if each[0] not in valid.get(name, ())]
            outdate(writer, name, ranges=np.reshape(ranges, (-1, 2)))
        writer.commit()


def outdate(
    writer: Writer, name: str, numbers: Array | None = None, ranges: Array | None = None
) -> None:
    """Reset the given rows, and the rows in the given ranges of time that were retrieved here."""
    store, group, size = writer.store, f"profiles/{name}", catalogue.block_rows(writer.store)
    numbers = np.zeros(0, np.int64) if numbers is None else np.sort(numbers)
    ranges = np.zeros((0, 2)) if ranges is None else ranges
    blocks = set(np.unique(numbers // size).tolist())
    blocks |= set(catalogue.blocks_between(store, ranges) if len(ranges) else ())
    tasks = [
        (
            block,
            numbers[slice(*np.searchsorted(numbers, [block * size, (block + 1) * size]))] % size,
        )
        for block in sorted(blocks)
    ]
    product, label = Product.open(store, name), f"outdating {name}"
    found = run_tasks(_outdated_in, tasks, store, product, ranges, label=label)
    hit = [(block, rows) for (block, _), rows in zip(tasks, list(found), strict=True) if len(rows)]
    # A kill may have left values in rows that are pending already.
    unfinished = group in writer.changes.log["busy"]
    if hit:
        first = {group: hit[0][0] * size + int(hit[0][1][0])}
        writer.changes.note(first, busy=True)
        list(run_tasks(_mark_block, hit, product, label=label))
        writer.changes.note(first, busy=True)  # For the readers that opened meanwhile.
    untidy = sorted(blocks) if unfinished else [block for block, _ in hit]
    if untidy:
        list(run_tasks(_blank_pending, untidy, product, label=label))
        writer.changes.rest(group)


def _outdated_in(task: tuple[int, Array], store: Store, product: Product, ranges: Array) -> Array:
    block, positions = task
    outdated = catalogue.within(catalogue.row_times(catalogue.read_block(store, block)), *ranges.T)
    if outdated.any():
        outdated &= product.arrays["version"].read_chunk(block)[: len(outdated)] != EXPORTED
    outdated[positions] = True
    return np.flatnonzero(outdated & ~product.pending(block)).astype(np.int32)


def _mark_block(task: tuple[int, Array], product: Product) -> None:
    product.mark_pending(*task)


def _blank_pending(block: int, product: Product) -> None:
    product.blank_pending(block)
