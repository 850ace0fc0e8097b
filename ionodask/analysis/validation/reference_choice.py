"""Which profiles are scored, and which are their reference."""

from os import PathLike
from pathlib import Path

import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.datasets.product_names import ProfileSource, find_reference
from ionodask.datasets.profile_sources import with_reference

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


def _usual(source: ProfileSource, products: list[str]) -> str:
    stored = source.names("profiles")
    if isinstance(source, HeldProfiles):
        stored = source.store("other products").names("profiles") if source.url else []
    for name in ("cdaac", "abel"):
        if name in stored and name not in products:
            return name
    raise IonodaskError("give --reference: a product, or a simulation's truth.nc")
