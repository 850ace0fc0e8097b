"""Kernels that other kernels call are optimised once, as parts of their caller.

numba gives every function a Python wrapper, optimises it and makes machine code of it, then does
the same again in each caller. That is most of a first run's time, and much of the rest is other
work that it repeats or that plain loops do not need. It has no option against either, so this
reaches into its classes, and only in the versions that are known to have them.
"""

import functools
import gc
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.untyped_passes import InlineClosureLikes, LiteralUnroll, WithLifting

from ionodask.core.kernel_typing import remembering_types

#: The last numba whose internals were checked against this file.
_CHECKED = (0, 68)
#: For closures, comprehensions, `with` and `literal_unroll`, none of which a lean kernel has.
_NOT_FOR_LEAN = InlineClosureLikes, LiteralUnroll, WithLifting


def link_as_part(kernel: Any) -> None:
    """From now on, calls from other kernels get a copy that is compiled only with them."""
    if type(kernel) is CPUDispatcher and numba.version_info.short <= _CHECKED:
        kernel.__class__ = _Kernel
        vars(kernel)["_compiler"].pipeline_class = _Compiler


def _age_objects() -> None:
    """Leave all objects to the next full sweep, since most of the compiler's live on."""
    if not gc.get_freeze_count():  # What the program has frozen stays so.
        gc.freeze()
        gc.unfreeze()


class _Kernel(CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        """Without the garbage collector, whose sweeps would take a tenth of the time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            with global_compiler_lock, remembering_types(self.typingctx):
                return super().compile(signature)
        finally:
            if collecting:
                _age_objects()
                gc.enable()

    @functools.cached_property
    def _part(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=options, pipeline_class=_PartCompiler)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._part)


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments gains nothing by being optimised."""
        for function in module.functions if module.name == "wrapper" else ():
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """numba would set up LLVM's passes for each mere declaration too."""
        if numba.version_info.short < _CHECKED:  # Earlier versions set them up in other ways.
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _PartLibrary(_Library):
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


class _Compiler(Compiler):
    library_class: type[_Library] = _Library

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = self.library_class(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [each for each in pipeline.passes if each[0] not in _NOT_FOR_LEAN]
        return [pipeline]


class _PartCompiler(_Compiler):
    library_class = _PartLibrary
