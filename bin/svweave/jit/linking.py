"""Compile a kernel and all its routines as one program.

numba optimises and assembles every function anew at each level of calls above it, and once more for
each constant argument. Here a routine is only translated to LLVM; the kernel that needs it optimises
it once, as a private function, which also lets LLVM drop the array fields that a call does not use.
This leans on numba's internals, so pyproject.toml bounds numba's version.
"""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from svweave.jit.indexing import Compiler


class _RoutineLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN7svweave"):
                # An internal one keeps its symbol, to which LLVM's loader would bind later code's calls.
                function.linkage = Linkage.private
        super()._optimize_final_module()


class KernelCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], is_inlined: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", is_inlined
    context = cpu_target.target_context
    library = _RoutineLibrary(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context,
        context,
        function,
        arguments,
        None,
        flags,
        {},
        library=library,
        pipeline_class=Compiler,
    )


def link_only(function: Callable[..., Any], is_inlined: bool) -> Any:
    """Make `function` callable from kernels. Integer arguments are widened to 64 bits."""
    translated: dict[tuple[Any, ...], Any] = {}

    def define(_: Any, *given: Any) -> Any:
        arguments = tuple(
            types.int64 if kind in types.integer_domain and kind.bitwidth < 64 else kind for kind in given
        )
        if arguments not in translated:
            translated[arguments] = _translate(function, arguments, is_inlined)
        result = translated[arguments]

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, result.signature, values)

        return result.signature, generate

    parameters = [
        inspect.Parameter("_", inspect.Parameter.POSITIONAL_OR_KEYWORD),
        *inspect.signature(function).parameters.values(),
    ]
    define.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    define.__name__ = function.__name__
    return intrinsic(define)
