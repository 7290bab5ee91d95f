"""Exact maxima of the path over segments, with most of the data ruled out by a cheap bound.

A path that runs from a to b with total variation V stays below (a + b + V) / 2, and V is a sum
that vectorises. So one pass bounds each cell, and only cells that could hold a maximum are walked.
"""

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import (
    LANES,
    absolute,
    any_above,
    deviations,
    full,
    lane,
    moving_sums,
    prefetch,
    store,
    total,
    where_above,
)
from ._steps import (
    AREA,
    GAIN,
    HEIGHT,
    MIRROR,
    SLOPE,
    SPREAD,
    WANTED,
    block_end,
    clip,
    deviation,
    equal_cuts,
    one_series,
    overlap,
    plan_walk,
    totals,
    typical,
    whole_steps,
)

ABOVE, BELOW, BOUNDS_WIDTH = range(2, 5)  # the results of `cell_bounds`, after a survey's own
PEAK, WHEN, PEAKS_WIDTH = range(3)  # and those of `cell_peaks`
_VARIATION, _RISE, _SHIFT, _LENGTH, _BLOCK_WIDTH = range(5)  # what is kept of each block
_BLOCK = 256
_LINES = 24
_X, _BEST, _MARKED, _WHEN, _SLOPE, _GAIN, _MIRROR, _LEVEL, _WALK_WIDTH = range(9)
# Heights closer than this, as a share of the path's total variation, are a tie. Without it,
# rounding would choose between the equal maxima of an integer trace.
TIE = 1e-12


@jit
def _bound(blocks: Array, count: int, out: Array, c: int, s: int) -> None:
    """Bound a cell's path about its own chord, from its blocks."""
    spread = area = length = 0.0
    for k in range(count):
        spread += blocks[k, _VARIATION] + abs(blocks[k, _SHIFT]) * blocks[k, _LENGTH]
        area += blocks[k, _RISE]
        length += blocks[k, _LENGTH]
    slope = area / length if length else 0.0
    x = above = below = 0.0
    for k in range(count):
        variation = blocks[k, _VARIATION] + abs(blocks[k, _SHIFT] - slope) * blocks[k, _LENGTH]
        rise = blocks[k, _RISE] - slope * blocks[k, _LENGTH]
        above = max(above, x + (variation + rise) / 2)
        below = max(below, (variation - rise) / 2 - x)
        x += rise
    out[c, s, SPREAD] = spread
    out[c, s, AREA] = area
    out[c, s, ABOVE] = above
    out[c, s, BELOW] = below


@jit
def cell_bounds(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: a spread, ∫(y - level), and how far the path may go above and below its chord.

    No cell may cross the end of the chunk.
    """
    blocks = np.empty((y.shape[1] // _BLOCK + 4, _BLOCK_WIDTH))
    locals_ = level.copy()  # follow the data, so that a drift does not loosen the bound
    ends = edges.reshape(1, edges.size)
    for c in range(cuts.size - 1):
        lo, first, end, hi = whole_steps(edges, start, y.shape[1], cuts[c], cuts[c + 1])
        for s in range(y.shape[0]):
            i = lo
            count = 0
            local = locals_[s]
            coming = locals_[s]
            while i < hi:
                stop = block_end(i, first, end, hi, _BLOCK)
                if first <= i < end:
                    variations = areas = full(0.0)
                    for k in range(i, stop, LANES):
                        d = deviations(y, s, k, stop, local)
                        if edges.size:
                            d *= deviations(
                                ends, 0, k + 1, stop + 1, deviations(ends, 0, k, stop, 0.0)
                            )
                        variations += absolute(d)
                        areas += d
                    variation = total(variations)
                    area = total(areas)
                    length = edges[stop] - edges[i] if edges.size else float(stop - i)
                else:
                    variation = area = length = 0.0
                    for k in range(i, stop):
                        a, b = clip(edges, start, k, cuts[c], cuts[c + 1])
                        part = deviation(y[s, k], local) * (b - a)
                        variation = variation + abs(part)
                        area = area + part
                        length = length + (b - a)
                shift = local - level[s]
                blocks[count, _VARIATION] = variation
                blocks[count, _RISE] = area + shift * length
                blocks[count, _SHIFT] = shift
                blocks[count, _LENGTH] = length
                if stop - i == _BLOCK and length:  # a block late, so that no block waits for a sum
                    local, coming = coming, local + area / length
                i = stop
                count = count + 1
            locals_[s] = coming
            _bound(blocks, count, out, c, s)


@jit
def prune(survey: Array, firsts: Array, rises: Array, mirror: float, state: Array) -> None:
    """Leave wanted only the cells that may hold their segment's maximum of max(x, mirror·x)."""
    for s in range(survey.shape[1]):
        for j in range(firsts.size - 1):
            lo = firsts[j]
            hi = firsts[j + 1]
            best = max(rises[j, s], mirror * rises[j, s])
            for c in range(lo, hi):
                best = max(best, max(state[c, s, HEIGHT], mirror * state[c, s, HEIGHT]))
            for c in range(lo, hi):
                x = state[c, s, HEIGHT]
                gain = state[c, s, GAIN]
                end = state[c + 1, s, HEIGHT] if c + 1 < hi else rises[j, s]
                ceiling = max(x, end) + survey[c, s, ABOVE] * gain
                if mirror < 0:
                    ceiling = max(ceiling, survey[c, s, BELOW] * gain - min(x, end))
                state[c, s, WANTED] = ceiling >= best - 2 * TIE
                state[c, s, MIRROR] = mirror


@jit
def _note(height: float, time: float, record: tuple[float, ...]) -> tuple[float, float, float]:
    """Update the record: the greatest height, and the height and time of its first near tie."""
    best, marked, when = record
    if height > marked + TIE:
        return height, height, time
    return max(best, height), marked, when


@jit
def cell_peaks(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: the greatest height in each wanted cell, if above 0, and its first time."""
    for c in range(cuts.size - 1):
        lo, first, end, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
        for s in range(y.shape[0]):
            if not state[c, s, WANTED]:
                continue
            x = state[c, s, HEIGHT]
            mirror = state[c, s, MIRROR]
            slope = state[c, s, SLOPE]
            gain = state[c, s, GAIN]
            i = lo
            record = (0.0, 0.0, 0.0)
            while i < hi:
                if first <= i <= end - LANES:
                    path = full(x)
                    bar = record[0]
                    carried = (full(0.0), full(0.0), full(0.0))
                    while i <= end - LANES:
                        d = deviations(y, s, i, i + LANES, level[s]) * gain - slope
                        climb, carried = moving_sums(d, carried)
                        path += climb
                        if any_above(absolute(path) if mirror < 0 else path, bar):  # rare
                            for k in range(LANES):
                                height = max(lane(path, k), mirror * lane(path, k))
                                record = _note(height, start + i + k + 1, record)
                            bar = record[0] + TIE / 1000  # rounding creeps along a periodic path
                        i += LANES
                    x = lane(path, LANES - 1)
                else:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    x += (deviation(y[s, i], level[s]) * gain - slope) * (b - a)
                    record = _note(max(x, mirror * x), b, record)
                    i = i + 1
            out[c, s, PEAK], _, out[c, s, WHEN] = record


@jit
def _four(rows: Array, k: int, s: int) -> tuple[float, float, float, float]:
    """Return the vectors at column `s` of four rows."""
    end = s + LANES
    first = deviations(rows, k, s, end, 0.0)
    second = deviations(rows, k + 1, s, end, 0.0)
    return first, second, deviations(rows, k + 2, s, end, 0.0), deviations(rows, k + 3, s, end, 0.0)


@jit
def column_peaks(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`cell_peaks` in Fortran order, for every cell: each lane takes a series, and does `_note`."""
    table = y.T
    series = y.shape[0]
    walks = np.zeros((_WALK_WIDTH, series + LANES))
    for c in range(cuts.size - 1):
        first, _, _, last = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
        for s in range(series):
            walks[_X, s] = state[c, s, HEIGHT]
            walks[_LEVEL, s] = level[s]
            walks[_SLOPE, s] = state[c, s, SLOPE]
            walks[_GAIN, s] = state[c, s, GAIN]
            walks[_MIRROR, s] = state[c, s, MIRROR]
            walks[_BEST, s] = walks[_MARKED, s] = walks[_WHEN, s] = 0.0
        for lo in range(first, last, _LINES):
            for s in range(0, series, LANES):
                x, best, marked, when = _four(walks, _X, s)
                slope, gain, mirror, own = _four(walks, _SLOPE, s)
                for i in range(lo, min(lo + _LINES, last)):
                    prefetch(table, lo + _LINES, s * _LINES + (i - lo) * LANES)
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    x += (deviations(table, i, s, series, own) * gain - slope) * (b - a)
                    height = where_above(x, mirror * x, x, mirror * x)
                    if any_above(height, best):
                        best = where_above(height, best, height, best)
                        when = where_above(height, marked + TIE, b, when)
                        marked = where_above(height, marked + TIE, height, marked)
                for k, part in enumerate((x, best, marked, when)):
                    store(walks, _X + k, s, part)
        for s in range(series):
            out[c, s, PEAK] = walks[_BEST, s]
            out[c, s, WHEN] = walks[_WHEN, s]


@jit
def pick_peaks(peaks: Array, cuts: Array, firsts: Array) -> tuple[Array, Array]:
    """Return each segment's maximum, and the share of the segment that passes before it."""
    heights = np.zeros((firsts.size - 1, peaks.shape[1]))
    places = np.zeros((firsts.size - 1, peaks.shape[1]))
    for s in range(peaks.shape[1]):
        for j in range(firsts.size - 1):
            lo = firsts[j]
            hi = firsts[j + 1]
            best = 0.0
            for c in range(lo, hi):
                best = max(best, peaks[c, s, PEAK])
            if best > TIE:
                c = lo
                while peaks[c, s, PEAK] < best - TIE:
                    c += 1
                heights[j, s] = best
                places[j, s] = (peaks[c, s, WHEN] - cuts[lo]) / (cuts[hi] - cuts[lo])
    return heights, places


@jit
def segment_cells(length: float, steps: int, m: int) -> tuple[Array, Array]:
    """Return cuts fine enough to prune by, and the first cell of each of m segments."""
    each = max(1, min(2048, steps // 1024) // m)
    firsts = np.empty(m + 1, np.int64)
    for j in range(m + 1):
        firsts[j] = j * each
    return equal_cuts(length, m * each), firsts


@jit
def segment_maxima(y: Array, m: int) -> tuple[Array, Array]:
    """Find the increment and the exact maximum of each segment of the standardized path.

    Parameters
    ----------
    y : ndarray
        The trace.
    m : int
        The number of equal segments.

    Returns
    -------
    rises, peaks : ndarray of shape (m,)
        Each segment's increment Z, and its maximum M above its own start.

    Examples
    --------
    >>> segment_maxima(np.array([5.0, 1.0, 0.0, 2.0]), 2)
    (array([ 0.5, -0.5]), array([0.75, 0.  ]))
    """
    chunk = one_series(y, m)
    edges = np.empty(0)
    level = typical(chunk)
    cuts, firsts = segment_cells(float(y.size), y.size, m)
    survey = np.zeros((cuts.size - 1, 1, BOUNDS_WIDTH))
    peaks = np.zeros((cuts.size - 1, 1, PEAKS_WIDTH))
    cell_bounds(chunk, edges, 0.0, cuts, level, survey, survey)
    offset, spread, gain = totals(survey, float(y.size))
    state, rises = plan_walk(survey, cuts, firsts, offset, gain, False)
    prune(survey, firsts, rises, 1.0, state)
    cell_peaks(chunk, edges, 0.0, cuts, level, state, peaks)
    return rises.ravel() * spread[0], pick_peaks(peaks, cuts, firsts)[0].ravel() * spread[0]
