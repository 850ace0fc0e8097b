"""Which profile products a command takes: those that the user names, or its default."""

import os
from pathlib import Path

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list, as_names, choose
from ionodask.core.records import Array
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.store.reader import Store

ProfileSource = Store | HeldProfiles

_NOUN = "profile product"


def named_products(store: ProfileSource, profiles: Names | None) -> list[str]:
    """The products asked for, as the store spells them; there may be none."""
    known = store.names("profiles")
    # A Dataset's name may have spaces in it.
    names = as_list(profiles) if set(as_list(profiles)) <= set(known) else as_names(profiles)
    return list(dict.fromkeys(choose(_NOUN, name, known) for name in names))


def products_of(store: ProfileSource, profiles: Names | None) -> list[str]:
    """The products asked for; by default all that hold a profile, the classic ones first."""
    if asked := named_products(store, profiles):
        return asked
    if isinstance(store, HeldProfiles):
        return store.names("profiles")
    held = [name for name in _in_order(store, "cdaac", "abel") if retrieved(store, name).any()]
    if not held:
        raise no_profiles(store)
    return held


def main_product(store: ProfileSource, profiles: Names | None) -> str:
    """The product asked for; by default `abel`, or else the first by name that holds a profile."""
    if not (names := _in_order(store, "abel")):
        raise no_profiles(store)
    if len(asked := named_products(store, profiles)) > 1:
        raise IonodaskError(f"--profiles takes one product at a time here, not {len(asked)}")
    if asked:
        return asked[0]
    if isinstance(store, HeldProfiles):
        if len(names) > 1:
            raise IonodaskError(f"this takes one Dataset at a time, not {len(names)}")
        return names[0]
    return next((name for name in names if retrieved(store, name).any()), names[0])


def find_reference(store: ProfileSource, reference: str | os.PathLike[str]) -> str | Path:
    """`--reference`: a product's name as the store spells it, or else the path of a file."""
    known, path = store.names("profiles"), Path(reference).expanduser()
    if reference not in known and path.is_file():
        return path
    try:
        return choose("reference", os.fspath(reference), known)
    except IonodaskError as error:
        raise IonodaskError(f"{error}, and no such file") from None


def retrieved(store: ProfileSource, product: str) -> Array:
    """Whether each row holds a profile."""
    return store.read(f"profiles/{product}", "status") == Status.retrieved


def no_profiles(store: ProfileSource) -> IonodaskError:
    """The error for a store without profiles."""
    return IonodaskError(
        f"{store.url} holds no profiles: ingest occultations, then run `ionodask retrieve`"
    )


def _in_order(store: ProfileSource, *first: str) -> list[str]:
    names = store.names("profiles")
    return [name for name in first if name in names] + [n for n in names if n not in first]
