"""Eight float64 values as one number, for the loops that must run at memory speed.

LLVM's own vectoriser cannot form a running sum, and needs leave to reorder arithmetic, which could
undo the subtraction of the level. Narrower processors split these vectors as they need.
"""

import operator
from collections.abc import Callable, Iterable

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from ._intrinsics import (
    BaseContext,
    Builder,
    Context,
    Signature,
    Type,
    Typed,
    Value,
    Values,
    cgutils,
)

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="stskernels.Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: object, kind: Type) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _call(builder: Builder, name: str, result: ir.Type, *args: Value) -> Value:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _shuffle(
    builder: Builder, a: Value, order: Iterable[int], before: Value | None = None
) -> Value:
    """Pick lanes of `a`. Negative indices reach back into `before`."""
    mask = ir.Constant(ir.VectorType(_INDEX, LANES), [LANES + k for k in order])
    return builder.shuffle_vector(before or a, a, mask)


def _spread(context: BaseContext, builder: Builder, value: Value, kind: Type) -> Value:
    if kind == _lanes:
        return value
    value = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _lanewise(result: Type, build: Callable[..., Value], *kinds: Type) -> Typed:
    """Type and generate an operation on vectors, where a number stands for eight copies."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        pairs = zip(args, kinds, strict=True)
        return build(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return result(*kinds), generate


def _element(
    context: BaseContext, builder: Builder, kind: Type, array: Value, row: Value, column: Value
) -> Value:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, [row, column])


def _widen(builder: Builder, values: Value, dtype: Type) -> Value:
    if isinstance(dtype, types.Float):
        return builder.fpext(values, _VECTOR) if dtype.bitwidth < 64 else values
    return (builder.sitofp if getattr(dtype, "signed", False) else builder.uitofp)(values, _VECTOR)


def _first_lanes(builder: Builder, values: Value, count: Value) -> Value:
    lanes = ir.Constant(_VECTOR, list(map(float, range(LANES))))
    limit = builder.insert_element(lanes, builder.sitofp(count, ir.DoubleType()), _INDEX(0))
    inside = builder.fcmp_ordered("<", lanes, _shuffle(builder, limit, [0] * LANES))
    return builder.select(inside, values, ir.Constant(_VECTOR, None))


@intrinsic
def deviations(
    typing_context: Context, y: Type, row: Type, i: Type, stop: Type, level: Type
) -> Typed:
    """Return y[row, i : i + 8] - level, with zeros from `stop` on. It is unchecked: i < stop."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        array, line, first, end = args[:4]
        stored = ir.VectorType(context.get_data_type(y.dtype), LANES)
        levels = _spread(context, builder, args[4], level)
        count = builder.sub(end, first)
        result = cgutils.alloca_once(builder, _VECTOR)

        def gather(index: Callable[[Value], Value]) -> Value:
            values = ir.Constant(stored, None)
            for k in range(LANES):
                column = builder.add(first, index(count.type(k)))
                value = builder.load(_element(context, builder, y, array, line, column))
                values = builder.insert_element(values, value, _INDEX(k))
            return values

        whole = builder.icmp_signed(">=", count, count.type(LANES))
        with builder.if_else(whole, likely=True) as (usually, at_the_end):
            with usually:
                if y.layout == "C":
                    place = _element(context, builder, y, array, line, first)
                    values = builder.load(builder.bitcast(place, stored.as_pointer()), align=1)
                else:
                    values = gather(lambda k: k)
                builder.store(builder.fsub(_widen(builder, values, y.dtype), levels), result)
            with at_the_end:
                values = gather(
                    lambda k: builder.select(builder.icmp_signed("<", k, count), k, k.type(0))
                )
                values = builder.fsub(_widen(builder, values, y.dtype), levels)
                builder.store(_first_lanes(builder, values, count), result)
        return builder.load(result)

    return _lanes(y, types.intp, types.intp, types.intp, level), generate


@intrinsic
def only_first(typing_context: Context, a: Type, count: Type) -> Typed:
    """Return `a` with zeros in all lanes but the first `count`."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        return _first_lanes(builder, *args)

    return _lanes(_lanes, types.intp), generate


@intrinsic
def add_to(typing_context: Context, sums: Type, row: Type, i: Type, a: Type) -> Typed:
    """Add `a` to sums[row, i : i + 8], unchecked. The array is C-ordered float64."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        place = builder.bitcast(_element(context, builder, sums, *args[:3]), _VECTOR.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=8), args[3]), place, align=8)

    return types.void(sums, types.intp, types.intp, _lanes), generate


@intrinsic
def store(typing_context: Context, out: Type, row: Type, i: Type, a: Type) -> Typed:
    """Set out[row, i : i + 8], unchecked. The array is C-ordered float64."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        place = builder.bitcast(_element(context, builder, out, *args[:3]), _VECTOR.as_pointer())
        builder.store(args[3], place, align=8)

    return types.void(out, types.intp, types.intp, _lanes), generate


@intrinsic
def prefetch(typing_context: Context, y: Type, row: Type, i: Type) -> Typed:
    """Start to fetch y[row, i], which need not exist."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        place = builder.bitcast(_element(context, builder, y, *args), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), place, _INDEX(0), _INDEX(3), _INDEX(1))

    return types.void(y, types.intp, types.intp), generate


@intrinsic
def ramp(typing_context: Context) -> Typed:
    """Return 0, 1, ..., 7."""
    return _lanewise(_lanes, lambda builder: ir.Constant(_VECTOR, list(map(float, range(LANES)))))


@intrinsic
def full(typing_context: Context, a: Type) -> Typed:
    return _lanewise(_lanes, lambda builder, x: x, a)


@intrinsic
def absolute(typing_context: Context, a: Type) -> Typed:
    return _lanewise(_lanes, lambda builder, x: _call(builder, "llvm.fabs.v8f64", _VECTOR, x), a)


@intrinsic
def where_above(typing_context: Context, a: Type, b: Type, then: Type, otherwise: Type) -> Typed:
    """Return `then` in each lane where a > b, and `otherwise` in the others."""

    def build(builder: Builder, x: Value, y: Value, *choices: Value) -> Value:
        return builder.select(builder.fcmp_ordered(">", x, y), *choices)

    return _lanewise(_lanes, build, a, b, then, otherwise)


@intrinsic
def sums_to_come(typing_context: Context, a: Type) -> Typed:
    """Add to each lane those after it.

    Each half is summed alone, and then the later one is added to the earlier. In that order a lane
    of 0 gives two equal sums, and a positive one never a smaller sum, whatever the rounding.
    """

    def build(builder: Builder, x: Value) -> Value:
        zeros = ir.Constant(_VECTOR, [-0.0] * LANES)
        for half in (1, 2, 4):
            order = (k - LANES if k & half else (k | half) // half * half for k in range(LANES))
            x = builder.fadd(x, _shuffle(builder, x, order, zeros))
        return x

    return _lanewise(_lanes, build, a)


@intrinsic
def moving_sums(typing_context: Context, a: Type, carried: Type) -> Typed:
    """Add to each lane the seven values before it in a stream. Return that, and what to carry on.

    Adding these to a vector moves eight running sums on by eight steps each, with no long chain of
    dependent operations. `carried` is three vectors, which start as zeros.
    """

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        x = args[0]
        kept = []
        for step, before in zip((1, 2, 4), cgutils.unpack_tuple(builder, args[1]), strict=True):
            kept.append(x)
            x = builder.fadd(x, _shuffle(builder, x, (k - step for k in range(LANES)), before))
        both = [x, context.make_tuple(builder, carried, kept)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.Tuple([_lanes, carried])(_lanes, carried), generate


@intrinsic(prefer_literal=True)
def delayed(typing_context: Context, a: Type, fill: Type, step: Type) -> Typed:
    """Move `a` up by a literal number of lanes. The last lanes of `fill` come in below."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        order = (k - step.literal_value for k in range(LANES))
        return _shuffle(builder, args[0], order, _spread(context, builder, args[1], fill))

    return _lanes(_lanes, fill, step), generate


@intrinsic
def lane(typing_context: Context, a: Type, k: Type) -> Typed:
    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        return builder.extract_element(*args)

    return types.float64(_lanes, types.intp), generate


@intrinsic
def total(typing_context: Context, a: Type) -> Typed:
    def build(builder: Builder, x: Value) -> Value:
        for step in (4, 2, 1):
            x = builder.fadd(x, _shuffle(builder, x, (k ^ step for k in range(LANES))))
        return builder.extract_element(x, _INDEX(0))

    return _lanewise(types.float64, build, a)


@intrinsic
def any_above(typing_context: Context, a: Type, b: Type) -> Typed:
    def build(builder: Builder, x: Value, y: Value) -> Value:
        bits = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(types.boolean, build, a, b)


@intrinsic
def ones_above(typing_context: Context, a: Type, b: Type) -> Typed:
    """Return 1 in each lane where a > b, and 0 in the others."""

    def build(builder: Builder, x: Value, y: Value) -> Value:
        ones = ir.Constant(_VECTOR, [1.0] * LANES)
        zeros = ir.Constant(_VECTOR, None)
        return builder.select(builder.fcmp_ordered(">", x, y), ones, zeros)

    return _lanewise(_lanes, build, a, b)


def _define(
    operation: Callable[..., object], in_place: Callable[..., object], instruction: str
) -> None:
    @intrinsic
    def apply(typing_context: BaseContext, a: Value, b: Value) -> Value:
        def build(builder: Builder, x: Value, y: Value) -> Value:
            return getattr(builder, instruction)(x, y, flags=("contract",))

        return _lanewise(_lanes, build, a, b)

    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        return (lambda a, b: apply(a, b)) if _lanes in (a, b) else None

    overload(operation)(choose)
    overload(in_place)(choose)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
