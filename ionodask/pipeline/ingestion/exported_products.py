"""Bring exported ionPrf files back as the product that they were written from."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ionodask.core.codes import Kind, Status
from ionodask.core.deferred import pd
from ionodask.core.errors import FormatError
from ionodask.core.progress import log
from ionodask.core.records import Array, Samples
from ionodask.formats.cdaac.export_notes import Note
from ionodask.methods import peak_kernels
from ionodask.methods.settings import Settings, altitude_axis
from ionodask.physics.constants import PER_CM3
from ionodask.physics.time import row_times
from ionodask.pipeline.retrieval.published import PUBLISHED
from ionodask.pipeline.retrieval.stored_method import Published, recipe_difference
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store import catalogue, product_blocks
from ionodask.store.blobs import read_blob
from ionodask.store.occultations import by_block, rows_within
from ionodask.store.pieces import check_name
from ionodask.store.product_blocks import EXPORTED, Product
from ionodask.store.readings import MARGIN
from ionodask.store.schema.profile_variables import FAMILY
from ionodask.store.writer import Writer

_UNSAID = {"settings": "{}", "source_kind": "rawest", "inputs": "exported ionPrf files"}


class Rows(NamedTuple):
    """Rows of one product from one source file. `middle` and `id` say which they are."""

    path: str
    product: str
    attrs: dict[str, Any]
    values: dict[str, Array]


def exported_rows(
    samples: Samples, notes: dict[int, Note], paths: Sequence[str], name: str | None
) -> Iterator[Rows]:
    """The rows that a batch's notes describe; an error if a note makes no sense."""
    alike = defaultdict(list)
    for at, note in notes.items():
        alike[paths[at], name or note.product, json.dumps(_UNSAID | note.attrs)].append(at)
    for (path, product, text), some in alike.items():
        attrs = json.loads(text)
        settings = Settings.model_validate_json(attrs["settings"])
        values = _values(samples.take(np.array(some)), [notes[at] for at in some], settings)
        yield Rows(path, check_name(product), attrs, values)


def _values(samples: Samples, notes: list[Note], settings: Settings) -> dict[str, Array]:
    values: dict[str, Array] = {}
    if any("status" not in note.row for note in notes):
        method = Published(Published.KEY, settings)
        values = method.profiles(
            rays_from_samples(samples, settings, published=True), lambda _: None
        )
        values["revision"][:] = 1
    for name in set.intersection(*(set(note.row) for note in notes)) & FAMILY.variables.keys():
        dtype = FAMILY.variables[name].dtype.replace("time", "f8")
        values[name] = np.array([note.row[name] for note in notes], dtype)
    columns = {name: column.astype(np.float64) for name, column in samples.columns.items()}
    heights, axis = np.split(columns["altitude"], samples.offsets[1:-1]), altitude_axis(settings)
    good = np.array(
        [len(h) > 1 and np.isfinite(h).all() and (np.diff(h) >= 0).all() for h in heights]
    )
    if not good.all():
        raise ValueError("the levels do not rise")

    def on_axis(levels: Array) -> Any:
        places = columns["latitude"], columns["longitude"]
        return peak_kernels.regrid(
            samples.offsets, good, columns["altitude"], axis, levels, *places
        )

    values["ne"], values["latitude"], values["longitude"] = on_axis(columns["ne"] * PER_CM3)
    sigmas = [note.sigma for note in notes if note.sigma is not None]
    if len(sigmas) == len(notes):
        values["ne_sigma"] = on_axis(np.concatenate(sigmas) * PER_CM3)[0]
    known = {"id": samples.header["id"], "middle": row_times(samples.header)}
    return values | known | {"version": np.full(len(notes), EXPORTED)}


def store_rows(writer: Writer, key: str) -> int:
    """Fill a product with the rows that a task left under `key`, but for any retrieved here."""
    store = writer.store
    values, (name, attrs) = read_blob(store.objects, key)
    group = f"profiles/{name}"
    if name in PUBLISHED:
        raise FormatError(f"{group} holds what CDAAC published: choose another --name")
    if group not in store.nodes:
        axis = altitude_axis(Settings.model_validate_json(attrs["settings"]))
        product_blocks.create(writer, name, attrs, axis, values)
    elif difference := recipe_difference(store.attrs(group), attrs):
        raise FormatError(
            f"it is an export of a {group} that was made otherwise than the store's "
            f"({difference}): give it another name with --name"
        )
    product_blocks.upgrade(writer, name, values)
    ids, times = values.pop("id"), values.pop("middle")
    numbers, records = rows_within(store, np.column_stack([times - MARGIN, times + MARGIN]))
    stamps = np.column_stack([records["id"], records["slots"]["stamp"][:, Kind.ionPrf]])
    known = pd.Series(numbers.repeat(2), stamps.ravel().tolist(), np.int64)
    rows = known[~known.index.duplicated()].reindex(ids.tolist(), fill_value=-1).to_numpy()
    if lost := int((rows < 0).sum()):
        log.warning("%d exported profiles are of occultations that have other stamps here", lost)
    which = np.flatnonzero(rows >= 0)
    earlier = store.array(group, "version").take(rows[which]) == EXPORTED
    product_blocks.outdate(writer, name, rows[which][earlier])
    which = which[store.array(group, "status").take(rows[which]) == Status.pending]
    with product_blocks.filling(writer, {name: rows[which]}):
        for block, at in by_block(store, rows[which]):
            mine = {variable: column[which[at]] for variable, column in values.items()}
            Product.open(store, name).fill(
                block, rows[which[at]] % catalogue.block_rows(store), mine
            )
    return len(which)
