"""A Dataset of profiles, selected and computed, in the form of a store's group."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.held_profiles import ROW, HeldProfiles, as_stored
from ionodask.datasets.profile_sources import find_rows
from ionodask.datasets.selection import Selection, warn_of_unindexed
from ionodask.pipeline.exporting.exported_rows import Rows, exported_mask
from ionodask.store.reader import Store

#: What an ionPrf file is made of, or checked against.
_IN_IONPRF = (
    *("status", "altitude", "ne", "latitude", "longitude", "time"),
    *("nmf2", "hmf2", "fof2", "tec0", "tec1", "edorb", "quality"),
)


def selected_dataset(
    held: HeldProfiles, product: str, selection: Selection, *, levels: bool
) -> xr.Dataset:
    """The selected rows in memory, with the peak's `time` and an `id`, as a store has them."""
    dataset = held.datasets[product]
    if not levels:
        dataset = dataset.drop_dims(set(dataset.dims) - {ROW})
    dataset = dataset.compute()
    held, group = HeldProfiles({product: dataset}, held.url), f"profiles/{product}"

    def read(name: str) -> Array:
        values = held.read(group, name)
        if name == "time" and "time" in dataset.variables:  # Without a peak, the middle counts.
            return np.where(np.isnan(values), as_stored(dataset["time"].values), values)
        return values

    counts = Counter[str]()
    keep = exported_mask(selection, read, counts, held.url)
    warn_of_unindexed(counts)
    if not keep.any():
        cause = selection.why_none(counts, "occultations") or "it has no profiles"
        raise IonodaskError(f"nothing in the Dataset matches: {cause}")
    if ROW in dataset.coords:
        dataset = dataset.assign(id=dataset[ROW].variable.to_base_variable()).drop_vars(ROW)
    if "peak_time" in dataset.variables:
        dataset = dataset.drop_vars("time", errors="ignore").rename(peak_time="time")
    return dataset.isel({ROW: keep})


def stored_rows(held: HeldProfiles, product: str, dataset: xr.Dataset) -> tuple[Store, str, Rows]:
    """The store, group and rows that a Dataset has unchanged; an error if there are none such."""
    advice = "export it as netCDF or CSV, or `retrieve` it into a store and export that"
    name = dataset.attrs.get("profiles")
    store = None if held.url is None else held.store("rays")
    if store is None or name not in store.names("profiles"):
        raise IonodaskError(
            f"ionPrf files are made of a store's product, and this is none: {advice}"
        )
    own, group = HeldProfiles({product: dataset}, held.url), f"profiles/{name}"
    rows = find_rows(store, name, own.read(f"profiles/{product}", "id"))
    stored: dict[str, Any] = {}
    for key in _IN_IONPRF:
        array = store.array(group, key)
        stored[key] = array.read() if key == "altitude" else array.take(rows)
        values = own.read(f"profiles/{product}", key)
        rtol, atol = (0, 1e-5) if key == "time" else (1e-6, 0)
        alike = values.shape == stored[key].shape
        if not (alike and np.allclose(values, stored[key], rtol, atol, equal_nan=True)):
            raise IonodaskError(
                f"ionPrf files have the rays' own levels, so they are made of the store's {group}, "
                f"and the Dataset's {key!r} differs from that: {advice}"
            )
    numbers, first = np.unique(rows, return_index=True)
    return store, group, Rows(numbers, stored["time"][first])
