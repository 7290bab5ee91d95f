"""Find the lines of text, and the cells of each, 64 bytes at a time."""

import numpy as np

from ..._support._types import Array
from ...kernels._jit import jit
from ._bits import bits_set, byte_at, lowest_bit, signed, within

BLANKS = -1  # as a separator: any run of spaces and tabs
SPARE = 6  # marks that may be written past the last


@jit
def count_lines(text: Array) -> int:
    start = signed(text.ctypes.data)
    lines = 0
    whole = text.size - text.size % 64
    for i in range(0, whole, 64):
        lines += bits_set(within(start + i, 10, 10))
    for i in range(whole, text.size):
        lines += byte_at(start + i) == 10
    return lines


@jit
def mark_cells(text: Array, tail: Array, separator: int, fields: int, marks: Array) -> int:
    """Return the number of lines if each has `fields` cells, else 0. Quotes hide separators.

    `marks` gets -1, and then the place of each line end and separator or, among blanks, of each
    line end and first byte of a cell. `tail` is the rest of `text` after whole blocks, padded.
    """
    lines = open_quote = 0
    marks[0] = -1
    count = 1
    after_blank = 1
    for i in range(0, text.size, 64):
        at = signed(text.ctypes.data) + i if i + 64 <= text.size else signed(tail.ctypes.data)
        ends = within(at, 10, 10)
        quoted = within(at, 34, 34)
        if separator == BLANKS:
            blank = within(at, 9, 13) | within(at, 32, 32)
            found = ~blank & (blank << 1 | after_blank)
            after_blank = int(blank < 0)
        else:
            found = within(at, separator, separator)
        if quoted or open_quote:
            inside = quoted
            for shift in (1, 2, 4, 8, 16, 32):
                inside ^= inside << shift
            inside ^= open_quote
            open_quote = inside >> 63
            # A quote opens a cell, or follows the one that it doubles. Any other is a mere sign.
            before = text[i - 1] if i else 10
            gaps = ends | quoted | within(at, 9, 9) | within(at, 32, 32)
            gaps |= 0 if separator == BLANKS else found
            may_open = gaps << 1 | (before <= 34 or before == separator)
            if ends & inside or quoted & inside & ~may_open:
                return 0
            found &= ~(inside ^ quoted)  # an opening quote may start a cell
        left = np.uint64(found | ends)
        place = count
        lines = lines + bits_set(ends)
        count = count + bits_set(found | ends)
        if count + SPARE > marks.size:
            return 0
        while place < count:  # six at a time, since a count of them would be mispredicted
            for k in range(6):
                marks[np.uintp(place + k)] = i + lowest_bit(left)
                left &= left - np.uint64(1)
            place += 6
    stride = fields + (separator == BLANKS)
    if count != lines * stride + 1:
        return 0
    for line in range(lines):
        if text[marks[(line + 1) * stride]] != 10:
            return 0
    return lines


def as_bytes(data: bytes) -> Array:
    return np.frombuffer(data, np.uint8)
