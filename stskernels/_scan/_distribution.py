"""The distribution of each series over all its runs, and how short runs find it: by sorting."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._support._types import Array
from ..kernels._brackets import mark_at_most, tame
from ..kernels._ragged import count_below
from ._gate import gate
from ._packed import PackedRuns
from ._ragged_array import Ragged, bounds_of, read_only
from ._runs import Runs


class Place(NamedTuple):
    """A quantile, with the shares of the time that the trace is below it and at most it."""

    value: float
    below: float
    up_to: float


def _indicators(thresholds: Array, y: Array) -> Array:
    rows = np.empty((len(thresholds), *y.shape), np.float32)
    mark_at_most(gate(y, 0, False), thresholds, rows)
    return rows.reshape(-1, y.shape[1])


def _above(thresholds: Array, y: Array) -> Array:
    marks = 1 - _indicators(thresholds[None], y)
    finite = np.isfinite(y)
    return marks if finite.all() else np.where(finite, marks, y)  # for the scan to refuse


def marked_above(runs: Runs, thresholds: Array) -> Runs:
    """Return whether each value is above the threshold of its series."""
    return runs.transformed(_above, thresholds, dtype=np.float32)


def clipped(rows: Ragged, lows: Array, highs: Array) -> Ragged:
    """Return each row nearly clipped to its bounds."""
    values = tame(read_only(rows.values), rows.starts, rows.sizes, lows.copy(), highs.copy())
    return rows._replace(values=values)


class Distribution(ABC):
    """The values of each series, over all its runs, each weighed by its duration."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs

    @abstractmethod
    def places(self, shares: Array) -> Array:
        """Return the `Place` of each share, as (series, shares, 3)."""

    @abstractmethod
    def tamed(self) -> Runs:
        """Return short runs that drift as these do, with each series' tails clipped at 5%."""

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the quantiles at those shares, which have a column for each series."""
        lows, highs = np.split(self.places(np.vstack([lower, upper]).T).T[0], 2)
        return lows, highs

    def at_most(self, thresholds: Array) -> Runs:
        """Return whether each value is at most each threshold of its series, a series for each."""
        return self.runs.transformed(
            _indicators, thresholds, series=thresholds.size, dtype=np.float32
        )

    def above(self, thresholds: Array) -> Runs:
        return marked_above(self.runs, thresholds)


class SortedDistribution(Distribution):
    """That of runs which are short enough to sort."""

    def __init__(self, runs: Runs, rows: Ragged, durations: Array | None = None) -> None:
        """`rows` are the values of the runs, and `durations` say how long each lasts."""
        super().__init__(runs)
        self._weights = None
        if durations is not None:  # a step that takes no time is no part of the distribution
            lasting = durations > 0
            rows = Ragged(rows.values[lasting], bounds_of(rows.totals(lasting)))
            self._weights = durations[lasting]
            self._lengths = runs.length.sum(axis=0)
        self._rows = rows
        by_series = runs.by_series
        bounds = bounds_of(rows.sizes.reshape(runs.count, -1).sum(axis=0))
        values = rows.take(by_series).values
        self._sorted = Ragged(values if values.flags.writeable else values.copy(), bounds)
        if self._weights is None:
            for span in self._sorted.spans():  # NumPy sorts several times as fast as a kernel
                self._sorted.values[span].sort()
        else:
            self._sort_with(rows._replace(values=self._weights).take(by_series).values)

    def _sort_with(self, weights: Array) -> None:
        values = self._sorted.values
        self._reached = np.zeros(values.size + 1)  # the weight of the values up to each, from 1
        for span in self._sorted.spans():
            order = np.argsort(values[span])
            values[span] = values[span][order]
            np.cumsum(weights[span][order], out=self._reached[1:][span])

    def _share(self, counts: Array) -> Array:
        """Return the share of each series' time that so many of its least values have."""
        if self._weights is None:
            return counts / self._sorted.sizes[:, None]
        reached = self._reached[self._sorted.starts[:, None] + counts]
        return np.where(counts, reached, 0.0) / self._lengths[:, None]

    def places(self, shares: Array) -> Array:
        ordered = read_only(self._sorted.values)
        starts = self._sorted.starts
        sizes = self._sorted.sizes
        if self._weights is None:
            ranks = np.ceil(shares * sizes[:, None]).astype(np.int64) - 1
        else:
            targets = np.ascontiguousarray(shares * self._lengths[:, None])
            ranks = count_below(read_only(self._reached[1:]), starts, sizes, targets)
        values = np.ascontiguousarray(ordered[starts[:, None] + ranks.clip(0, sizes[:, None] - 1)])
        below = count_below(ordered, starts, sizes, values)
        up_to = count_below(ordered, starts, sizes, np.nextafter(values, np.inf))
        return np.stack([values, self._share(below), self._share(up_to)], axis=2)

    def tamed(self) -> Runs:
        values, bounds = self._sorted
        edges = self._sorted.sizes // 20
        count = self.runs.count
        lows = np.tile(values[bounds[:-1] + edges], count)
        highs = np.tile(values[bounds[1:] - 1 - edges], count)
        rows = clipped(self._rows, lows, highs)
        if self._weights is None:
            return self.runs.of_cells(rows)
        tamed = PackedRuns.of_rows(rows, count, self._weights)
        tamed.made_of = "values whose tails are clipped"
        tamed.independent = self.runs.independent
        return tamed
