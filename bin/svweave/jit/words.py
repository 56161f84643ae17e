"""Eight unsigned 64-bit words in vector registers. Where an operation takes two, either may be one integer for all."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from svweave.jit.machine import LONG, WORD, Register, bit_mask, call_llvm, element_pointer, splat

WIDTH = 8
_VECTOR = ir.VectorType(LONG, WIDTH)
_WORDS = Register("Words", _VECTOR)


def _wordwise(operate: Callable[[Any, Any, Any], Any], result: Any = _WORDS) -> Any:
    @intrinsic
    def operation(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return operate(builder, *(each if each.type == _VECTOR else splat(builder, each, WIDTH) for each in args))

        return result(*(kind if kind == _WORDS else types.int64 for kind in (first, second))), generate

    return operation


add = _wordwise(ir.IRBuilder.add)
times = _wordwise(ir.IRBuilder.mul)
both = _wordwise(ir.IRBuilder.and_)
either = _wordwise(ir.IRBuilder.or_)
left = _wordwise(ir.IRBuilder.shl)
right = _wordwise(ir.IRBuilder.lshr)
least = _wordwise(lambda builder, *pair: call_llvm(builder, "llvm.umin.v8i64", _VECTOR, list(pair)))
# Bit i is set where word i of the first is less.
below = _wordwise(lambda builder, *pair: bit_mask(builder, builder.icmp_unsigned("<", *pair)), types.int64)
# From a first value, in equal steps.
ramp = _wordwise(lambda builder, first, step: builder.add(first, builder.mul(step, _VECTOR(list(range(WIDTH))))))


@intrinsic(prefer_literal=True)
def shift(_: Any, before: Any, vector: Any, count: Any) -> Any:
    """Move `vector` up by a constant number of words, taking in the top ones of `before`."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    order = ir.VectorType(WORD, WIDTH)([WIDTH - count.literal_value + word for word in range(WIDTH)])
    return _WORDS(_WORDS, _WORDS, count), lambda context, builder, signature, args: builder.shuffle_vector(
        args[0], args[1], order
    )


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(element_pointer(context, builder, signature, args, 0, _VECTOR), align=8)

    return _WORDS(array, index), generate


@intrinsic
def load_first(_: Any, array: Any, index: Any, count: Any) -> Any:
    """The words after the first `count` are not read, and have all bits set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_read = builder.icmp_signed("<", _VECTOR(list(range(WIDTH))), splat(builder, args[2], WIDTH))
        pointer = element_pointer(context, builder, signature, args, 0, _VECTOR)
        return call_llvm(
            builder, "llvm.masked.load.v8i64.p0", _VECTOR, [pointer, WORD(8), is_read, _VECTOR([-1] * WIDTH)]
        )

    return _WORDS(array, index, types.int64), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], element_pointer(context, builder, signature, args, 0, _VECTOR), align=8)
        return context.get_dummy_value()

    return types.void(array, index, _WORDS), generate


@intrinsic(prefer_literal=True)
def on_stack(_: Any, count: Any) -> Any:
    """An array of a constant number of words, not cleared, that lasts until the function returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from numba.np.arrayobj import populate_array  # slow to import, and needed only to compile

        array, data = (
            context.make_array(signature.return_type)(context, builder),
            cgutils.alloca_once(builder, LONG, count.literal_value),
        )
        data.align = 8 * WIDTH
        populate_array(array, data, [LONG(count.literal_value)], [LONG(8)], LONG(8), None)
        return array._getvalue()

    return types.int64[::1](count), generate
