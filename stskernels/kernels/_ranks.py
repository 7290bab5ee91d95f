"""R-hat of normal scores, for the values and for their distances from the median."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit

_MAGNITUDE = 2**63 - 1
_MOST_MOVES = 4  # for each value


@jit
def _r_hat(keys: Array, chains: Array, scores: Array, sums: Array) -> float:
    """Score the sorted `keys`, ties by their mean rank, and compare the chains that they are in."""
    sums[:] = 0.0
    one = np.uintp(1)  # unsigned, so that Numba does not test the indices for wrapping
    size = np.uintp(keys.size)
    squares = 0.0
    lo = np.uintp(0)
    while lo < size:
        hi = lo + one
        if hi < size and keys[hi] != keys[lo]:  # the usual case
            score = scores[lo + lo]
            sums[chains[lo]] += score
            squares += score * score
        else:
            while hi < size and keys[hi] == keys[lo]:
                hi += one
            score = scores[lo + hi - one]
            for i in range(lo, hi):
                sums[chains[i]] += score
            squares += score * score * (hi - lo)
        lo = hi
    count = sums.size
    n = keys.size // count
    grand = between = 0.0
    for c in range(count):
        grand += sums[c] / keys.size
    for c in range(count):
        mean = sums[c] / n
        between += (mean - grand) ** 2 / (count - 1)
        squares -= n * mean * mean
    within = squares / (count * (n - 1))
    if within < 1e-12 * between:  # no chain moves, and the rest is rounding
        return math.inf
    return math.sqrt(between / within + (n - 1) / n)


@jit
def sort_keys(values: Array, keys: Array) -> None:
    """Store integers that sort nearly as each row's values do, and whose last bits are places.

    Sorting these is several times quicker than `argsort`.
    """
    size = values.shape[1]
    places = _places(size)
    for row in range(len(values)):
        bits = values[row].view(np.int64)
        for i in range(size):
            ordered = bits[i] ^ ((bits[i] >> 63) & _MAGNITUDE)
            keys[row, i] = ordered & ~places | i


@jit
def _places(size: int) -> int:
    """Return a mask for the bits that a place needs."""
    places = 1
    while places < size:
        places *= 2
    return places - 1


@jit
def _gather(values: Array, order: Array, n: int, keys: Array, chains: Array) -> bool:
    """Store the values in order with their chains, and mend what the keys' lost bits left open.

    Give up and return False if that would take long.
    """
    places = _places(values.size)
    for i in range(values.size):
        place = np.uintp(order[i] & places)
        keys[i] = values[place]
        chains[i] = np.uint32((place + 0.5) * (1 / n))
    moves = _MOST_MOVES * values.size
    for i in range(1, values.size):
        if keys[np.uintp(i)] >= keys[np.uintp(i - 1)]:
            continue
        j = i
        while j and keys[j] < keys[j - 1]:
            keys[j], keys[j - 1] = keys[j - 1], keys[j]
            chains[j], chains[j - 1] = chains[j - 1], chains[j]
            j -= 1
            moves -= 1
        if moves < 0:
            return False
    return True


@jit
def _fold(keys: Array, chains: Array, distances: Array, far_chains: Array) -> None:
    """Store the distances of an even number of sorted keys from their median, in order.

    They rise both ways from the middle, so they need only be merged. The nearer half is merged
    outwards and the farther half inwards, side by side, since each step waits for the one before.
    """
    one = np.uintp(1)
    half = np.uintp(keys.size // 2)
    median = keys[half - one] / 2 + keys[half] / 2
    below = half - one
    above = half
    least = np.uintp(0)
    greatest = half + half - one
    for i in range(half):
        under = median - keys[below]
        over = keys[above] - median
        down = np.uintp(under <= over)
        distances[i] = min(under, over)
        far_chains[i] = chains[above - down * (above - below)]
        below -= down
        above += one - down

        under = median - keys[least]
        over = keys[greatest] - median
        up = np.uintp(under > over)
        far = half + half - one - i
        distances[far] = max(under, over)
        far_chains[far] = chains[greatest - up * (greatest - least)]
        least += up
        greatest -= one - up


@jit
def ranked_r_hats(values: Array, orders: Array, n: int, scores: Array, out: Array) -> None:
    """Store each row's two R-hats in `out`. A row is chains of n values.

    `orders` are its sorted keys, or its `argsort`. A row whose keys are too coarse gets -1.
    `scores[k]` is the normal score of the rank 1 + k/2.
    """
    size = values.shape[1]
    keys = np.empty(size)
    chains = np.empty(size, np.uint32)
    distances = np.empty(size)
    far_chains = np.empty(size, np.uint32)
    sums = np.empty(size // n)
    for row in range(len(values)):
        if not _gather(values[row], orders[row], n, keys, chains):
            out[row] = -1.0
            continue
        out[row, 0] = _r_hat(keys, chains, scores, sums)
        _fold(keys, chains, distances, far_chains)
        out[row, 1] = _r_hat(distances, far_chains, scores, sums)
