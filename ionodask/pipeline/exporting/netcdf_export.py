"""Any group as one CF netCDF-4 file, copied a stored chunk at a time."""

import datetime as dt
import math
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import track
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.added_numbers import added_numbers
from ionodask.datasets.held_profiles import as_stored
from ionodask.formats.output import replacing
from ionodask.pipeline.exporting.exported_context import context_of
from ionodask.pipeline.exporting.exported_rows import by_chunk
from ionodask.store.arrays import ChunkedArray
from ionodask.store.catalogue import BLOCK_ROWS
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import LEVELS
from ionodask.store.schema.variable import TIME_ENCODING

_VALUES_A_CHUNK = 2**18
#: CF wants these after any other dimension.
_SPACE_AND_TIME = ("time", "altitude", "height", "latitude", "longitude")
#: CF wants these in the type of their variable.
_TYPED_ATTRIBUTES = ("flag_values", "flag_masks", "valid_range", "valid_min", "valid_max")


class _HeldArray:
    """A variable in memory, with as much of a `ChunkedArray` as copying needs."""

    def __init__(self, variable: xr.Variable) -> None:
        if "occultation" in variable.dims:
            variable = variable.transpose("occultation", ...)
        values, kind = as_stored(variable.values), variable.dtype.kind
        if values.dtype == object:  # Masking leaves NaN among texts.
            values = np.where(pd.isna(values), "", values).astype(str)
        self.values = values.astype(np.int8) if kind == "b" else values
        self.shape, self.dtype = self.values.shape, np.dtype(self.values.dtype.type)
        self.chunk_rows = BLOCK_ROWS
        attrs = variable.attrs | (TIME_ENCODING if kind == "M" else {})
        attrs = {k: v if isinstance(v, np.ndarray) else _storable(v) for k, v in attrs.items()}
        self.node: dict[str, Any] = {"dimension_names": variable.dims, "attributes": attrs}

    def read(self) -> Array:
        return self.values

    def take(self, rows: Array) -> Array:
        return self.values[rows]


def export_netcdf(source: Store | xr.Dataset, group: str, rows: Array, target: str) -> None:
    """Write the given rows of every variable, with the group's or the Dataset's attributes."""
    record = "occultation" if group.startswith("profiles/") else "time"
    arrays: dict[str, ChunkedArray | _HeldArray]
    context: dict[str, xr.Variable] = {}
    if isinstance(source, Store):
        attrs = source.attrs(group)
        arrays = {name: source.array(group, name) for name in source.names(group)}
        if record == "occultation":
            context = context_of(
                source.dataset(group, chunks=None).isel({record: rows}), source.url
            )
            context |= {k: v[rows].compute() for k, v in added_numbers(source, group).items()}
    else:
        attrs = source.attrs
        arrays = {str(name): _HeldArray(each) for name, each in source.variables.items()}
        for name in arrays.keys() & LEVELS.keys():
            if arrays.keys() >= {"peak_latitude", "peak_longitude"}:
                arrays[name].node["attributes"] |= LEVELS[name].attrs
    try:
        with replacing(target) as path, netCDF4.Dataset(path, "w") as file:
            file.setncatts(_global_attributes(attrs, group))
            file.createDimension(record, len(rows))
            for name in track(list(arrays), len(arrays), "writing netCDF"):
                _copy(arrays[name], name, file, record, rows)
            for name, variable in context.items():
                _copy(_HeldArray(variable), name, file, record, np.arange(len(rows)))
    except RuntimeError as error:  # The library's word for a full disk, among others.
        raise IonodaskError(f"cannot write {target}: {error}") from error


def _global_attributes(attrs: dict[str, Any], group: str) -> dict[str, Any]:
    made = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%SZ} ionodask {__version__}: export of {group}"
    history = "\n".join(filter(None, (attrs.get("history"), made)))
    plain = {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in attrs.items()
    }
    kept = {key: _storable(value) for key, value in plain.items() if value not in (None, "", [])}
    return {"Conventions": "CF-1.11", "title": group} | kept | {"history": history}


def _storable(value: Any) -> Any:
    """netCDF has no booleans and no nested attributes."""
    parts = value if isinstance(value, list) else [value]
    return value if all(type(part) in (int, float) for part in parts) else str(value)


def _copy(
    array: ChunkedArray | _HeldArray, name: str, file: netCDF4.Dataset, record: str, rows: Array
) -> None:
    stored = tuple(array.node["dimension_names"] or ())
    for dimension, size in zip(stored, array.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    dimensions = tuple(sorted(stored, key=lambda dimension: dimension in _SPACE_AND_TIME))
    order = [stored.index(dimension) for dimension in dimensions]
    variable = _define(file, name, dimensions, array.dtype, record)
    variable.setncatts(_attributes(array))
    if record not in stored:
        variable[...] = array.read().transpose(order)
        return
    done, before = 0, (slice(None),) * dimensions.index(record)
    for chunk in by_chunk(rows, array.chunk_rows):
        values = array.take(chunk).astype(object if _is_text(array.dtype) else array.dtype)
        variable[(*before, slice(done, done + len(chunk)))] = values.transpose(order)
        done += len(chunk)


def _is_text(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "OTU"


def _define(
    file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], dtype: np.dtype[Any], record: str
) -> "netCDF4.Variable[Any]":
    if _is_text(dtype):
        return file.createVariable(name, str, dimensions)
    if dimensions in ((), (name,)):  # A coordinate may have no missing values.
        return file.createVariable(name, dtype, dimensions, fill_value=False)
    sizes = {dimension: len(file.dimensions[dimension]) for dimension in dimensions}
    if record in sizes:
        row = math.prod(sizes.values()) // sizes[record]
        sizes[record] = min(sizes[record], max(1, _VALUES_A_CHUNK // row))
    return file.createVariable(
        name,
        dtype,
        dimensions,
        compression="zlib",
        complevel=1,
        chunksizes=tuple(sizes.values()),
        chunk_cache=16 * _VALUES_A_CHUNK,
        fill_value=np.nan if dtype.kind == "f" else False,
    )


def _attributes(array: ChunkedArray | _HeldArray) -> dict[str, Any]:
    attrs = {key: value for key, value in array.node["attributes"].items() if key != "_FillValue"}
    for key in attrs.keys() & _TYPED_ATTRIBUTES:
        attrs[key] = np.array(attrs[key], array.dtype)
    return attrs
