"""Plan and run a retrieval: which products to start, which blocks are left to do."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array
from ionodask.mapping.vtec_field import check_overlap
from ionodask.methods.method import Method
from ionodask.methods.settings import Settings, altitude_axis
from ionodask.pipeline.retrieval.block_task import Selection, retrieve_block
from ionodask.store import catalogue
from ionodask.store import product_blocks as products
from ionodask.store.reader import Store
from ionodask.store.writer import PROGRAM, Writer

_COMMON_TABLES = ("source", "gmrion", "quality", "altitude")


def run_methods(
    writer: Writer, methods: Sequence[Method], selection: Selection, overwrite: bool
) -> list[int]:
    """Bring the selected rows of each method's product up to date; returns how many that took."""
    store = writer.store
    fresh = [_must_start(store, method, overwrite) for method in methods]
    blocks = catalogue.blocks_between(store, [(selection.start, selection.end)])
    known = [None if new else method.name for method, new in zip(methods, fresh, strict=True)]
    surveys = list(run_tasks(_survey, blocks, store, known, selection, label="planning"))
    times = np.concatenate([np.zeros(0), *(times for times, _ in surveys)])
    if not len(times):
        raise IonodaskError(_nothing_selected(store))
    statuses = np.concatenate([status for _, status in surveys], axis=1)

    for method, status in zip(methods, statuses, strict=True):
        if method.maps and not (status == Status.retrieved).any():
            check_overlap(store, method.maps, times)
    for method, new, status in zip(methods, fresh, statuses, strict=True):
        if new:
            axis = altitude_axis(method.settings)
            products.create(writer, method.name, _attrs(method), axis, method.uncertain)
        if (pending := status == Status.pending).any():
            products.add_spans(store, method.name, method.prepare(writer, np.sort(times[pending])))

    left = [b for b, (_, s) in zip(blocks, surveys, strict=True) if (s == Status.pending).any()]
    label = ", ".join(method.name for method in methods)
    done = run_tasks(retrieve_block, left, methods, selection, writer.token, label=label)
    return [int(count) for count in np.sum([[0] * len(methods), *done], axis=0)]


def _survey(
    block: int, store: Store, names: Sequence[str | None], selection: Selection
) -> tuple[Array, Array]:
    """The times of a block's selected rows, and their status in each product."""
    rows = catalogue.read_block(store, block)
    selected = np.flatnonzero(selection.includes(rows))
    status = np.full((len(names), len(selected)), Status.pending, np.int8)
    for index, name in enumerate(names):
        if name is not None:
            status[index] = store.array(f"profiles/{name}", "status").read_chunk(block)[selected]
    return catalogue.row_times(rows)[selected], status


def _nothing_selected(store: Store) -> str:
    if not store.occultations:
        return f"{store.url} holds no occultations: ingest some first"
    first, last = catalogue.days(store)[[0, -1]]
    held = ", ".join(catalogue.counts(store, "missions"))
    return f"no occultation matches the dates and missions: the store has {held}, {first} to {last}"


def _recipe(method: Method, settings: Settings) -> dict[str, Any]:
    """Everything that decides a product's values."""
    tables = settings.model_dump(mode="json", include={*_COMMON_TABLES, *method.tables})
    return {"method": method.key, "maps": method.maps, **tables}


def _attrs(method: Method) -> dict[str, Any]:
    recipe = _recipe(method, method.settings)
    source, maps = method.settings.source, recipe.pop("maps")
    inputs = f"each occultation's {source} file: see the variables source and version"
    return {
        "method": recipe.pop("method"),
        "settings": json.dumps(recipe),
        "source_kind": source,
        "inputs": f"maps/{maps}, and {inputs}" if maps else inputs,
    } | ({"maps": maps} if maps else {})


def _must_start(store: Store, method: Method, overwrite: bool) -> bool:
    """Whether the product is to be made from nothing; refuses to mix two recipes."""
    if method.name not in store.names("profiles"):
        return True
    attrs = store.attrs(f"profiles/{method.name}")
    if method.published:
        return False
    # Read through the model, so that a setting added since then counts as its default.
    old = _recipe(method, Settings.model_validate_json(attrs["settings"]))
    old |= {"method": attrs["method"], "maps": attrs.get("maps")}
    difference = next(_differences(old, _recipe(method, method.settings)), None)
    if difference and not overwrite:
        raise IonodaskError(
            f"profiles/{method.name} was made with other settings ({difference}): "
            "choose another --name, or replace it with --overwrite"
        )
    # An overwrite that was killed resumes: the same recipe and program give the same values.
    return overwrite and (difference is not None or attrs["source"] != PROGRAM)


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for key, value in new.items():
        if isinstance(value, Mapping):
            yield from _differences(old[key], value, f"{path}{key}.")
        elif old[key] != value:
            yield f"{path}{key} was {old[key]}, not {value}"
