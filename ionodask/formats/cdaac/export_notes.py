"""What an exported ionPrf file says of the product and the row that it was written from."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ionodask.core.codes import EXPORT_VERSION, Kind
from ionodask.core.records import Array, Samples
from ionodask.formats.containers.netcdf_classic import scan

SIGMA = "ELEC_dens_sigma"
_OPENING = b'{"ionodask_export":'
#: Starts the attribute `center`.
OUR_CENTER = b"ionodask "
_TEXTS = ("product", "inverter", "parmsfile")


class Note(NamedTuple):
    """Version 0.1 wrote no `attrs`, and of the `row` only its quality."""

    product: str
    attrs: dict[str, Any]
    row: dict[str, Any]
    #: el/cm3 on the file's levels, if it has any.
    sigma: Array | None


def note_text(product: str, attrs: Mapping[str, Any], row: Mapping[str, Any]) -> str:
    """The attribute that holds a product's recipe and a row's values."""
    note = {"ionodask_export": 1, "product": product, "attrs": dict(attrs), "row": dict(row)}
    return json.dumps(note, separators=(",", ":"))


def mark_exports(samples: Samples, ours: Mapping[int, bytes]) -> dict[int, Note]:
    """The notes of a batch's exports of our own products, whose headers are changed to say so.

    `ours` has the classic files whose center is ionodask, by their positions in the batch.
    """
    if samples.kind != Kind.ionPrf or not ours:
        return {}
    headers, notes = scan(list(ours.values()), [SIGMA], [*_TEXTS, "quality"]), {}
    for file, (at, data) in enumerate(ours.items()):
        product, inverter, parms = (headers.text(k)[file].decode("latin-1") for k in _TEXTS)
        if product in ("", "cdaac", "cdaac-iga"):
            continue
        count, sigma = int(np.ptp(samples.offsets[at : at + 2])), None
        if headers.lengths(SIGMA)[file] == count:
            (sigma,) = headers.values([SIGMA], np.array([file]), np.array([0, count]), "f8")
        method, quality = inverter.replace("gmrion", "abel"), headers.number("quality")[file]
        known = {"method": method} | (
            {} if (method, parms) == ("abel", "parms8") else {"code": "lost"}
        )
        notes[at] = Note(product, known, {"quality": int(np.nan_to_num(quality))}, sigma)
        if (start := data.find(_OPENING)) >= 0:
            with suppress(ValueError, LookupError, TypeError):
                note = json.JSONDecoder().raw_decode(data[start:].decode("latin-1"))[0]
                notes[at] = Note(
                    str(note["product"]), dict(note["attrs"]), dict(note["row"]), sigma
                )
                samples.header["id"][at] = note["row"]["id"]
        samples.header["version"][at] = EXPORT_VERSION
    return notes
