"""The one place that holds numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from svweave.jit import cache
from svweave.jit.linking import KernelCompiler, link_only

cache.install()

Function = TypeVar("Function", bound=Callable[..., Any])
# numpy's error model lets a division compile without a path that raises.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
# Widens an integer inside a kernel. To a type checker the result is a plain int, as it is to numba.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate."""
    compiled = njit(_nrt=True, **_OPTIONS)(function)
    cache.keep_compiled(compiled)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Compile a step that only kernels call. It allocates nothing, so its arrays need no reference counts."""
    return cast(Function, link_only(function, is_inlined=False))


def inline(function: Function) -> Function:
    """As `routine`, for a few lines that belong inside their caller's loop."""
    return cast(Function, link_only(function, is_inlined=True))


def view(function: Function) -> Function:
    """As `inline`, for one that returns part of an array: without reference counts, only its caller may hold that."""
    return cast(Function, njit(inline="always")(function))
