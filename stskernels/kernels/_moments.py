"""Moments of the data over cells of time: the one pass behind the area family."""

import numpy as np

from ._jit import Array, jit, jit_sums
from ._steps import clip, deviation, equal_cuts, one_series, overlap, totals, typical

_BLOCK = 1024
_RAMP = np.arange(_BLOCK, dtype=np.float64)  # loading beats converting, without AVX-512


@jit_sums
def _sum(block: Array, level: float) -> tuple[float, float]:
    spread = total = 0.0
    for i in range(block.size):
        d = deviation(block[i], level)
        spread += abs(d)
        total += d
    return spread, total


@jit_sums
def _four_sums(
    block: Array, level: float, u0: float, du: float
) -> tuple[float, float, float, float, float]:
    spread = s0 = s1 = s2 = s3 = 0.0
    for i in range(block.size):
        d = deviation(block[i], level)
        u = u0 + du * _RAMP[i]
        spread += abs(d)
        s0 += d
        s1 += d * u
        s2 += d * u * u
        s3 += d * u * u * u
    return spread, s0, s1, s2, s3


@jit_sums
def _raise_by_four(terms: Array, block: Array, level: float, u0: float, du: float) -> None:
    for i in range(block.size):
        u = u0 + du * _RAMP[i]
        terms[i] = deviation(block[i], level) * (u * u) * (u * u)


@jit
def _midpoints_to_integrals(out: Array, c: int, s: int, half: float) -> None:
    """Turn sums of d·u^k at the middles of steps into integrals over the steps."""
    for k in range(out.shape[2] - 2, 1, -1):
        factor = 1.0
        for j in range(2, k + 1, 2):
            factor *= half * half * (k - j + 2) * (k - j + 1) / (j * (j + 1))
            out[c, s, 1 + k] += factor * out[c, s, 1 + k - j]


@jit
def _add_step(out: Array, c: int, s: int, area: float, a: float, b: float) -> None:
    """Add a step that runs from u = a to u = b."""
    out[c, s, 0] += abs(area)
    out[c, s, 1] += area
    # (b^(k+1) - a^(k+1)) / (b - a), built up so that a short step cancels nothing
    quotient = power = 1.0
    for k in range(1, out.shape[2] - 1):
        power *= a
        quotient = quotient * b + power
        out[c, s, 1 + k] += area * quotient / (k + 1)


@jit
def _add_clipped(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, out: Array
) -> None:
    """Finish the sums of whole steps, and add the steps that are cut or not of unit length."""
    for c in range(cuts.size - 1):
        left, right = cuts[c], cuts[c + 1]
        if right <= left:
            continue
        lo, first, last, hi = overlap(edges, start, y.shape[1], left, right)
        if lo == first and last == hi and out.shape[2] < 4:
            continue
        du = 2 / (right - left)
        for s in range(y.shape[0]):
            if first < last:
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
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            _, first, last, _ = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            spread = total = 0.0
            for i in range(first, last, 4 * _BLOCK):
                more, part = _sum(y[s, i : min(i + 4 * _BLOCK, last)], level[s])
                spread += more
                total += part
            out[c, s, 0], out[c, s, 1] = spread, total
    _add_clipped(y, edges, start, cuts, level, out)


@jit
def cell_moments(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ∫|d|, then ∫d·u^k for k = 0, 1, ..., where u crosses a cell from -1 to 1."""
    count = out.shape[2] - 1
    terms = np.empty(_BLOCK)
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            _, first, last, _ = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
            du = 2 / (cuts[c + 1] - cuts[c])
            for i in range(first, last, _BLOCK):
                block = y[s, i : min(i + _BLOCK, last)]
                u0 = (start + i + 0.5 - cuts[c]) * du - 1
                sums = _four_sums(block, level[s], u0, du)
                for k in range(1 + min(count, 4)):
                    out[c, s, k] += sums[k]
                for done in range(4, count, 4):
                    raised = terms[: block.size]
                    if done == 4:
                        _raise_by_four(raised, block, level[s], u0, du)
                    else:
                        _raise_by_four(raised, raised, 0.0, u0, du)
                    sums = _four_sums(raised, 0.0, u0, du)
                    for k in range(min(count - done, 4)):
                        out[c, s, 1 + done + k] += sums[1 + k]
    _add_clipped(y, edges, start, cuts, level, out)


@jit_sums
def _add_rows(sums: Array, rows: Array, level: Array, u0: float, du: float) -> None:
    """Add to the sums of every column, four rows at a time to spare loads and stores."""
    final = rows.shape[0] - 1
    for i in range(0, final + 1, 4):
        a, b, c, d = (
            rows[i],
            rows[min(i + 1, final)],
            rows[min(i + 2, final)],
            rows[min(i + 3, final)],
        )
        pa, pb, pc, pd = 1.0, 1.0 * (i < final), 1.0 * (i + 1 < final), 1.0 * (i + 2 < final)
        spread, total = sums[0], sums[1]
        for j in range(level.size):
            da, db = deviation(a[j], level[j]), pb * deviation(b[j], level[j])
            dc, dd = pc * deviation(c[j], level[j]), pd * deviation(d[j], level[j])
            spread[j] += abs(da) + abs(db) + abs(dc) + abs(dd)
            total[j] += da + db + dc + dd
        u = u0 + i * du
        for k in range(2, sums.shape[0]):
            pa, pb, pc, pd = pa * u, pb * (u + du), pc * (u + 2 * du), pd * (u + 3 * du)
            total = sums[k]
            for j in range(level.size):
                da, db = deviation(a[j], level[j]), deviation(b[j], level[j])
                dc, dd = deviation(c[j], level[j]), deviation(d[j], level[j])
                total[j] += pa * da + pb * db + pc * dc + pd * dd


@jit
def column_moments(
    y: Array, edges: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`cell_moments` for a chunk in Fortran order, where the series lie side by side."""
    sums = np.empty((out.shape[2], y.shape[0]))
    for c in range(cuts.size - 1):
        _, first, last, _ = overlap(edges, start, y.shape[1], cuts[c], cuts[c + 1])
        du = 2 / (cuts[c + 1] - cuts[c])
        sums[:] = 0.0
        _add_rows(sums, y.T[first:last], level, (start + first + 0.5 - cuts[c]) * du - 1, du)
        for s in range(y.shape[0]):
            for k in range(out.shape[2]):
                out[c, s, k] = sums[k, s]
    _add_clipped(y, edges, start, cuts, level, out)


@jit
def centred_moments(survey: Array, cuts: Array, offset: Array, gain: Array) -> Array:
    """Return ∫u^k dx over each cell, for the path x: the mean removed, the gain applied."""
    cells, series, count = survey.shape[0], survey.shape[1], survey.shape[2] - 1
    moments = np.empty((cells, series, count))
    for k in range(count):
        mean_power = 0.0 if k % 2 else 1 / (k + 1)
        for c in range(cells):
            weight = mean_power * (cuts[c + 1] - cuts[c])
            for s in range(series):
                moments[c, s, k] = (survey[c, s, 1 + k] - offset[s] * weight) * gain[s]
    return moments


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
