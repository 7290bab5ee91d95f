"""Moments of the data over cells of time: the one pass behind the area family."""

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, absolute, add_to, deviations, full, lane, prefetch, ramp, total
from ._steps import (
    AREA,
    SPREAD,
    clip,
    deviation,
    equal_cuts,
    one_series,
    overlap,
    totals,
    typical,
    whole_steps,
)

_BLOCK = 2048  # stays in the first cache, should more than four moments be wanted
PARTS = AREA + 1  # where `even_sums` starts to store them
_LINES = 24
_AHEAD = 256  # values
_FEW = 32  # series
_NARROW = 256  # values in a line: the sums of so many stay in the first cache


@jit
def _four_sums(
    y: Array, s: int, lo: int, hi: int, level: float, u0: float, du: float, done: int
) -> tuple[float, float, float, float, float]:
    """Return Σ|d| (if `done` is 0), and Σd·u^k for four k from `done`, a multiple of four."""
    spread = s0 = s1 = s2 = s3 = full(0.0)
    u = ramp() * du + u0
    for i in range(lo, hi, LANES):
        prefetch(y, s, i + _AHEAD)  # the arithmetic keeps the processor from running far ahead
        d = deviations(y, s, i, hi, level)
        for _ in range(done // 4):
            d *= (u * u) * (u * u)
        spread += absolute(d)
        s0 += d
        s1 += d * u
        d *= u * u
        s2 += d
        s3 += d * u
        u += LANES * du
    return total(spread), total(s0), total(s1), total(s2), total(s3)


@jit
def _four_integrals(
    y: Array, ends: Array, s: int, lo: int, hi: int, level: float, left: float, du: float
) -> tuple[float, float, float, float, float]:
    """Return ∫|d|, and ∫d·u^k for k < 4, over whole steps between the edges in ends[0]."""
    spread = s0 = s1 = s2 = s3 = full(0.0)
    for i in range(lo, hi, LANES):
        begin = deviations(ends, 0, i, hi, 0.0)
        length = deviations(ends, 0, i + 1, hi + 1, begin)
        area = deviations(y, s, i, hi, level) * length
        half = length * (du / 2)
        u = (begin - left) * du + half - 1.0  # at the middle of the step
        spread += absolute(area)
        s0 += area
        s1 += area * u
        s2 += area * (u * u + half * half * (1 / 3))
        s3 += area * u * (u * u + half * half)
    return total(spread), total(s0), total(s1), total(s2), total(s3)


@jit
def _summed_steps(
    edges: Array, start: float, size: int, cuts: Array, c: int, count: int
) -> tuple[int, int, int, int]:
    """`overlap`, where first:last are the steps that are summed in vectors."""
    if count <= 4:
        return whole_steps(edges, start, size, cuts[c], cuts[c + 1])
    return overlap(edges, start, size, cuts[c], cuts[c + 1])


@jit
def _midpoints_to_integrals(out: Array, c: int, s: int, half: float) -> None:
    """Turn sums of d·u^k at the middles of steps into integrals over the steps."""
    for k in range(out.shape[2] - 2, 1, -1):
        factor = 1.0
        for j in range(2, k + 1, 2):
            factor *= half * half * (k - j + 2) * (k - j + 1) / (j * (j + 1))
            out[c, s, AREA + k] += factor * out[c, s, AREA + k - j]


@jit
def _add_step(out: Array, c: int, s: int, area: float, a: float, b: float) -> None:
    """Add a step that runs from u = a to u = b."""
    out[c, s, SPREAD] += abs(area)
    out[c, s, AREA] += area
    # (b^(k+1) - a^(k+1)) / (b - a), built up so that a short step cancels nothing
    quotient = power = 1.0
    for k in range(1, out.shape[2] - 1):
        power *= a
        quotient = quotient * b + power
        out[c, s, AREA + k] += area * quotient / (k + 1)


@jit
def _add_clipped(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, out: Array
) -> None:
    """Finish the sums that were taken in vectors, and add the other steps."""
    for c in range(cuts.size - 1):
        left = cuts[c]
        right = cuts[c + 1]
        if right <= left:
            continue
        lo, first, last, hi = _summed_steps(edges, start, y.shape[1], cuts, c, out.shape[2] - 1)
        du = 2 / (right - left)
        for s in range(y.shape[0]):
            if first < last and not edges.size:
                _midpoints_to_integrals(out, c, s, du / 2)
            i = lo if lo < first else last
            while i < hi:
                a, b = clip(edges, start, i, left, right)
                area = deviation(y[s, i], level[s]) * (b - a)
                _add_step(out, c, s, area, (a - left) * du - 1, (b - left) * du - 1)
                i = last if i + 1 == first else i + 1


@jit
def cell_sums(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ∫|d| and ∫d over each cell, where d = y - level."""
    ends = edges.reshape(1, edges.size)
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            i, first, last, hi = whole_steps(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            spread = area = 0.0
            while i < hi:
                if first <= i < last - LANES // 2:
                    stop = min(i + 4 * _BLOCK, last)
                    spreads = areas = full(0.0)
                    for k in range(i, stop, LANES):
                        d = deviations(y, s, k, stop, level[s])
                        if edges.size:
                            d *= deviations(
                                ends, 0, k + 1, stop + 1, deviations(ends, 0, k, stop, 0.0)
                            )
                        spreads += absolute(d)
                        areas += d
                    spread = spread + total(spreads)
                    area = area + total(areas)
                    i = stop
                else:
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    part = deviation(y[s, i], level[s]) * (b - a)
                    spread = spread + abs(part)
                    area = area + part
                    i = i + 1
            out[c, s, SPREAD] = spread
            out[c, s, AREA] = area


@jit
def cell_moments(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ∫|d|, then ∫d·u^k for k = 0, 1, ..., where u crosses a cell from -1 to 1."""
    count = out.shape[2] - 1
    ends = edges.reshape(1, edges.size)
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            _, first, last, _ = _summed_steps(edges, start, y.shape[1], cuts, c, count)
            du = 2 / (cuts[c + 1] - cuts[c])
            for i in range(first, last, _BLOCK):
                u0 = (start + i + 0.5 - cuts[c]) * du - 1
                stop = min(i + _BLOCK, last)
                for done in range(0, count, 4):
                    if edges.size:
                        sums = _four_integrals(y, ends, s, i, stop, level[s], cuts[c], du)
                    else:
                        sums = _four_sums(y, s, i, stop, level[s], u0, du, done)
                    for k in range(1 if done else 0, 1 + min(count - done, 4)):
                        out[c, s, done + k] += sums[k]
    _add_clipped(y, edges, start, cuts, level, out)


@jit
def _add_lines(flat: Array, begin: int, end: int, line: int, levels: Array, sums: Array) -> None:
    """Add |d| and d of each place in a line to its own sums, reading in memory's order."""
    for lo in range(begin, end, line):
        for j in range(0, min(line, end - lo), LANES):
            d = deviations(flat, 0, lo + j, end, deviations(levels, 0, j, j + LANES, 0.0))
            add_to(sums, SPREAD, j, absolute(d))
            add_to(sums, AREA, j, d)


@jit
def column_moments(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`cell_moments` for unit steps in Fortran order: each lane takes one of the series.

    Where they are few, a line is several steps laid end to end, so that no lane is idle.
    """
    flat = y.T.reshape(1, y.size)
    series = y.shape[0]
    count = out.shape[2] - 1
    fold = LANES if series < _FEW else 1
    line = fold * series
    levels = np.zeros((1, line + LANES))
    delays = np.empty((1, line))
    sums = np.empty((count + 4, line + LANES))
    for j in range(line):
        levels[0, j] = level[j % series]
        delays[0, j] = j // series
    for c in range(cuts.size - 1):
        _, first, last, _ = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
        du = 2 / (cuts[c + 1] - cuts[c])
        sums[:] = 0.0
        if count == 1 and line <= _NARROW:
            _add_lines(flat, first * series, last * series, line, levels, sums)
            first = last
        for lo in range(first, last, _LINES * fold):
            begin = lo * series
            end = min(lo + _LINES * fold, last) * series
            for done in range(0, count, 4):
                for j in range(0, line, LANES):
                    spread = s0 = s1 = s2 = s3 = full(0.0)
                    own = deviations(levels, 0, j, line, 0.0)
                    u = (
                        deviations(delays, 0, j, line, 0.0) + (start + lo + 0.5 - cuts[c])
                    ) * du - 1.0
                    i = begin + j
                    ahead = end + j * _LINES
                    while i < end:
                        # The hardware cannot follow this order, so fetch the next lines in theirs.
                        prefetch(flat, 0, ahead)
                        d = deviations(flat, 0, i, end, own)  # lanes past the line are not used
                        for _ in range(done // 4):
                            d *= (u * u) * (u * u)
                        spread += absolute(d)
                        s0 += d
                        if count > 1:
                            s1 += d * u
                            d *= u * u
                            s2 += d
                            s3 += d * u
                            u += fold * du
                        i = i + line
                        ahead = ahead + LANES
                    if not done:
                        add_to(sums, 0, j, spread)
                    for k, part in enumerate((s0, s1, s2, s3)):
                        add_to(sums, 1 + done + k, j, part)
        for j in range(0, line, series):
            for s in range(series):
                for k in range(count + 1):
                    out[c, s, k] += sums[k, j + s]
    _add_clipped(y, edges, start, cuts, level, out)


@jit
def short_cell_sums(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`cell_sums` for many series with only a few steps to a cell: each lane takes a series."""
    table = y.T
    levels = level.reshape(1, level.size)
    series = y.shape[0]
    spans = np.empty((cuts.size - 1, 2), np.intp)
    for c in range(cuts.size - 1):
        spans[c, 0], _, _, spans[c, 1] = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
    tile = series if y.strides[0] < y.strides[1] else LANES  # so as to follow memory's order
    for lo in range(0, series, tile):
        for c in range(cuts.size - 1):
            for s in range(lo, lo + tile, LANES):
                own = deviations(levels, 0, s, series, 0.0)
                count = min(LANES, series - s)
                spread = area = full(0.0)
                for i in range(spans[c, 0], spans[c, 1]):
                    a, b = clip(edges, start, i, cuts[c], cuts[c + 1])
                    part = deviations(table, i, s, series, own) * (b - a)
                    spread += absolute(part)
                    area += part
                for k in range(LANES):
                    if k < count:
                        out[c, s + k, SPREAD] = lane(spread, k)
                        out[c, s + k, AREA] = lane(area, k)


@jit
def even_sums(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`cell_sums` for a whole, short run of unit steps, which is its one cell.

    The areas over equal parts of it follow, so that those of a series lie together in memory.
    """
    series, size = y.shape
    parts = out.shape[2] - PARTS
    firsts = np.empty(parts + 1, np.uintp)
    shares = np.empty(parts + 1)  # of each part's first step, which belong to the part before
    for c in range(parts + 1):
        firsts[c] = c * size // parts
        shares[c] = c * size % parts / parts
    for s in range(series):
        own = level[s]
        spread = area = full(0.0)
        for i in range(0, size, LANES):
            d = deviations(y, s, i, size, own)
            spread += absolute(d)
            area += d
        out[0, s, SPREAD] = total(spread)
        out[0, s, AREA] = total(area)
        row = y[s]
        areas = out[0, s, PARTS:]
        before = 0.0
        for c in range(parts):
            whole = 0.0
            i = firsts[c]
            while i < firsts[c + 1]:
                whole += deviation(row[i], own)
                i += np.uintp(1)
            after = shares[c + 1] * deviation(row[min(i, np.uintp(size - 1))], own)
            areas[c] = whole - before + after
            before = after


@jit
def centred_parts(survey: Array, length: float, offset: Array, gain: Array) -> Array:
    """`centred_means` for what `even_sums` gives."""
    series = survey.shape[1]
    parts = survey.shape[2] - PARTS
    means = np.empty((series, parts))
    for s in range(series):
        expected = offset[s] * (length / parts)
        scale = gain[s]
        areas = survey[0, s, PARTS:]
        for c in range(parts):
            means[s, c] = (areas[c] - expected) * scale * parts
    return means


@jit
def regrouped(cells: Array, count: int, width: float) -> Array:
    """Return the means of each row over `count` parts, each of which is `width` cells long."""
    size = cells.shape[1]
    firsts = np.empty(count + 1, np.uintp)
    shares = np.empty(count + 1)  # of each part's first cell, which belong to the part before
    for c in range(count + 1):
        firsts[c] = min(int(c * width), size - 1)
        shares[c] = c * width - firsts[c]
    means = np.empty((len(cells), count))
    for s in range(len(cells)):
        row = cells[s]
        before = 0.0
        for c in range(count):
            whole = 0.0
            for i in range(firsts[c], firsts[c + 1]):
                whole += row[i]
            after = shares[c + 1] * row[firsts[c + 1]]
            means[s, c] = (whole - before + after) * (1 / width)
            before = after
    return means


@jit
def centred_moments(survey: Array, cuts: Array, offset: Array, gain: Array) -> Array:
    """Return ∫u^k dx over each cell, for the path x: the mean removed, the gain applied."""
    cells = survey.shape[0]
    series = survey.shape[1]
    count = survey.shape[2] - 1
    moments = np.empty((cells, series, count))
    for k in range(count):
        mean_power = 0.0 if k % 2 else 1 / (k + 1)
        for c in range(cells):
            weight = mean_power * (cuts[c + 1] - cuts[c])
            for s in range(series):
                moments[c, s, k] = (survey[c, s, AREA + k] - offset[s] * weight) * gain[s]
    return moments


@jit
def centred_means(survey: Array, cuts: Array, offset: Array, gain: Array) -> Array:
    """Return the mean slope of the path in each of equal cells, as (series, cells)."""
    cells, series = survey.shape[:2]
    means = np.empty((series, cells))
    for lo in range(0, cells, LANES):  # so that each line of memory is fetched once
        for s in range(series):
            own = offset[s]
            scale = gain[s]
            for c in range(lo, min(lo + LANES, cells)):
                means[s, c] = (survey[c, s, AREA] - own * (cuts[c + 1] - cuts[c])) * scale * cells
    return means


@jit
def segment_moments(y: Array, m: int, count: int) -> Array:
    """Integrate powers of time against the standardized path, segment by segment, in one pass.

    Parameters
    ----------
    y : ndarray
        The trace.
    m : int
        The number of equal segments.
    count : int
        The number of moments. A polynomial weight of degree g needs g + 2.

    Returns
    -------
    ndarray of shape (m, count)
        ``∫ u**k dx`` over segment j, where u crosses the segment from -1 to 1.
        Column 0 holds the increments Z.

    Examples
    --------
    >>> segment_moments(np.array([3.0, 3.0, 1.0, 1.0]), 2, 1)
    array([[ 0.5],
           [-0.5]])
    """
    chunk = one_series(y, m)
    if count < 1:
        raise ValueError("count must be at least 1")
    cuts = equal_cuts(float(y.size), m)
    survey = np.zeros((m, 1, count + 1))
    cell_moments(chunk, np.empty(0), 0.0, cuts, typical(chunk), survey, survey)
    offset, _, _ = totals(survey, float(y.size))
    return centred_moments(survey, cuts, offset, np.full(1, 1 / y.size)).reshape(m, count)
