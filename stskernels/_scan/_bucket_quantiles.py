"""Quantiles and shares of the time, from the buckets that accumulators keep."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._support._errors import InputTypeError, InputValueError
from .._support._types import Array
from ..kernels._buckets import CENTRE, COARSE, GROUP
from ._block_sums import BlockSource
from ._buckets import Buckets, Staircase
from ._chunked import ChunkedRuns
from ._distribution import Distribution, Place
from ._passes import chunks_of
from ._ragged_array import Ragged
from ._runs import Runs
from ._source import Account, CellSource
from ._trace import Trace

_NO_QUANTILES = (
    "the accumulator keeps no quantiles, and no longer holds its values; make it with "
    "Accumulator(quantiles=True), or, if it was saved in format version 1, start a new one"
)
_FEWEST_CELLS = 8


def _counted(trace: Trace) -> Buckets:
    """Put in buckets the values of a run that still has them, to pool it with runs that do not."""
    buckets = Buckets()
    for y, edges in chunks_of(trace):
        buckets.add(y[0], edges)
    return buckets


class _ShareSource(CellSource):
    """Cells that hold the share of their time for which an indicator is 1."""

    def inner_variance(self, first: int) -> float:
        shares = self.array[:, first:]
        return float(np.mean(shares * (1 - shares))) if self.series == 1 else math.nan


class _Run:
    """A run's buckets from the first whole cell after its cut."""

    def __init__(self, trace: Trace) -> None:
        source = trace.source
        self.trace = trace
        self.first = 0
        if not isinstance(source, BlockSource):
            self.buckets = _counted(trace)
            return
        if source.buckets is None:
            raise InputTypeError(_NO_QUANTILES)
        self.buckets = buckets = source.buckets
        if not math.isclose(buckets.length, source.durations.sum()):
            raise InputValueError(
                "an update of the accumulator was interrupted, so its quantiles lack some values; "
                "load it again from its last save"
            )
        if trace.first:
            self.first = math.ceil((trace.first * source.width + buckets.slack) / buckets.width)
            if buckets.used - self.first < _FEWEST_CELLS:
                raise InputValueError("too little is left for a quantile or a share; discard less")
            self.trace = trace.starting_at(math.ceil(self.first * buckets.width / source.width))

    @functools.cached_property
    def durations(self) -> Array:
        return self.buckets.cells[self.first : self.buckets.used].sum(axis=1)

    def evened(self, totals: Array) -> Array:
        """Turn totals, (rows, cells), into means as if the last cell were as long as the others."""
        means = totals.sum(axis=1, keepdims=True) / self.durations.sum()
        return means + (totals - means * self.durations) / self.durations.mean()


class BucketDistribution(Distribution):
    """That of one series, some of whose runs are known by their buckets only."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        self._runs = runs = [_Run(trace) for trace in traces]
        super().__init__(ChunkedRuns.of_traces([run.trace for run in runs]))
        longest = max(runs, key=lambda run: run.trace.length)
        self._stairs = longest.buckets.staircase(longest.first)
        if len(runs) > 1:
            self._stairs = self._pooled(self._stairs.ends)
        self._length = float(self._stairs.times[1, -1])

    def _pooled(self, ends: Array) -> Staircase:
        """Return the distribution of all the runs, in buckets with those ends."""
        whole = all(run.buckets.whole for run in self._runs)
        ends = np.unique(np.r_[np.nextafter(ends[CENTRE], -np.inf), ends, np.finfo(float).max])
        ends = np.unique(np.floor(ends)) if whole else ends
        times = np.zeros((3, ends.size))
        least = math.inf
        greatest = -math.inf
        for run in self._runs:
            own = run.buckets.staircase(run.first)
            times += own.at(ends)
            least = min(least, own.lows[0])
            greatest = max(greatest, own.ends[-1])
        ends[-1] = max(greatest, ends[-2])
        lows = ends[:-1] + 1 if whole else np.nextafter(ends[:-1], np.inf)
        lows = np.minimum(np.append(least, lows), ends)
        return Staircase(lows, ends, np.c_[np.zeros(3), times], whole)

    def _buckets_at(self, shares: Array, row: int) -> Array:
        """Return the first buckets in which one row of the times reaches those shares."""
        times = self._stairs.times[row]
        targets = np.maximum(shares * self._length, math.ulp(0.0))
        return np.searchsorted(times, np.minimum(targets, times[-1])) - 1

    def places(self, shares: Array) -> Array:
        """Return the likeliest quantiles. Within a bucket, the values are taken to lie evenly."""
        lows, ends, times, whole = self._stairs
        found = []
        for share, k in zip(shares[0], self._buckets_at(shares[0], 1), strict=True):
            below, up_to = times[1, k : k + 2] / self._length
            part = min((share - below) / (up_to - below), 1.0)
            value = (1 - part) * (lows[k] - whole) + part * ends[k]
            value = min(max(np.ceil(value) if whole else value, lows[k]), ends[k])
            if lows[k] < ends[k] and not whole:  # no single value holds that time
                below = up_to = share
            found.append(Place(value, below, up_to))
        return np.array([found])

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return values that the exact quantiles at those shares cannot lie below, and above."""
        lows, ends, *_ = self._stairs
        return lows[self._buckets_at(lower, 2)], ends[self._buckets_at(upper, 0)]

    def play_of_share(self, value: float) -> tuple[float, float]:
        """Return how much more and less of the time the runs may have been at or below a value."""
        least, likely, most = self._stairs.at(np.array([value]))[:, 0] / self._length
        return most - likely, likely - least

    def _shares(self, run: _Run, thresholds: Array) -> Array:
        totals = run.buckets.cells_at_most(thresholds.ravel(), run.first).T
        shares = run.evened(totals)
        # Rounding must not make an indicator that is always 1 seem to vary.
        shares[(totals >= run.durations * (1 - 1e-12)).all(axis=1)] = 1.0
        return shares

    def _as_runs(self, shares: Sequence[Array]) -> Runs:
        accounts = (
            Account(run.trace.n, run.trace.discarded, duration=run.trace.length)
            for run in self._runs
        )
        return ChunkedRuns(list(map(_ShareSource, shares, accounts)))

    def at_most(self, thresholds: Array) -> Runs:
        return self._as_runs([self._shares(run, thresholds) for run in self._runs])

    def above(self, thresholds: Array) -> Runs:
        return self._as_runs([1 - self._shares(run, thresholds) for run in self._runs])

    @property
    def extremes(self) -> tuple[float, float]:
        return float(self._stairs.lows[0]), float(self._stairs.ends[-1])

    def shares_in_bins(self, edges: Array) -> tuple[list[Array], Array]:
        """Return each run's shares as (bins, cells), and how much less and more each may be."""
        thresholds = np.append(np.nextafter(edges[:-1], -np.inf), edges[-1])
        least, likely, most = self._stairs.at(thresholds) / self._length
        shares = np.diff(likely)
        play = np.array([shares - (least[1:] - most[:-1]), most[1:] - least[:-1] - shares])
        return [np.diff(self._shares(run, thresholds), axis=0) for run in self._runs], play

    def tamed(self) -> Runs:
        """Return each run as the mean rank of the values in each cell, which no tail can sway."""
        tamed = []
        for run in self._runs:
            ends = run.buckets.bounds()[1].reshape(COARSE, GROUP)[:, -1]
            ranks = self._stairs.at(ends)[1] / self._length
            totals = run.buckets.cells[run.first : run.buckets.used] @ ranks
            tamed.append((totals / run.durations)[None])
        return self.runs.of_cells(Ragged.of_tables(tamed))
