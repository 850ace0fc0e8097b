"""A user's Datasets of profiles, read as a store's products are."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.context import peak_variable
from ionodask.physics.time import to_seconds
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import FAMILY, LEVELS

ROW = "occultation"
#: km: an altitude above this is in metres.
_HIGHEST = 50_000


@dataclass(frozen=True)
class HeldProfiles:
    """Datasets by their names. `names`, `read` and `occultations` are as a store's."""

    datasets: dict[str, xr.Dataset]
    #: The store that has what they lack: stations, satellites, maps and rays.
    url: str | None

    @classmethod
    def of(cls, datasets: Mapping[str, xr.Dataset], url: str | None = None) -> "HeldProfiles":
        """Without a `url`, the store is the first that a Dataset names."""
        named = (each.attrs.get("store") for each in datasets.values())
        tidied = {name: _tidy(name, each) for name, each in datasets.items()}
        return cls(tidied, url or next(filter(None, named), None))

    @property
    def occultations(self) -> int:
        """Of the first; `joined` gives them all the same."""
        return next(iter(self.datasets.values())).sizes[ROW]

    def names(self, group: str) -> list[str]:
        """The names of `profiles`, in the user's order, or the variables of `profiles/NAME`."""
        if group == "profiles":
            return list(self.datasets)
        return [str(name) for name in self.datasets[group.partition("/")[2]].variables]

    def read(self, group: str, variable: str, start: int = 0, stop: int | None = None) -> Array:
        """A range of rows, computed now."""
        return as_stored(np.asarray(self.column(group.partition("/")[2], variable)[start:stop]))

    def ranged(self, product: str) -> list[str]:
        """The variables that `where` can take."""
        variables = self.datasets[product].variables.items()
        return [str(k) for k, v in variables if v.dims in ((ROW,), ()) and v.dtype.kind in "biufM"]

    def column(self, product: str, name: str) -> Any:
        """A variable as a NumPy or dask array, with a store's dimensions and in its units."""
        dataset = self.datasets[product]
        if name == "status" and name not in dataset.variables:
            return np.zeros(dataset.sizes[ROW], np.int8)
        indexed = name == "id" and ROW in dataset and dataset[ROW].dtype.kind in "OUT"
        try:
            variable = peak_variable(dataset, ROW if indexed else name)
        except KeyError:
            hint = '; quality="all" does without it' * (name == "quality")
            raise IonodaskError(f"the Dataset {product!r} has no {name!r}{hint}") from None
        dims = {"altitude": ("altitude",), **dict.fromkeys(LEVELS, (ROW, "altitude"))}
        own = name not in FAMILY.variables and "altitude" in variable.dims
        wanted = dims.get(name, (ROW, "altitude")[: 1 + own])
        if variable.dims == () and wanted == (ROW,):
            variable = variable.set_dims({ROW: dataset.sizes[ROW]})
        if set(variable.dims) != set(wanted):
            raise IonodaskError(
                f"in the Dataset {product!r}, {name!r} must be on {wanted}, not on {variable.dims}"
            )
        declared = FAMILY.variables.get(name)
        if declared and declared.dtype == "time" and variable.dtype.kind != "M":
            raise IonodaskError(f"in the Dataset {product!r}, {name!r} must hold datetime64 values")
        if declared and declared.units not in (None, variable.attrs.get("units", declared.units)):
            raise IonodaskError(
                f"in the Dataset {product!r}, {name!r} must be in {declared.units}, "
                f"not in {variable.attrs['units']}"
            )
        if name == "altitude" and (variable > _HIGHEST).any():
            raise IonodaskError(f"in the Dataset {product!r}, the altitudes are too high for km")
        return variable.transpose(*wanted).data

    def joined(self, products: Sequence[str]) -> "HeldProfiles":
        """These products, at the occultations that all of them have, in the order of the first."""
        datasets = {name: self.datasets[name] for name in products}
        if len(datasets) > 1:
            ids = {name: pd.Index(self.read(f"profiles/{name}", "id")) for name in products}
            common = ids[products[0]]
            for name, own in ids.items():
                if not own.is_unique:
                    twice = own[own.duplicated()][0]
                    raise IonodaskError(f"the Dataset {name!r} has the occultation {twice} twice")
                common = common[common.isin(own)]
            for name, own in ids.items():
                if not own.equals(common):
                    datasets[name] = datasets[name].isel({ROW: own.get_indexer(common)})
        return replace(self, datasets=datasets)

    def at(self, rows: Sequence[int] | Array) -> "HeldProfiles":
        """The same rows of each."""
        return replace(self, datasets={k: v.isel({ROW: rows}) for k, v in self.datasets.items()})

    def loaded(self, variables: Collection[str]) -> "HeldProfiles":
        """With those of some variables that each has in memory, computed in one go."""
        names = {*variables, *["peak_time"] * ("time" in variables)}
        lazy = {
            (product, name): dataset.variables[name].data
            for product, dataset in self.datasets.items()
            for name in names & dataset.variables.keys()
        }
        datasets = {product: dataset.copy() for product, dataset in self.datasets.items()}
        for (product, name), values in zip(lazy, dask.compute(*lazy.values()), strict=True):
            if name not in datasets[product].indexes:
                datasets[product].variables[name].data = values
        return replace(self, datasets=datasets)

    def store(self, needed: str) -> Store:
        """The store, for what the Datasets cannot have."""
        if self.url is None:
            raise IonodaskError(
                f"{needed} come from a store, and these profiles name none: pass the store, and "
                'the Dataset as profiles=, or set its attrs["store"]'
            )
        return Store.open(self.url)


def as_stored(values: Array) -> Array:
    """Times become UTC seconds, and texts objects."""
    if values.dtype.kind in "TU":
        return values.astype(object)
    return to_seconds(values) if values.dtype.kind == "M" else values


def _tidy(name: str, dataset: xr.Dataset) -> xr.Dataset:
    """With the dimension `occultation`, even after one was picked, and with rising altitudes."""
    if ROW not in dataset.dims:
        if ROW not in dataset.coords or dataset[ROW].ndim > 1:
            raise IonodaskError(
                f"the Dataset {name!r} does not hold profiles: it has no dimension {ROW!r}"
            )
        if dataset[ROW].ndim:
            dataset = dataset.swap_dims({dataset[ROW].dims[0]: ROW})
        else:
            # Dask leaves a picked text as a bare str, which cannot gain a dimension.
            texts = {
                key: each.copy(data=each.data.map_blocks(np.asarray, object, dtype=object))
                for key, each in dataset.variables.items()
                if each.dtype == object and each.chunks == ()
            }
            dataset = dataset.assign(texts).expand_dims(ROW)
    if "altitude" in dataset.indexes and not dataset.indexes["altitude"].is_monotonic_increasing:
        return dataset.sortby("altitude")
    return dataset
