"""The geometry that every chunk kernel shares.

A chunk is an array ``y`` of shape (series, steps). Step ``i`` lasts from ``edges[i]`` to
``edges[i + 1]`` or, where ``edges`` is empty, from ``start + i`` for one unit of time. ``cuts``
divide time into cells, and may fall inside a step. A chunk kernel has the signature
``(y, edges, start, cuts, level, state, out)``, and adds to ``out[cell, series]``.
"""

import math

import numpy as np

from .._support._errors import InputValueError
from .._support._types import Array
from ._jit import jit, jit_sums

# A survey is a kernel without a state. Its results start with ∫|y - level| and ∫(y - level).
SPREAD, AREA = range(2)
# Every state says whether the cell is wanted, and how the data become steps of the path.
WANTED, SLOPE, GAIN = range(3)
# That of a walk goes on with the height at which it enters the cell, and -1 to follow |x|.
HEIGHT, MIRROR, WALK_WIDTH = range(3, 6)
HEAD = 4096  # steps that are looked at to choose a level
SAFE = 1e140  # a spread between this and its inverse can be squared
OUT_OF_RANGE = (
    "the values must be finite, and far enough from the limits of float64 to be summed; rescale "
    "them"
)


@jit
def deviation(value: float, level: float) -> float:
    """Subtract in float64, whatever the type of the value."""
    return np.float64(value) - level


@jit
def _count_below(edges: Array, time: float) -> int:
    lo = 0
    hi = edges.size
    while lo < hi:
        middle = (lo + hi) // 2
        if edges[middle] < time:
            lo = middle + 1
        else:
            hi = middle
    return lo


@jit
def overlap(
    edges: Array, start: float, size: int, left: float, right: float
) -> tuple[int, int, int, int]:
    """Return lo, first, last, hi: steps lo:hi meet the cell, and first:last are whole units."""
    if edges.size:
        hi = min(_count_below(edges, right), size)
        return max(_count_below(edges, left) - 1, 0), hi, hi, hi
    a = max(left - start, 0.0)
    b = min(right - start, float(size))
    first = math.ceil(a)
    return math.floor(a), first, max(first, math.floor(b)), math.ceil(b)


@jit
def whole_steps(
    edges: Array, start: float, size: int, left: float, right: float
) -> tuple[int, int, int, int]:
    """`overlap`, where first:last are steps of any length that the cell does not cut."""
    lo, first, last, hi = overlap(edges, start, size, left, right)
    if edges.size:
        first = min(lo + 1, hi)
        last = max(first, hi - 1)
    return lo, first, last, hi


@jit
def in_order(edges: Array) -> bool:
    """Say whether the edges are finite and never decrease."""
    earlier = edges[:-1]
    later = edges[1:]
    faults = 0
    for i in range(later.size):
        faults += not earlier[i] <= later[i]
    return not faults and math.isfinite(edges[0]) and math.isfinite(edges[-1])


@jit
def clip(edges: Array, start: float, i: int, left: float, right: float) -> tuple[float, float]:
    """Return the part of step `i` that lies in the cell."""
    if edges.size:
        return max(edges[i], left), min(edges[i + 1], right)
    return max(start + i, left), min(start + i + 1, right)


@jit
def block_end(i: int, first: int, last: int, hi: int, size: int) -> int:
    """Return the end of a block from step `i`. Its steps are all in first:last, or none is."""
    return min(i + size, first if i < first else last if i < last else hi)


@jit
def equal_cuts(length: float, cells: int) -> Array:
    cuts = np.empty(cells + 1)
    for k in range(cells):
        cuts[k] = k * length / cells  # multiply first, so that whole numbers come out whole
    cuts[cells] = length
    return cuts


@jit
def typical(y: Array) -> Array:
    """Return, for each series, the median of nine of its values: a level to subtract."""
    level = np.empty(y.shape[0])
    sample = np.empty(9)
    for s in range(y.shape[0]):
        for k in range(9):
            value = y[s, k * (y.shape[1] - 1) // 8]
            j = k
            while j and sample[j - 1] > value:
                sample[j] = sample[j - 1]
                j -= 1
            sample[j] = value
        level[s] = sample[4]
    return level


@jit
def totals(survey: Array, length: float) -> tuple[Array, Array, Array]:
    """Total a survey.

    Return the mean less the level; the spread, which is zero for a constant only; and the gain,
    which turns an integral of the data into a number of order one, safe to square.
    """
    series = survey.shape[1]
    offset = np.zeros(series)
    spread = np.zeros(series)
    gain = np.zeros(series)
    for c in range(survey.shape[0]):
        for s in range(series):
            spread[s] += survey[c, s, SPREAD]
            offset[s] += survey[c, s, AREA]
    for s in range(series):
        if spread[s]:
            gain[s] = 1 / spread[s]
        if not (math.isfinite(gain[s]) and math.isfinite(spread[s])):
            raise InputValueError(OUT_OF_RANGE)
        offset[s] /= length
        spread[s] /= length
    return offset, spread, gain


@jit
def plan_walk(
    survey: Array, cuts: Array, firsts: Array, offset: Array, gain: Array, batched: bool
) -> tuple[Array, Array]:
    """Return the state in which a walk along the path enters each cell, and each segment's rise.

    Segment j is cells firsts[j]:firsts[j + 1]. It starts at height 0 and, if `batched`, loses its
    own chord. Every cell is wanted.
    """
    state = np.ones((survey.shape[0], survey.shape[1], WALK_WIDTH))
    rises = np.empty((firsts.size - 1, survey.shape[1]))
    for s in range(survey.shape[1]):
        for j in range(firsts.size - 1):
            lo = firsts[j]
            hi = firsts[j + 1]
            slope = offset[s]
            if batched:
                slope = 0.0
                for c in range(lo, hi):
                    slope += survey[c, s, AREA]
                slope /= cuts[hi] - cuts[lo]
            x = 0.0
            for c in range(lo, hi):
                state[c, s, HEIGHT] = x
                state[c, s, SLOPE] = slope * gain[s]
                state[c, s, GAIN] = gain[s]
                x += (survey[c, s, AREA] - slope * (cuts[c + 1] - cuts[c])) * gain[s]
            rises[j, s] = x
    return state, rises


@jit
def merge_cuts(a: Array, b: Array) -> Array:
    """Return the sorted union of the cuts `a` with those of the sorted `b` that lie among them."""
    merged = np.empty(a.size + b.size)
    merged[0] = a[0]
    count = 1
    k = 0
    for i in range(1, a.size):
        while k < b.size and b[k] < a[i]:
            if b[k] > merged[count - 1]:
                merged[count] = b[k]
                count += 1
            k += 1
        merged[count] = a[i]
        count += 1
    return merged[:count]


@jit
def one_series(y: Array, m: int) -> Array:
    """Check the arguments of a public kernel, and return `y` as a chunk."""
    if y.ndim != 1 or not 1 <= m <= y.size:
        raise ValueError("y must be one-dimensional, and the count between 1 and len(y)")
    return np.ascontiguousarray(y).reshape(1, y.size)


@jit_sums
def total_size(results: Array) -> float:
    """Return a number that is finite unless a flat survey met NaN or infinity, or overflowed."""
    total = 0.0
    for k in range(results.size):
        total += abs(results[k])
    return total
