"""Keep the stored fields of a method's aid up to date."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import xxhash

from ionodask.core.parallel import run_tasks, threads_for_each
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.stored_rays import load_rays
from ionodask.formats.cdaac.missions import SIMULATED_MISSION
from ionodask.formats.series import Series
from ionodask.methods.aid import MAP_REACH, Aid, Fit, Summary, count_between, join_summaries
from ionodask.physics.time import to_seconds
from ionodask.pipeline.retrieval.stored_method import SIMULATED_MARK, StoredMethod, holds_simulated
from ionodask.store import catalogue
from ionodask.store.occultations import all_times, fingerprint, rows_between
from ionodask.store.pieces import Piece, stage, staged
from ionodask.store.product_blocks import SIMULATED, add_spans
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge, misfits
from ionodask.store.spans import Span
from ionodask.store.writer import Writer

#: Fields are committed in waves: staged ones take room, and compact summaries the driver's memory.
_FITS_A_WAVE, _ROWS_A_WAVE = 1000, 1_000_000


class _Recipe(NamedTuple):
    store: Store
    aid: Aid
    revision: int
    simulated: bool | None


class _Task(NamedTuple):
    fit: Fit
    #: The fingerprint of each of its periods that is stored.
    stored: dict[float, float]
    #: Of a compact aid; the others' are made in the task.
    summary: Summary | None = None


def update_aid(writer: Writer, bound: StoredMethod, times: Array, simulated: Array) -> None:
    """Fit and commit, in parallel, the fields that occultations at `times` are inverted with.

    Spans record which other occultations those then depend on, so that a later ingest can
    outdate them. This runs again after a kill, and repeats no fit.
    """
    for pool in separated_pools(writer, bound, simulated) if bound.method.aid else ():
        if len(mine := times if pool.simulated is None else times[simulated == pool.simulated]):
            spans = _update_pool(writer, pool, np.sort(mine))
            add_spans(writer.store, bound.name, spans, replace=pool.simulated is None)


def separated_pools(writer: Writer, bound: StoredMethod, simulated: Array) -> list[StoredMethod]:
    """A method's pools. If some rows are not `simulated`, the fields of those that are make way."""
    pools, plain = bound.pools(), bound.aid_group
    if len(pools) > 1 and not simulated.all() and holds_simulated(writer.store, plain):
        writer.drop(plain + SIMULATED)
        writer.move({plain: plain + SIMULATED})
    return pools


def true_periods(bound: StoredMethod, times: Array, stored: dict[float, float]) -> set[float]:
    """Those periods of some `times` whose `stored` fingerprints a fit would have now."""
    if (aid := bound.method.aid) is None or not len(times):
        return set()
    fits = aid.plan(np.sort(all_times(bound.store, bound.simulated)), np.sort(times))
    recipe = _Recipe(bound.store, aid, bound.method.row_revision, bound.simulated)
    digests = zip(fits, list(run_tasks(_digest, fits, recipe, label="checking")), strict=True)
    return {start for fit, now in digests for start, _ in fit.periods if stored.get(start) == now}


def _update_pool(writer: Writer, bound: StoredMethod, times: Array) -> list[Span]:
    store, group, aid = writer.store, bound.aid_group, bound.method.aid
    assert aid is not None
    recipe = _Recipe(store, aid, bound.method.row_revision, bound.simulated)
    made_up = bound.simulated or set(catalogue.counts(store, "missions")) == {SIMULATED_MISSION}
    marks = SIMULATED_MARK if made_up and aid.pools else {}
    everything = np.sort(all_times(store, bound.simulated))
    fits, stored = aid.plan(everything, times), stored_fingerprints(store, group)
    for wave in _waves(fits, everything, aid.compact):
        threads = threads_for_each(len(wave))
        tasks = [
            _Task(fit, {start: stored[start] for start, _ in fit.periods if start in stored})
            for fit in (each._replace(threads=threads) for each in wave)
        ]
        if aid.compact:
            tasks = _with_summaries(tasks, recipe)
        results = run_tasks(_fit, tasks, recipe, group, marks, label=aid.label)
        made = [piece for pieces in results for piece in pieces]
        if any(misfits(store, made)):  # An earlier revision's fields, on other axes.
            writer.drop(group)
        merge(writer, made)
    used = (fit for fit in fits if fit.end > fit.start)
    return [Span(*period, fit.start, fit.end) for fit in used for period in fit.periods]


def stored_fingerprints(store: Store, group: str) -> dict[float, float]:
    """That of each period of a group of fields."""
    if group not in store.groups():
        return {}
    starts = store.read(group, "time")
    known = "fingerprint" in store.names(group)
    digests = store.read(group, "fingerprint") if known else np.full(len(starts), np.nan)
    return dict(zip(starts.tolist(), digests.tolist(), strict=True))


def _waves(fits: list[Fit], everything: Array, compact: bool) -> Iterator[list[Fit]]:
    wave: list[Fit] = []
    rows = 0
    for fit in fits:
        more = count_between(everything, fit.start, fit.end) if compact else 0
        if wave and (rows + more > _ROWS_A_WAVE or len(wave) == _FITS_A_WAVE):
            yield wave
            wave, rows = [], 0
        wave.append(fit)
        rows += more
    if wave:
        yield wave


def _with_summaries(tasks: list[_Task], recipe: _Recipe) -> list[_Task]:
    """The tasks that have work to do, with summaries that were made a block of rows at a time."""
    store, aid = recipe.store, recipe.aid
    outdated = run_tasks(_is_outdated, tasks, recipe, label=f"checking {aid.label}")
    tasks = [task for task, old in zip(tasks, list(outdated), strict=True) if old]
    blocks = [catalogue.blocks_between(store, [task.fit[:2]]) for task in tasks]
    items = [(task.fit, [b]) for task, mine in zip(tasks, blocks, strict=True) for b in mine]
    parts = iter(list(run_tasks(_summarise, items, recipe, label=f"reading for {aid.label}")))
    return [
        task._replace(summary=join_summaries(islice(parts, len(mine)), task.fit))
        for task, mine in zip(tasks, blocks, strict=True)
    ]


def _summarise(item: tuple[Fit, list[int] | None], recipe: _Recipe) -> Summary:
    (fit, blocks), (store, aid, _, simulated) = item, recipe
    rows = rows_between(store, fit.start, fit.end, blocks, simulated)
    batches = load_rays(store, rows, aid.settings, aid.truncated)
    return join_summaries((aid.summarise(rays) for _, rays in batches), fit)


def _is_outdated(task: _Task, recipe: _Recipe) -> bool:
    return bool(_outdated(task, _digest(task.fit, recipe)))


def _outdated(task: _Task, digest: int) -> tuple[tuple[float, float], ...]:
    return tuple(each for each in task.fit.periods if task.stored.get(each[0]) != digest)


def _fit(task: _Task, recipe: _Recipe, group: str, marks: dict[str, str]) -> list[Piece]:
    """A piece for each of a fit's periods whose stored fingerprint is not the present one."""
    store, aid, digest = recipe.store, recipe.aid, _digest(task.fit, recipe)
    fit = task.fit._replace(periods=_outdated(task, digest))
    keys = {start: f"{group}-{digest:x}-{start:.0f}" for start, _ in fit.periods}
    pieces = {start: staged(store, key) for start, key in keys.items()}
    if None in pieces.values():
        summary = _summarise((fit, None), recipe) if task.summary is None else task.summary
        attrs = {"settings": aid.settings.model_dump_json(include=set(aid.tables))} | marks
        attrs |= {"maps": aid.maps.name} if aid.maps else {}
        for field in aid.fit(fit, summary):
            (start,) = to_seconds(field["time"].to_numpy())
            field = field.assign(fingerprint=("time", [float(digest)])).assign_attrs(attrs)
            pieces[start] = stage(store, Series(group, field), keys[start])
    return [piece for piece in pieces.values() if piece is not None]


def _digest(fit: Fit, of: _Recipe) -> int:
    """Of all that decides a fit, in the 52 bits that a float64 holds exactly."""
    store, aid, revision, simulated = of
    samples = fingerprint(
        store, rows_between(store, fit.start, fit.end, None, simulated), aid.settings.source
    )
    recipe: list[object] = [
        __version__,
        fit[:2],
        aid.settings.model_dump(include=set(aid.tables)),
        samples,
    ]
    if (flux := aid.flux_of(fit)) is not None:
        recipe.append(flux)
    digest = xxhash.xxh64(json.dumps(recipe).encode(), seed=revision - 1)
    if aid.maps is not None:
        maps = aid.maps.between(fit.start - MAP_REACH, fit.end + MAP_REACH)
        digest.update(maps.epochs.tobytes() + maps.values.tobytes())
    return digest.intdigest() >> 12
