"""The maximum of the path, averaged over all orders of its segments."""

import math

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._support._types import Array
from ._intrinsics import (
    BaseContext,
    Builder,
    Context,
    Signature,
    Type,
    Typed,
    Value,
    Values,
)
from ._jit import jit
from ._maxima import TIE

MAX_SEGMENTS = 16


@jit
def _check(rises: Array, peaks: Array, p: int) -> None:
    if not 1 <= rises.size <= MAX_SEGMENTS or peaks.size != rises.size:
        raise ValueError("rises and peaks must have the same length, from 1 to 16")
    if p != 1 and p != 2:
        raise ValueError("p must be 1 or 2")
    for k in range(rises.size):
        if not (math.isfinite(rises[k]) and math.isfinite(peaks[k]) and peaks[k] >= 0):
            raise ValueError("rises must be finite, and peaks finite and not negative")


@jit
def _magnitude(rises: Array, peaks: Array) -> float:
    size = 0.0
    for k in range(rises.size):
        size = max(size, abs(rises[k]), peaks[k])
    return size if size else 1.0


@jit
def order_tables(m: int) -> tuple[Array, Array]:
    """Allocate the work space of `order_averages`, to be reused from call to call."""
    return np.empty((2, 1 << m, MAX_SEGMENTS), np.int64), np.empty(1 << m, np.int64)


@intrinsic
def _lowest_bit(typing_context: Context, bits: Type) -> Typed:
    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 1))

    return types.uint64(types.int64), generate


@intrinsic
def _count_bits(typing_context: Context, bits: Type) -> Typed:
    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        return builder.ctpop(args[0])

    return types.uint64(types.int64), generate


@intrinsic
def _add_row(
    typing_context: Context, counts: Type, target: Type, source: Type, key: Type, limits: Type
) -> Typed:
    """counts[target] += counts[source] where key < limits. LLVM leaves such a loop scalar."""

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, args: Values
    ) -> Value:
        row = ir.VectorType(ir.IntType(64), MAX_SEGMENTS)
        table, bounds = (
            builder.bitcast(
                context.make_array(signature.args[k])(context, builder, args[k]).data,
                row.as_pointer(),
            )
            for k in (0, 4)
        )
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), MAX_SEGMENTS), None)
        first = builder.insert_element(ir.Constant(row, None), args[3], ir.IntType(32)(0))
        keys = builder.shuffle_vector(first, first, zeros)
        under = builder.icmp_signed("<", keys, builder.load(bounds, align=8))
        place = builder.gep(table, [args[1]])
        addend = builder.load(builder.gep(table, [args[2]]), align=8)
        addend = builder.select(under, addend, ir.Constant(row, None))
        builder.store(builder.add(builder.load(place, align=8), addend), place, align=8)

    return types.void(counts, types.int64, types.int64, types.int64, limits), generate


@jit
def _count_orders(counts: Array, sums: Array, keys: Array, limits: Array, sign: int) -> None:
    """For every set of segments and every k, count the orders of the set that stay under k's peak.

    All k go together as one vector. Where k is itself in the set, the count is never used.
    """
    counts[0] = 1
    for subset in range(1, sums.size):
        for k in range(MAX_SEGMENTS):
            counts[subset, k] = 0
        rest = subset
        shift = sign * sums[subset]
        while rest:
            _add_row(
                counts, subset, subset ^ (rest & -rest), keys[_lowest_bit(rest)] + shift, limits
            )
            rest &= rest - 1


@jit
def _fill_tables(
    rises: Array, peaks: Array, counts: Array, sums: Array, tie: float
) -> tuple[float, Array]:
    """Count the orders before and after each peak, where heights within `tie` are equal.

    Return the unit of the grid times 2⁵⁷, and the peaks on it.
    """
    m = rises.size
    size = _magnitude(rises, peaks)
    slack = np.int64(min(tie / size, 1.0) * 2.0**57)
    # On one integer grid every comparison is exact, so a tie counts each order exactly once.
    over_start = np.zeros(MAX_SEGMENTS, np.int64)
    over_end = np.zeros(MAX_SEGMENTS, np.int64)
    under = np.zeros(MAX_SEGMENTS, np.int64)
    ties = np.zeros(MAX_SEGMENTS, np.int64)
    sums[0] = 0
    for k in range(m):
        rise = np.int64(rises[k] / size * 2.0**57)
        over_start[k] = np.int64(peaks[k] / size * 2.0**57)
        over_end[k] = over_start[k] - rise
        under[k] = over_start[k] - slack
        ties[k] = over_end[k] + slack + 1  # a later peak may equal the first
        for subset in range(1 << k):
            sums[subset | 1 << k] = sums[subset] + rise
    _count_orders(counts[0], sums, over_start, under, -1)
    _count_orders(counts[1], sums, over_end, ties, 1)
    return size, over_start


@jit
def order_averages(
    rises: Array, peaks: Array, counts: Array, sums: Array
) -> tuple[float, float, float]:
    """Return the mean and root mean square of the maximum over all orders, and their number."""
    size, over_start = _fill_tables(rises, peaks, counts, sums, 0.0)
    orders = first = second = 0.0
    for subset in range(sums.size):
        others = rest = (sums.size - 1) ^ subset
        while rest:
            lane = _lowest_bit(rest)
            after = np.uintp(others ^ (rest & -rest))
            number = float(counts[0, subset, lane] * counts[1, after, lane])
            height = (sums[subset] + over_start[lane]) * 2.0**-57
            orders += number
            first += number * height
            second += number * height * height
            rest &= rest - 1
    return size * first / orders, size * math.sqrt(second / orders), orders


@jit
def standardized_averages(
    rises: Array, peaks: Array, places: Array, counts: Array, sums: Array, tie: float
) -> tuple[float, float, float]:
    """`order_averages` of x(t)/√(t(1-t)) at the first maximum. `places` are shares of a segment."""
    m = rises.size
    size, over_start = _fill_tables(rises, peaks, counts, sums, tie)
    factors = np.zeros((m, m))  # by the number of segments before the peak, and its own
    for before in range(m):
        for k in range(m):
            variance = (before + places[k]) * (m - before - places[k]) / (m * m)
            if variance > 0:
                factors[before, k] = 2.0**-57 / math.sqrt(variance)
    orders = first = second = 0.0
    for subset in range(sums.size):
        others = rest = (sums.size - 1) ^ subset
        row = _count_bits(subset)
        while rest:
            lane = _lowest_bit(rest)
            after = np.uintp(others ^ (rest & -rest))
            number = float(counts[0, subset, lane] * counts[1, after, lane])
            height = (sums[subset] + over_start[lane]) * factors[row, lane]
            orders += number
            first += number * height
            second += number * height * height
            rest &= rest - 1
    return size * first / orders, size * math.sqrt(second / orders), orders


@jit
def permuted_standardized_maxima(rises: Array, peaks: Array, places: Array) -> Array:
    """Return the root mean square of `standardized_averages` for each row."""
    counts, sums = order_tables(rises.shape[1])
    result = np.empty(rises.shape[0])
    every = math.gamma(rises.shape[1] + 1)
    for s in range(result.size):
        # Rounding must not choose between equal peaks, since their places differ. But a chain of
        # peaks that are each nearly equal to the next has no first, and then it has to.
        for tie in (TIE, 0.0):
            _, result[s], orders = standardized_averages(
                rises[s], peaks[s], places[s], counts, sums, tie
            )
            if abs(orders / every - 1) < 1e-12:
                break
    return result


@jit
def permuted_maxima(rises: Array, peaks: Array, p: int) -> Array:
    """`permuted_maximum` for each row."""
    counts, sums = order_tables(rises.shape[1])
    result = np.empty(rises.shape[0])
    for s in range(result.size):
        result[s] = order_averages(rises[s], peaks[s], counts, sums)[p - 1]
    return result


@jit
def permuted_maximum(rises: Array, peaks: Array, p: int) -> float:
    """Average the path's maximum over all m! orders of its segments, in O(m² 2^m) time.

    Parameters
    ----------
    rises, peaks : ndarray of shape (m,)
        From `segment_maxima`; m is at most 16.
    p : int
        1 for the mean, 2 for the root mean square.

    Returns
    -------
    float
        The scale.

    See Also
    --------
    segment_maxima : Makes its input.

    References
    ----------
    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> permuted_maximum(np.array([0.5, -0.5]), np.array([0.75, 0.0]), 1)
    0.5
    """
    _check(rises, peaks, p)
    counts, sums = order_tables(rises.size)
    return order_averages(rises, peaks, counts, sums)[p - 1]


@jit
def permuted_maximum_enumerated(rises: Array, peaks: Array, p: int) -> float:
    """Compute `permuted_maximum` by visiting all m! orders, as a cross-check.

    Parameters
    ----------
    rises, peaks : ndarray of shape (m,)
        From `segment_maxima`; m is at most 12, which already takes seconds.
    p : int
        1 for the mean, 2 for the root mean square.

    Returns
    -------
    float
        The scale.

    See Also
    --------
    segment_maxima : Makes its input.

    References
    ----------
    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> permuted_maximum_enumerated(np.array([0.5, -0.5]), np.array([0.75, 0.0]), 1)
    0.5
    """
    _check(rises, peaks, p)
    m = rises.size
    if m > 12:
        raise ValueError("more than 12 segments have too many orders; use permuted_maximum")
    size = _magnitude(rises, peaks)
    z = rises / size
    top = peaks / size
    swaps = np.zeros(m, np.int64)
    total = lost = orders = 0.0
    while True:
        x = best = 0.0
        for k in range(m):
            best = max(best, x + top[k])
            x += z[k]
        term = (best if p == 1 else best * best) - lost  # Kahan: there may be 4.8e8 terms
        lost = (total + term) - total - term
        total += term
        orders += 1
        i = 1  # Heap's algorithm: one swap gives the next order
        while i < m and swaps[i] == i:
            swaps[i] = 0
            i += 1
        if i == m:
            return size * (total / orders) ** (1 / p)
        j = swaps[i] if i % 2 else 0
        z[i], z[j], top[i], top[j] = z[j], z[i], top[j], top[i]
        swaps[i] += 1
