"""Eight float32 values in one vector register. In arithmetic, a single float32 stands for eight of itself.

LLVM's own vectorising checks each short row for overlaps and finishes it value by value, which takes most of the time.
`load` and `store` check no bounds, so the arrays are made here, with room for whole vectors.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from svweave.arrays import Array
from svweave.jit import inline, view
from svweave.jit.machine import Register, element_pointer, splat

WIDTH = 8
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FLOATS = Register("Floats", _VECTOR)


@inline
def _room(size: int) -> int:
    return (size + WIDTH - 1) // WIDTH * WIDTH


@view
def row(size: int) -> Array:
    return np.zeros(_room(size), np.float32)[:size]


@view
def squares(count: int, size: int) -> Array:
    """Not cleared. The rows are longer than `size`, and what lies beyond it means nothing."""
    return np.empty((count, size, _room(size)), np.float32)


@intrinsic
def load(_: Any, values: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(element_pointer(context, builder, signature, args, 0, _VECTOR), align=4)

    return _FLOATS(values, index), generate


def _as_vector(builder: Any, value: Any) -> Any:
    return value if value.type == _VECTOR else splat(builder, value, WIDTH)


@intrinsic
def store(_: Any, values: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, signature, args, 0, _VECTOR)
        builder.store(_as_vector(builder, args[2]), pointer, align=4)
        return context.get_dummy_value()

    return (types.void(values, index, value), generate) if value in (_FLOATS, types.float32) else None


def _lanewise(build: Any) -> Any:
    @intrinsic
    def operation(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return build(builder, *(_as_vector(builder, each) for each in args))

        return (_FLOATS(first, second), generate) if {first, second} <= {_FLOATS, types.float32} else None

    return operation


def _greater(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


plus, times, over, at_least = map(_lanewise, (ir.IRBuilder.fadd, ir.IRBuilder.fmul, ir.IRBuilder.fdiv, _greater))
