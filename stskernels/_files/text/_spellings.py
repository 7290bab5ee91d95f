"""Number the different spellings among some cells, so that Python meets each only once."""

import numpy as np

from ..._support._types import Array
from ...kernels._jit import jit


@jit
def number_spellings(
    text: Array, starts: Array, stops: Array, slots: Array, codes: Array, firsts: Array
) -> int:
    """Fill in each cell's code and each code's first cell, and return the number of codes.

    `slots` is an empty hash table: zeros, more than there are cells, and a power of two.
    """
    count = 0
    for cell in range(starts.size):
        start = starts[cell]
        size = stops[cell] - starts[cell]
        digest = np.uint64(0)
        for k in range(size):
            digest = (digest + np.uint64(text[start + k])) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.intp(digest >> np.uint64(33)) & (slots.size - 1)
        while slots[slot]:
            other = firsts[slots[slot] - 1]
            k = 0
            if stops[other] - starts[other] == size:
                while k < size and text[start + k] == text[starts[other] + k]:
                    k += 1
                if k == size:
                    break
            slot = (slot + 1) & (slots.size - 1)
        if not slots[slot]:
            firsts[count] = cell
            count += 1
            slots[slot] = count
        codes[cell] = slots[slot] - 1
    return count
