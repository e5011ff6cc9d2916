"""A numba pipeline that compiles xrte's kernels in about half the time.

numba optimises each function three times and makes machine code of it, and then does so again
within each function that calls it. Here a subroutine is only translated, and a kernel is optimised
once, together with all that it calls. The arithmetic is the same, since none may be reordered.

This overrides private parts of numba, so `compiling.py` uses it only with versions that were tried.
"""

import gc
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# Kernels have no closures and no `with`, and hold no memory whose last use would have to be marked.
_NEEDLESS_PASSES = {"InlineClosureLikes", "WithLifting", "IRLegalization"}


class Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [
            each for each in manager.passes if each[0].__name__ not in _NEEDLESS_PASSES
        ]
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        library = _SubroutineLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        # Compiling makes millions of objects, which the collector would walk again and again.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _Typing:
    """numba's typing context, with a memory: most calls add or compare the same few types."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(function, arguments, keywords)
        return _signature(self._context, function, tuple(arguments))


@cache
def _signature(context: Any, function: Any, arguments: tuple[Any, ...]) -> Any:
    return context.resolve_function_type(function, arguments, {})


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        # The loops that would gain from these are written in vectors.
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _SubroutineLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Each kernel optimises its own copy."""

    def _finalize_final_module(self) -> None:
        """Keep a copy for kernels to link, and make no machine code."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
