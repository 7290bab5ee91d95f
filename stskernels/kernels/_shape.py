"""What the means of cells show beside their spectrum: skew, a heavy tail, a constant end."""

import math

from .._support._types import Array
from ._jit import jit

SKEW_WINDOWS = 64
SAME = 1e-9  # cells that differ by less, in units of the data's spread, differ by rounding
ABRUPT = 1e-5  # a smaller last change is a decay that has gone below the rounding
FEWEST_HALTED = 8  # cells, both before the halt and after it


@jit
def skews(cells: Array, starts: Array, errors: Array, out: Array) -> None:
    """Store in `out[row]` the skewness of the mean of a centred row, whose error is `errors[row]`.

    The row is runs laid end to end, between the bounds `starts[row]`. No window spans two runs.
    """
    for row in range(cells.shape[0]):
        own = starts[row]
        widest = max(own[-1] // SKEW_WINDOWS, 1)
        squares = cubes = 0.0
        count = 0
        for i in range(own.size - 1):
            x = cells[row, own[i] : own[i + 1]]
            width = min(widest, x.size)
            entering = x[width - 1 :]
            share = 1 / width
            total = 0.0
            leaving = 0.0
            for k in range(width - 1):
                total += x[k]
            for k in range(entering.size):
                total += entering[k] - leaving
                window = total * share
                leaving = x[k]
                squares += window * window
                cubes += window * window * window
            count += x.size - width + 1
        spread = math.sqrt(squares / count)
        out[row] = cubes / squares / spread * min(errors[row] / spread, 1.0) if spread > 0 else 0.0


@jit
def _reach(x: Array, ordered: Array, starts: Array, upper: bool, fineness: float) -> float:
    """Return how far the tail of a centred row reaches, over the most that a light one would.

    `ordered` is `x` sorted, `starts` bounds its runs, and `fineness` is cells over values.
    """
    size = x.size
    y, sign = (ordered[::-1], 1.0) if upper else (ordered, -1.0)  # the tail comes first
    median = y[size // 2]
    far_quartile = y[3 * size // 4]
    if abs(median - far_quartile) <= SAME:  # rare events, or a few levels: no body to compare with
        return 0.0
    count = max(size // 16, 1)
    reach = 0.0
    for k in range(count):
        reach += sign * (y[k] - median) / count

    squares = products = 0.0
    for i in range(starts.size - 1):
        for k in range(starts[i], starts[i + 1]):
            squares += x[k] * x[k]
            if k > starts[i]:
                products += x[k] * x[k - 1]
    correlation = products / max(size - starts.size + 1, 1) / (squares / size)
    # A queue's excursions reach far too, but they spill into the next cell. A value that two cells
    # share does the same, by up to a fifth of the fineness, which is not counted.
    most = 5 + fineness + 40 * max(correlation - fineness / 5, 0.0)
    return reach / abs(y[size // 4] - far_quartile) / most


@jit
def tail_reaches(
    cells: Array, ordered: Array, starts: Array, skewness: Array, steps: Array, out: Array
) -> None:
    """Store in `out[row]` the `_reach` on the side to which the skewness points."""
    for row in range(cells.shape[0]):
        size = starts[row, -1]
        upper = skewness[row] > 0
        fineness = size / steps[row]
        out[row] = _reach(cells[row, :size], ordered[row, :size], starts[row], upper, fineness)


@jit
def count_changes(cells: Array, changes: Array, ends: Array, halted: Array) -> None:
    """Store how many cells differ from the one before, and where the last of them is.

    A row has `halted` if it changed at nearly every cell, and then stood still to its end.
    """
    size = cells.shape[1]
    for row in range(cells.shape[0]):
        x = cells[row]
        count = end = 0
        for k in range(1, size):
            if abs(x[k] - x[k - 1]) > SAME:
                count += 1
                end = k
        changes[row] = count
        ends[row] = end
        halted[row] = (
            count >= max(FEWEST_HALTED, 0.9 * end)
            and size - end >= max(FEWEST_HALTED, size // 16)
            and abs(x[end] - x[end - 1]) > ABRUPT
        )
