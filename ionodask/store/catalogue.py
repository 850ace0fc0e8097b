"""The catalogue: for each row of the store, which occultation it is and where its samples are.

It is kept in blocks that match the products' chunks. Rows past the committed count mean nothing.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from ionodask.core.codes import EXPORT_VERSION, Kind
from ionodask.core.records import HEADER, Array
from ionodask.formats.cdaac.missions import SIMULATED_MISSION, mission_of, present_name
from ionodask.physics.time import DAY, row_times
from ionodask.store.blobs import encode_blob, read_blob
from ionodask.store.objects import CATALOGUE, CATALOGUE_INDEX, DamageError, Objects
from ionodask.store.packs import SLOT, pack_name
from ionodask.store.reader import Store

INDEX = CATALOGUE_INDEX
CHANGING = f"{CATALOGUE}/changing.json"

#: Rows in a block. Large enough for under 20 files for 1,000 occultations with two products, and
#: for tasks that outweigh their scheduling; small enough for a task to stay near 100 MB.
BLOCK_ROWS = 4096
#: About what a core takes to read a block and note something of each row.
BLOCK_SECONDS = 4e-3

ROW = np.dtype(
    [
        *((name, HEADER[name]) for name in ("id", "satellite", "transmitter", "start", "end")),
        ("slots", SLOT, len(Kind)),
    ]
)


def block_rows(store: Store) -> int:
    """The size of this store's blocks."""
    return int(store.root_attrs.get("block_rows", BLOCK_ROWS))


def block_count(store: Store) -> int:
    """The number of blocks that hold committed rows."""
    return -(-store.occultations // block_rows(store))


def read_block(store: Store, block: int) -> Array:
    """A writable copy of a block's committed rows."""
    count = store.occultations - block * block_rows(store)
    if count <= 0:
        return np.zeros(0, ROW)
    with store.reading_catalogue((block + 1) * block_rows(store)):
        columns, _ = read_blob(store.objects, f"{CATALOGUE}/{block}")
    rows = np.zeros(min(count, block_rows(store)), ROW)
    for name, values in columns.items():
        kind, _, field = name.rpartition(".")
        target = rows["slots"][field][:, Kind[kind]] if kind else rows[field]
        target[:] = values[: len(rows)]
    return rows


def write_blocks(
    store: Store,
    blocks: Iterable[tuple[int, Array]],
    staged: Objects | None = None,
    count: int | None = None,
) -> None:
    """Replace blocks, and what the index says of them; with a `count`, no more are left."""
    index, objects = read_index(store)[:count], staged or store.objects

    def write(numbered: tuple[int, Array]) -> tuple[int, dict[str, Any]]:
        block, rows = numbered
        slots = rows["slots"]
        columns = {name: rows[name] for name in ROW.names or () if name != "slots"}
        kinds = [kind for kind in Kind if slots["length"][:, kind].any()]
        columns |= {f"{k.name}.{f}": slots[f][:, k] for k in kinds for f in SLOT.names or ()}
        objects.put(f"{CATALOGUE}/{block}", encode_blob(columns))
        entry: dict[str, Any] = {
            "days": np.unique(row_times(rows) // DAY).astype(int).tolist(),
            "kinds": {k.name: int((slots["length"][:, k] > 0).sum()) for k in kinds},
            "missions": Counter(missions(rows).tolist()),
            "packs": [pack_name(p) for p in np.unique(slots["pack"][slots["length"] > 0])],
        }
        if exported := int(is_exported(rows).sum()):
            entry["exported"] = exported
        return block, entry

    for block, entry in objects.each(write, blocks):
        index[block : block + 1] = [entry]
    objects.put_json(INDEX, index)


@contextmanager
def changing(store: Store, blocks: list[int]) -> Iterator[None]:
    """Note which blocks the index may not describe, until their change is committed."""
    store.objects.put_json(CHANGING, blocks)
    yield
    store.objects.delete_object(CHANGING)


def resume(store: Store) -> None:
    """Make the index true of the blocks that a killed writer was changing, or all if it is lost."""
    if not index_is_sound(store):
        store.objects.put_json(CHANGING, list(range(block_count(store))))
        blank: dict[str, Any] = {"days": [], "kinds": {}, "missions": {}, "packs": []}
        store.objects.put_json(INDEX, [blank] * block_count(store))
    if blocks := store.objects.get_json(CHANGING):
        committed = (block for block in blocks if block < block_count(store))
        write_blocks(store, ((block, read_block(store, block)) for block in committed))
        store.objects.delete(CHANGING)


def index_is_sound(store: Store) -> bool:
    """Whether the index, and the note of what it may not describe, can be read."""
    try:
        read_index(store)
        store.objects.get_json(CHANGING)
    except DamageError:
        return False
    return True


def read_index(store: Store) -> list[dict[str, Any]]:
    """For each block: its UTC `days` since 1970, its `packs`, counts of `kinds` and `missions`."""
    with store.reading_catalogue(store.occultations):
        index = store.objects.get_json(INDEX, [])
        if len(index) < block_count(store):
            raise store.objects.damaged(INDEX)
    return list(index[: block_count(store)])


def counts(store: Store, of: Literal["kinds", "missions"]) -> dict[str, int]:
    """How many occultations have each kind of file, or belong to each mission."""
    total = Counter[str]()
    for entry in read_index(store):
        for name, count in entry[of].items():
            total[present_name(name)] += count
    return dict(sorted(total.items()))


def days(store: Store) -> Array:
    """The UTC days that have occultations."""
    found = [day for entry in read_index(store) for day in entry["days"]]
    return np.unique(found).astype(int).astype("datetime64[D]")


def blocks_between(store: Store, ranges: Iterable[tuple[float, float]]) -> list[int]:
    """The blocks that may hold rows in any of these ranges of UTC seconds."""
    starts, ends = np.reshape(list(ranges), (-1, 2)).T
    index = read_index(store)
    midnights = np.array([day for entry in index for day in entry["days"]]) * DAY
    blocks = np.repeat(np.arange(len(index)), [len(entry["days"]) for entry in index])
    return np.unique(blocks[within(midnights, starts - DAY, ends)]).tolist()  # type: ignore[no-any-return]


def within(times: Array, starts: Array, ends: Array) -> Array:
    """Whether each time is in any of the half-open ranges, which may overlap."""
    begun = np.searchsorted(np.sort(starts), times, side="right")
    return np.asarray(begun > np.searchsorted(np.sort(ends), times, side="right"))


def by_satellite(rows: Array, function: Callable[[str], Any], dtype: DTypeLike) -> Array:
    """A function of each record's satellite. The codes are sorted as numbers, which is quicker."""
    numbers = np.ascontiguousarray(rows["satellite"]).view("<u8")
    codes, which = np.unique(numbers, return_inverse=True)
    return np.array([function(code.decode()) for code in codes.view("S8")], dtype)[which]


def missions(rows: Array) -> Array:
    """The mission of each record of the catalogue."""
    return by_satellite(rows, mission_of, object)


def is_simulated(rows: Array) -> Array:
    """Whether each record is of a simulated satellite."""
    return by_satellite(rows, lambda code: mission_of(code) == SIMULATED_MISSION, bool)


def is_exported(rows: Array) -> Array:
    """Whether each record's ionPrf is an export of ours, and so nothing that CDAAC published."""
    return np.asarray(rows["slots"]["version"][:, Kind.ionPrf] == EXPORT_VERSION)


def choose(rows: Array, source: str) -> tuple[Array, Array]:
    """The kind and the slot that `source` picks for each row; -1 and an empty slot if none."""
    present = rows["slots"]["length"] > 0
    kinds = present.argmax(axis=1) if source == "rawest" else np.full(len(rows), Kind[source])
    every = np.arange(len(rows))
    return np.where(present[every, kinds], kinds, -1), rows["slots"][every, kinds]
