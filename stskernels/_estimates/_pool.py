"""Several runs of each series: what each shows by itself, and their fit together."""

import math
from typing import NamedTuple, Self, cast

import numpy as np

from .._methods._auto import FEWEST_TRUSTED, Fit, changes, coarse, fit_shape, unsettled
from .._methods._spectrum import (
    CELLS,
    FINE_CELLS,
    Spectrum,
    cosine_powers,
    fine_counts,
    fit_powers,
)
from .._scan._path import regroup
from .._scan._ragged_array import Ragged, alike, assembled_columns
from .._scan._runs import Runs, Survey
from .._support._types import Array, Counts
from ..kernels._adaptive import merge_powers
from ..kernels._shape import SAME
from ._halts import only_resting

BLOCKS = 32
_EIGHTHS = 8
_SCRAMBLE = np.sin(np.arange(CELLS) ** 2.0)  # weights under which only copies have equal sums
_LOPSIDED = 2.5  # the near half of a heavy tail's body, over the far half
_LIVELY = 24  # changes from cell to cell; a run with fewer may be a count of rare events


class Signs(NamedTuple):
    """What each run shows by itself. All but the first two are in units of its spread."""

    mean: Array
    spread: Array
    area_error: Array  # the standard error by the area, if it was asked for
    error: Array  # this and the next four are those of its own `Spectrum`
    degrees: Array
    corner: Array
    slow: Array
    long_memory: Array
    unsettled: Array
    halted: Array
    lively: Array  # it changes too often to be constant, or like another run, by chance
    variance: Array  # of its cells
    size_error: Array  # the relative error of the mean size of its cells
    mark: Array  # a sum that only a copy of it shares
    blocks: Array  # its means over equal parts, less its own mean


class Records(NamedTuple):
    """All that pooling needs of some runs, with a row for each."""

    n: Counts
    duration: Array
    begin: Array  # the time that was cut from its start, where that is known
    signs: Signs
    cells: Ragged  # their means less the run's, in units of the spread
    powers: Ragged  # of those of its cosines that the joint fit may use

    def followed_by(self, later: Self) -> "Records":
        return Records(
            np.append(self.n, later.n),
            np.append(self.duration, later.duration),
            np.append(self.begin, later.begin),
            Signs(*map(np.concatenate, zip(self.signs, later.signs, strict=True))),
            self.cells.followed_by(later.cells),
            self.powers.followed_by(later.powers),
        )


def _signs(survey: Survey, cells: Array, spectrum: Spectrum, n: Counts) -> Signs:
    judged = n >= FEWEST_TRUSTED
    size = cells.shape[1]
    changed = changes(cells)
    sizes = regroup(abs(cells), _EIGHTHS)
    with np.errstate(divide="ignore", invalid="ignore"):
        size_error = sizes.std(axis=1) / sizes.mean(axis=1) / math.sqrt(_EIGHTHS - 1)
    # By parts, the area ∫x dt is -∫(t - ½) dx.
    area = np.zeros(n.size) if survey.moment is None else survey.moment
    return Signs(
        survey.mean,
        survey.spread,
        math.sqrt(12) * abs(area),
        *spectrum[:5],
        unsettled=unsettled(cells) & judged,
        halted=changed.halted & judged,
        lively=(changed.number >= min(size // 2, _LIVELY)) & judged,
        variance=np.einsum("rc,rc->r", cells, cells) / size,
        size_error=size_error,
        mark=np.einsum("rc,c->r", cells, _SCRAMBLE[:size]),
        blocks=regroup(cells, BLOCKS),
    )


def record(runs: Runs, *, area: bool = False) -> Records:
    """Measure the runs in one sweep. Only "pooled" needs the `area`."""
    n = runs.n.ravel()
    counts = fine_counts(runs.steps)
    wanted = np.ceil(runs.shares * (FINE_CELLS + runs.count)).astype(np.int64)
    cells = Ragged.empty(np.minimum(counts, CELLS).ravel())
    powers = Ragged.empty(np.minimum(counts - 1, wanted).ravel())

    def measure(survey: Survey) -> Signs:
        own_cells = coarse(survey.cells)
        own_powers = cosine_powers(survey.cells)
        cells.put(survey.rows, own_cells)
        powers.put(survey.rows, own_powers, skipped=1)
        return _signs(survey, own_cells, fit_powers(own_powers), n[survey.rows])

    signs = Signs(*assembled_columns(runs.map_surveys(counts, measure, moment=area), n.size))
    duration = runs.duration.ravel()
    return Records(n, duration, runs.discarded.ravel() * (duration == n), signs, cells, powers)


class Pool:
    """Runs in one unit for each series, so that they can be squared and added.

    Arrays have the shape (runs, series) unless they hold one number for each series.
    """

    def __init__(self, records: Records, rows: Counts) -> None:
        """`rows` says which record is each run of each series."""
        self._records = records
        self._rows = rows
        self.count, self.series = rows.shape
        self.signs = signs = Signs(*(own[rows] for own in records.signs))
        self.n = records.n[rows].sum(axis=0)
        self.durations = durations = records.duration[rows]
        self.begins = records.begin[rows]
        self.shares = durations / durations.sum(axis=0)
        lowest = signs.mean.min(axis=0)  # an origin that does not depend on the order
        offsets = signs.mean - lowest
        centre = self.average(offsets)
        self.mean = lowest + centre
        self.spread = signs.spread.max(axis=0)
        unit = np.maximum(self.spread, offsets.max(axis=0))
        self.unit = np.where(unit > 0, unit, 1.0)
        self.offsets = (offsets - centre) / self.unit
        self.gains = signs.spread / self.unit
        # Like the squared errors below, this adds up estimates of the overall mean's variance.
        self.between = self.average(self.offsets**2)
        self.errors = signs.error * self.gains  # of each run's own mean
        self.blocks = signs.blocks * self.gains[:, :, None]
        self._sizes = records.cells.sizes[rows]

    @property
    def cells(self) -> tuple[Array, Counts, Counts]:
        """All the cells, with the start and the number of each run's."""
        return self._records.cells.values, self._records.cells.starts[self._rows], self._sizes

    def cells_of(self, series: Counts) -> Ragged:
        return self._records.cells.take(self._rows[:, series].ravel())

    def without_rests(self, halted: Array) -> Array:
        """Clear the flags of the runs that end at a value to which the runs keep coming back."""
        series = np.flatnonzero(halted.any(axis=0))
        if not series.size:
            return halted
        by_run = (own[:, series] for own in (self.offsets, self.gains, self.durations))
        resting = np.zeros_like(halted)
        resting[:, series] = only_resting(self.cells_of(series), *by_run)
        return halted & ~resting

    def average(self, values: Array) -> Array:
        """Average over the runs, which are the first axis, in proportion to their lengths."""
        return np.einsum("rs,rs...->s...", self.shares, values)

    def average_run(self) -> Ragged:
        """Return for each series the average of its runs' cells, each less its own mean."""
        sizes = self._sizes.max(axis=0)
        average = Ragged.zeros(sizes)
        gains = self.shares * self.gains
        self._records.cells.add_regrouped(self._rows, sizes, average.values, average.starts, gains)
        return average

    def _joint_spectrum(self) -> Spectrum:
        """Fit the slowest powers of the runs, as if they were laid end to end.

        Cosine j of a run with the share w of the time has the joint frequency j / w. The contrast
        of its mean with those of the longer runs has about ½ / w. Powers of one frequency are
        averaged, so the order of the runs does not matter.
        """
        order = np.argsort(-self.shares, axis=0, kind="stable")
        rows, shares, offsets, gains = (
            each[order, np.arange(self.series)]
            for each in cast(list[Array], [self._rows, self.shares, self.offsets, self.gains])
        )
        before = shares.cumsum(axis=0)
        gaps = offsets[1:] - ((shares * offsets).cumsum(axis=0) / before)[:-1]
        contrasts = np.zeros_like(shares)
        contrasts[1:] = gaps**2 * shares[1:] * before[:-1] / before[1:]
        powers = self._records.powers
        sizes = powers.sizes[rows]
        by_run = powers.starts[rows], sizes, shares * gains**2, contrasts, shares

        counts = fine_counts(sizes.sum(axis=0) + self.count)
        equal_runs = np.round(1 / (shares * shares).sum(axis=0)).astype(int)
        spectrum = np.empty((len(Spectrum._fields), self.series))
        for series in alike(counts + equal_runs * 2 * FINE_CELLS):
            joint = np.zeros((series.size, counts[series[0]]))
            own = (np.ascontiguousarray(each.T[series]) for each in by_run)
            merge_powers(joint, powers.values, *own)
            spectrum[:, series] = fit_powers(joint, int(equal_runs[series[0]]))
        return Spectrum(*spectrum)

    def joint_fit(self) -> tuple[Fit, Array]:
        """Fit the runs as one, in units of `unit`. Also return the reach of each one's tail."""
        spectrum = self._joint_spectrum()
        counts = np.clip((CELLS * self.shares).round().astype(np.int64), 1, self._sizes)
        starts = np.zeros((self.series, self.count + 1), np.int64)
        starts[:, 1:] = counts.T.cumsum(axis=1)
        cells = np.zeros((self.series, starts[:, -1].max()))
        places = starts.T[:-1] + np.arange(self.series) * cells.shape[1]
        # A run that is shorter than a cell has a noisier mean, which must not pass for a tail.
        weights = np.sqrt(np.minimum(CELLS * self.shares, 1))
        self._records.cells.add_regrouped(
            self._rows, counts, cells, places, self.gains * weights, self.offsets * weights
        )
        found = Fit(spectrum, *fit_shape(cells, starts, spectrum.error, self.n))
        return found, _reach_of_tails(found, cells, starts[:, -1])


def _reach_of_tails(found: Fit, cells: Array, counts: Counts) -> Array:
    """Measure heavy tails by the near half of the body too.

    `Fit.tail` goes by the far half, which is next to nothing where most waits are zero.
    """
    reach = found.tail.copy()
    (rows,) = (reach > 1).nonzero()
    if rows.size:
        ordered = cells[rows] * np.sign(found.skewness[rows, None])
        ordered[np.arange(cells.shape[1]) >= counts[rows, None]] = np.inf
        ordered.sort()
        places = counts[rows, None] * np.array([0, 1, 2, 4, 6]) // 8
        floor, _, far, near = np.diff(np.take_along_axis(ordered, places, axis=1)).T
        far *= np.where(floor > SAME, _LOPSIDED, 1.0)
        reach[rows] *= far / np.maximum(far, near).clip(SAME)
    return reach
