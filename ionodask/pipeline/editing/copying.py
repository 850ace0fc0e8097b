"""Copy another store's time series and occultations: what a subset and a merge both do."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import xxhash

from ionodask.core.codes import Kind
from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array, Samples
from ionodask.store import catalogue, growth
from ionodask.store.occultations import load_samples, look_up
from ionodask.store.packs import PACKS, pack_name, write_pack
from ionodask.store.pieces import Piece, discard_all
from ionodask.store.reader import Store
from ionodask.store.series_merging import grid_of, merge, rows_at_once, stage_rows
from ionodask.store.writer import Writer

#: The families that come from files.
INGESTED = ("maps", "ionosondes", "insitu", "indices")
_PREFIX = "copy-"
_PACK_BYTES = 24 * 2**20
_ROWS_PER_COMMIT = 32_768


def ingested_groups(store: Store) -> list[str]:
    """The groups of the `INGESTED` families."""
    return [group for group in store.groups() if group.partition("/")[0] in INGESTED]


def fits(source: Store, group: str, store: Store, target: str) -> bool:
    """Whether one store's group is on the axes of the other's, if that has it."""
    return target not in store.nodes or grid_of(source, group) == grid_of(store, target)


def copy_rows(writer: Writer, source: Store, group: str, runs: Iterable[range], target: str) -> int:
    """Merge runs of a series' rows into `target`; returns how many were new or changed."""
    step = rows_at_once(source, group)
    parts = [run[first : first + step] for run in runs for first in range(0, len(run), step)]
    discard_all(writer.store, _PREFIX)
    pieces = run_tasks(_stage, parts, source, group, writer.store, label=f"copying {group}")
    return merge(writer, [piece._replace(group=target) for piece in pieces])


def _stage(rows: range, source: Store, group: str, store: Store) -> Piece:
    return stage_rows(source, group, rows, store, f"{_PREFIX}{rows.start}")


def copy_everything(writer: Writer, source: Store) -> tuple[Array, Counter[str]]:
    """Add all of a store's occultations; returns each one's row here, and the counts."""
    packs = sorted({pack for entry in catalogue.read_index(source) for pack in entry["packs"]})
    list(run_tasks(_copy_pack, packs, source, writer.store, label="copying samples"))
    blocks = range(catalogue.block_count(source))
    return _add(writer, (catalogue.read_block(source, block) for block in blocks))


def copy_selected(writer: Writer, source: Store, parts: list[Array]) -> tuple[Array, Counter[str]]:
    """Add some rows, with no other row's samples; returns each one's row here, and the counts."""
    return _add(writer, run_tasks(_repack, parts, source, writer.store, label="copying samples"))


def _copy_pack(pack: str, source: Store, store: Store) -> None:
    data = source.objects.get(key := f"{PACKS}/{pack}") or b""
    if pack_name(xxhash.xxh3_64_intdigest(data)) != pack:
        with source.reading_catalogue(source.occultations):
            raise source.objects.damaged(key)
    store.objects.put(key, data)


def _repack(numbers: Array, source: Store, store: Store) -> Array:
    records = look_up(source, numbers)
    moved = records.copy()
    for kind in Kind:
        for positions, batches in _in_packs(load_samples(source, records, kind.name)):
            written = write_pack(store.objects, batches)["slot"]
            for name in ("pack", "offset", "length", "index"):
                moved["slots"][name][positions, kind] = written[name]
    return moved


def _in_packs(batches: Iterable[tuple[Array, Samples]]) -> Iterator[tuple[Array, list[Samples]]]:
    positions, held, size = [], [], 0
    for rows, samples in batches:
        positions.append(rows)
        held.append(samples)
        if (size := size + sum(v.nbytes for v in samples.columns.values())) >= _PACK_BYTES:
            yield np.concatenate(positions), held
            positions, held, size = [], [], 0
    if held:
        yield np.concatenate(positions), held


def _add(writer: Writer, parts: Iterable[Array]) -> tuple[Array, Counter[str]]:
    rows, counts, turn = [np.zeros(0, np.int64)], Counter[str](), list[Array]()

    def commit() -> None:
        found, more = growth.add_records(writer, np.concatenate(turn))
        rows.append(found)
        counts.update(more)
        turn.clear()

    for part in parts:
        turn.append(part)
        if sum(map(len, turn)) >= _ROWS_PER_COMMIT:
            commit()
    if turn:
        commit()
    return np.concatenate(rows), counts
