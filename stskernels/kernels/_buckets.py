"""Count the values of a run in buckets, which are narrowest round a centre.

A value's distance from the centre, in units of a scale, is taken to octaves by the bits of a float.
The first 2 octaves have 4,096 buckets each, the next 4 have 2,048, then 8 have 1,024 and 16 have
512. The centre has buckets of its own. Each bucket includes its upper end.
"""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit

FINE = 65_536  # buckets for the whole run
GROUP = 32  # of those make one bucket for a cell of time
COARSE = FINE // GROUP
CENTRE = FINE // 2
_OCTAVE = 4096
_ONE = 0x3FF << 12  # the leading bits of 1.0
_BLOCK = 1024
_REPEATS = 3  # in a sample, which make a value the centre
_WHOLE_SCALE = 64.0  # the least for whole numbers, which gives most of them a bucket each


def bucket_ends(centre: float, scale: float) -> Array:
    """Return the upper end of each fine bucket."""
    k = np.arange(CENTRE + 1) / _OCTAVE
    octaves = np.maximum.reduce([k, 2 * k - 2, 4 * k - 10, 8 * k - 34])
    reach = np.ldexp(1 + octaves % 1, octaves.astype(int)) - 1
    with np.errstate(over="ignore"):
        ends = centre + scale * np.r_[-reach[-2::-1], np.zeros(GROUP), reach[1:-GROUP]]
    ends[:CENTRE] = np.minimum(ends[:CENTRE], np.nextafter(centre, -np.inf))
    return ends


@jit
def _index(values: Array, centre: float, gain: float, indices: Array) -> bool:
    """Store each value's fine bucket. Return whether they are all whole numbers.

    The second loop has only 32-bit numbers, so that a vector takes twice as many.
    """
    fractions = np.int64(0)
    for i in range(values.size):
        value = np.float64(values[i])
        gap = value - centre
        fractions |= np.float64(np.floor(value) - value).view(np.int64)
        bits = np.uint64(np.float64(abs(gap) * gain + 1).view(np.int64) - (gap > 0))
        side = np.uint64(gap > 0) | np.uint64(gap < 0) << np.uint64(1)
        indices[i] = np.int32(bits >> np.uint64(40) << np.uint64(2) | side)
    for i in range(values.size):
        word = np.int32(indices[i])
        u = max(np.int32(np.int32(word >> 2) - _ONE), np.int32(0))
        k = min(
            min(u, np.int32(np.int32(u + 2 * _OCTAVE) >> 1)),
            np.int32(np.int32(u + 10 * _OCTAVE) >> 2),
            np.int32(np.int32(u + 34 * _OCTAVE) >> 3),
        )
        above = min(np.int32(CENTRE + GROUP + k), np.int32(FINE - 1))
        below = max(np.int32(CENTRE - 1 - k), np.int32(0))
        indices[i] = above if np.int32(word & 1) else below if np.int32(word & 2) else CENTRE
    return not fractions


@jit
def count_buckets(
    y: Array,
    edges: Array,
    start: float,
    width: float,
    centre: float,
    scale: float,
    fine: Array,
    cells: Array,
) -> tuple[bool, float, float]:
    """Add the time of each step to `fine`, and to its row of `cells`, which last `width` each.

    Return whether all the values are whole numbers, and bounds on those in the outermost buckets.
    """
    indices = np.empty(_BLOCK, np.uint32)
    whole = True
    least = greatest = centre
    lo = 0
    while lo < y.size:
        hi = min(lo + _BLOCK, y.size)
        cell = min(int((edges[lo] if edges.size else start + lo) / width), len(cells) - 1)
        if not edges.size:  # the block must not leave its cell
            hi = min(hi, int((cell + 1) * width - start))
        values = y[lo:hi]
        whole &= _index(values, centre, 1 / scale, indices)
        outermost = fine[0] + fine[FINE - 1]
        if edges.size:
            for i in range(values.size):
                k = indices[i]
                now = edges[lo + i]
                end = edges[lo + i + 1]
                fine[k] += end - now
                while end > (cell + 1) * width:
                    cells[cell, k // GROUP] += (cell + 1) * width - now
                    cell += 1
                    now = cell * width
                cells[cell, k // GROUP] += end - now
        else:
            row = cells[cell]
            for i in range(values.size):
                k = indices[i]
                fine[k] += 1.0
                row[k // np.uint32(GROUP)] += 1.0
        if fine[0] + fine[FINE - 1] != outermost:
            least = min(least, values.min())
            greatest = max(greatest, values.max())
        lo = hi
    return whole, least, greatest


@jit
def fit_grid(sample: Array) -> tuple[float, float]:
    """Return a centre and a scale for a sorted sample, from where its values lie most densely."""
    distinct = np.empty(sample.size)
    count = 0
    repeats = most = 0
    commonest = sample[0]
    whole = True
    for value in sample:
        if not count or value != distinct[count - 1]:
            distinct[count] = value
            count += 1
            repeats = 0
        repeats += 1
        whole &= np.floor(value) == value
        if repeats > most:
            most = repeats
            commonest = value
    quarter = min((count + 3) // 4, count - 1)
    first = 0
    for k in range(count - quarter):
        if distinct[k + quarter] - distinct[k] < distinct[first + quarter] - distinct[first]:
            first = k
    centre = commonest if most >= _REPEATS else distinct[first + quarter // 2]
    scale = distinct[first + quarter] - distinct[first]
    scale = max(scale, _WHOLE_SCALE) if whole else scale or abs(centre)
    return centre, math.ldexp(1.0, min(max(math.frexp(scale)[1] - whole, -1000), 1000))


@jit
def coarseness(sample: Array, grids: Array, centre: float, scale: float) -> float:
    """Return how many times as wide the buckets of the best of the `grids` are as this one's.

    It is taken at a few values of a sorted sample, of which the median counts.
    """
    values = sample[sample != centre]
    if not values.size:
        return 1.0
    best = np.inf
    ratios = np.empty(5)
    for grid in grids:
        for k in range(5):
            value = values[(2 * k + 1) * values.size // 10]
            ratio = _width(value, grid[0], grid[1]) / _width(value, centre, scale)
            j = k
            while j and ratios[j - 1] > ratio:
                ratios[j] = ratios[j - 1]
                j -= 1
            ratios[j] = ratio
        best = min(best, ratios[2])
    return best


@jit
def _width(value: float, centre: float, scale: float) -> float:
    """Return a number in rough proportion to the width of the value's bucket."""
    reach = abs(value - centre) + scale
    octaves = math.log2(reach / scale)
    return reach * (1 + octaves / 2) if octaves < 29 else 1e308
