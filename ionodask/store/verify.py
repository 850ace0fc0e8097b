"""The `verify` command: read every chunk and pack against its checksum."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import xxhash

from ionodask.core.codes import Status
from ionodask.core.parallel import cluster, run_tasks
from ionodask.store import catalogue, ledger, readings
from ionodask.store.arrays import ChunkedArray
from ionodask.store.objects import DamageError
from ionodask.store.packs import PACKS, pack_name
from ionodask.store.pieces import HIDDEN
from ionodask.store.product_blocks import Product, spans_key
from ionodask.store.reader import Store, StoreLike
from ionodask.store.repair import RECORDS, RETRIEVED, Damage, clear_damage
from ionodask.store.series_merging import hidden_array
from ionodask.store.write_session import writing

_CHUNKS_PER_TASK = 64


def verify(
    store: StoreLike,
    *,
    repair: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Find what is missing or damaged in a store, and say what to run again.

    The command fails if there is any, unless it repairs it.

    Args:
        store: A path or an `s3://` URL.
        repair: Clear what is damaged, so that the commands in `remedy` make it anew.
        workers: Start this many local processes. By default a command starts them if its work is
            long enough, and a Python call uses the current dask client, or else this process.
        scheduler: Use the dask scheduler at this address.

    Returns:
        A row for each faulty `object`, with the `problem` (missing, damaged or unfinished) and
        its `remedy`. It is empty for a sound store.
    """
    opened = Store.open(store)
    with writing(opened) if repair else nullcontext() as writer, cluster(workers, scheduler):
        parts = run_tasks(_check, list(_parts(opened)), opened, label="verifying")
        found = [*_check_records(opened), *(damage for part in parts for damage in part)]
        rows = [(each.key, _problem(opened, each), _remedy(opened, each)) for each in found]
        rows += [
            (group, "unfinished", f"ionodask verify {opened.url} --repair")
            for group in opened.unfinished
        ]
        if writer is not None:
            clear_damage(writer, found)
    return pd.DataFrame(rows, columns=["object", "problem", "remedy"])


class _Part(NamedTuple):
    """A task: a pack, a block of the catalogue with its products, or some chunks of an array."""

    pack: str | None = None
    block: int | None = None
    chunks: tuple[str, ChunkedArray, range] | None = None
    required: bool = True


def _parts(store: Store) -> Iterator[_Part]:
    index = catalogue.read_index(store) if catalogue.index_is_sound(store) else []
    packs = {pack for entry in index for pack in entry["packs"]}
    yield from (_Part(pack=pack) for pack in sorted(packs))
    yield from (_Part(block=block) for block in range(catalogue.block_count(store)))
    for group in store.groups():
        sparse: set[str] = set()
        if group.startswith("profiles/"):
            arrays = [store.array(group, "altitude")]
        else:
            rows = store.array(group, "time").shape[0]
            arrays = [store.array(group, name) for name in store.names(group)]
            if any(path.startswith(f"{group}/") for path in store.foreign):
                sparse = {array.path for array in arrays}  # As in `Product.sparse`.
            arrays += [hidden_array(store, group, name, rows) for name in HIDDEN]
        for array in arrays:
            for first in range(0, array.chunk_count, _CHUNKS_PER_TASK):
                some = range(first, min(first + _CHUNKS_PER_TASK, array.chunk_count))
                yield _Part(chunks=(group, array, some), required=array.path not in sparse)


def _check_records(store: Store) -> Iterator[Damage]:
    if not catalogue.index_is_sound(store):  # Any writer makes it anew, so a repair never sees it.
        yield Damage(catalogue.INDEX, RECORDS)
    keys = ledger.damaged_records(store.objects) + readings.damaged_records(store.objects)
    yield from (Damage(key, RECORDS) for key in keys)
    for name in store.names("profiles"):
        try:
            store.objects.get_json(spans_key(name))
        except DamageError:
            yield Damage(spans_key(name), f"profiles/{name}")


def _check(part: _Part, store: Store) -> list[Damage]:
    if part.pack is not None:
        key = f"{PACKS}/{part.pack}"
        sound = pack_name(xxhash.xxh3_64_intdigest(store.objects.get(key) or b"")) == part.pack
        return [] if sound else [Damage(key, PACKS)]
    if part.block is not None:
        return list(_check_block(store, part.block))
    assert part.chunks is not None
    group, array, indices = part.chunks
    return [
        Damage(array.key(i), group, array, i)
        for i in indices
        if not _is_sound(array, i, part.required)
    ]


def _is_sound(array: ChunkedArray, index: int, required: bool = True) -> bool:
    try:
        array.read_chunk(index, required)
    except DamageError:
        return False
    return True


def _check_block(store: Store, block: int) -> Iterator[Damage]:
    try:
        catalogue.read_block(store, block)
    except DamageError:
        yield Damage(f"{catalogue.CATALOGUE}/{block}", catalogue.CATALOGUE)
    for name in store.names("profiles"):
        product = Product.open(store, name)
        status = product.arrays["status"]
        begun = _is_sound(status, block) and np.any(status.read_chunk(block) != Status.pending)
        for variable, array in product.arrays.items():
            # A block in which every row is pending has no values yet.
            required = begun or variable == "status" or variable not in product.results
            required = required and (variable == "id" or product.needs_chunks(variable))
            if variable != "altitude" and not _is_sound(array, block, bool(required)):
                yield Damage(array.key(block), f"profiles/{name}", array, block)


def _problem(store: Store, damage: Damage) -> str:
    return "missing" if store.objects.get(damage.key, 0, 1) is None else "damaged"


def _remedy(store: Store, damage: Damage) -> str:
    family, _, name = damage.group.partition("/")
    if damage.group == catalogue.CATALOGUE:
        return "restore this object from a backup, or ingest the sources into a new store"
    if damage.group == RECORDS:
        return f"ionodask ingest {store.url}, with its sources"
    if damage.group == PACKS:
        origin = None
        with suppress(DamageError):
            origin = ledger.read_origins(store.objects).get(damage.key.rpartition("/")[2])
        return f"ionodask ingest {store.url}, with {origin or 'the occultation files'}"
    if family not in RETRIEVED:
        return f"ionodask ingest {store.url}, with the files of {damage.group}"
    if family == "grids" or name not in store.names("profiles"):
        return f"nothing for {damage.group}: the next retrieval that needs it builds it"
    attrs = store.attrs(f"profiles/{name}")
    if attrs["method"] == "published":
        return f"ionodask ingest {store.url}, with any of its sources"
    options = {"method": attrs["method"], "maps": attrs.get("maps")}
    options["name"] = name if name != attrs["method"] else None
    flags = " ".join(f"--{key} {value}" for key, value in options.items() if value)
    return f"ionodask retrieve {store.url} {flags}, with the same settings as before"
