"""The processor's own operations on bytes and bits, which Numba lacks.

Memory is read by address, unchecked: a helper that took the array would count references to it.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...kernels._intrinsics import (
    BaseContext,
    Builder,
    Context,
    Signature,
    Type,
    Typed,
    Value,
    Values,
)

_BYTE = ir.IntType(8)
_WORD = ir.IntType(64)
_WIDE = ir.IntType(128)
signed = cast(Callable[[object], int], np.int64)


def _load(builder: Builder, address: Value, count: int) -> Value:
    pointer = ir.VectorType(_BYTE, count).as_pointer()
    return builder.load(builder.inttoptr(address, pointer), align=1)


def _spread(builder: Builder, number: Value, count: int) -> Value:
    empty = ir.Constant(ir.VectorType(_BYTE, count), None)
    index = ir.IntType(32)
    first = builder.insert_element(empty, builder.trunc(number, _BYTE), index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, count), None))


@intrinsic
def within(typing_context: Context, address: Type, low: Type, high: Type) -> Typed:
    """Return a bit for each of the 64 bytes at an address, set if low ≤ byte ≤ high."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        above = builder.sub(_load(builder, args[0], 64), _spread(builder, args[1], 64))
        span = _spread(builder, builder.sub(args[2], args[1]), 64)
        return builder.bitcast(builder.icmp_unsigned("<=", above, span), ir.IntType(64))

    return types.int64(types.intp, types.int64, types.int64), generate


@intrinsic
def digits_before(typing_context: Context, address: Type, count: Type, late: Type) -> Typed:
    """Return the number that 19 digits or fewer make. A mark stands before the `late` last ones.

    It reads the 33 bytes before the address, and joins neighbours in three steps of a vector.
    """

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        def among_last(number: Value) -> Value:
            places = ir.Constant(ir.VectorType(_BYTE, 32), list(range(31, -1, -1)))
            return builder.icmp_signed("<", places, _spread(builder, number, 32))

        near, far = (_load(builder, builder.sub(args[0], _WORD(back)), 32) for back in (32, 33))
        digits = builder.and_(builder.select(among_last(args[2]), near, far), near.type(15))
        lanes = builder.select(among_last(args[1]), digits, near.type(0))
        for width, factor in (8, 10), (16, 100), (32, 10_000):
            pairs = ir.VectorType(ir.IntType(2 * width), 128 // width)
            lanes = builder.bitcast(lanes, pairs)
            first = builder.mul(builder.and_(lanes, pairs(2**width - 1)), pairs(factor))
            lanes = builder.add(first, builder.lshr(lanes, pairs(width)))
        whole = _WORD(0)
        for k in (1, 2, 3):
            eight = builder.extract_element(lanes, _WORD(k))
            whole = builder.add(builder.mul(whole, _WORD(10**8)), eight)
        return whole

    return types.uint64(types.intp, types.int64, types.int64), generate


@intrinsic
def bits_set(typing_context: Context, bits: Type) -> Typed:
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing_context: Context, bits: Type) -> Typed:
    """Return the place of the lowest bit that is set, or 64."""
    return types.int64(bits), lambda c, builder, _, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def leading_zeros(typing_context: Context, bits: Type) -> Typed:
    return types.int64(bits), lambda c, builder, _, args: builder.ctlz(args[0], ir.IntType(1)(0))


@intrinsic
def upper_product(typing_context: Context, a: Type, b: Type) -> Typed:
    """Return the upper 64 bits of a product of 128."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        product = builder.mul(*(builder.zext(arg, _WIDE) for arg in args))
        return builder.trunc(builder.lshr(product, _WIDE(64)), _WORD)

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def byte_at(typing_context: Context, address: Type) -> Typed:
    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        return builder.zext(
            builder.load(builder.inttoptr(args[0], ir.IntType(8).as_pointer())), _WORD
        )

    return types.int64(types.intp), generate


@intrinsic
def word_at(typing_context: Context, address: Type) -> Typed:
    """Return eight bytes, the first of them lowest: Numba runs on little-endian machines only."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        return builder.load(builder.inttoptr(args[0], _WORD.as_pointer()), align=1)

    return types.uint64(types.intp), generate
