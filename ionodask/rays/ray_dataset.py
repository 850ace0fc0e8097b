"""Between `Rays` and the padded arrays of a Dataset of rays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ionodask.core.codes import Calibration, Status
from ionodask.core.deferred import xr
from ionodask.core.records import FAULT_FIELDS, HEADER, RAY_COLUMNS, Array, Rays
from ionodask.physics.constants import MEAN_RADIUS
from ionodask.physics.time import row_times, to_datetime, to_seconds, utc_to_gps
from ionodask.rays import padding
from ionodask.rays.from_samples import rays_from_table
from ionodask.rays.gmrion_settings import GmrionSettings
from ionodask.store.schema.ray_variables import FAMILY, LEVELS

DIMENSIONS = ("occultation", "level")
#: The type of each array that `pad_rays` gives.
DTYPES = dict.fromkeys(LEVELS, "f8") | {
    "ray_time": "M8[ns]",
    "orbit_radius": "f8",
    "calibration": "i1",
    "quality": "i2",
    "slip_height": "f8",
    "slip_tec": "f8",
    "status": "i1",
}
#: Some occultations' arrays, by the Dataset's names.
Block = Mapping[str, Array]

#: Occultations that are inverted together: their levels then stay in the processor's cache.
_BATCH = 256


def pad_rays(batches: Iterable[tuple[Array, Rays]], count: int, width: int) -> Block:
    """Batches, each with its rows among `count`. A row that none fills has no source."""
    block = {
        name: np.empty((count, width) if name in LEVELS else count, dtype)
        for name, dtype in DTYPES.items()
    }
    block["status"][:] = Status.no_source
    for rows, rays in batches:
        # The kernels do not check their bounds.
        assert np.diff(rays.offsets).max(initial=0) <= width
        for name, column in zip(LEVELS, RAY_COLUMNS, strict=True):
            if name == "ray_time":
                padding.pad_times(rays.offsets, rays.time, rows, block[name].view(np.int64))
            else:
                padding.pad(rays.offsets, getattr(rays, column), rows, block[name])
        for name in DTYPES.keys() - LEVELS.keys():
            block[name][rows] = getattr(rays, name)
    absent = block["status"] == Status.no_source
    for name in (*LEVELS, "orbit_radius", "slip_height"):
        block[name][absent] = None
    block["calibration"][absent] = Calibration.unknown
    block["quality"][absent] = block["slip_tec"][absent] = 0
    return block


def describe_rays(arrays: Mapping[str, Any], coords: Mapping[str, Any]) -> xr.Dataset:
    """A Dataset of NumPy or dask arrays, with its units."""
    variables = {name: (DIMENSIONS[: values.ndim], values) for name, values in arrays.items()}
    places = {name: ("occultation", values) for name, values in coords.items()}
    return FAMILY.describe(xr.Dataset(variables, places, {"title": FAMILY.title}))


def to_dataset(rays: Rays) -> xr.Dataset:
    """The occultations of a batch that have levels."""
    lengths = np.diff(rays.offsets)
    block = pad_rays([(np.arange(len(rays)), rays)], len(rays), int(lengths.max()))
    header = rays.header[lengths > 0]
    coords = {"occultation": header["id"].astype(str), "time": to_datetime(row_times(header))}
    return describe_rays({name: values[lengths > 0] for name, values in block.items()}, coords)


def unpad_block(block: Block) -> tuple[Array, Array, Array]:
    """The headers, the offsets and the table of levels of a block, faults included.

    A row that has a status has no levels.
    """
    header = np.zeros(len(block["time"]), HEADER)
    header["id"] = np.char.encode(block["occultation"].astype(str), "ascii", "replace")
    header["start"] = header["end"] = utc_to_gps(to_seconds(block["time"]))
    # The difference of two numbers so close is exact, and so is the sum that undoes it.
    header["orbit_altitude"] = block["orbit_radius"].astype(np.float64) - MEAN_RADIUS
    header["calibration"] = block["calibration"]
    for name, field in FAULT_FIELDS.items():
        header[field] = block[name]
    arrays = {name: np.require(block[name], DTYPES[name], ["C", "W"]) for name in LEVELS}
    if (refused := block["status"] != 0).any():
        arrays["tec"] = np.where(refused[:, None], np.nan, arrays["tec"])
    first, offsets = padding.extents(arrays["tec"])
    table = np.empty((len(LEVELS), offsets[-1]))
    for (name, padded), row in zip(arrays.items(), table, strict=True):
        if name == "ray_time":
            padding.unpad_times(first, offsets, padded.view(np.int64), row)
        else:
            padding.unpad(first, offsets, padded, row)
    return header, offsets, table


def batches_of(
    block: Block, gmrion: GmrionSettings, truncated: bool = False
) -> Iterator[tuple[slice, Rays]]:
    """A block's rays, checked, each batch with its rows. A row that has a status keeps it."""
    for first in range(0, len(block["time"]), _BATCH):
        rows = slice(first, first + _BATCH)
        batch = {name: values[rows] for name, values in block.items()}
        rays = rays_from_table(*unpad_block(batch), gmrion, truncated)
        status = np.where(batch["status"] != 0, batch["status"], rays.status).astype(np.uint8)
        yield rows, replace(rays, status=status)
