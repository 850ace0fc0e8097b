"""Merge pieces into groups that are sorted by time: maps, ionosondes, in-situ densities.

Chunks are only ever written beyond a group's committed length. To insert or replace rows, those
from the first change on are first staged as pieces themselves, and the commit that shortens the
group also names a journal of all the pieces. After a kill, the next writer replays the journal.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xxhash

from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.store import product_blocks as products
from ionodask.store.arrays import ChunkedArray, array_node
from ionodask.store.lock import check_held
from ionodask.store.objects import PRIVATE
from ionodask.store.pieces import (
    HIDDEN,
    Piece,
    describe_grid,
    discard,
    put_piece,
    read_piece,
)
from ionodask.store.reader import Store
from ionodask.store.schema.variable import Variable, family_of
from ionodask.store.writer import Writer

_INDEX = ("time", *HIDDEN)
_CHUNK_BYTES = 2**19
_MAX_CHUNK_ROWS = 2**15
_TASK_BYTES = 2**25
_MERGE_ROWS = 2_000_000
_LISTED_INPUTS = 8
_NOTABLE_MOVE = 0.5  # degrees


def grid_of(store: Store, group: str) -> str:
    """A group's axes other than time, in the words of `Piece.grid`."""
    arrays = {name: store.array(group, name) for name in store.names(group) if name != "time"}
    axes = {k: v.read() for k, v in arrays.items() if v.node["dimension_names"] == [k]}
    return describe_grid(axes)


def misfits(store: Store, pieces: Iterable[Piece]) -> Iterator[tuple[Piece, str]]:
    """The pieces whose grid is not that of their group, or of its first piece, with the cause."""
    grids: dict[str, str] = {}
    for piece in pieces:
        if piece.group not in grids:
            known = piece.group in store.nodes
            grids[piece.group] = grid_of(store, piece.group) if known else piece.grid
        if piece.grid != grids[piece.group]:
            cause = f"its grid ({piece.grid}) differs from that of {piece.group}"
            yield piece, f"{cause} ({grids[piece.group]}): give it another name with --name"


def merge(writer: Writer, pieces: Iterable[Piece], keep: bool = False) -> int:
    """Commit pieces to their groups and, unless told to `keep` them, discard them.

    Returns the number of rows that are new or changed.
    """
    pieces = list(pieces)
    for _, cause in misfits(writer.store, pieces):
        raise IonodaskError(cause)
    changed = 0
    for group in sorted({piece.group for piece in pieces if piece.rows}):
        mine = [piece for piece in pieces if piece.group == group and piece.rows]
        # Long series go in turns, earliest first, so that each turn appends.
        by_time = sorted(range(len(mine)), key=lambda index: mine[index].first)
        turns = np.cumsum([mine[index].rows for index in by_time]) // _MERGE_ROWS
        for turn in np.unique(turns):
            chosen = np.sort(np.array(by_time)[turns == turn])
            changed += _merge_group(writer, group, [mine[index].key for index in chosen])
    if not keep:
        discard(writer.store, (piece.key for piece in pieces))
    return changed


def resume(writer: Writer) -> None:
    """Finish the merge that a killed writer began."""
    for group in list(writer.root_attrs.get("unfinished", ())):
        _merge_group(writer, group, writer.objects.get_json(_journal(group)))


def hidden_array(store: Store, group: str, name: str, rows: int) -> ChunkedArray:
    """One of the `HIDDEN` arrays of a group."""
    node = array_node(Variable(HIDDEN[name], name), ("time",), (rows,), _MAX_CHUNK_ROWS)
    return ChunkedArray(store.objects, f"{PRIVATE}/{group}/{name}", node)


def _journal(group: str) -> str:
    return f"{PRIVATE}/{group}/journal.json"


def _timed_arrays(writer: Writer, group: str) -> dict[str, ChunkedArray]:
    arrays = {k: v for k, v in writer.arrays(group).items() if "time" in v.node["dimension_names"]}
    rows = arrays["time"].shape[0]
    return arrays | {name: hidden_array(writer.store, group, name, rows) for name in HIDDEN}


def _merge_group(writer: Writer, group: str, keys: list[str]) -> int:
    store = writer.store
    indexes, notes = zip(*(read_piece(store, key, _INDEX) for key in keys), strict=True)
    earliest = min(np.fmin.reduce(index["time"], initial=np.inf) for index in indexes)
    start = store.search(group, earliest) if group in store.nodes else 0
    _declare(writer, group, keys, notes)
    _update_scalars(writer, group, keys[-1], notes[-1])
    arrays = _timed_arrays(writer, group)
    length = arrays["time"].shape[0]

    # Source 0 is the group's own rows from `start` on. The best row of each time wins.
    old = {name: arrays[name].read(start) for name in _INDEX}
    time, precedence, digest = (
        np.concatenate([i[name] for i in (old, *indexes)]) for name in _INDEX
    )
    sizes = [len(index["time"]) for index in (old, *indexes)]
    order = np.lexsort((precedence, time))
    order = order[np.isfinite(time[order])]
    winners = order[np.diff(time[order], append=np.inf) != 0]
    position = np.searchsorted(old["time"], time[winners])
    was = {name: np.append(old[name], old[name].dtype.type(0))[position] for name in _INDEX}
    fresh = (was["time"] != time[winners]) | (was["digest"] != digest[winners])
    moved = np.flatnonzero(fresh | (was["precedence"] != precedence[winners]))
    if len(moved):
        if group.startswith("maps/"):
            before = arrays["time"].read(max(start - 1, 0), start)
            epochs = np.concatenate([before, time[winners]])
            products.outdate_maps(writer, group, epochs, np.flatnonzero(fresh) + len(before))
        kept = start + int(moved[0])
        tail, tail_sizes = _stage_tail(writer, group, kept, length, keys)
        # Number the rows of the tail's pieces and of the new ones, end to end.
        rows = winners[moved[0] :] - moved[0]
        _append(writer, group, kept, tail + keys, tail_sizes + sizes[1:], rows)
        attrs = writer.nodes[group]["attributes"]
        state = attrs.get("checksum", "").encode() + digest[winners].tobytes()
        attrs["checksum"] = xxhash.xxh3_64_hexdigest(state)
        _note_inputs(writer, group, notes)
    journal = writer.objects.get_json(_journal(group), [])
    writer.root_attrs.pop("unfinished", None)
    writer.commit()
    discard(store, (key for key in journal if key.startswith("tail-")))
    writer.objects.delete(_journal(group))
    return int(fresh.sum())


def _declare(writer: Writer, group: str, keys: list[str], notes: Sequence[Any]) -> None:
    """Add the group, and any variable that is new to it."""
    if group not in writer.nodes:
        writer.add_group(group, notes[0]["attrs"])
    declared = family_of(group).variables
    for key, note in zip(keys, notes, strict=True):
        for name in note["dims"].keys() - HIDDEN.keys():
            if f"{group}/{name}" in writer.nodes:
                continue
            values, dims = read_piece(writer.store, key, [name])[0][name], tuple(note["dims"][name])
            shape, chunk_rows = values.shape, len(np.atleast_1d(values))
            if "time" in dims:
                time = writer.nodes.get(f"{group}/time", {"shape": [0]})
                shape = (time["shape"][0], *shape[1:])
                chunk_rows = int(np.clip(_CHUNK_BYTES // values[:1].nbytes, 1, _MAX_CHUNK_ROWS))
            node = array_node(declared[name], dims, shape, chunk_rows)
            if "time" in dims and name != "time" and note["scalars"]:
                node["attributes"]["coordinates"] = " ".join(sorted(note["scalars"]))
            writer.nodes[f"{group}/{name}"] = node
            array = writer.array(group, name)
            array.write_all(values[:0] if "time" in dims else values)


def _update_scalars(writer: Writer, group: str, key: str, note: Any) -> None:
    """The last piece has the last word on a station's place, so that a mistake can be corrected."""
    names = [name for name, dims in note["dims"].items() if not dims]
    for name, value in read_piece(writer.store, key, names)[0].items():
        array = writer.array(group, name)
        if (old := array.read()) != value:
            array.write_all(value)
            if abs(old - value) > _NOTABLE_MOVE:
                log.warning("the %s of %s was %g, and is now %g", name, group, old, value)


def _rows_per_task(arrays: Iterable[ChunkedArray]) -> int:
    row_bytes = sum(array.dtype.itemsize * int(np.prod(array.shape[1:])) for array in arrays)
    return max(_TASK_BYTES // row_bytes, 1)


def _stage_tail(
    writer: Writer, group: str, kept: int, length: int, keys: list[str]
) -> tuple[list[str], list[int]]:
    """Stage the rows from `kept` on, and commit the group without them."""
    if kept == length:
        return [], []
    arrays = _timed_arrays(writer, group)
    step = _rows_per_task(arrays.values())
    ranges = [(first, min(first + step, length)) for first in range(kept, length, step)]
    label = f"moving {group}"
    tail = list(run_tasks(_stage_rows, ranges, writer.store, group, arrays, label=label))
    writer.objects.put_json(_journal(group), tail + keys)
    writer.resize(group, "time", kept)
    writer.root_attrs["unfinished"] = [group]
    writer.commit()
    return tail, [stop - first for first, stop in ranges]


def _stage_rows(
    rows: tuple[int, int], store: Store, group: str, arrays: dict[str, ChunkedArray]
) -> str:
    values = {name: array.read(*rows) for name, array in arrays.items()}
    values = {k: v.astype(str) if v.dtype == object else v for k, v in values.items()}
    name = f"{group} {sorted(values)}".encode() + b"".join(values[k].tobytes() for k in _INDEX)
    piece = Piece(f"tail-{xxhash.xxh3_128_hexdigest(name)}", group, rows[1] - rows[0], 0.0, "")
    return put_piece(store, piece, values, {"dims": {}, "origin": ""}).key


class _Rows(NamedTuple):
    """Rows from `first` on, for some arrays: each is row `rows[i]` of piece `keys[pieces[i]]`."""

    arrays: dict[str, ChunkedArray]
    first: int
    keys: list[str]
    pieces: Array
    rows: Array


def _append(
    writer: Writer, group: str, kept: int, keys: list[str], sizes: list[int], rows: Array
) -> None:
    """Write rows after the first `kept`; `rows` count through the pieces end to end."""
    starts = np.cumsum([0, *sizes])
    pieces = np.searchsorted(starts, rows, side="right") - 1
    rows = (rows - starts[pieces]).astype(np.int32)
    length = kept + len(rows)
    writer.resize(group, "time", length)
    timed, tasks = _timed_arrays(writer, group), []
    for chunk_rows in {array.chunk_rows for array in timed.values()}:
        arrays = {name: array for name, array in timed.items() if array.chunk_rows == chunk_rows}
        step = max(_rows_per_task(arrays.values()) // chunk_rows, 1) * chunk_rows
        edges = [kept, *range((kept // step + 1) * step, length, step), length]
        for first, stop in itertools.pairwise(edges):
            part = slice(first - kept, stop - kept)
            used, which = np.unique(pieces[part], return_inverse=True)
            named = [keys[index] for index in used]
            tasks.append(_Rows(arrays, first, named, which.astype(np.int32), rows[part]))
    for _ in run_tasks(_write_rows, tasks, writer.store, writer.token, label=f"writing {group}"):
        pass


def _write_rows(task: _Rows, store: Store, token: str) -> None:
    size = next(iter(task.arrays.values())).chunk_rows
    lead = task.first % size
    values = {}
    for name, array in task.arrays.items():
        values[name] = np.full((lead + len(task.rows), *array.shape[1:]), array.fill, array.dtype)
        values[name][:lead] = array.read(task.first - lead, task.first)
    order = np.argsort(task.pieces, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(task.pieces[order])) + 1)
    for key, positions in zip(task.keys, groups, strict=True):
        for name, source in read_piece(store, key, task.arrays)[0].items():
            values[name][lead + positions] = source[task.rows[positions]]
    check_held(store.objects, token)
    for name, array in task.arrays.items():
        for offset in range(0, len(values[name]), size):
            array.write_chunk((task.first + offset) // size, values[name][offset : offset + size])


def _note_inputs(writer: Writer, group: str, notes: Sequence[Any]) -> None:
    """Keep every input's name beside the group, and the first and last few in its attributes."""
    if origins := {note["origin"] for note in notes} - {""}:
        key = f"{PRIVATE}/{group}/inputs.json"
        names = sorted(origins.union(writer.objects.get_json(key, [])))
        writer.objects.put_json(key, names)
        if (unlisted := len(names) - _LISTED_INPUTS) > 1:
            half = _LISTED_INPUTS // 2
            names = [*names[:half], f"{unlisted} more", *names[-half:]]
        writer.nodes[group]["attributes"]["inputs"] = ", ".join(names)
