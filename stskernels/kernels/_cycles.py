"""Sums over the cycles between visits to a state."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import (
    LANES,
    absolute,
    any_above,
    delayed,
    deviations,
    full,
    lane,
    ones_above,
    prefetch,
    total,
)
from ._steps import GAIN, SLOPE, clip, deviation, overlap

# The state goes on with the value that starts a cycle, and one over the length of the run.
VISITED, PACE, STATE_WIDTH = range(3, 6)
# A piece of the path has a rise and a span. A cell's results are the pieces before its first visit
# and from its last, and the sums of products over the whole cycles between them.
HEAD_RISE, HEAD_SPAN, TAIL_RISE, TAIL_SPAN, VISITS = range(5)
RISES, CROSS, SPANS, CYCLES_WIDTH = range(5, 9)
_AHEAD = 256


@jit
def _close(sums: Array, rise: float, span: float) -> None:
    """Record a visit, which ends a piece."""
    if sums[VISITS]:
        sums[RISES] += rise * rise
        sums[CROSS] += rise * span
        sums[SPANS] += span * span
    else:
        sums[HEAD_RISE] = rise
        sums[HEAD_SPAN] = span
    sums[VISITS] += 1


@jit
def _seek(y: Array, s: int, i: int, end: int, level: float, state: Array) -> tuple[int, float]:
    """Pass whole vectors up to the first with a visit. Return its place, and the rise."""
    visited = state[VISITED]
    slope = state[SLOPE]
    gain = state[GAIN]
    rises = full(0.0)
    while i <= end - LANES:
        away = ones_above(absolute(deviations(y, s, i, i + LANES, visited)), 0.0)
        if any_above(1.0, away):
            break
        rises += deviations(y, s, i, i + LANES, level) * gain - slope
        i += LANES
    return i, total(rises)


@jit
def _scan(
    y: Array,
    s: int,
    i: int,
    end: int,
    level: float,
    state: Array,
    piece: tuple[float, float],
    sums: Array,
) -> tuple[int, float, float]:
    """Go on from an open cycle over whole vectors. Return the place, and the cycle then open.

    The running sums restart at each visit by multiplication, as a branch would be mispredicted.
    """
    visited = state[VISITED]
    slope = state[SLOPE]
    gain = state[GAIN]
    pace = state[PACE]
    open_rise = full(piece[0])
    open_span = full(piece[1])
    visits = rises = cross = spans = full(0.0)
    while i <= end - LANES:
        away = ones_above(absolute(deviations(y, s, i, i + LANES, visited)), 0.0)
        prefetch(y, s, i + _AHEAD)
        rise = deviations(y, s, i, i + LANES, level) * gain - slope
        span = full(pace)
        unbroken = away
        rise += unbroken * delayed(rise, 0.0, 1)
        span += unbroken * delayed(span, 0.0, 1)
        unbroken *= delayed(unbroken, 1.0, 1)
        rise += unbroken * delayed(rise, 0.0, 2)
        span += unbroken * delayed(span, 0.0, 2)
        unbroken *= delayed(unbroken, 1.0, 2)
        rise += unbroken * delayed(rise, 0.0, 4)
        span += unbroken * delayed(span, 0.0, 4)
        unbroken *= delayed(unbroken, 1.0, 4)
        rise += unbroken * open_rise
        span += unbroken * open_span
        here = 1.0 - away
        ended_rise = here * delayed(rise, open_rise, 1)
        ended_span = here * delayed(span, open_span, 1)
        visits += here
        rises += ended_rise * ended_rise
        cross += ended_rise * ended_span
        spans += ended_span * ended_span
        open_rise = full(lane(rise, LANES - 1))
        open_span = full(lane(span, LANES - 1))
        i += LANES
    sums[VISITS] += total(visits)
    sums[RISES] += total(rises)
    sums[CROSS] += total(cross)
    sums[SPANS] += total(spans)
    return i, lane(open_rise, 0), lane(open_span, 0)


@jit
def cell_cycles(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: the cycles of each cell. No cell may cut a step, or cross the chunk's end."""
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            own = state[c, s]
            sums = out[c, s]
            rise = 0.0
            span = 0.0
            i, first, end, hi = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            if first == i:
                i, rise = _seek(y, s, i, end, level[s], own)
                span = (i - first) * own[PACE]
            while i < hi:
                if sums[VISITS] and first <= i <= end - LANES:
                    i, rise, span = _scan(y, s, i, end, level[s], own, (rise, span), sums)
                    continue
                a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                if b > a:
                    if not deviation(y[s, i], own[VISITED]):
                        _close(sums, rise, span)
                        rise = span = 0.0
                    rise += (deviation(y[s, i], level[s]) * own[GAIN] - own[SLOPE]) * (b - a)
                    span += (b - a) * own[PACE]
                i += 1
            sums[TAIL_RISE] = rise
            sums[TAIL_SPAN] = span


@jit
def join_cycles(cells: Array) -> tuple[Array, Array, Array]:
    """Join the cells' pieces, in order.

    Return, for each series, the number of whole cycles, their mean less that of the run, and the
    standard error of that ratio.
    """
    series = cells.shape[1]
    counts = np.zeros(series)
    ratios = np.zeros(series)
    errors = np.zeros(series)
    for s in range(series):
        sums = np.zeros(CYCLES_WIDTH)
        rise = 0.0
        span = 0.0
        for c in range(cells.shape[0]):
            cell = cells[c, s]
            if cell[VISITS]:
                _close(sums, rise + cell[HEAD_RISE], span + cell[HEAD_SPAN])
                sums[VISITS] += cell[VISITS] - 1
                for k in (RISES, CROSS, SPANS):
                    sums[k] += cell[k]
                rise = span = 0.0
            rise += cell[TAIL_RISE]
            span += cell[TAIL_SPAN]
        count = counts[s] = max(sums[VISITS] - 1, 0)
        if count > 1:
            covered = 1 - sums[HEAD_SPAN] - span
            ratio = ratios[s] = -(sums[HEAD_RISE] + rise) / covered  # the path ends at 0
            squares = sums[RISES] - 2 * ratio * sums[CROSS] + ratio * ratio * sums[SPANS]
            if squares > 1e-12 * sums[RISES]:  # less is what rounding leaves of equal cycles
                errors[s] = math.sqrt(squares * count / (count - 1)) / covered
    return counts, ratios, errors
