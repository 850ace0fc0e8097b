"""The context that an export adds to a store's profiles."""

import xarray as xr

from ionodask.datasets.context import CONTEXT, PLACE, with_context


def context_of(profiles: xr.Dataset, store: str) -> dict[str, xr.Variable]:
    """Each variable that the store allows, in memory, for some rows of one of its products."""
    place = xr.Dataset({name: profiles.variables[name] for name in PLACE}, attrs={"store": store})
    found = with_context(place.load()).compute(scheduler="synchronous")
    return {name: found.variables[name] for name in CONTEXT if name in found}
