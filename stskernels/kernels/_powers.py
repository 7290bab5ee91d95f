"""The first two powers of the data over cells of time: the pass behind a variance."""

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, absolute, deviations, full, total
from ._steps import AREA, GAIN, SPREAD, clip, deviation, whole_steps

SQUARE, POWERS_WIDTH = range(2, 4)  # after a survey's own results
_BLOCK = 8192


@jit
def cell_powers(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ∫|d|, ∫d and ∫d² over each cell, where d is y - level, times any gain."""
    ends = edges.reshape(1, edges.size)
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            i, first, last, hi = whole_steps(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            gain = state[c, s, GAIN] if state.size else 1.0
            spread = area = square = 0.0
            while i < hi:
                if first <= i < last - LANES // 2:
                    stop = min(i + _BLOCK, last)
                    spreads = areas = squares = full(0.0)
                    for k in range(i, stop, LANES):
                        d = parts = deviations(y, s, k, stop, level[s]) * gain
                        if edges.size:
                            parts *= deviations(
                                ends, 0, k + 1, stop + 1, deviations(ends, 0, k, stop, 0.0)
                            )
                        spreads += absolute(parts)
                        areas += parts
                        squares += parts * d
                    spread = spread + total(spreads)
                    area = area + total(areas)
                    square = square + total(squares)
                    i = stop
                else:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    value = deviation(y[s, i], level[s]) * gain
                    part = value * (b - a)
                    spread = spread + abs(part)
                    area = area + part
                    square = square + part * value
                    i = i + 1
            out[c, s, SPREAD] = spread
            out[c, s, AREA] = area
            out[c, s, SQUARE] = square
