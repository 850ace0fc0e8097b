"""Where a function's profiles come from: a store's products, or Datasets, or some of each."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list
from ionodask.core.records import Array
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.datasets.product_names import ProfileSource
from ionodask.datasets.profiles_dataset import open_profiles
from ionodask.store.reader import Store, StoreLike

#: One Dataset of profiles or several, which a mapping names. A text is a product of the store.
Datasets = xr.Dataset | Mapping[str, xr.Dataset | str] | Sequence[xr.Dataset | str]
ProfilesLike = StoreLike | Datasets | HeldProfiles

_IDS_AT_ONCE = 2**16


def open_source(
    store: ProfilesLike, profiles: Names | Datasets | None = None
) -> tuple[ProfileSource, list[str]]:
    """What a function's `store` and `profiles` give: the source, and the names asked for."""
    if isinstance(store, HeldProfiles):
        source: ProfileSource = store
    elif isinstance(store, str | os.PathLike | Store):
        source = Store.open(store)
    else:
        source = _held(store, None)
    named: Any = profiles
    if profiles is None or isinstance(profiles, str) or _only_names(profiles):
        return source, as_list(named)
    if isinstance(source, HeldProfiles):
        raise IonodaskError("Datasets go either in place of the store or in profiles=, not in both")
    return _held(profiles, source.url), []


def with_reference(
    source: ProfileSource, products: Sequence[str], reference: xr.Dataset | str
) -> tuple[HeldProfiles, str]:
    """Some products as Datasets, with another or a product of their store; and that one's name."""
    if isinstance(source, Store):
        datasets = {name: open_profiles(source, name) for name in products}
    else:
        datasets = {name: source.datasets[name] for name in products}
    if isinstance(reference, str):
        reference = open_profiles(store_of(source, "other products"), reference)
    name = str(reference.attrs.get("profiles", "reference"))
    name += " (reference)" * (name in datasets)
    return HeldProfiles.of(datasets | {name: reference}, source.url), name


def store_of(source: ProfileSource, needed: str) -> Store:
    """The store that has what is `needed` beside the profiles."""
    return source if isinstance(source, Store) else source.store(needed)


def find_rows(source: ProfileSource, product: str, ids: Iterable[str]) -> Array:
    """The row of each of some occultations, whose ids may be in any letter case."""
    wanted = pd.Index([str(each).strip().upper() for each in ids])
    found: dict[str, int] = {}
    held = pd.Series([], dtype=object)
    for first in range(0, source.occultations, _IDS_AT_ONCE):
        held = pd.Series(source.read(f"profiles/{product}", "id", first, first + _IDS_AT_ONCE))
        capitals = held.astype(str).str.upper()
        found |= {name: first + row for row, name in capitals[capitals.isin(wanted)].items()}
        if len(found) == wanted.nunique():
            return np.array([found[each] for each in wanted], np.int64)
    missing = next(each for each in wanted if each not in found)
    example = f"; an id looks like {held.iloc[0]}" if len(held) else ""
    holder = "the store" if isinstance(source, Store) else "the Dataset"
    raise IonodaskError(f"{holder} has no occultation {missing!r}{example}")


def _only_names(given: Any) -> bool:
    if isinstance(given, Mapping | xr.DataArray):  # A Dataset is a Mapping.
        return False
    return all(isinstance(each, str) for each in given)


def _held(given: Any, url: str | None) -> HeldProfiles:
    if isinstance(given, xr.DataTree):  # A node of `open_store`.
        given = given.to_dataset().assign_attrs(profiles=given.name)
    if isinstance(given, xr.Dataset) or not isinstance(given, Mapping | list | tuple):
        given = [given]
    if isinstance(given, Mapping):
        names, items = [str(name) for name in given], list(given.values())
    else:
        items = list(given)
        names = [getattr(each, "attrs", {}).get("profiles", "profiles") for each in items]
        names = [each if isinstance(each, str) else n for each, n in zip(items, names, strict=True)]
    for each in items or [None]:
        if not isinstance(each, xr.Dataset | str):
            kind = type(each).__name__ if items else "nothing"
            raise IonodaskError(f"give a store or a whole Dataset of profiles, not {kind}")
    if len(set(names)) < len(names):
        raise IonodaskError(f"the Datasets are named {names}: tell them apart, as in {{'a': one}}")
    pairs = dict(zip(names, items, strict=True))
    own = HeldProfiles.of({k: v for k, v in pairs.items() if not isinstance(v, str)}, url)
    datasets = {
        name: open_profiles(own.store("named products"), each) if isinstance(each, str) else each
        for name, each in pairs.items()
    }
    return HeldProfiles.of(datasets, own.url)
