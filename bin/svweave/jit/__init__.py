"""The one place that holds numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from svweave.jit import cache

cache.install()

Function = TypeVar("Function", bound=Callable[..., Any])
# numpy's error model lets a division compile without a path that raises.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate."""
    return cast(Function, njit(cache=True, _nrt=True, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a step that only kernels call. It allocates nothing, so its arrays need no reference counts."""
    return cast(Function, njit(cache=True, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `routine`, for a few lines that belong inside their caller's loop."""
    return cast(Function, njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """As `inline`, for one that returns part of an array: without reference counts, only its caller may hold that."""
    return cast(Function, njit(inline="always")(function))
