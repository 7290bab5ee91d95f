"""Keep the sums and the squares of a growing run over equal blocks of time.

Both arrays have the shape (blocks, series). The squares are about each block's own mean, and join
by the formula of Chan, Golub and LeVeque, so no offset and no warm-up costs them digits.
"""

import math

import numpy as np

from .._support._errors import InputValueError
from .._support._types import Array
from ._jit import jit
from ._powers import SQUARE
from ._steps import AREA, SPREAD

_FAR_LEVEL = 1024.0  # times the values: a level that a warm-up left there would cost them digits


@jit
def next_levels(
    survey: Array, level: Array, spread: Array, recent: Array, start: float, stop: float
) -> tuple[Array, Array]:
    """Return the sums' levels and spreads once they take a survey about the levels `recent`."""
    levels = np.empty(level.size)
    spreads = spread.copy()
    for c in range(len(survey)):
        for s in range(level.size):
            spreads[s] += survey[c, s, SPREAD]
    for s in range(level.size):
        moves = not start or abs(level[s]) / _FAR_LEVEL > abs(recent[s])
        levels[s] = recent[s] if moves else level[s]
        spreads[s] += abs(recent[s] - levels[s]) * (stop - start)
        spreads[s] += abs(level[s] - levels[s]) * start
        if not math.isfinite(spreads[s]):
            raise InputValueError("the values are too large to be summed in float64; rescale them")
    return levels, spreads


@jit
def _between(first: float, first_time: float, second: float, second_time: float) -> float:
    """Return the squares that two stretches, with these integrals, gain by being joined."""
    if first_time <= 0 or second_time <= 0:
        return 0.0
    gap = first * (1 / first_time) - second * (1 / second_time)
    return gap * gap * (first_time * second_time / (first_time + second_time))


@jit
def add_blocks(
    sums: Array, squares: Array, survey: Array, cuts: Array, start: float, stop: float, shift: Array
) -> None:
    """Add a survey of powers, from `start` to `stop`, about levels `shift` above the sums' own."""
    for c in range(len(survey)):
        before = start - cuts[c]
        time = min(stop, cuts[c + 1]) - max(start, cuts[c])
        if time <= 0:
            continue
        inverse = 1 / time
        for s in range(shift.size):
            area = survey[c, s, AREA]
            own = survey[c, s, SQUARE] - area * (area * inverse)
            area += shift[s] * time
            squares[c, s] += (0.0 if own < 0 else own) + _between(sums[c, s], before, area, time)
            sums[c, s] += area


@jit
def merge_blocks(sums: Array, squares: Array, used: int, width: float, length: float) -> None:
    """Join the first `used` blocks in pairs, and clear the rest of them."""
    last = (used - 1) // 2
    inverse = 1 / width
    for c in range(last + 1):
        for s in range(sums.shape[1]):
            first = sums[2 * c, s]
            second = sums[2 * c + 1, s]
            gap = (first - second) * inverse
            between = gap * gap * (width / 2)
            if c == last:
                between = _between(first, width, second, length - (2 * c + 1) * width)
            squares[c, s] = squares[2 * c, s] + squares[2 * c + 1, s] + between
            sums[c, s] = first + second
    sums[last + 1 : used] = 0.0
    squares[last + 1 : used] = 0.0
