"""Take files' occultations out of the catalogue, and so out of every product.

Rows close up, so every block from the first row that goes is staged, and one commit decides.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array
from ionodask.store import catalogue
from ionodask.store.arrays import ChunkedArray
from ionodask.store.lock import check_held
from ionodask.store.objects import CATALOGUE, Objects
from ionodask.store.occultations import look_up
from ionodask.store.packs import SLOT
from ionodask.store.product_blocks import is_constant, outdate_sources
from ionodask.store.reader import Store
from ionodask.store.writer import Writer


def remove_slots(writer: Writer, numbers: Array, cleared: Array) -> None:
    """Empty the `cleared` slots of some rising rows. A row goes with its last slot."""
    if not len(numbers):
        return
    store, size = writer.store, catalogue.block_rows(writer.store)
    before = look_up(store, numbers)
    after = before.copy()
    after["slots"][cleared] = np.zeros((), SLOT)
    outdate_sources(writer, numbers, before, after)
    gone = numbers[~after["slots"]["length"].any(axis=1)]
    groups = [f"profiles/{name}" for name in store.names("profiles") if len(gone)]
    for group in groups:
        writer.set_aside(group, "occultation")

    left = np.delete(np.arange(store.occultations), gone)
    count, first = -(-len(left) // size), int(gone[0]) if len(gone) else len(left)
    moved = range(first // size if len(gone) else count, count)
    blocks = sorted({*(numbers[numbers < first] // size).tolist(), *moved})
    staged, beyond = writer.staging(), range(count, catalogue.block_count(store))
    stale = [f"{CATALOGUE}/{block}" for block in beyond]
    arrays = []
    for group in groups:
        for array in writer.arrays(group).values():
            if array.node["dimension_names"][0] == "occultation" and not is_constant(array):
                arrays.append(replace(array, node=copy.deepcopy(array.node)))
                stale += map(array.key, beyond)
        writer.resize(group, "occultation", len(left))
    tasks = [(block, left[block * size :][:size]) for block in moved]
    list(run_tasks(_move_rows, tasks, arrays, staged, writer.token, label="closing up"))
    changed = _blocks(store, blocks, left, numbers, after)
    catalogue.write_blocks(store, changed, staged, count)
    writer.root_attrs["occultations"] = len(left)
    writer.commit_staged(staged, dict.fromkeys(groups, first) | {CATALOGUE: int(numbers[0])}, stale)


def _move_rows(
    task: tuple[int, Array], arrays: list[ChunkedArray], staged: Objects, token: str
) -> None:
    block, rows = task
    check_held(staged, token)
    for array in arrays:
        replace(array, objects=staged).write_chunk(block, array.take(rows))


def _blocks(
    store: Store, blocks: list[int], left: Array, numbers: Array, after: Array
) -> Iterator[tuple[int, Array]]:
    size = catalogue.block_rows(store)
    for block in blocks:
        rows = look_up(store, mine := left[block * size :][:size])
        rows[np.isin(mine, numbers)] = after[np.isin(numbers, mine)]
        yield block, rows
