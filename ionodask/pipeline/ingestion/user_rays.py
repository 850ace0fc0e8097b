"""A Dataset of rays as a unit of an ingest."""

import re
import uuid
from functools import partial

import dask
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.codes import Kind
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import current_client
from ionodask.core.progress import log
from ionodask.core.records import HEADER, RAY_COLUMNS, Array, Samples
from ionodask.datasets.block_arrays import from_tasks
from ionodask.datasets.given_rays import GivenRays
from ionodask.datasets.source_files import Unit
from ionodask.formats.cdaac.missions import mission_of
from ionodask.physics.time import row_times, to_seconds
from ionodask.pipeline.ingestion.receipts import Receipt
from ionodask.rays.ray_dataset import Block, unpad_block
from ionodask.store import catalogue
from ionodask.store.matching import REACH
from ionodask.store.packs import ENTRY, write_pack
from ionodask.store.reader import Store

_STAMP = re.compile(r"([A-Z][A-Z0-9]{2,7})\.\d{4}\.\d{3}\.\d\d\.\d\d\.([A-Z]\d{2,3})(-\d+)?")
_NAMES = np.dtype([(name, HEADER[name]) for name in ("id", "satellite", "transmitter")])
_SEGMENT_ROWS = 256


class UserRays:
    """It is checked when it is made, before the store is touched."""

    def __init__(self, rays: xr.Dataset) -> None:
        self.given = GivenRays.of(rays)
        if not len(self.given):
            raise IonodaskError("nothing to ingest: the rays hold no occultation")
        self.names = _names(self.given.labels)

    def pack(self, store: Store) -> Unit:
        """Store the levels as they are, faults included, and leave a receipt."""
        self._check_against(store)
        parts = np.split(self.names, np.cumsum(self.given.chunks)[:-1])
        names = from_tasks("names", [(part.copy,) for part in parts], self.given.chunks)
        packs = self.given.map("pack-rays", partial(_pack, store), names).to_delayed()
        found = dask.compute(*packs, scheduler=None if current_client() else "synchronous")
        unit = Unit(uuid.uuid4().hex, ("a Dataset of rays",))
        Receipt(np.concatenate(found)).write(store, unit.key)
        return unit

    def _check_against(self, store: Store) -> None:
        """An id that the store has must be that same occultation's."""
        ids, times = pd.Index(self.names["id"].tolist()), to_seconds(self.given.labels["time"])
        shadowed = 0
        for block in range(catalogue.block_count(store)):
            rows = catalogue.read_block(store, block)
            ours = ids.get_indexer(rows["id"].tolist())
            rows, ours = rows[ours >= 0], ours[ours >= 0]
            other = np.abs(row_times(rows) - times[ours]) > REACH / 2
            other |= rows["satellite"] != self.names["satellite"][ours]
            if other.any():
                raise IonodaskError(
                    f"{store.url} has an occultation {rows['id'][other][0].decode()!r} of another "
                    "time or mission: give these rays ids of their own"
                )
            shadowed += int((catalogue.choose(rows, "rawest")[0] != Kind.rays).sum())
        if shadowed:
            log.warning(
                "the store has CDAAC files of %d of these occultations, which come first: "
                "`retrieve --source rays` takes the rays instead",
                shadowed,
            )


def _names(labels: dict[str, Array]) -> Array:
    """A CDAAC stamp tells the satellite. Mere numbers are made unique by the time."""
    ids = labels["occultation"]
    if ids.dtype.kind not in "OUST":
        seconds = np.datetime_as_string(labels["time"], "s")
        ids = np.array([f"{time}-{number}" for time, number in zip(seconds, ids, strict=True)])
    names = np.zeros(len(ids), _NAMES)
    for index, (text, mission) in enumerate(zip(ids.astype(str), labels["mission"], strict=True)):
        if not re.fullmatch(rf"[\w.:+-]{{1,{HEADER['id'].itemsize}}}", text, re.ASCII):
            raise IonodaskError(
                f"{str(text)!r} cannot be an occultation's id: "
                f"use up to {HEADER['id'].itemsize} letters, digits and . _ : + -"
            )
        stamp = _STAMP.fullmatch(text)
        names[index] = (text, *stamp.groups()[:2]) if stamp else (text, _satellite(mission), "")
    if (twice := pd.Index(names["id"].tolist()).duplicated()).any():
        raise IonodaskError(f"the rays have {names['id'][twice][0].decode()!r} more than once")
    return names


def _satellite(mission: str) -> str:
    """A store tells the mission by the satellite's code."""
    code = str(mission).upper()
    if not re.fullmatch(r"[A-Z]{1,8}", code) or mission_of(code) != code.lower():
        raise IonodaskError(
            f"{mission!r} cannot be the mission of rays whose ids are not CDAAC's stamps: "
            "use up to 8 letters, or drop the variable"
        )
    return code


def _pack(store: Store, block: Block, names: Array) -> Array:
    batches = []
    for first in range(0, len(names), _SEGMENT_ROWS):
        rows = slice(first, first + _SEGMENT_ROWS)
        batch = {name: values[rows] for name, values in block.items()}
        header, offsets, table = unpad_block(batch)
        for name in _NAMES.names or ():
            header[name] = names[name][rows]
        batches.append(
            Samples(Kind.rays, header, offsets, dict(zip(RAY_COLUMNS, table, strict=True)))
        )
    return write_pack(store.objects, batches) if batches else np.zeros(0, ENTRY)
