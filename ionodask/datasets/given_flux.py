"""The solar flux of a method that takes one."""

from dataclasses import replace

from ionodask.methods.method import Method
from ionodask.store.reader import StoreLike
from ionodask.store.stored_indices import stored_flux


def with_flux(method: Method, store: StoreLike | None) -> Method:
    """The method, with the store's flux if it needs that."""
    return replace(method, flux=stored_flux(store)) if method.needs_flux else method
