"""numba's options, in one place."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.runtime import rtsys

from ionodask.core.checked_cache import CheckedCache
from ionodask.core.kernel_cache import cache_folder
from ionodask.core.kernel_parts import link_as_part

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
_LEAN = {"_nrt": False, "no_rewrites": True}


def jit(function: F) -> F:
    """Compile on first use, keep the result on disk, and release the GIL."""
    return _compile(function, fastmath=False)


def jit_fast(function: F) -> F:
    """As `jit`, for inner loops whose floating-point operations may be reordered."""
    return _compile(function, fastmath=_REORDER)


def jit_lean(function: F) -> F:
    """As `jit`, for plain loops that make no array and raise nothing. They compile sooner."""
    return _compile(function, fastmath=False, **_LEAN)


def jit_lean_fast(function: F) -> F:
    """Both `jit_lean` and `jit_fast`."""
    return _compile(function, fastmath=_REORDER, **_LEAN)


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    config: Any = numba.config
    configured = config.CACHE_DIR
    folder = cache_folder(Path(function.__code__.co_filename), configured)
    # numba reads the setting once, as it wraps the function.
    config.CACHE_DIR = folder or configured
    try:
        kernel: Any = numba.njit(cache=folder is not None, **options)(function)
    finally:
        config.CACHE_DIR = configured
    cache: Any = getattr(kernel, "_cache", None)
    if hasattr(cache, "_cache_file"):
        # The folder is named after the source's text, so its place and date need not matter.
        files = IndexDataCacheFile(folder, cache._impl.filename_base, source_stamp=0)
        cache._cache_file = CheckedCache(files)
        if hasattr(cache, "_load_overload"):
            cache.load_overload = functools.partial(_load, cache)
    link_as_part(kernel)
    return cast(F, kernel)


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """numba would first import its whole compiler, and SciPy: longer than a day's work.

    Compiled code needs only the runtime, provided that no kernel hashes a string.
    """
    rtsys.initialize(context)
    return cache._load_overload(signature, context)
