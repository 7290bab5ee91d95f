"""Keep the sums and the squares of a growing run over equal blocks of time.

Both arrays have the shape (blocks, series). The squares are about each block's own mean, and join
by the formula of Chan, Golub and LeVeque, so no offset and no warm-up costs them digits.
"""

from .._support._types import Array
from ._jit import jit
from ._powers import SQUARE
from ._steps import AREA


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
        for s in range(shift.size):
            area = survey[c, s, AREA]
            own = survey[c, s, SQUARE] - area * (area * (1 / time))
            area += shift[s] * time
            squares[c, s] += (0.0 if own < 0 else own) + _between(sums[c, s], before, area, time)
            sums[c, s] += area


@jit
def merge_blocks(sums: Array, squares: Array, used: int, width: float, length: float) -> None:
    """Join the first `used` blocks in pairs, and clear the rest of them."""
    for c in range((used + 1) // 2):
        time = min(length - (2 * c + 1) * width, width)
        for s in range(sums.shape[1]):
            first = sums[2 * c, s]
            second = sums[2 * c + 1, s]
            both = squares[2 * c, s] + squares[2 * c + 1, s]
            squares[c, s] = both + _between(first, width, second, time)
            sums[c, s] = first + second
    sums[(used + 1) // 2 : used] = 0.0
    squares[(used + 1) // 2 : used] = 0.0
