"""Merge pieces into groups that are sorted by time: maps, ionosondes, in-situ densities.

Rows are appended in place, beyond a group's committed length. To insert, replace or delete rows,
the chunks from the first change on are staged, and committed together.
"""

import copy
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xxhash

from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.store import product_blocks as products
from ionodask.store.arrays import ChunkedArray, array_node
from ionodask.store.ledger import inputs_key
from ionodask.store.lock import check_held
from ionodask.store.objects import PRIVATE, Objects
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


def merge(
    writer: Writer, pieces: Iterable[Piece], keep: bool = False, yielding: Array | None = None
) -> int:
    """Commit pieces to their groups and, unless told to `keep` them, discard them.

    Stored rows whose digests are `yielding` lose to any other. Returns the number of rows
    that are new or changed.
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
            changed += _merge_group(writer, group, [mine[index].key for index in chosen], yielding)
    if not keep:
        discard(writer.store, (piece.key for piece in pieces))
    return changed


def resume(writer: Writer) -> None:
    """Finish an insertion that version 0.1 began: it staged the rows after it, and journalled."""
    for group in writer.root_attrs.pop("unfinished", ()):
        if group in writer.nodes:
            journal = writer.objects.get_json(f"{PRIVATE}/{group}/journal.json")
            writer.changes.note({group: writer.array(group, "time").shape[0]})
            _merge_group(writer, group, journal)
            discard(writer.store, (key for key in journal if key.startswith("tail-")))
            writer.objects.delete(f"{PRIVATE}/{group}/journal.json")
        writer.commit()


def digests_of(store: Store, group: str) -> Array:
    """The digest of each row of a group."""
    return hidden_array(store, group, "digest", store.array(group, "time").shape[0]).read()


def delete_rows(writer: Writer, group: str, gone: Array) -> None:
    """Remove the rows where `gone` is true, and the group with its last one."""
    if not gone.any():
        return
    if group.startswith("maps/"):
        products.outdate_maps(writer, group, writer.store.read(group, "time"), np.flatnonzero(gone))
    if gone.all():
        writer.drop(group)
        return
    kept = int(gone.argmax())
    _add_to_checksum(writer, group, gone)
    _rewrite(writer, group, kept, [], [len(gone)], kept + np.flatnonzero(~gone[kept:]))


def stage_rows(source: Store, group: str, rows: range, store: Store, key: str) -> Piece:
    """Put some rows of another store's group aside in `store`, exactly as they are."""
    arrays = {name: source.array(group, name) for name in source.names(group)}
    dims = {name: array.node["dimension_names"] for name, array in arrays.items()}
    hidden = {name: hidden_array(source, group, name, arrays["time"].shape[0]) for name in HIDDEN}
    values = {
        name: array.read(rows.start, rows.stop)
        if "time" in dims.get(name, ["time"])
        else array.read()
        for name, array in (hidden | arrays).items()  # Ours come last, as they are guarded.
    }
    values = {k: v.astype(str) if v.dtype == object else v for k, v in values.items()}
    attrs = {k: v for k, v in source.attrs(group).items() if k != "checksum"}
    placed = (array.node["attributes"].get("coordinates", "") for array in arrays.values())
    note = {"dims": dims, "scalars": max(placed).split(), "attrs": attrs, "origin": ""}
    note["origins"] = source.objects.get_json(inputs_key(group), [])
    note["nodes"] = {name: array.node for name, array in arrays.items()}
    piece = Piece(key, group, len(rows), float(values["time"][0]), grid_of(source, group))
    return put_piece(store, piece, values, note)


def rows_at_once(store: Store, group: str) -> int:
    """How many rows of a group one task may hold."""
    arrays = (store.array(group, name) for name in store.names(group))
    return _rows_per_task(each for each in arrays if "time" in each.node["dimension_names"])


def hidden_array(store: Store, group: str, name: str, rows: int) -> ChunkedArray:
    """One of the `HIDDEN` arrays of a group."""
    node = array_node(Variable(HIDDEN[name], name), ("time",), (rows,), _MAX_CHUNK_ROWS)
    return ChunkedArray(store.objects, f"{store.private(group)}/{name}", node)


def _timed_arrays(writer: Writer, group: str) -> dict[str, ChunkedArray]:
    arrays = {k: v for k, v in writer.arrays(group).items() if "time" in v.node["dimension_names"]}
    rows = arrays["time"].shape[0]
    return arrays | {name: hidden_array(writer.store, group, name, rows) for name in HIDDEN}


def _merge_group(writer: Writer, group: str, keys: list[str], yielding: Array | None = None) -> int:
    store = writer.store
    indexes, notes = zip(*(read_piece(store, key, _INDEX) for key in keys), strict=True)
    earliest = min(np.fmin.reduce(index["time"], initial=np.inf) for index in indexes)
    start = store.search(group, earliest) if group in store.nodes else 0
    _declare(writer, group, keys, notes)
    _update_scalars(writer, group, keys[-1], notes[-1])
    arrays = _timed_arrays(writer, group)

    # Source 0 is the group's own rows from `start` on. The best row of each time wins.
    old = {name: arrays[name].read(start) for name in _INDEX}
    time, precedence, digest = (
        np.concatenate([i[name] for i in (old, *indexes)]) for name in _INDEX
    )
    sizes = [len(index["time"]) for index in (old, *indexes)]
    yields = np.isin(digest, digest[:0] if yielding is None else yielding)
    order = np.lexsort((precedence, ~yields, time))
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
        _add_to_checksum(writer, group, digest[winners])
        _note_inputs(writer, group, notes)
        sizes[0] += start
        _rewrite(writer, group, start + int(moved[0]), keys, sizes, start + winners[moved[0] :])
    writer.commit()
    return int(fresh.sum())


def _add_to_checksum(writer: Writer, group: str, change: Array) -> None:
    attrs = writer.nodes[group]["attributes"]
    attrs["checksum"] = xxhash.xxh3_64_hexdigest(
        attrs.get("checksum", "").encode() + change.tobytes()
    )


def _declare(writer: Writer, group: str, keys: list[str], notes: Sequence[Any]) -> None:
    """Add the group, and any variable that is new to it."""
    if group not in writer.nodes:
        writer.add_group(group, notes[0]["attrs"])
    declared = family_of(group).variables
    for key, note in zip(keys, notes, strict=True):
        for name in note["dims"].keys() - HIDDEN.keys():
            if f"{group}/{name}" in writer.nodes:
                continue
            if group in writer.store.nodes and f"{group}/{name}" in writer.added(group):
                raise IonodaskError(f"{group}/{name} is yours, and these files have a {name!r} too")
            values, dims = read_piece(writer.store, key, [name])[0][name], tuple(note["dims"][name])
            shape, chunk_rows = values.shape, len(np.atleast_1d(values))
            if "time" in dims:
                time = writer.nodes.get(f"{group}/time", {"shape": [0]})
                shape = (time["shape"][0], *shape[1:])
                chunk_rows = int(np.clip(_CHUNK_BYTES // values[:1].nbytes, 1, _MAX_CHUNK_ROWS))
            if name in declared:
                node = array_node(declared[name], dims, shape, chunk_rows)
            else:  # Of another store, and of an earlier schema.
                node = note["nodes"][name] | {"shape": list(shape)}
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
            writer.changes.note({group: 0})
            array.write_all(value)
            if abs(old - value) > _NOTABLE_MOVE:
                log.warning("the %s of %s was %g, and is now %g", name, group, old, value)


def _rows_per_task(arrays: Iterable[ChunkedArray]) -> int:
    row_bytes = sum(array.dtype.itemsize * int(np.prod(array.shape[1:])) for array in arrays)
    return max(_TASK_BYTES // row_bytes, 1)


class _Rows(NamedTuple):
    """Rows from `first` on, for some arrays: each is row `rows[i]` of piece `keys[pieces[i]]`.

    The key "" stands for the `old` arrays.
    """

    arrays: dict[str, ChunkedArray]
    old: dict[str, ChunkedArray]
    first: int
    keys: list[str]
    pieces: Array
    rows: Array


def _rewrite(
    writer: Writer, group: str, kept: int, keys: list[str], sizes: list[int], rows: Array
) -> None:
    """Commit rows after the first `kept`; `rows` count through the group and then the pieces."""
    old = {
        k: replace(v, node=copy.deepcopy(v.node)) for k, v in _timed_arrays(writer, group).items()
    }
    staged = writer.staging() if kept < old["time"].shape[0] else None
    if staged:
        writer.set_aside(group, "time")
    objects: Objects = staged or writer.objects
    keys, starts = ["", *keys], np.cumsum([0, *sizes])
    pieces = np.searchsorted(starts, rows, side="right") - 1
    rows = (rows - starts[pieces]).astype(np.int32)
    length = kept + len(rows)
    writer.resize(group, "time", length)
    timed = {k: replace(v, objects=objects) for k, v in _timed_arrays(writer, group).items()}
    tasks = []
    for chunk_rows in {array.chunk_rows for array in timed.values()}:
        arrays = {name: array for name, array in timed.items() if array.chunk_rows == chunk_rows}
        step = max(_rows_per_task(arrays.values()) // chunk_rows, 1) * chunk_rows
        edges = [kept, *range((kept // step + 1) * step, length, step), length]
        for first, stop in itertools.pairwise(edges):
            part = slice(first - kept, stop - kept)
            used, which = np.unique(pieces[part], return_inverse=True)
            named, before = [keys[index] for index in used], {name: old[name] for name in arrays}
            tasks.append(_Rows(arrays, before, first, named, which.astype(np.int32), rows[part]))
    for _ in run_tasks(_write_rows, tasks, writer.store, writer.token, label=f"writing {group}"):
        pass
    if staged is None:
        writer.commit()
        return
    beyond = (
        (each, range(each.chunk_count, old[name].chunk_count)) for name, each in timed.items()
    )
    writer.commit_staged(staged, {group: kept}, (a.key(i) for a, some in beyond for i in some))


def _write_rows(task: _Rows, store: Store, token: str) -> None:
    size = next(iter(task.arrays.values())).chunk_rows
    lead = task.first % size
    values = {}
    for name, array in task.old.items():
        values[name] = np.full((lead + len(task.rows), *array.shape[1:]), array.fill, array.dtype)
        values[name][:lead] = array.read(task.first - lead, task.first)
    order = np.argsort(task.pieces, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(task.pieces[order])) + 1)
    for key, positions in zip(task.keys, groups, strict=False):
        rows = task.rows[positions]
        if key:
            found = {k: v[rows] for k, v in read_piece(store, key, task.arrays)[0].items()}
        else:
            found = {name: array.take(rows) for name, array in task.old.items()}
        for name, column in found.items():
            values[name][lead + positions] = column
    check_held(store.objects, token)
    for name, array in task.arrays.items():
        for offset in range(0, len(values[name]), size):
            array.write_chunk((task.first + offset) // size, values[name][offset : offset + size])


def _note_inputs(writer: Writer, group: str, notes: Sequence[Any]) -> None:
    if origins := {name for n in notes for name in (n["origin"], *n.get("origins", ()))} - {""}:
        set_inputs(writer, group, origins.union(writer.objects.get_json(inputs_key(group), [])))


def set_inputs(writer: Writer, group: str, inputs: set[str]) -> None:
    """Keep every input's name beside the group, and the first and last few in its attributes."""
    if names := sorted(inputs):
        writer.objects.put_json(inputs_key(group), names)
        if (unlisted := len(names) - _LISTED_INPUTS) > 1:
            half = _LISTED_INPUTS // 2
            names = [*names[:half], f"{unlisted} more", *names[-half:]]
        writer.nodes[group]["attributes"]["inputs"] = ", ".join(names)
