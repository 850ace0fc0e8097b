"""`anomaly`: each profile's departure from the median of its cell in a climatology."""

from dataclasses import dataclass
from os import PathLike

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.analysis.binning.binned_source import OF_THE_PEAK, as_dataset, variables_of
from ionodask.analysis.binning.cell_axes import described, open_climatology
from ionodask.analysis.grouping import SEASONS, Grouping, turned
from ionodask.analysis.layers import VARIABLES, layers, one_dataset
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.block_arrays import new_name
from ionodask.datasets.context import PLACE
from ionodask.datasets.held_profiles import ROW, HeldProfiles, as_stored
from ionodask.datasets.profile_sources import ProfilesLike


def anomaly(
    profiles: ProfilesLike | xr.DataArray, climatology: xr.Dataset | str | PathLike[str]
) -> xr.DataArray:
    """Each value over the median of its cell, less one: lazily, if the profiles are lazy.

    Args:
        profiles: A Dataset with the climatology's variable, such as the profiles of a storm. A
            store stands for its `abel`.
        climatology: What `climatology` gave, as for quiet times, or its netCDF file.

    Returns:
        A DataArray on `occultation`, and on `altitude` for `ne`, which `climatology` takes in its
        turn. It is NaN outside the cells, and where a cell is empty, masked or not above zero.
    """
    usual = open_climatology(climatology)
    name, dims = usual.attrs["variable"], usual.attrs["by"].split()
    held, product = one_dataset(as_dataset(profiles))
    dataset = held.datasets[product]
    if {name, *dims} & VARIABLES.keys() - dataset.variables.keys():
        dataset = dataset.assign(layers(dataset)[list(VARIABLES)].data_vars)
        held = HeldProfiles({product: dataset}, held.url)
    values, known = held.column(product, name), variables_of(held, product)
    units = [each.get("units") for each in (known[name].attrs, usual["median"].attrs)]
    if all(units) and units[0] != units[1]:
        raise IonodaskError(f"{name} is in {units[0]} here, and in {units[1]} in the climatology")

    own = [dim for dim in dims if dim == "mission" or (dim in known and dim not in OF_THE_PEAK)]
    inputs = list(dict.fromkeys([*own, *(PLACE if set(dims) - set(own) else ())]))
    columns = [held.column(product, each) for each in inputs]
    altitude = held.column(product, "altitude") if values.ndim > 1 else None
    lookup = _Lookup(
        _medians(usual, dims, altitude), [_Axis.of(usual, dim) for dim in dims], inputs, held.url
    )
    if lazy := [each for each in (values, *columns) if isinstance(each, da.Array)]:
        rows, axes = lazy[0].chunks[0], "ij"[: values.ndim]
        parts = [da.asarray(each).rechunk((rows, -1)[: each.ndim]) for each in (values, *columns)]
        indexed = [item for each in parts for item in (each, axes[: each.ndim])]
        meta = np.empty((0,) * values.ndim, np.float32)
        found = da.blockwise(lookup, axes, *indexed, name=new_name("anomaly"), meta=meta)
    else:
        found = lookup(values, *columns)

    about = described(name, known[name].attrs)["long_name"]
    attrs = {"long_name": f"relative anomaly of {about}", "units": "1", "profiles": product}
    shape = (ROW, "altitude")[: values.ndim]
    # What a climatology of the anomaly needs, as coordinates.
    kept = [*dataset.coords, *PLACE, "peak_time", "latitude", "longitude", "mission", "quality"]
    coords = {
        key: dataset.variables[key]
        for key in kept
        if key in dataset.variables
        and len(dataset[key].dims) < 2
        and {*dataset[key].dims} <= {*shape}
    }
    attrs |= {"store": held.url} if held.url else {}
    return xr.DataArray(found, coords, shape, f"{name}_anomaly", attrs)


@dataclass(frozen=True)
class _Axis:
    """A dimension of a climatology, which may have been sliced or reordered since."""

    name: str
    labels: Array
    #: The ends of each bin, if it has bins.
    low: Array | None = None
    high: Array | None = None

    @classmethod
    def of(cls, usual: xr.Dataset, name: str) -> "_Axis":
        if name not in usual.coords:
            raise IonodaskError(f"the climatology has lost its coordinate {name!r}")
        ends = (f"{name}_from", f"{name}_to") if f"{name}_to" in usual else (name, f"{name}_end")
        names = [name, *(ends if ends[1] in usual else ())]
        return cls(name, *(as_stored(np.atleast_1d(usual[each].values)) for each in names))

    def find(self, values: Array) -> Array:
        """The place of each value on the axis, or -1."""
        if self.low is None or self.high is None or not len(self.low):
            found = np.array(SEASONS)[values] if self.name == "season" else values
            return pd.Index(self.labels).get_indexer(found)
        order, values = np.argsort(self.low), np.asarray(values, np.float64)
        values = turned(self.name, values, self.low.min())
        at = order[np.searchsorted(self.low[order], values, side="right") - 1]
        inside = (values < self.high[at]) | (values == self.high.max()) & (at == order[-1])
        return np.where(inside & (values >= self.low[at]), at, -1)


def _medians(usual: xr.Dataset, dims: list[str], altitude: Array | None) -> Array:
    """On (the dimensions, altitude). Each has a last place that is NaN, for what is in no bin."""
    median = usual["median"]
    every = [*dims, *["altitude"] * (altitude is not None)]
    table = median.expand_dims([dim for dim in every if dim not in median.dims]).transpose(*every)
    values = (
        np.pad(table.to_numpy(), [(0, 1)] * len(every), constant_values=np.nan)
        if every
        else table.to_numpy()
    )
    if altitude is not None:
        values = values[..., _Axis.of(usual, "altitude").find(np.asarray(altitude))]
    return np.where(values > 0, values, np.nan)


@dataclass(frozen=True, eq=False)
class _Lookup:
    medians: Array
    axes: list[_Axis]
    #: The variables that it is called with, after the values.
    inputs: list[str]
    store: str | None

    def __call__(self, values: Array, *columns: Array) -> Array:
        given = {name: as_stored(each) for name, each in zip(self.inputs, columns, strict=True)}
        places = []
        for axis in self.axes:
            own = axis.name in given
            found = (
                given[axis.name]
                if own
                else Grouping(axis.name).values(given.__getitem__, self.store)
            )
            places.append(axis.find(found))
        return np.asarray(values / self.medians[tuple(places)] - 1, np.float32)
