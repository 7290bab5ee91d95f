"""The first two powers of the data over cells of time: the pass behind a variance."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, absolute, add_to, deviations, full, prefetch, total
from ._steps import AREA, GAIN, SPREAD, clip, deviation, overlap, whole_steps

SQUARE, POWERS_WIDTH = range(2, 4)  # after a survey's own results
_BLOCK = 8192
_LINES = 8
_FEW = 32  # series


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


@jit
def column_powers(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`cell_powers` for unit steps in Fortran order, with no gain: each lane takes a series.

    Where they are few, a line is several steps laid end to end, so that no lane is idle.
    """
    flat = y.T.reshape(1, y.size)
    series = y.shape[0]
    line = series * (LANES // math.gcd(series, LANES) if series < _FEW else 1)
    levels = np.zeros((1, line + LANES))
    for j in range(line):
        levels[0, j] = level[j % series]
    sums = np.empty((POWERS_WIDTH, line + LANES))
    for c in range(cuts.size - 1):
        i, first, last, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
        sums[:] = 0.0
        for lo in range(first * series, last * series, _LINES * line):
            end = min(lo + _LINES * line, last * series)
            for j in range(0, line, LANES):
                own = deviations(levels, 0, j, j + LANES, 0.0)
                spreads = areas = squares = full(0.0)
                k = lo + j
                ahead = end + j * _LINES
                while k < end:
                    prefetch(flat, 0, ahead)  # the next lines, in memory's order
                    d = deviations(flat, 0, k, end, own)  # lanes past the line are not used
                    spreads += absolute(d)
                    areas += d
                    squares += d * d
                    k = k + line
                    ahead = ahead + LANES
                add_to(sums, SPREAD, j, spreads)
                add_to(sums, AREA, j, areas)
                add_to(sums, SQUARE, j, squares)
        for j in range(0, line, series):
            for s in range(series):
                for k in range(POWERS_WIDTH):
                    out[c, s, k] += sums[k, j + s]
        while i < hi:  # the steps that the cell cuts
            if first <= i < last:
                i = last
                continue
            a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
            for s in range(series):
                value = deviation(y[s, i], level[s])
                out[c, s, SPREAD] += abs(value) * (b - a)
                out[c, s, AREA] += value * (b - a)
                out[c, s, SQUARE] += value * value * (b - a)
            i = i + 1
