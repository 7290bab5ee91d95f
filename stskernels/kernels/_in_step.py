"""Lay the cells of several runs on one axis of time, and see whether they move together."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit

BLOCK = 32  # cells, each less their mean, so that a drift does not pass for a correlation
_SLACK = 1e-9  # of a cell


@jit
def _lay(row: Array, begin: float, span: float, laid: Array) -> tuple[int, int]:
    """Average a row that covers `span` cells from `begin`. Return the cells that it fills."""
    lo = math.ceil(begin - _SLACK)
    hi = min(int(begin + span + _SLACK), laid.size)
    width = row.size / span
    i = 0
    passed = 0.0  # the sum of the row's first i cells
    before = 0.0
    for t in range(lo, hi + 1):
        edge = (t - begin) * width
        while i + 1 < min(edge, row.size):
            passed += row[i]
            i += 1
        total = passed + (edge - i) * row[i]
        if t > lo:
            laid[t - 1] = (total - before) / width
        before = total
    return lo, hi


@jit
def _add_surprises(x: Array, lo: int, hi: int, gain: float, sums: Array) -> None:
    """Add the first, second and fourth powers of what the cell before does not predict."""
    squares = 0.0
    products = 0.0
    for t in range(lo + 1, hi):
        squares += x[t - 1] * x[t - 1]
        products += x[t - 1] * x[t]
    if not squares > 0:
        return
    slope = products / squares
    # The first quarter may hold a warm-up.
    for start in range(x.size // 4, x.size, BLOCK):
        first = max(start, lo + 1)
        stop = min(start + BLOCK, hi)
        mean = 0.0
        for t in range(first, stop):
            mean += x[t] - slope * x[t - 1]
        mean /= max(stop - first, 1)
        for t in range(first, stop):
            surprise = gain * (x[t] - slope * x[t - 1] - mean)
            square = surprise * surprise
            sums[0, t] += surprise
            sums[1, t] += square
            sums[2, t] += square * square


@jit
def sum_in_step(
    cells: Array,
    counts: Array,
    totals: Array,
    out: Array,
    starts: Array,
    sizes: Array,
    begins: Array,
    spans: Array,
    gains: Array,
    offsets: Array,
) -> None:
    """Add up `gain * cell + offset` over the runs of series s, in `counts[s]` cells of `totals[s]`.

    The runs are described by arrays of the shape (runs, series). `out[0, s]` gets the variance of
    the sum over the sum of the variances, and `out[1, s]` the variance of that ratio if the runs
    are independent.
    """
    laid = np.empty(totals.shape[1])
    sums = np.empty((3, totals.shape[1]))
    for s in range(counts.size):
        x = laid[: counts[s]]
        for t in range(x.size):
            sums[0, t] = sums[1, t] = sums[2, t] = 0.0
        for r in range(starts.shape[0]):
            row = cells[starts[r, s] : starts[r, s] + sizes[r, s]]
            lo, hi = _lay(row, begins[r, s], spans[r, s], x)
            for t in range(lo, hi):
                totals[s, t] += gains[r, s] * x[t] + offsets[r, s]
            _add_surprises(x, lo, hi, gains[r, s], sums)
        together = apart = pairs = 0.0
        for t in range(x.size):
            together += sums[0, t] * sums[0, t]
            apart += sums[1, t]
            pairs += sums[1, t] * sums[1, t] - sums[2, t]
        out[0, s] = together / apart if apart > 0 else 0.0
        out[1, s] = 2 * pairs / apart / apart if apart > 0 else 0.0
