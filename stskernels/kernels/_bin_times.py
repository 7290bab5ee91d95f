"""The time that a series spends in each bin, cell by cell."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._steps import clip, overlap

# The state, after WANTED: a period or 0; 1 if the bins are equally wide; and their edges.
PERIOD, EVEN, FIRST_EDGE = range(1, 4)
# The results, after those of the bins
OUTSIDE, NOT_FINITE = range(2)


@jit
def _bin_of(x: float, edges: Array, gain: float, period: float) -> int:
    """Place a value as NumPy does: the last bin holds its right edge too."""
    bins = edges.size - 1
    if not edges[0] <= x <= edges[bins]:
        if not math.isfinite(x):
            return bins + NOT_FINITE
        if period:
            x = edges[0] + (x - edges[0]) % period
        if not edges[0] <= x <= edges[bins]:
            return bins + OUTSIDE
    if gain:
        k = min(int((x - edges[0]) * gain), bins - 1)
        return k - (x < edges[k]) + (x >= edges[k + 1] and k + 1 < bins)
    k = 0
    left = bins
    while left > 1:
        half = left // 2
        k += half * (x >= edges[k + half])
        left -= half
    return k


@jit
def cell_histograms(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel. Every cell has the same state."""
    if cuts.size < 2:
        return
    bins = out.shape[2] - 2
    bounds = np.empty(bins + 1)
    for k in range(bins + 1):
        bounds[k] = state[0, 0, FIRST_EDGE + k]
    period = state[0, 0, PERIOD]
    gain = state[0, 0, EVEN] * bins / (bounds[bins] - bounds[0]) if state[0, 0, EVEN] else 0.0
    for s in range(y.shape[0]):
        values = y[s]
        for c in range(cuts.size - 1):
            times = out[c, s]
            lo, first, last, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            for i in range(lo, hi):
                time = 1.0
                if not first <= i < last:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    time = max(b - a, 0.0)
                k = _bin_of(np.float64(values[i]), bounds, gain, period)
                times[k] += 1.0 if k == bins + NOT_FINITE else time
