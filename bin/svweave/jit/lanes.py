"""Sixteen unsigned 16-bit costs in one vector register. Sums saturate, so the largest value is infinity."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from svweave.jit.machine import BYTE, LONG, WORD, Register, bit_mask, call_llvm, element_pointer, splat

WIDTH = 16
INFINITE = 0xFFFF
_COST = ir.IntType(16)
_VECTOR = ir.VectorType(_COST, WIDTH)
_ORDER = ir.VectorType(WORD, WIDTH)
_LANES = Register("Lanes", _VECTOR)


@intrinsic
def fill(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return splat(builder, builder.trunc(args[0], _COST), WIDTH)

    return _LANES(types.int64), generate


@intrinsic
def ramp(_: Any, step: Any) -> Any:
    """step, 2 step, ..., 16 step."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.mul(splat(builder, builder.trunc(args[0], _COST), WIDTH), _VECTOR(list(range(1, WIDTH + 1))))

    return _LANES(types.int64), generate


@intrinsic
def load(_: Any, costs: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(element_pointer(context, builder, signature, args, 0, _VECTOR), align=2)

    return _LANES(costs, index), generate


@intrinsic
def store(_: Any, costs: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], element_pointer(context, builder, signature, args, 0, _VECTOR), align=2)
        return context.get_dummy_value()

    return types.void(costs, index, _LANES), generate


@intrinsic
def mismatch_costs(_: Any, codes: Any, index: Any, base: Any, cost: Any) -> Any:
    """`cost` in the lanes where codes[index + lane] is not `base`, and zero elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, signature, args, 0, ir.VectorType(BYTE, WIDTH))
        differs = builder.icmp_unsigned("!=", builder.load(pointer, align=1), splat(builder, args[2], WIDTH))
        return builder.and_(builder.sext(differs, _VECTOR), args[3])

    return _LANES(codes, index, types.uint8, _LANES), generate


def _lanewise(name: str) -> Any:
    @intrinsic
    def operation(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return call_llvm(builder, f"llvm.{name}.v16i16", _VECTOR, list(args))

        return _LANES(_LANES, _LANES), generate

    return operation


add = _lanewise("uadd.sat")
least = _lanewise("umin")


@intrinsic(prefer_literal=True)
def shift(_: Any, before: Any, vector: Any, count: Any) -> Any:
    """Move `vector` up by a constant number of lanes, taking in the top lanes of `before`."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    first = WIDTH - count.literal_value

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.shuffle_vector(args[0], args[1], _ORDER(list(range(first, first + WIDTH))))

    return _LANES(_LANES, _LANES, count), generate


@intrinsic
def spread_top(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.shuffle_vector(args[0], args[0], _ORDER([WIDTH - 1] * WIDTH))

    return _LANES(_LANES), generate


@intrinsic
def smallest(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(call_llvm(builder, "llvm.vector.reduce.umin.v16i16", _COST, [args[0]]), LONG)

    return types.int64(_LANES), generate


@intrinsic
def below(_: Any, vector: Any, limit: Any) -> Any:
    """Bit i is set where lane i is less than the limit's."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return bit_mask(builder, builder.icmp_unsigned("<", *args))

    return types.int64(_LANES, _LANES), generate
