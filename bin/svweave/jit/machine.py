"""Machine operations that numba has no name for, as portable LLVM. None checks bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

BYTE, WORD, LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)
# How many bytes `differing_bytes` and `matching_bytes` read; buffers are padded by this much.
STRIDE = 32
EACH_BYTE = 0x0101010101010101
_BYTES = ir.VectorType(BYTE, STRIDE)


class Register(types.Type):
    """numba's type for a value that is one LLVM vector."""

    def __init__(self, name: str, vector: Any) -> None:
        super().__init__(name=name)
        self.vector = vector


@register_model(Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Register) -> None:
        super().__init__(manager, kind, kind.vector)


def element_pointer(context: Any, builder: Any, signature: Any, args: Any, at: int, target: Any) -> Any:
    """Point at args[at][args[at + 1]] as if a `target` lay there."""
    array = context.make_array(signature.args[at])(context, builder, args[at])
    index = context.cast(builder, args[at + 1], signature.args[at + 1], types.int64)
    return builder.bitcast(builder.gep(array.data, [index]), target.as_pointer())


def call_llvm(builder: Any, name: str, result: Any, args: list[Any]) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def splat(builder: Any, value: Any, count: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, WORD(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(WORD, count)([0] * count))


def bit_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), LONG)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, signature, args, 0, BYTE)
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, WORD(0), WORD(3), WORD(1)])
        return context.get_dummy_value()

    return types.void(array, index), generate


@intrinsic
def atomic_increment(_: Any, counts: Any, index: Any) -> Any:
    """Add one to a uint32 that other threads count into as well."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.atomic_rmw("add", element_pointer(context, builder, signature, args, 0, WORD), WORD(1), "monotonic")
        return context.get_dummy_value()

    return types.void(counts, index), generate


@intrinsic
def differing_bytes(_: Any, first: Any, first_index: Any, second: Any, second_index: Any) -> Any:
    """Bit i is set where the two arrays differ at offset i."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sides = [builder.load(element_pointer(context, builder, signature, args, at, _BYTES), align=1) for at in (0, 2)]
        return bit_mask(builder, builder.icmp_unsigned("!=", *sides))

    return types.int64(first, first_index, second, second_index), generate


@intrinsic
def differing_nibbles(_: Any, packed: Any, first: Any, is_reversed: Any, codes: Any, index: Any) -> Any:
    """As `differing_bytes`, for the half bytes from `first` on, or their reverse complement. Those above 3 differ."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Shifts and masks, where LLVM would turn a choice into a branch that no processor can predict.
        half, wide_half = ir.VectorType(BYTE, STRIDE // 2), ir.VectorType(LONG, STRIDE // 16)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        halves = []
        for place in (args[1], builder.add(args[1], LONG(1))):
            pointer = builder.bitcast(builder.gep(data, [builder.ashr(place, LONG(1))]), wide_half.as_pointer())
            bits = builder.shl(builder.and_(builder.not_(place), LONG(1)), LONG(2))
            shifted = builder.lshr(builder.load(pointer, align=1), splat(builder, bits, wide_half.count))
            halves.append(builder.and_(builder.bitcast(shifted, half), half([15] * half.count)))
        order = [number // 2 + number % 2 * half.count for number in range(STRIDE)]
        forward, backward = (
            builder.shuffle_vector(*halves, ir.VectorType(WORD, STRIDE)(each)) for each in (order, order[::-1])
        )
        three = _BYTES([3] * STRIDE)
        turning = splat(builder, builder.trunc(builder.neg(args[2]), BYTE), STRIDE)
        bases = builder.xor(forward, builder.and_(turning, builder.xor(forward, builder.xor(backward, three))))
        others = builder.load(element_pointer(context, builder, signature, args, 3, _BYTES), align=1)
        differs = builder.or_(builder.icmp_unsigned("!=", bases, others), builder.icmp_unsigned(">", others, three))
        return bit_mask(builder, differs)

    return types.int64(packed, types.int64, types.int64, codes, index), generate


@intrinsic
def matching_bytes(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Bit i is set where array[index + i] is `value`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        loaded = builder.load(element_pointer(context, builder, signature, args, 0, _BYTES), align=1)
        wanted = splat(builder, context.cast(builder, args[2], signature.args[2], types.uint8), STRIDE)
        return bit_mask(builder, builder.icmp_unsigned("==", loaded, wanted))

    return types.int64(array, index, value), generate


@intrinsic
def eight_bytes(_: Any, array: Any, index: Any) -> Any:
    """As one word, with the first of them lowest."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(element_pointer(context, builder, signature, args, 0, LONG), align=1)

    return types.int64(array, index), generate


@intrinsic
def set_eight_bytes(_: Any, array: Any, index: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], element_pointer(context, builder, signature, args, 0, LONG), align=1)
        return context.get_dummy_value()

    return types.void(array, index, types.int64), generate


@intrinsic
def swapped_bytes(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.bswap(args[0])


@intrinsic
def bit_count(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def highest_bit(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(LONG(63), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.int64), generate
