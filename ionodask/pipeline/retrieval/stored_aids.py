"""Keep the stored fields of a method's aid up to date."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import xxhash

from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.stored_rays import load_rays
from ionodask.formats.series import Series
from ionodask.methods.aid import MAP_REACH, Aid, Fit, Summary, count_between, join_summaries
from ionodask.physics.time import to_seconds
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store import catalogue
from ionodask.store.occultations import all_times, fingerprint, rows_between
from ionodask.store.pieces import Piece, stage, staged
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge, misfits
from ionodask.store.spans import Span
from ionodask.store.writer import Writer

#: Fields are committed in waves: staged ones take room, and compact summaries the driver's memory.
_FITS_A_WAVE, _ROWS_A_WAVE = 1000, 1_000_000


class _Task(NamedTuple):
    fit: Fit
    #: The fingerprint of each of its periods that is stored.
    stored: dict[float, float]
    #: Of a compact aid; the others' are made in the task.
    summary: Summary | None = None


def update_aid(writer: Writer, bound: StoredMethod, times: Array) -> list[Span]:
    """Fit and commit, in parallel, the fields that occultations at `times` are inverted with.

    The spans say which other occultations those then depend on, so that a later ingest can
    outdate them. This runs again after a kill, and repeats no fit.
    """
    if (aid := bound.method.aid) is None:
        return []
    store, group = writer.store, bound.aid_group
    revision = bound.method.row_revision
    everything = np.sort(all_times(store))
    fits, stored = aid.plan(everything, times), _stored_fingerprints(store, group)
    for wave in _waves(fits, everything, aid.compact):
        tasks = [
            _Task(fit, {start: stored[start] for start, _ in fit.periods if start in stored})
            for fit in wave
        ]
        if aid.compact:
            tasks = _with_summaries(tasks, store, aid, revision)
        results = run_tasks(_fit, tasks, store, aid, revision, group, label=aid.label)
        made = [piece for pieces in results for piece in pieces]
        if any(misfits(store, made)):  # An earlier revision's fields, on other axes.
            writer.drop(group)
        merge(writer, made)
    used = (fit for fit in fits if fit.end > fit.start)
    return [Span(*period, fit.start, fit.end) for fit in used for period in fit.periods]


def _stored_fingerprints(store: Store, group: str) -> dict[float, float]:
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


def _with_summaries(tasks: list[_Task], store: Store, aid: Aid, revision: int) -> list[_Task]:
    """The tasks that have work to do, with summaries that were made a block of rows at a time."""
    outdated = run_tasks(_is_outdated, tasks, store, aid, revision, label=f"checking {aid.label}")
    tasks = [task for task, old in zip(tasks, list(outdated), strict=True) if old]
    blocks = [catalogue.blocks_between(store, [task.fit[:2]]) for task in tasks]
    items = [(task.fit, [b]) for task, mine in zip(tasks, blocks, strict=True) for b in mine]
    parts = iter(list(run_tasks(_summarise, items, store, aid, label=f"reading for {aid.label}")))
    return [
        task._replace(summary=join_summaries(islice(parts, len(mine)), task.fit))
        for task, mine in zip(tasks, blocks, strict=True)
    ]


def _summarise(item: tuple[Fit, list[int] | None], store: Store, aid: Aid) -> Summary:
    fit, blocks = item
    batches = load_rays(store, rows_between(store, fit.start, fit.end, blocks), aid.settings)
    return join_summaries((aid.summarise(rays) for _, rays in batches), fit)


def _is_outdated(task: _Task, store: Store, aid: Aid, revision: int) -> bool:
    return bool(_outdated(task, _digest(store, aid, revision, task.fit)))


def _outdated(task: _Task, digest: int) -> tuple[tuple[float, float], ...]:
    return tuple(each for each in task.fit.periods if task.stored.get(each[0]) != digest)


def _fit(task: _Task, store: Store, aid: Aid, revision: int, group: str) -> list[Piece]:
    """A piece for each of a fit's periods whose stored fingerprint is not the present one."""
    digest = _digest(store, aid, revision, task.fit)
    fit = task.fit._replace(periods=_outdated(task, digest))
    keys = {start: f"{group}-{digest:x}-{start:.0f}" for start, _ in fit.periods}
    pieces = {start: staged(store, key) for start, key in keys.items()}
    if None in pieces.values():
        summary = _summarise((fit, None), store, aid) if task.summary is None else task.summary
        attrs = {"settings": aid.settings.model_dump_json(include=set(aid.tables))}
        attrs |= {"maps": aid.maps.name} if aid.maps else {}
        for field in aid.fit(fit, summary):
            (start,) = to_seconds(field["time"].to_numpy())
            field = field.assign(fingerprint=("time", [float(digest)])).assign_attrs(attrs)
            pieces[start] = stage(store, Series(group, field), keys[start])
    return [piece for piece in pieces.values() if piece is not None]


def _digest(store: Store, aid: Aid, revision: int, fit: Fit) -> int:
    """Of all that decides a fit, in the 52 bits that a float64 holds exactly."""
    samples = fingerprint(store, rows_between(store, fit.start, fit.end), aid.settings.source)
    recipe = [__version__, fit[:2], aid.settings.model_dump(include=set(aid.tables)), samples]
    if (flux := aid.flux_of(fit)) is not None:
        recipe.append(flux)
    digest = xxhash.xxh64(json.dumps(recipe).encode(), seed=revision - 1)
    if aid.maps is not None:
        maps = aid.maps.between(fit.start - MAP_REACH, fit.end + MAP_REACH)
        digest.update(maps.epochs.tobytes() + maps.values.tobytes())
    return digest.intdigest() >> 12
