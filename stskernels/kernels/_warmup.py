"""The end of a warm-up, by the marginal standard error rule (MSER) on the means of cells."""

import numpy as np

from .._support._types import Array
from ._jit import jit

FEWEST_KEPT = 4
FADE = 0.6
DRIFT_BLOCKS = 8
DRIFT = 0.9  # R² of the blocks on time; independent normal ones pass it 3 times in 10,000
TIE = 1e-9  # a margin that keeps rounding from breaking the ties of whole-number data


@jit
def _search(x: Array, means: Array, variances: Array) -> int:
    """Return the best cut of `x`, and leave the moments of every tail."""
    size = x.size
    # Backwards and about the last cell, so that a huge start cannot round away what follows it.
    last = x[size - 1]
    total = 0.0
    squares = 0.0
    for back in range(size):
        at = np.uintp(size - 1 - back)  # unsigned, so that Numba does not test it for wrapping
        step = x[at] - last
        total += step
        squares += step * step
        means[at] = total
        variances[at] = squares
    for k in range(size):
        share = 1 / (size - k)
        step = means[k] * share
        means[k] = last + step
        variances[k] = variances[k] * share - step * step

    cut = 0
    for k in range(1, min(5 * size // 8, size - FEWEST_KEPT) + 1):
        if variances[k] * (size - cut) < variances[cut] * (size - k) * (1 - TIE):
            # A warm-up is out of line from its start. An excursion that plain MSER would also
            # drop is not, and dropping those biases the mean of a skewed trace.
            bound = variances[k] + TIE * variances[k] + TIE * TIE * variances[cut]
            count = (k - cut + 3) // 4
            early = x[cut : cut + count]
            mean = means[k]
            outside = 0
            for i in range(count):
                outside += (early[i] - mean) * (early[i] - mean) > bound
            if 2 * outside > count:
                cut = k
    return cut


@jit
def _fades(x: Array, cut: int, level: float) -> bool:
    """Say whether the third quarter of `x[:cut]` is much nearer to the level than the first."""
    count = cut // 4
    early = late = 0.0
    for i in range(count):
        early += x[i] - level
        late += x[2 * count + i] - level
    return abs(late) < FADE * abs(early)


@jit
def _drifts(x: Array, start: int) -> bool:
    """Say whether the block means of `x[start:]` lie close to a sloping line."""
    width = (x.size - start) // DRIFT_BLOCKS
    total = squares = moment = 0.0
    for k in range(DRIFT_BLOCKS):
        block = 0.0
        for i in range(width):
            block += x[x.size - 1 - k * width - i] - x[x.size - 1]
        total += block
        squares += block * block
        moment += block * (k - (DRIFT_BLOCKS - 1) / 2)
    explained = moment * moment * 12 / (DRIFT_BLOCKS**3 - DRIFT_BLOCKS)
    return explained > DRIFT * (squares - total * total / DRIFT_BLOCKS)


@jit
def truncation_points(cells: Array, cuts: Array, gains: Array) -> None:
    """For each row of `cells`, store in `cuts` how many leading cells are warm-up.

    A cut beyond half of the row means that it has not settled. `gains` gets the variance of the
    whole row over that of the cells after MSER's own cut.
    """
    size = cells.shape[1]
    means = np.empty(size)
    variances = np.empty(size)
    for row in range(cells.shape[0]):
        x = cells[row]
        cut = _search(x, means, variances)
        gains[row] = variances[0] / variances[cut] if cut else 1.0
        if 2 * cut < size and _fades(x, cut, means[cut]):
            cut = min(cut + cut // 2, size // 2)  # the tail of a decay hides in the noise
        cuts[row] = size if _drifts(x, cut) else cut
