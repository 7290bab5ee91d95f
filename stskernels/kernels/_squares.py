"""The square of the path, integrated and summed."""

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, deviations, full, lane, moving_sums, total
from ._steps import GAIN, HEIGHT, SLOPE, WANTED, clip, deviation, overlap, plan_walk
from ._windows import SQUARES

INTEGRAL, AT_ENDS, SQUARES_WIDTH = range(3)  # the results of `cell_squares`


@jit
def cell_squares(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ∫x² over each wanted cell, and Σx² at the ends of its steps.

    The state is that of `plan_walk`. No cell may cross the end of the chunk.
    """
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            if not state[c, s, WANTED]:
                continue
            x = state[c, s, HEIGHT]
            slope = state[c, s, SLOPE]
            gain = state[c, s, GAIN]
            i, first, end, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            while i < hi:
                if first <= i <= end - LANES:
                    path = full(x)
                    squares = full(0.0)
                    wiggle = full(0.0)
                    own = level[s]
                    carried = (squares, squares, squares)
                    while i <= end - LANES:
                        d = deviations(y, s, i, i + LANES, own) * gain - slope
                        climb, carried = moving_sums(d, carried)
                        path += climb
                        squares += path * path
                        wiggle += d * d
                        i += LANES
                    after = lane(path, LANES - 1)
                    at_ends = total(squares)
                    integral = at_ends + (x * x - after * after) / 2 - total(wiggle) / 6
                else:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    after = x + (deviation(y[s, i], level[s]) * gain - slope) * (b - a)
                    integral = (b - a) * (x * x + x * after + after * after) / 3
                    at_ends = after**2
                    i += 1
                out[c, s, INTEGRAL] += integral
                out[c, s, AT_ENDS] += at_ends
                x = after


@jit
def plan_ends(survey: Array, cuts: Array, w: int, offset: Array, gain: Array) -> Array:
    """Plan a walk over the first and the last w steps. A cell that is in both is wanted twice."""
    firsts = np.zeros(2, np.int64)
    firsts[1] = cuts.size - 1
    state, _ = plan_walk(survey, cuts, firsts, offset, gain, False)
    for c in range(cuts.size - 1):
        for s in range(offset.size):
            state[c, s, WANTED] = int(cuts[c] < w) + int(cuts[c] >= cuts[-1] - w)
    return state


@jit
def total_with_ends(slid: Array, walked: Array, ends: Array) -> Array:
    """Total the squares of all windows. The walk of the first w steps includes the first window."""
    sums = np.zeros(walked.shape[1])
    for s in range(sums.size):
        for c in range(slid.shape[0]):
            sums[s] += slid[c, s, SQUARES]
        for c in range(walked.shape[0]):
            sums[s] += ends[c, s, WANTED] * walked[c, s, AT_ENDS]
    return sums
