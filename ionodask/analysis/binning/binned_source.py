"""What a climatology reads: a store's product, a Dataset, or what is derived from a store."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ionodask.analysis import irregularities, layers
from ionodask.core.options import as_names
from ionodask.datasets.added_numbers import added_numbers
from ionodask.datasets.context import PLACE
from ionodask.datasets.held_profiles import ROW, HeldProfiles
from ionodask.datasets.open_rays import open_rays
from ionodask.datasets.product_names import ProfileSource, main_product
from ionodask.datasets.profile_sources import ProfilesLike, open_source
from ionodask.datasets.profiles_dataset import open_profiles
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import LEVELS

#: These follow from the peak, whatever a source has under the same name.
OF_THE_PEAK = ("latitude", "longitude", "time", "day", "year", "month", "season")


class Held(NamedTuple):
    """A variable of the source. Its `kind` is NumPy's letter, with `M` for any time."""

    kind: str
    layered: bool
    attrs: Mapping[str, Any]


def binned_source(
    given: ProfilesLike | xr.DataArray,
    profiles: str | None,
    names: Sequence[str],
    selection: dict[str, Any],
) -> tuple[ProfileSource, str, dict[str, Any]]:
    """The source that has the variables `names`, its product, and the selection left to make."""
    source, named = open_source(as_dataset(given), profiles)
    wanted = {name.lower() for text in names for name in as_names(text.partition(":")[0])}
    if isinstance(source, Store) and wanted & irregularities.VARIABLES.keys():
        found = irregularities.irregularities(open_rays(source, **selection))
        return HeldProfiles.of({"rays": found}), "rays", {}
    product = main_product(source, named)
    if wanted & layers.VARIABLES.keys() - variables_of(source, product).keys():
        if isinstance(source, Store):
            dataset, selection = open_profiles(source, product, **selection), {}
        else:
            dataset = source.datasets[product]
        fitted = layers.layers(dataset)[list(layers.VARIABLES)]
        source = HeldProfiles.of({product: dataset.assign(fitted.data_vars)}, source.url)
    return source, product, selection


def as_dataset(given: ProfilesLike | xr.DataArray) -> ProfilesLike:
    """A DataArray as a Dataset, with the store that it names; and one altitude as an axis."""
    if isinstance(given, xr.DataArray):
        attrs = {key: value for key, value in given.attrs.items() if key in ("store", "profiles")}
        given = given.to_dataset(name=given.name or "value").assign_attrs(attrs)
    if isinstance(given, xr.Dataset) and "altitude" in given.coords and not given.altitude.ndim:
        picked = [name for name in LEVELS if name in given.data_vars]
        levels = given[picked].expand_dims("altitude").data_vars if picked else {}
        given = given.drop_vars("altitude").assign(levels)
    return given


def placed(source: ProfileSource, product: str, needed: bool) -> ProfileSource:
    """Unless they are `needed`, a Dataset may do without a time and a place."""
    if isinstance(source, Store) or needed:
        return source
    dataset = source.datasets[product]
    fills = zip(PLACE, (np.datetime64(0, "ns"), 0.0, 0.0), strict=True)
    lacking = {k: v for k, v in fills if not {k, k.removeprefix("peak_")} & set(dataset.variables)}
    return HeldProfiles({product: dataset.assign(lacking)}, source.url)


def variables_of(source: ProfileSource, product: str) -> dict[str, Held]:
    """Those on `occultation`."""
    if isinstance(source, HeldProfiles):
        return {
            str(name): Held(each.dtype.kind, "altitude" in each.dims, each.attrs)
            for name, each in source.datasets[product].variables.items()
            if ROW in each.dims and name != ROW
        }
    group = f"profiles/{product}"
    arrays = {name: source.array(group, name) for name in source.names(group) if name != "altitude"}
    added = {k: Held(v.dtype.kind, False, v.attrs) for k, v in added_numbers(source, group).items()}
    return added | {
        name: Held(
            "M" if name == "time" else each.dtype.kind, len(each.shape) > 1, each.node["attributes"]
        )
        for name, each in arrays.items()
    }
