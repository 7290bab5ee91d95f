"""Several runs of the same series: a small record of each, and the records side by side."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._methods._auto import Fit, coarse, fit_shape
from .._methods._spectrum import CELLS, FINE_CELLS, Spectrum, cosine_powers, fine_count, fit_powers
from .._scan._passes import run_one
from .._scan._path import StandardizedPath, regroup
from .._scan._trace import Trace, shares_of
from .._support._types import Array
from ..kernels._adaptive import merge_powers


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
    spectrum: Spectrum  # fitted to the run alone, in those units
    powers: Array  # of those of its cosines that the runs' joint fit may use


def _record(trace: Trace, share: float, runs: int, area: bool) -> Record:
    """Measure a run that has this share of the time of so many runs, in one sweep.

    Only "pooled" needs the `area`. Without it the sweep is that of "auto", and is shared with it.
    """
    path = StandardizedPath(trace)
    count = fine_count(trace.steps)
    area_error = None
    if area:
        moments = run_one(trace, path.moments(count, 2))
        rises = moments[:, :, 0]
        # By parts, ∫x dt = -∫(t - ½) dx, and t is a cell's middle plus u / 2 of its width.
        middles = np.arange(count)[:, None] - (count - 1) / 2
        integral = (middles * rises + moments[:, :, 1] / 2).sum(axis=0) / count
        area_error = math.sqrt(12) * abs(integral)
        fine = np.multiply(rises.T, count, order="C")
    else:
        fine = run_one(trace, path.cell_means(count))
    powers = cosine_powers(fine)
    return Record(
        table=trace.source.table,
        n=trace.n,
        discarded=trace.discarded,
        length=trace.duration,
        mean=path.mean,
        spread=path.spread,
        area_error=area_error,
        cells=coarse(fine),
        spectrum=fit_powers(powers),
        powers=powers[:, 1 : 1 + math.ceil(share * (FINE_CELLS + runs))].copy(),
    )


def record_runs(traces: Sequence[Trace], *, area: bool = False) -> list[Record]:
    pairs = zip(traces, shares_of(traces).tolist(), strict=True)
    return [_record(trace, share, len(traces), area) for trace, share in pairs]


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
        own = Spectrum(*np.stack([record.spectrum for record in records], axis=1))
        self.errors = own.error * self.gains  # of each run's own mean
        self.degrees = own.degrees
        self.corners = own.corner
        self.slow = own.slow
        self.memory = self.average(own.long_memory)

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
        for record, share, gain in zip(self.records, self.shares, self.gains, strict=True):
            powers.append(record.powers * (share * gain**2)[:, None])
            frequencies.append(np.arange(1, record.powers.shape[1] + 1) / share)
        frequency = np.concatenate(frequencies)
        joint = np.zeros((self.mean.size, fine_count(frequency.size + 1)))
        order = np.argsort(frequency, kind="stable")
        merge_powers(np.hstack(powers), frequency, order, joint)
        return joint

    def joint_fit(self) -> Fit:
        """Fit the runs as one, in units of `unit`."""
        sizes = np.array([record.cells.shape[1] for record in self.records])
        spectrum = fit_powers(self._joint_powers(), round(1 / (self.shares @ self.shares)))
        counts = np.clip((CELLS * self.shares).round().astype(int), 1, sizes)
        # A run that is shorter than a cell has a noisier mean, which must not pass for a tail.
        weights = np.sqrt(np.minimum(CELLS * self.shares, 1))
        cells = np.hstack(
            [
                (self.cells(k, count) + self.offsets[k][:, None]) * weights[k]
                for k, count in enumerate(counts.tolist())
            ]
        )
        starts = np.r_[0, counts.cumsum()]
        shape = fit_shape(np.ascontiguousarray(cells), starts, spectrum.error, self.n)
        return Fit(spectrum, *shape)
