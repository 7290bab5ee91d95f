"""The square of the path, integrated and summed."""

import numpy as np

from ._jit import Array, jit, jit_fused
from ._steps import clip, deviation, overlap, plan_walk


@jit_fused
def _walk(block: Array, x: float, level: float, gain: float, slope: float) -> tuple[float, ...]:
    """Return the final height, the sum of squared heights and the sum of squared increments."""
    even = odd = wiggle = wobble = 0.0
    for k in range(block.size // 2):  # in pairs, to halve the chain of dependent additions
        a = deviation(block[2 * k], level) * gain - slope
        b = deviation(block[2 * k + 1], level) * gain - slope
        middle = x + a
        x += a + b
        even += middle * middle
        odd += x * x
        wiggle += a * a
        wobble += b * b
    if block.size % 2:
        a = deviation(block[block.size - 1], level) * gain - slope
        x += a
        even += x * x
        wiggle += a * a
    return x, even + odd, wiggle + wobble


@jit_fused
def cell_squares(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ∫x² over each wanted cell, and Σx² at the ends of its whole steps.

    The state is that of `plan_walk`. No cell may cross the end of the chunk.
    """
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            if not state[c, s, 0]:
                continue
            x, slope, gain = state[c, s, 1], state[c, s, 2], state[c, s, 3]
            i, first, last, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            while i < hi:
                if first <= i < last:
                    end, squares, wiggle = _walk(y[s, first:last], x, level[s], gain, slope)
                    out[c, s, 0] += squares + (x * x - end * end) / 2 - wiggle / 6
                    out[c, s, 1] += squares
                    i = last
                else:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    end = x + (deviation(y[s, i], level[s]) * gain - slope) * (b - a)
                    out[c, s, 0] += (b - a) * (x * x + x * end + end * end) / 3
                    i += 1
                x = end


@jit
def plan_ends(survey: Array, cuts: Array, w: int, offset: Array, gain: Array) -> Array:
    """Plan a walk over the first and the last w steps. A cell that is in both is wanted twice."""
    firsts = np.zeros(2, np.int64)
    firsts[1] = cuts.size - 1
    state, _ = plan_walk(survey, cuts, firsts, offset, gain, False)
    for c in range(cuts.size - 1):
        for s in range(offset.size):
            state[c, s, 0] = int(cuts[c] < w) + int(cuts[c] >= cuts[-1] - w)
    return state


@jit
def total_with_ends(slid: Array, walked: Array, ends: Array) -> Array:
    """Total the squares of all windows. The walk of the first w steps includes the first window."""
    total = np.zeros(walked.shape[1])
    for s in range(total.size):
        for c in range(slid.shape[0]):
            total[s] += slid[c, s, 0]
        for c in range(walked.shape[0]):
            total[s] += ends[c, s, 0] * walked[c, s, 1]
    return total
