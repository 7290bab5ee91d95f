"""The least and the greatest value in each cell, for drawing."""

import math

from .._support._types import Array
from ._jit import jit
from ._steps import clip, overlap

LEAST, GREATEST, ENVELOPE_WIDTH = range(1, 4)  # after a survey's spread, which stays 0


@jit
def cell_envelope(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: the minimum and the maximum. NaN is passed over: it may be discarded.

    No cell may cross the end of the chunk.
    """
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            lo, _, _, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            least = math.inf
            greatest = -math.inf
            for i in range(lo, hi):
                if edges.size:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    if b <= a:
                        continue
                least = y[s, i] if y[s, i] < least else least
                greatest = y[s, i] if y[s, i] > greatest else greatest
            out[c, s, LEAST] = least
            out[c, s, GREATEST] = greatest
