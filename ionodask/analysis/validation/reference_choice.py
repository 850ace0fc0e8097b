"""Which profiles are scored, and which are their reference."""

from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ionodask.analysis.validation.truth_reader import is_gridded
from ionodask.core.errors import IonodaskError
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.datasets.open_ionosphere import open_ionosphere
from ionodask.datasets.product_names import ProfileSource, find_reference
from ionodask.datasets.profile_sources import with_reference
from ionodask.fields.ionosphere import Ionosphere

Reference = str | PathLike[str] | xr.Dataset


def compared(
    source: ProfileSource, products: list[str], reference: Reference | None
) -> tuple[ProfileSource, list[str], str | Path]:
    """A source that has them all, the products to score, and the reference's name or file.

    Without `products`, all but the reference are scored.
    """
    known = source.names("profiles")
    if isinstance(source, HeldProfiles):
        products = products or known
    if reference is None:
        reference = products[0] if len(products) > 1 else _usual(source, products)
    if isinstance(reference, xr.Dataset):
        source, name = with_reference(source, products or known, reference)
        return source, products or known, name
    if not isinstance(reference, str | PathLike):
        raise IonodaskError("the reference must be a product's name, a file or a whole Dataset")
    # A lone Dataset is compared with the store's product, even with the one that it came from.
    lone = isinstance(source, HeldProfiles) and len(known) == 1
    if isinstance(source, HeldProfiles) and source.url and (lone or reference not in known):
        if Path(reference).expanduser().is_file():
            return source, products, Path(reference).expanduser()
        stored = find_reference(source.store("other products"), reference)
        source, name = with_reference(source, products, str(stored))
        return source, products, name
    found = find_reference(source, reference)
    others = [each for each in products or known if each != found]
    if known and not others:
        raise IonodaskError(f"there is no product but the reference, {found}, to compare with it")
    return source, others, found


def reference_ionosphere(source: ProfileSource, reference: Any) -> Ionosphere | None:
    """The reference, if it is `iri` or a model, and not profiles or a simulation's truth."""
    if isinstance(reference, xr.Dataset):
        gridded = any(each.ndim > 2 for each in reference.data_vars.values())
        return open_ionosphere(reference) if gridded else None
    if not isinstance(reference, str | PathLike):
        return reference if isinstance(reference, Ionosphere) else None
    if reference in source.names("profiles"):
        return None
    if str(reference).strip().lower() == "iri":
        return open_ionosphere(source.url, "iri") if source.url else open_ionosphere("iri")
    path = Path(reference).expanduser()
    return open_ionosphere(path) if path.is_file() and is_gridded(path) else None


def _usual(source: ProfileSource, products: list[str]) -> str:
    stored = source.names("profiles")
    if isinstance(source, HeldProfiles):
        stored = source.store("other products").names("profiles") if source.url else []
    for name in ("cdaac", "abel"):
        if name in stored and name not in products:
            return name
    raise IonodaskError("give --reference: a product, a simulation's truth.nc, iri or a model")
