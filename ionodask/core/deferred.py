"""Libraries that are imported when first used.

Importing them takes longer than a day's `ingest` or `retrieve`, which need none of them. A module
on that path takes them from here, with `from __future__ import annotations`.
"""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ParamSpec, TypeGuard, TypeVar

P = ParamSpec("P")
Plain = TypeVar("Plain")
Table = TypeVar("Table")

__all__ = ["as_table", "da", "dask", "is_dataset", "pd", "xr"]


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Pickling and inspection look for such names.
            raise AttributeError(name)
        return getattr(importlib.import_module(self._module), name)


if TYPE_CHECKING:
    import dask
    import dask.array as da
    import pandas as pd
    import xarray as xr
else:
    dask, da, pd, xr = map(_Deferred, ("dask", "dask.array", "pandas", "xarray"))


def is_dataset(value: object) -> "TypeGuard[xr.Dataset]":
    """Without importing xarray."""
    return "xarray" in sys.modules and isinstance(value, xr.Dataset)


def as_table(
    convert: Callable[[Plain], Table],
) -> Callable[[Callable[P, Plain]], Callable[P, Table]]:
    """Have a function return a pandas object. The command line calls its `plain` form."""

    def decorate(function: Callable[P, Plain]) -> Callable[P, Table]:
        @functools.wraps(function)
        def converted(*positional: P.args, **named: P.kwargs) -> Table:
            return convert(function(*positional, **named))

        signature = inspect.signature(function)
        returns = convert.__annotations__["return"]
        vars(converted).update(
            plain=function, __signature__=signature.replace(return_annotation=returns)
        )
        return converted

    return decorate
