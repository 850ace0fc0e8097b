"""numba's options, in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def jit(function: F) -> F:
    """Compile on first use, keep the result on disk, and release the GIL."""
    return _compile(function, fastmath=False)


def jit_fast(function: F) -> F:
    """As `jit`, for inner loops whose floating-point operations may be reordered."""
    return _compile(function, fastmath=_REORDER)


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(F, numba.njit(**options)(function))
