"""A user's function, from a Dataset of rays to densities, as a method."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ionodask.core.deferred import dask, xr
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.aid import Fields
from ionodask.methods.method import Method
from ionodask.rays.ray_dataset import DIMENSIONS, to_dataset

#: It takes a Dataset of rays.
MethodFunction = Callable[[Any], Any]


@dataclass(frozen=True)
class UserMethod(Method):
    """The function sees only occultations that have levels, in memory, a batch at a time."""

    function: MethodFunction = field(kw_only=True)

    seconds = 1e-3  # A guess.

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        if not len(rays.tec):
            return Densities(np.zeros(0))
        given = to_dataset(rays)
        levels, ids = given["tec"].notnull().to_numpy(), given["occultation"].to_numpy()
        try:
            result = self.function(given)
            return Densities(_densities(result, ids, levels.shape)[levels])
        except Exception as error:
            cause = error if isinstance(error, _Unfit) else f"raised {error!r}"
            raise IonodaskError(
                f"the method {self.key!r} {cause}, given the rays from {ids[0]} to {ids[-1]}"
            ) from error

    @property
    def code(self) -> str:
        """Changes with the function's text, and with the numbers and helpers that it names."""
        return dask.base.tokenize(_described(self.function))


class _Unfit(Exception):
    """What is wrong with a function's result."""


def _densities(result: Any, ids: Array, shape: tuple[int, ...]) -> Array:
    if isinstance(result, xr.Dataset):
        if "ne" not in result:
            raise _Unfit("returned a Dataset without `ne`")
        result = result["ne"]
    if isinstance(result, xr.DataArray):
        if set(result.dims) != set(DIMENSIONS):
            raise _Unfit(f"returned densities on {result.dims}, not on {DIMENSIONS}")
        # Other units may be the TEC's, which xarray keeps through arithmetic.
        if "cm" in str(result.attrs.get("units")):
            raise _Unfit(f"returned densities in {result.attrs['units']}, not in m-3")
        result = result.transpose(*DIMENSIONS)
        if "occultation" in result.indexes and result.shape == shape:
            if set(result.indexes["occultation"]) != set(ids):
                raise _Unfit("returned other occultations")
            if result.indexes["occultation"].is_unique:
                result = result.sel(occultation=ids)
        result = result.compute(scheduler="synchronous")
    if np.shape(result) != shape:
        what = "nothing" if result is None else f"the shape {np.shape(result)}"
        raise _Unfit(f"returned {what}, not densities of the shape {shape} on {DIMENSIONS}")
    return np.ma.filled(np.ma.asarray(result, np.float64), np.nan)


def name_of(function: MethodFunction) -> str:
    """What a function's product is called by default."""
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def _described(value: Any, depth: int = 0) -> Any:
    """A function in terms that are the same from one process to the next."""
    if isinstance(value, functools.partial):
        return _described(value.func, depth), value.args, value.keywords
    if not inspect.isfunction(value):
        return value
    text: Any = value.__code__.co_code, [c for c in value.__code__.co_consts if np.isscalar(c)]
    with contextlib.suppress(OSError, TypeError):
        text = inspect.getsource(value).strip()
    # A notebook's functions take their numbers from the variables around them.
    around = inspect.getclosurevars(value)
    bound = {
        name: _described(each, depth + 1)
        for name, each in {**around.globals, **around.nonlocals}.items()
        if isinstance(each, int | float | str | tuple | np.ndarray | np.generic)
        or (inspect.isfunction(each) and each.__module__ == value.__module__ and depth < 3)
    }
    return text, value.__defaults__, value.__kwdefaults__, bound
