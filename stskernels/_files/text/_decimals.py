"""Read decimal numbers to the nearest float64, by the method of Eisel and Lemire.

The digits, a whole number of 64 bits, are multiplied by the leading 128 bits of a power of ten.
Where that leaves the rounding in doubt, or the cell is anything but a plain number, the result is
NaN and Python decides.
"""

import functools

import numpy as np

from ..._support._types import Array
from ...kernels._jit import jit, jit_inline
from ._bits import (
    byte_at,
    digits_before,
    leading_zeros,
    lowest_bit,
    signed,
    upper_product,
    within,
    word_at,
)

_LEAST = -330  # the range of the powers of ten
_MOST = 308
_NAN = np.uint64(0x7FF8 << 48)
_MOST_DIGITS = 19
REACH = 64  # bytes that are read on either side of a number's start; a longer one is left
_MINUS, _PLUS, _QUOTE, _SPACE, _TAB, _ZERO = b'-+" \t0'
u = np.uint64  # Numba would turn a mix of signed and unsigned numbers into a float


@functools.cache
def powers_of_ten() -> Array:
    """Return two words of each power's leading bits, rounded down, and its biased binary place."""
    rows = []
    for q in range(_LEAST, _MOST + 1):
        scaled = 10**q << 2048 if q >= 0 else (1 << 2048) // 10**-q
        bits = scaled >> (scaled.bit_length() - 128)
        rows.append((bits >> 64, bits % 2**64, scaled.bit_length()))
    return np.array(rows, np.uint64)


@jit_inline
def _nearest(whole: np.uint64, power: int, powers: int) -> np.uint64:
    """Return the bits of the float64 nearest to whole · 10^power, if it is certain and normal."""
    if not whole or (not power and whole < u(2**53)):
        return np.float64(signed(whole)).view(u)
    if not _LEAST <= power <= _MOST:
        return _NAN
    row = powers + 24 * (power - _LEAST)
    zeros = leading_zeros(whole)
    whole <<= u(zeros)
    carried = upper_product(whole, word_at(row + 8))
    lower = whole * word_at(row) + carried
    upper = upper_product(whole, word_at(row)) + u(lower < carried)
    extra = u(10) + (upper >> u(63))  # bits beyond the 53 that are kept
    half = u(1) << (extra - u(1))
    rest = upper & (half + half - u(1))
    # The true product exceeds this one by less than two units of `lower`.
    if (rest == half and not lower) or (rest + u(1) == half and lower == ~u(0)):
        return _NAN
    exponent = signed(word_at(row + 16) + extra) - zeros - 2048 + 1075
    if not 0 < exponent < 2046:
        return _NAN
    return (u(exponent - 1) << u(52)) + (upper >> extra) + u(rest >= half)


@jit
def _nearest_long(at: int, stop: int, power: int, powers: int) -> np.uint64:
    """`_nearest` for more digits than fit. They may include a decimal mark."""
    whole = u(0)
    kept = 0
    for place in range(at, stop):
        digit = byte_at(place) - _ZERO
        if u(digit) < u(10):
            if kept < _MOST_DIGITS:
                whole = whole * u(10) + u(digit)
                kept += int(whole > 0)
            else:
                kept += 1
    power += max(kept - _MOST_DIGITS, 0)
    below = _nearest(whole, power, powers)
    return below if kept <= _MOST_DIGITS or below == _nearest(whole + u(1), power, powers) else _NAN


@jit_inline
def _bare(at: int, stop: int) -> tuple[int, int]:
    """Return a cell's ends without its blanks and its quotes."""
    if at < stop and min(byte_at(at), byte_at(stop - 1)) <= _QUOTE:
        while at < stop and byte_at(at) in (_SPACE, _TAB):
            at += 1
        while at < stop and byte_at(stop - 1) in (_SPACE, _TAB):
            stop -= 1
        if at + 1 < stop and byte_at(at) == _QUOTE and byte_at(stop - 1) == _QUOTE:
            return at + 1, stop - 1
    return at, stop


@jit_inline
def _number(at: int, stop: int, mark: int, powers: int) -> np.uint64:
    negative = byte_at(at) == _MINUS
    signs = negative | (byte_at(at) == _PLUS)
    # A bit for each byte that is no digit, but for the sign, and one for the end
    others = (~within(at, _ZERO, _ZERO + 9) | 1 << (stop - at)) & ~signed(signs)
    first = at + signs
    last = at + lowest_bit(others)
    count = late = last - first
    power = 0
    if last < stop and byte_at(last) == mark:
        others &= others - 1
        late = at + lowest_bit(others) - last - 1
        count = count + late
        power = -late
        last = last + late + 1
    if last < stop:
        sign = byte_at(last + 1)
        size = 0
        start = last + 1 + ((sign == _MINUS) | (sign == _PLUS))
        # E, or Fortran's D, in either case
        if byte_at(last) | 0x21 != 0x65 or not 0 < stop - start < 9:
            return _NAN
        for place in range(start, stop):
            if u(byte_at(place) - _ZERO) > u(9):
                return _NAN
            size = 10 * size + byte_at(place) - _ZERO
        power += -size if sign == _MINUS else size
    if not count:
        return _NAN
    if count > _MOST_DIGITS:
        return _nearest_long(first, last, power, powers) | u(negative) << u(63)
    return _nearest(digits_before(last, count, late), power, powers) | u(negative) << u(63)


@jit
def read_numbers(
    text: Array,
    marks: Array,
    stride: int,
    gap: int,
    columns: Array,
    mark: int,
    powers: Array,
    spare: Array,
    out: Array,
) -> None:
    """Store in `out[k, row]` the bits of the number in a cell of column `columns[k]`.

    Cell j of a row starts `gap` bytes after marks[row * stride + j], and stops at the next mark.
    One near an end of the text is first copied amid `spare`, which is twice `REACH` long.
    """
    start = signed(text.ctypes.data)
    table = signed(powers.ctypes.data)
    for row in range(out.shape[1]):
        for k in range(columns.size):
            cell = np.uintp(row * stride + columns[k])
            at, stop = _bare(start + marks[cell] + gap, start + marks[cell + np.uintp(1)])
            size = stop - at
            if not 0 < size < REACH - 1:
                out[k, row] = _NAN
                continue
            if not REACH <= at - start <= text.size - REACH:
                for i in range(size):
                    spare[REACH + i] = byte_at(at + i)
                at = signed(spare.ctypes.data) + REACH
            out[k, row] = _number(at, at + size, mark, table)
