"""Eight float64 values as one number, for the loops that must run at memory speed.

LLVM's own vectoriser cannot form a running sum, and needs leave to reorder arithmetic, which could
undo the subtraction of the level. Narrower processors split these vectors as they need.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="stskernels.Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _shuffle(builder: Any, a: Any, order: Any, before: Any = None) -> Any:
    """Pick lanes of `a`. Negative indices reach back into `before`."""
    mask = ir.Constant(ir.VectorType(_INDEX, LANES), [LANES + k for k in order])
    return builder.shuffle_vector(before or a, a, mask)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    value = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _lanewise(result: Any, build: Callable[..., Any], *kinds: Any) -> Any:
    """Type and generate an operation on vectors, where a number stands for eight copies."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, kinds, strict=True)
        return build(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return result(*kinds), generate


def _element(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, [row, column])


def _widen(builder: Any, values: Any, dtype: Any) -> Any:
    if isinstance(dtype, types.Float):
        return builder.fpext(values, _VECTOR) if dtype.bitwidth < 64 else values
    return (builder.sitofp if getattr(dtype, "signed", False) else builder.uitofp)(values, _VECTOR)


def _first_lanes(builder: Any, values: Any, count: Any) -> Any:
    lanes = ir.Constant(_VECTOR, list(map(float, range(LANES))))
    limit = builder.insert_element(lanes, builder.sitofp(count, ir.DoubleType()), _INDEX(0))
    inside = builder.fcmp_ordered("<", lanes, _shuffle(builder, limit, [0] * LANES))
    return builder.select(inside, values, ir.Constant(_VECTOR, None))


@intrinsic
def deviations(typing_context: Any, y: Any, row: Any, i: Any, stop: Any, level: Any) -> Any:
    """Return y[row, i : i + 8] - level, with zeros from `stop` on. It is unchecked: i < stop."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, line, first, end = args[:4]
        stored = ir.VectorType(context.get_data_type(y.dtype), LANES)
        levels, count = _spread(context, builder, args[4], level), builder.sub(end, first)
        result = cgutils.alloca_once(builder, _VECTOR)

        def gather(index: Callable[[Any], Any]) -> Any:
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
def only_first(typing_context: Any, a: Any, count: Any) -> Any:
    """Return `a` with zeros in all lanes but the first `count`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _first_lanes(builder, *args)

    return _lanes(_lanes, types.intp), generate


@intrinsic
def add_to(typing_context: Any, sums: Any, row: Any, i: Any, a: Any) -> Any:
    """Add `a` to sums[row, i : i + 8], unchecked. The array is C-ordered float64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.bitcast(_element(context, builder, sums, *args[:3]), _VECTOR.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=8), args[3]), place, align=8)

    return types.void(sums, types.intp, types.intp, _lanes), generate


@intrinsic
def prefetch(typing_context: Any, y: Any, row: Any, i: Any) -> Any:
    """Start to fetch y[row, i], which need not exist."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.bitcast(_element(context, builder, y, *args), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), place, _INDEX(0), _INDEX(3), _INDEX(1))

    return types.void(y, types.intp, types.intp), generate


@intrinsic
def ramp(typing_context: Any) -> Any:
    """Return 0, 1, ..., 7."""
    return _lanewise(_lanes, lambda builder: ir.Constant(_VECTOR, list(map(float, range(LANES)))))


@intrinsic
def full(typing_context: Any, a: Any) -> Any:
    return _lanewise(_lanes, lambda builder, x: x, a)


@intrinsic
def absolute(typing_context: Any, a: Any) -> Any:
    return _lanewise(_lanes, lambda builder, x: _call(builder, "llvm.fabs.v8f64", _VECTOR, x), a)


@intrinsic
def moving_sums(typing_context: Any, a: Any, carried: Any) -> Any:
    """Add to each lane the seven values before it in a stream. Return that, and what to carry on.

    Adding these to a vector moves eight running sums on by eight steps each, with no long chain of
    dependent operations. `carried` is three vectors, which start as zeros.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, kept = args[0], []
        for step, before in zip((1, 2, 4), cgutils.unpack_tuple(builder, args[1]), strict=True):
            kept.append(x)
            x = builder.fadd(x, _shuffle(builder, x, (k - step for k in range(LANES)), before))
        both = [x, context.make_tuple(builder, carried, kept)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.Tuple([_lanes, carried])(_lanes, carried), generate


@intrinsic
def lane(typing_context: Any, a: Any, k: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(_lanes, types.intp), generate


@intrinsic
def total(typing_context: Any, a: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        for step in (4, 2, 1):
            x = builder.fadd(x, _shuffle(builder, x, (k ^ step for k in range(LANES))))
        return builder.extract_element(x, _INDEX(0))

    return _lanewise(types.float64, build, a)


@intrinsic
def any_above(typing_context: Any, a: Any, b: Any) -> Any:
    def build(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(types.boolean, build, a, b)


def _define(operation: Any, in_place: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing_context: Any, a: Any, b: Any) -> Any:
        def build(builder: Any, x: Any, y: Any) -> Any:
            return getattr(builder, instruction)(x, y, flags=("contract",))

        return _lanewise(_lanes, build, a, b)

    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        return (lambda a, b: apply(a, b)) if _lanes in (a, b) else None

    overload(operation)(choose)
    overload(in_place)(choose)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
