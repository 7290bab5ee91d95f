"""R-hat of normal scores, for the values and for their distances from the median."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit

_SUM, _SQUARES = range(2)  # kept for each chain


@jit
def _r_hat(keys: Array, chains: Array, scores: Array, sums: Array) -> float:
    """Score the sorted `keys`, ties by their mean rank, and compare the chains that they are in."""
    sums[:] = 0.0
    lo = 0
    while lo < keys.size:
        hi = lo + 1
        while hi < keys.size and keys[hi] == keys[lo]:
            hi += 1
        score = scores[lo + hi - 1]
        for i in range(lo, hi):
            sums[chains[i], _SUM] += score
            sums[chains[i], _SQUARES] += score * score
        lo = hi
    count = len(sums)
    n = keys.size // len(sums)
    grand = between = within = 0.0
    for c in range(count):
        grand += sums[c, _SUM] / keys.size
    for c in range(count):
        mean = sums[c, _SUM] / n
        between += (mean - grand) ** 2 / (count - 1)
        within += (sums[c, _SQUARES] - n * mean * mean) / (count * (n - 1))
    if within < 1e-12 * between:  # no chain moves, and the rest is rounding
        return math.inf
    return math.sqrt(between / within + (n - 1) / n)


@jit
def ranked_r_hats(values: Array, orders: Array, n: int, scores: Array, out: Array) -> None:
    """Store each row's two R-hats in `out`. A row is chains of n values, and `orders` sorts it.

    `scores[k]` is the normal score of the rank 1 + k/2.
    """
    size = values.shape[1]
    keys = np.empty(size)
    chains = np.empty(size, np.int64)
    distances = np.empty(size)
    far_chains = np.empty(size, np.int64)
    sums = np.empty((size // n, 2))
    for row in range(len(values)):
        for i in range(size):
            keys[i] = values[row, orders[row, i]]
            chains[i] = orders[row, i] // n
        out[row, 0] = _r_hat(keys, chains, scores, sums)
        # The distances need no second sort: they rise both ways from the middle.
        below = size // 2 - 1
        above = size // 2
        median = keys[below] / 2 + keys[above] / 2
        for i in range(size):
            down = above == size or (below >= 0 and median - keys[below] <= keys[above] - median)
            j = below if down else above
            distances[i] = abs(keys[j] - median)
            far_chains[i] = chains[j]
            below = below - down
            above = above + 1 - down
        out[row, 1] = _r_hat(distances, far_chains, scores, sums)
