"""A group of a store as a lazy xarray Dataset, from one commit's metadata."""

import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ionodask.core.records import Array
from ionodask.store.arrays import ChunkedArray


@dataclass(frozen=True)
class Group:
    """What `GroupBackend` opens."""

    arrays: dict[str, ChunkedArray]
    attrs: dict[str, Any]

    def __dask_tokenize__(self) -> str:
        # Chunks change without their metadata, so no two openings may share dask keys.
        return uuid.uuid4().hex


class _LazyArray(BackendArray):
    def __init__(self, array: ChunkedArray) -> None:
        self.array, self.shape, self.dtype = array, array.shape, array.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        if not key:
            return self.array.read()
        rows = key[0]
        if isinstance(rows, slice) and rows.step in (None, 1):
            values = self.array.read(rows.start, rows.stop)
        elif isinstance(rows, slice):
            values = self.array.take(np.arange(*rows.indices(self.shape[0])))
        else:
            values = self.array.take(np.atleast_1d(rows))
        for axis in range(len(key) - 1, 0, -1):
            values = values[(slice(None),) * axis + (key[axis],)]
        return values[0, ...] if isinstance(rows, int | np.integer) else values


class GroupBackend(BackendEntrypoint):
    """Gives what `xarray.open_zarr` gives, and names a damaged chunk when it meets one."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        group: Group = filename_or_obj
        variables = {}
        for name, array in group.arrays.items():
            dims = array.node["dimension_names"]
            encoding = {"preferred_chunks": dict(zip(dims, array.chunk_shape, strict=True))}
            data = indexing.LazilyIndexedArray(_LazyArray(array))
            variables[name] = xr.Variable(dims, data, dict(array.node["attributes"]), encoding)
        decoded = xr.conventions.decode_cf_variables(variables, group.attrs, decode_timedelta=False)
        arrays, attrs, coordinates = decoded
        return xr.Dataset(arrays, attrs=attrs).set_coords(coordinates & set(arrays))
