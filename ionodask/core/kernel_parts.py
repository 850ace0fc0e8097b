"""Kernels that other kernels call are optimised once, as parts of their caller.

numba gives every function a Python wrapper, optimises it and makes machine code of it, then does
the same again in each caller. That is most of a first run's time. It has no option against it, so
this reaches into its classes, and only in the versions that are known to have them.
"""

import functools
import gc
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

#: The last numba whose internals were checked against this file.
_CHECKED = (0, 68)


def link_as_part(kernel: Any) -> None:
    """From now on, calls from other kernels get a copy that is compiled only with them."""
    if type(kernel) is CPUDispatcher and numba.version_info.short <= _CHECKED:
        kernel.__class__ = _Kernel


class _Kernel(CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        """Without the garbage collector, whose sweeps would take a tenth of the time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()

    @functools.cached_property
    def _part(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=options, pipeline_class=_PartCompiler)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._part)


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)


class _PartLibrary(JITCodeLibrary):
    """LLVM code that is linked into callers, and never becomes machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Asked only to `set_env`, which would write into the machine code."""
        return self

    def set_env(self, name: str, env: Any) -> None:
        pass
