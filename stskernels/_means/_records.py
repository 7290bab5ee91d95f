"""Several runs of the same series: a small record of each, and the records side by side."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._methods._auto import CELLS, COSINES, Fit, fit_powers, fit_shape, slow_powers
from .._scan._passes import run_one
from .._scan._path import StandardizedPath
from .._scan._trace import Trace
from .._support._types import Array


class Record(NamedTuple):
    """All that pooling needs of one run. The arrays have a row for each series."""

    table: bool
    n: int
    discarded: int
    length: float
    mean: Array
    spread: Array
    area_error: Array | None  # the standard error by the area, in units of the spread
    cells: Array  # their means less the run's, in units of the spread


def record_run(trace: Trace, *, area: bool = False) -> Record:
    """Measure a run, in one sweep. Only "pooled" needs the `area`.

    Without it the sweep is that of "auto", and is shared with it.
    """
    path = StandardizedPath(trace)
    count = min(trace.steps, CELLS)
    moments = run_one(trace, path.moments(count, 2 if area else 1))
    rises = moments[:, :, 0]
    area_error = None
    if area:
        # By parts, ∫x dt = -∫(t - ½) dx, and t is a cell's middle plus u / 2 of its width.
        middles = np.arange(count)[:, None] - (count - 1) / 2
        integral = (middles * rises + moments[:, :, 1] / 2).sum(axis=0) / count
        area_error = math.sqrt(12) * abs(integral)
    return Record(
        table=trace.source.table,
        n=trace.n,
        discarded=trace.discarded,
        length=trace.duration,
        mean=path.mean,
        spread=path.spread,
        area_error=area_error,
        cells=np.multiply(rises.T, count, order="C"),
    )


def regroup(cells: Array, count: int) -> Array:
    """Return the means of each row over `count` equal cells."""
    size = cells.shape[1]
    if size == count:
        return cells
    if size % count == 0:
        return np.einsum("skw->sk", cells.reshape(len(cells), count, -1)) * (count / size)
    edges = np.arange(1, count + 1) * size / count
    last = np.ceil(edges).astype(int) - 1
    totals = cells.cumsum(axis=1)[:, last] - (last + 1 - edges) * cells[:, last]
    return np.diff(totals, prepend=0) * (count / size)


class Records:
    """The records of runs in one unit for each series, so that they can be squared and added.

    Arrays have the shape (runs, series) unless they hold one number for each series.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        self.count = len(records)
        self.n = sum(record.n for record in records)
        lengths = [record.length for record in records]
        self.shares = np.array(lengths) / math.fsum(lengths)
        means = np.array([record.mean for record in records])
        spreads = np.array([record.spread for record in records])
        lowest = means.min(axis=0)  # an origin that does not depend on the order
        offsets = means - lowest
        centre = self.average(offsets)
        self.mean = lowest + centre
        self.spread = spreads.max(axis=0)
        unit = np.maximum(self.spread, offsets.max(axis=0))
        self.unit = np.where(unit > 0, unit, 1.0)
        self.offsets = (offsets - centre) / self.unit
        self.gains = spreads / self.unit
        # Like the squared errors below, this adds up estimates of the overall mean's variance.
        self.between = self.average(self.offsets**2)
        self.powers = [slow_powers(record.cells) for record in records]
        fits = [fit_powers(p, r.cells.shape[1]) for p, r in zip(self.powers, records, strict=True)]
        errors, self.degrees, self.corners, self.slow = np.stack(fits, axis=1)
        self.errors = errors * self.gains  # of each run's own mean

    def average(self, values: Array) -> Array:
        """Average over the runs, which are the first axis, in proportion to their lengths."""
        return np.einsum("r,r...->...", self.shares, values)

    def cells(self, k: int, count: int) -> Array:
        """Return run k over `count` equal cells, less its own mean."""
        return regroup(self.records[k].cells, count) * self.gains[k][:, None]

    def _joint_powers(self) -> Array:
        """Return the slowest powers of the runs, as if they were laid end to end.

        Cosine j of a run with the share w of the time has the joint frequency j / w. The contrast
        of its mean with those of the longer runs has about ½ / w. Powers of one frequency are
        averaged, so the order of the runs does not matter.
        """
        order = np.argsort(-self.shares, kind="stable")
        shares = self.shares[order, None]
        offsets = self.offsets[order]
        before = shares.cumsum(axis=0)
        gaps = offsets[1:] - ((shares * offsets).cumsum(axis=0) / before)[:-1]
        powers = [(gaps**2 * shares[1:] * before[:-1] / before[1:]).T]
        frequencies = [0.5 / shares[1:, 0]]
        for own, share, gain in zip(self.powers, self.shares, self.gains, strict=True):
            # No more of its cosines than these can be among the slowest.
            count = min(own.shape[1], math.ceil(share * (COSINES + self.count)))
            powers.append(own[:, :count] * (share * gain**2)[:, None])
            frequencies.append(np.arange(1, count + 1) / share)
        frequency = np.concatenate(frequencies)
        order = np.argsort(frequency, kind="stable")
        _, firsts, ties = np.unique(frequency[order], return_index=True, return_counts=True)
        averaged = np.add.reduceat(np.hstack(powers)[:, order], firsts, axis=1) / ties
        return np.ascontiguousarray(np.repeat(averaged, ties, axis=1)[:, :COSINES])

    def joint_fit(self) -> Fit:
        """Fit the runs as one, in units of `unit`."""
        sizes = np.array([record.cells.shape[1] for record in self.records])
        powers = self._joint_powers()
        size = min(int(sizes.sum()), CELLS) if powers.shape[1] == COSINES else powers.shape[1] + 1
        error, degrees, corner, slow = fit_powers(powers, size)
        counts = np.clip((CELLS * self.shares).round().astype(int), 1, sizes)
        # A run that is shorter than a cell has a noisier mean, which must not pass for a tail.
        weights = np.sqrt(np.minimum(CELLS * self.shares, 1))
        cells = np.hstack(
            [
                (self.cells(k, count) + self.offsets[k][:, None]) * weights[k]
                for k, count in enumerate(counts.tolist())
            ]
        )
        shape = fit_shape(np.ascontiguousarray(cells), np.r_[0, counts.cumsum()], error, self.n)
        return Fit(error, degrees, corner, slow, *shape)
