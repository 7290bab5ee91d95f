"""Runs that are not independent, such as chains on common random numbers, or walkers."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._methods._auto import doubts_of_run, fit, unsettled
from .._scan._ragged_array import alike, read_only
from .._support._doubts import Doubt
from .._support._types import Array, Counts
from ..kernels._in_step import sum_in_step
from ._pool import Pool

_FEWEST_CELLS = 16
_RARE = 1e-4  # the p-value below which the cells are said to be correlated
# The p-values below which that is said to reach the mean. A common cycle does not.
_WIDENED = 0.1
_REFUSED = 0.01
FROM_THE_AVERAGE = (
    "the runs are correlated with one another, as on common random numbers or in an ensemble of "
    "walkers, so the error is taken from their average"
)
CORRELATED = Doubt(
    "duplicated",
    "the runs are correlated with one another, so the interval is too narrow; give each run random "
    "numbers of its own, or use the method 'auto', which allows for that",
)


class Dependent(NamedTuple):
    """Some series whose runs are correlated, with what "auto" makes of each one's average run."""

    series: Counts
    numbers: Array  # rows of standard errors, of critical values, and of shifts
    doubts: dict[int, Doubt]


def _summed(pool: Pool) -> tuple[Array, Counts, Array]:
    """Return each series' runs added up in step, its count of cells, and the test's p-value."""
    cells, starts, sizes = pool.cells
    counts = sizes.max(axis=0)
    begins = pool.begins - pool.begins.min(axis=0)
    width = (begins + pool.durations).max(axis=0) / counts
    spans = pool.durations / width
    totals = np.zeros((pool.series, counts.max()))
    ratio, variance = out = np.empty((2, pool.series))
    by_run = starts, sizes, begins / width, spans, pool.gains, pool.offsets
    sum_in_step(read_only(cells), counts, totals, out, *map(np.ascontiguousarray, by_run))
    degrees = 2 / np.maximum(variance, 1e-9)
    chance = np.where(counts >= _FEWEST_CELLS, special.chdtrc(degrees, degrees * ratio), 1.0)
    return totals * (counts / spans.sum(axis=0))[:, None], counts, chance


def dependent_runs(pool: Pool, error: Array, level: float, named: bool) -> list[Dependent]:
    """Find the series whose average run shows more than the `error` that independence gives.

    A `named` method keeps its interval and gets a status, which takes firmer evidence.
    """
    averages, counts, chance = _summed(pool)
    (suspects,) = (chance < _RARE).nonzero()
    found = []
    for places in alike(counts[suspects]) if suspects.size else ():
        series = suspects[places]
        cells = averages[series, : counts[series[0]]]
        cells -= cells.mean(axis=1, keepdims=True)
        n = pool.n[series] // pool.count
        own = fit(cells, cells, n)
        degrees = own.spectrum.degrees
        bound = special.chdtri(degrees, _REFUSED if named else _WIDENED) / degrees
        wider = own.spectrum.error**2 > bound * error[series] ** 2
        doubts = doubts_of_run(cells, own, n, np.zeros(series.size, bool))
        doubts = {int(series[k]): doubt for k, doubt in doubts.items() if wider[k]}
        wider &= ~unsettled(cells)  # a drift that they share explains it as well
        numbers = np.array([own.spectrum.error, *own.arms(level)])
        found.append(Dependent(series[wider], numbers[:, wider], doubts))
    return found
