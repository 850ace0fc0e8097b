"""Plan and run a retrieval: which products to start, which blocks are left to do."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import expect_work, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.occultation_selection import OccultationFunnel, select_in_block
from ionodask.datasets.selection import Selection
from ionodask.datasets.stored_rays import load_rays
from ionodask.methods.settings import altitude_axis
from ionodask.methods.user_method import UserMethod
from ionodask.pipeline.retrieval.block_task import retrieve_blocks
from ionodask.pipeline.retrieval.flux_record import follow_flux
from ionodask.pipeline.retrieval.stored_aids import update_aid
from ionodask.pipeline.retrieval.stored_method import StoredMethod, recipe_difference
from ionodask.store import catalogue, product_blocks
from ionodask.store.reader import Store
from ionodask.store.writer import PROGRAM, Writer

_TRIAL_ROWS = 32
#: The root's attribute that names the overwrites which have begun and not ended.
_OVERWRITING = "overwriting"


class _Survey(NamedTuple):
    block: int
    #: Which of its rows are selected, packed.
    bits: Array
    #: Of the selected rows; the statuses in each product.
    times: Array
    simulated: Array
    statuses: Array
    funnel: OccultationFunnel


def run_methods(
    writer: Writer, methods: Sequence[StoredMethod], selection: Selection, overwrite: bool
) -> list[int]:
    """Bring the selected rows of each method's product up to date; returns how many that took."""
    store = writer.store
    whole, begun = selection == Selection(), store.root_attrs.get(_OVERWRITING, {})
    request = f"{PROGRAM} {selection}"
    redo = [overwrite and begun.get(each.name) != request for each in methods]
    fresh = [
        _must_start(each, overwrite) or (again and whole)
        for each, again in zip(methods, redo, strict=True)
    ]
    for each in (each for each, new in zip(methods, fresh, strict=True) if not new):
        follow_flux(writer, each, selection, new=False)
    blocks = catalogue.blocks_between(store, [(selection.start, selection.end)])
    known = [None if new else each.name for each, new in zip(methods, fresh, strict=True)]
    surveys = list(
        run_tasks(
            _survey,
            blocks,
            store,
            known,
            selection,
            label="planning",
            overlap=store.objects.overlap(),
            seconds=len(blocks) * catalogue.BLOCK_SECONDS if whole else np.inf,
        )
    )
    times = np.concatenate([np.zeros(0), *(each.times for each in surveys)])
    if not len(times):
        raise IonodaskError(nothing_selected(store, selection, (s.funnel for s in surveys)))
    for survey in surveys:
        survey.statuses[redo] = Status.pending
    simulated = np.concatenate([each.simulated for each in surveys])
    statuses = np.concatenate([each.statuses for each in surveys], axis=1)
    seconds = (statuses == Status.pending).sum(axis=1) @ [each.method.seconds for each in methods]
    expect_work(seconds)

    for each, new, status in zip(methods, fresh, statuses, strict=True):
        if each.method.maps and not (status == Status.retrieved).any():
            each.method.maps.check_overlap(times)
        if new and isinstance(each.method, UserMethod):
            _try_out(each, surveys)
    for each, new, again, status in zip(methods, fresh, redo, statuses, strict=True):
        extras, revision = each.method.extras, each.method.row_revision
        if new:
            axis = altitude_axis(each.method.settings)
            product_blocks.create(writer, each.name, each.attrs, axis, extras, revision)
        else:
            product_blocks.upgrade(writer, each.name, extras, revision)
            if again:
                product_blocks.outdate(writer, each.name, _selected_rows(store, surveys))
        if overwrite:
            writer.root_attrs.setdefault(_OVERWRITING, {})[each.name] = request
            writer.commit()
        if new:
            follow_flux(writer, each, selection, new=True)
        if (pending := status == Status.pending).any():
            update_aid(writer, each, times[pending], simulated[pending])

    left = [(each.block, each.bits) for each in surveys if (each.statuses == Status.pending).any()]
    undone = {each.name: _first_pending(store, surveys, at) for at, each in enumerate(methods)}
    with product_blocks.filling(writer, undone):
        done = retrieve_blocks(left, methods, writer.token, seconds)
    _finish(writer, methods)
    return [int(count) for count in np.sum([[0] * len(methods), *done], axis=0)]


def _selected_rows(store: Store, surveys: Sequence[_Survey]) -> Array:
    size = catalogue.block_rows(store)
    return np.concatenate([s.block * size + np.flatnonzero(np.unpackbits(s.bits)) for s in surveys])


def _first_pending(store: Store, surveys: Sequence[_Survey], method: int) -> Array:
    """A method's selected, pending rows in the first block that has any."""
    for each in surveys:
        if (pending := each.statuses[method] == Status.pending).any():
            return np.asarray(_selected_rows(store, [each])[pending])
    return np.zeros(0, np.int64)


def _finish(writer: Writer, methods: Sequence[StoredMethod]) -> None:
    """End the products' overwrites, and say which rows a newer method would make otherwise."""
    begun, names = writer.root_attrs.pop(_OVERWRITING, {}), {each.name for each in methods}
    if others := {name: request for name, request in begun.items() if name not in names}:
        writer.root_attrs[_OVERWRITING] = others
    writer.commit()
    for each in methods:
        if older := len(
            product_blocks.older_rows(writer.store, each.name, each.method.row_revision)
        ):
            log.warning(
                "%s rows of profiles/%s are of an older revision of its method: %s",
                f"{older:,}",
                each.name,
                "`ingest --force` redoes them"
                if each.method.published
                else "the same `retrieve` with --overwrite redoes them",
            )


def _survey(block: int, store: Store, names: Sequence[str | None], selection: Selection) -> _Survey:
    rows, kept = select_in_block(store, block, selection, funnel := OccultationFunnel())
    selected = np.flatnonzero(kept)
    status = np.full((len(names), len(selected)), Status.pending, np.int8)
    for index, name in enumerate(names):
        if name is not None:
            status[index] = store.array(f"profiles/{name}", "status").read_chunk(block)[selected]
    times, simulated = catalogue.row_times(rows), catalogue.is_simulated(rows)
    return _Survey(block, np.packbits(kept), times[selected], simulated[selected], status, funnel)


def _try_out(bound: StoredMethod, surveys: list[_Survey]) -> None:
    """Run a user's function on a few rays, so that a plain fault in it leaves no product behind."""
    first = next(each for each in surveys if len(each.times))
    rows = np.flatnonzero(np.unpackbits(first.bits))[:_TRIAL_ROWS]
    rows += first.block * catalogue.block_rows(bound.store)
    for _, rays in load_rays(bound.store, rows, bound.method.settings):
        bound.method.invert(rays, bound.fields())


def nothing_selected(
    store: Store, selection: Selection, funnels: Iterable[OccultationFunnel]
) -> str:
    """Why a selection takes none of a store's occultations."""
    if not store.occultations:
        return f"{store.url} holds no occultations: ingest some first"
    funnel = OccultationFunnel()
    for each in funnels:
        funnel.add(each)
    first, last = catalogue.days(store)[[0, -1]]
    held = ", ".join(catalogue.counts(store, "missions"))
    return (
        f"no occultation is selected: {funnel.why_none(selection)}; "
        f"the store has {held}, {first} to {last}"
    )


def _must_start(bound: StoredMethod, overwrite: bool) -> bool:
    """Whether the product is to be made from nothing; refuses to mix two recipes."""
    store, method = bound.store, bound.method
    if bound.name not in store.names("profiles"):
        return True
    attrs = store.attrs(f"profiles/{bound.name}")
    if method.published:
        return False
    difference = recipe_difference(attrs, bound.attrs)
    if difference and not overwrite:
        cause = f"other settings ({difference})"
        if difference.startswith("code "):
            cause = "another version of this function"
        raise IonodaskError(
            f"profiles/{bound.name} was made with {cause}: "
            "choose another --name, or replace it with --overwrite"
        )
    return difference is not None
