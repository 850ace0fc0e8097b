"""The tasks of a retrieval: blocks of rows, from samples to every product asked for."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.parallel import await_workers, run_tasks
from ionodask.core.records import Array
from ionodask.methods.derived_values import REGRIDDED
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store import catalogue
from ionodask.store.lock import check_held
from ionodask.store.occultations import in_pool, load_samples
from ionodask.store.product_blocks import Product

#: A block's number, and its selection as packed bits.
Block = tuple[int, Array]
#: A block's results, for each of the methods that has rows to do in it.
_Values = dict[int, dict[str, Array]]

#: Shares of blocks pass through the client, so only a few blocks are shared out, and in shares
#: that are long enough to repay it.
_MOST_SHARED, _LEAST_SHARE_SECONDS = 32, 0.25
#: In one worker, where it would otherwise wait for an object store.
_BLOCKS_AT_ONCE = 3


class _Made(NamedTuple):
    """Some rows of a block, for one of the methods."""

    method: int
    rows: Array
    variables: dict[str, Array]


def retrieve_blocks(
    blocks: Sequence[Block], methods: Sequence[StoredMethod], token: str, seconds: float
) -> list[list[int]]:
    """`retrieve_block` for each. If workers would be idle, several share a block's rows."""
    label, shares = ", ".join(each.name for each in methods), 1
    if 0 < len(blocks) <= _MOST_SHARED and (workers := await_workers()) > 1:
        worthwhile = int(seconds / len(blocks) / _LEAST_SHARE_SECONDS)
        shares = min(math.ceil(2 * workers / len(blocks)), worthwhile)
    if shares <= 1:
        threaded = all(each.method.threaded for each in methods)
        overlap = methods[0].store.objects.overlap(_BLOCKS_AT_ONCE) if threaded else 1
        done = run_tasks(
            retrieve_block, blocks, methods, token, label=label, overlap=overlap, seconds=seconds
        )
        return list(done)
    items = [(block, share) for block in blocks for share in range(shares)]
    made = run_tasks(_retrieve_share, items, methods, shares, label=label)
    counts = []
    for block in blocks:
        parts, pending = chain(*islice(made, shares)), _pending(block, methods)
        _save(block[0], methods, _loaded(block[0], methods, pending), parts, token)
        counts.append(pending.sum(axis=1).tolist())
    return counts


def retrieve_block(block: Block, methods: Sequence[StoredMethod], token: str) -> list[int]:
    """Retrieve a block's selected, pending rows; returns how many there were for each method."""
    pending = _pending(block, methods)
    values = _loaded(block[0], methods, pending)
    _save(block[0], methods, values, _retrieved(block[0], methods, pending, values), token)
    return pending.sum(axis=1).tolist()


def _retrieve_share(
    item: tuple[Block, int], methods: Sequence[StoredMethod], shares: int
) -> list[_Made]:
    block, share = item
    pending = _pending(block, methods)
    mine = np.array_split(np.flatnonzero(pending.any(axis=0)), shares)[share]
    pending &= np.isin(range(pending.shape[1]), mine)
    return list(_retrieved(block[0], methods, pending, {}))


def _pending(block: Block, methods: Sequence[StoredMethod]) -> Array:
    """On (method, row)."""
    number, bits = block
    pending = np.array([Product.open(each.store, each.name).pending(number) for each in methods])
    return pending & np.unpackbits(bits, count=pending.shape[1]).view(bool)


def _retrieved(
    block: int, methods: Sequence[StoredMethod], pending: Array, values: _Values
) -> Iterator[_Made]:
    """The methods share their settings, so the rays are made once.

    Where a batch is a run of rows, its largest variables are put in the `values` as they are made.
    """
    store, first = methods[0].store, methods[0].method
    rows, usable = catalogue.read_block(store, block), np.asarray(pending.any(axis=0))
    pools = [
        (index, pending[index] & in_pool(rows, pool.simulated), pool.fields())
        for index, each in enumerate(methods)
        for pool in each.pools()
    ]
    if first.published and first.settings.source == "ionPrf":
        usable &= ~catalogue.is_exported(rows)
    wanted = np.flatnonzero(usable)
    for positions, samples in load_samples(store, rows[wanted], first.settings.source):
        numbers = wanted[positions]
        rays = {
            cut: rays_from_samples(
                samples, first.settings, published=first.published, truncated=cut
            )
            for cut in {each.method.truncated for each in methods}
        }
        provenance = {
            "source": np.full(len(samples), samples.kind),
            "version": samples.header["version"].astype(str),
        }
        for index, members, fields in pools:
            if (mine := members[numbers]).any():
                method, out = methods[index].method, []
                if index in values and mine.all() and (np.diff(numbers) == 1).all():
                    out = [values[index][name][numbers[0] : numbers[-1] + 1] for name in REGRIDDED]
                variables = method.profiles(rays[method.truncated], fields, out) | provenance
                for name in REGRIDDED if out else ():
                    del variables[name]
                if not mine.all():
                    variables = {name: column[mine] for name, column in variables.items()}
                yield _Made(index, numbers[mine], variables)


def _loaded(block: int, methods: Sequence[StoredMethod], pending: Array) -> _Values:
    found = {}
    for index in np.flatnonzero(pending.any(axis=1)).tolist():
        each, rows = methods[index], np.flatnonzero(pending[index])
        found[index] = values = Product.open(each.store, each.name).load(block)
        values["status"][rows] = Status.no_source
        values["revision"][rows] = each.method.row_revision
    return found


def _save(
    block: int, methods: Sequence[StoredMethod], values: _Values, made: Iterable[_Made], token: str
) -> None:
    store = methods[0].store
    for each in made:
        for name, column in each.variables.items():
            values[each.method][name][each.rows] = column
    for index, changed in values.items():
        check_held(store.objects, token)
        Product.open(store, methods[index].name).save(block, changed)
