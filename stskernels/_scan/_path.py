"""The measurements that a method can ask of the standardized path."""

import functools

import numpy as np

from .._support._types import Array
from ..kernels import _cycles, _maxima, _moments, _squares, _windows
from ..kernels._lanes import LANES
from ..kernels._powers import POWERS_WIDTH, SQUARE, cell_powers
from ..kernels._steps import (
    AREA,
    GAIN,
    MIRROR,
    SAFE,
    SLOPE,
    equal_cuts,
    merge_cuts,
    plan_walk,
    totals,
)
from ._block_sums import unseen_rise
from ._passes import Steps, run_one, run_pass
from ._source import Source
from ._sweep import Sweep
from ._trace import Trace

_MOST_EVEN_CELLS = 2**19
_SHORT_CELL = 32  # steps


def moment_sweep(cuts: Array, count: int) -> Sweep:
    kernel = _moments.cell_sums if count == 1 else _moments.cell_moments
    return Sweep(kernel, cuts, AREA + count, by_columns=_moments.column_moments)


@functools.lru_cache(maxsize=4)  # short traces of one length tend to come in thousands
def _equal_sweep(length: float, cells: int, count: int) -> Sweep:
    return moment_sweep(equal_cuts(length, cells), count)


class StandardizedPath:
    """One method's view of a trace: the path x on [0, 1], for every series at once.

    Each measurement is a generator, to be used with ``yield from``, and its last axis (but for
    the moments') is the series. The first one sets `offset` (the mean less the reader's level)
    and `spread`. Results are in units of the spread, so that they can be squared safely.
    """

    __slots__ = ("gain", "offset", "spread", "trace")

    def __init__(self, trace: Trace) -> None:
        self.trace = trace

    def _survey(self, sweep: Sweep) -> Steps[Array]:
        trace = self.trace
        if trace.wants_squares and sweep.kernel is _moments.cell_sums:
            trace.squares = yield Sweep(cell_powers, sweep.cuts, POWERS_WIDTH)
            survey = trace.squares[:, :, :SQUARE].copy()
        else:
            survey = yield sweep
        self.offset, self.spread, self.gain = totals(survey, trace.length)
        return survey

    @property
    def mean(self) -> Array:
        return self.trace.base + (self.trace.reader.level + self.offset)

    @property
    def known_spread(self) -> Array:
        """That of the observations, where the steps do not show it."""
        return self.spread if self.trace.spread is None else np.array([self.trace.spread])

    def moments(self, m: int, count: int, pattern: Array | None = None) -> Steps[Array]:
        """Return ∫u^k dx for k < count, as (cells, series, count); u crosses a cell from -1 to 1.

        The cells are m equal segments, each cut further by a `pattern` on [0, 1] if there is one.
        """
        length = self.trace.length
        if pattern is None or pattern.size == 2:
            sweep = _equal_sweep(length, m, count)
        else:
            starts = (np.arange(m)[:, None] + pattern[:-1]) * length / m
            sweep = moment_sweep(np.append(np.minimum(starts, length), length), count)
        survey = yield from self._survey(sweep)
        return _moments.centred_moments(survey, sweep.cuts, self.offset, self.gain)

    def cell_means(self, cells: int) -> Steps[Array]:
        """Return the means of equal cells of time, less the overall mean, as (series, cells)."""
        trace = self.trace
        short = trace.steps < _SHORT_CELL * cells
        if short and len(trace.bounds) == 2 and not trace.timed:
            whole = np.array([0, trace.length])
            survey = yield from self._survey(
                Sweep(_moments.even_sums, whole, _moments.PARTS + cells)
            )
            return _moments.centred_parts(survey, trace.length, self.offset, self.gain)
        sweep = _equal_sweep(trace.length, cells, 1)
        if short and trace.series >= LANES:
            kernel = _moments.short_cell_sums
            sweep = sweep._replace(kernel=kernel, by_columns=kernel)
        survey = yield from self._survey(sweep)
        return _moments.centred_means(survey, sweep.cuts, self.offset, self.gain)

    def _segments(self, cuts: Array, firsts: Array) -> tuple[Array, Array]:
        """Cut at the ends of chunks too: a walk cannot carry its height from one to the next."""
        if len(self.trace.bounds) == 2:
            return cuts, firsts
        finer = merge_cuts(cuts, self.trace.marks)
        return finer, np.searchsorted(finer, cuts[firsts])

    def peaks(
        self, m: int, *, batched: bool, absolute: bool = False
    ) -> Steps[tuple[Array, Array, Array]]:
        """Return each segment's rise, its maximum above its start, and where in it that first is.

        A `batched` segment loses its own chord first. It is not stretched.
        """
        trace = self.trace
        # Side by side, nearly every cell matters to some series, so that bounds would save nothing.
        everywhere = trace.side_by_side and trace.series >= LANES and not trace.timed
        cuts, firsts = _maxima.segment_cells(trace.length, 1 if everywhere else trace.steps, m)
        cuts, firsts = self._segments(cuts, firsts)
        bounds = Sweep(_maxima.cell_bounds, cuts, _maxima.BOUNDS_WIDTH)
        survey = yield from self._survey(moment_sweep(cuts, 1) if everywhere else bounds)
        state, rises = plan_walk(survey, cuts, firsts, self.offset, self.gain, batched)
        state[:, :, MIRROR] = mirror = -1.0 if absolute else 1.0
        walk = Sweep(_maxima.cell_peaks, cuts, _maxima.PEAKS_WIDTH, state)
        if everywhere:
            walk = walk._replace(by_columns=_maxima.column_peaks)
        else:
            _maxima.prune(survey, firsts, rises, mirror, state)
        return rises, *self._seen_peaks((yield walk), cuts, firsts)

    def extremes(self, m: int) -> Steps[tuple[Array, Array, Array]]:
        """Return each segment's rise, and how far it gets above its start, and below."""
        trace = self.trace
        cuts, firsts = self._segments(equal_cuts(trace.length, m), np.arange(m + 1))
        survey = yield from self._survey(moment_sweep(cuts, 1))
        reaches = []
        for gain in (-self.gain, self.gain):
            state, rises = plan_walk(survey, cuts, firsts, self.offset, gain, False)
            found = yield Sweep(_maxima.cell_peaks, cuts, _maxima.PEAKS_WIDTH, state)
            reaches.append(self._seen_peaks(found, cuts, firsts)[0])
        return rises, reaches[1], reaches[0]

    def _seen_peaks(self, found: Array, cuts: Array, firsts: Array) -> tuple[Array, Array]:
        heights, places = _maxima.pick_peaks(found, cuts, firsts)
        if self.trace.steps_per_block > 1:
            heights[heights > 0] += unseen_rise(self.trace, self.gain[0])
        return heights, places

    def squares(self, m: int, *, batched: bool = True) -> Steps[Array]:
        """Return the sum of ∫x² over m segments, each from 0. A `batched` one loses its chord."""
        cuts, firsts = self._segments(equal_cuts(self.trace.length, m), np.arange(m + 1))
        survey = yield from self._survey(moment_sweep(cuts, 1))
        state, _ = plan_walk(survey, cuts, firsts, self.offset, self.gain, batched)
        walked = yield Sweep(_squares.cell_squares, cuts, _squares.SQUARES_WIDTH, state)
        return walked[:, :, _squares.INTEGRAL].sum(axis=0) / self.trace.length

    def cycles(self, visited: float) -> Steps[tuple[Array, Array, Array]]:
        """Return `join_cycles` for the cycles that start at each value equal to `visited`."""
        length = self.trace.length
        cuts, _ = self._segments(equal_cuts(length, 1), np.arange(2))
        yield from self._survey(moment_sweep(cuts, 1))
        state = np.ones((cuts.size - 1, self.trace.series, _cycles.STATE_WIDTH))
        state[:, :, SLOPE] = self.offset * self.gain
        state[:, :, GAIN] = self.gain
        state[:, :, _cycles.VISITED] = visited
        state[:, :, _cycles.PACE] = 1 / length
        cells = yield Sweep(_cycles.cell_cycles, cuts, _cycles.CYCLES_WIDTH, state)
        return _cycles.join_cycles(cells)

    def windows(self, m: int, h: Array, *, partial: bool = False) -> Steps[tuple[Array, int, int]]:
        """Return Σ(∫h dx)² over all windows of w = n // m steps, with n and w.

        `h` is [1], or four coefficients in u, which crosses a window from -1 to 1. With h = [1],
        `partial` adds the windows that hang over either end.
        """
        trace = self.trace
        if trace.timed:
            cells = min(trace.steps, max(_MOST_EVEN_CELLS, 64 * m))
            means = yield from self.cell_means(cells)
            even = StandardizedPath(Trace(Source(means, axis=1), 0, slice(0, trace.series)))
            total, n, w = run_one(even.trace, even.windows(m, h, partial=partial))
            return total * even.spread**2, n, w
        n = trace.steps
        w = trace.steps // m
        restarts, cuts = _windows.window_cuts(n, w, trace.marks)
        survey = yield from self._survey(moment_sweep(cuts, h.size))
        moments = _moments.centred_moments(survey, cuts, self.offset, self.gain)
        state = _windows.plan_slide(moments, cuts, restarts, w, h, self.offset, self.gain)
        kernel = _windows.slide_sums if h.size == 1 else _windows.slide_cubics
        by_columns = _windows.slide_column_sums if h.size == 1 else None
        slid = moments[:0]  # the only window does not slide
        if w < n:
            slid = yield Sweep(kernel, restarts, _windows.SLIDE_WIDTH, state[:-1], w, by_columns)
        if not partial:
            return _windows.total_squares(slid, state), n, w
        # The deviations add up to zero, so a window that hangs over an end sums to ±x.
        ends = _squares.plan_ends(survey, cuts, w, self.offset, self.gain)
        walked = yield Sweep(_squares.cell_squares, cuts, _squares.SQUARES_WIDTH, ends)
        return _squares.total_with_ends(slid, walked, ends), n, w


def cell_means(trace: Trace, count: int) -> tuple[StandardizedPath, Array]:
    """Read a trace, and return its path and what `StandardizedPath.cell_means` gives."""
    path = StandardizedPath(trace)
    return path, run_one(trace, path.cell_means(count))


def regroup(cells: Array, count: int, share: float = 1) -> Array:
    """Return the means of each row, or of that share of it which comes first, over equal cells."""
    size = cells.shape[1]
    if share == 1 and size == count:
        return cells
    return _moments.regrouped(np.ascontiguousarray(cells), count, size * share / count)


def mean_and_deviation(trace: Trace) -> tuple[Array, Array]:
    """It takes no pass of its own over a trace that has been surveyed with `wants_squares`."""
    whole = Sweep(cell_powers, np.array([0, trace.length]), POWERS_WIDTH)
    survey = run_pass(trace, [whole])[0] if trace.squares is None else trace.squares
    offset, spread, _ = totals(survey, trace.length)
    unit = np.ones(trace.series)
    if (extreme := cannot_be_squared(spread)).any():
        unit[extreme] = spread[extreme]
        state = np.ones((1, unit.size, GAIN + 1))
        state[0, :, GAIN] = 1 / unit
        (survey,) = run_pass(trace, [whole._replace(state=state)])
    variance = survey[:, :, SQUARE].sum(axis=0) / trace.length - (offset / unit) ** 2
    variance = np.maximum(variance, 0) + trace.source.inner_variance(trace.first)
    if not trace.source.has_values and extreme.any():  # its squares are out of range
        variance[:] = np.nan
    return trace.base + (trace.reader.level + offset), unit * np.sqrt(variance)


def cannot_be_squared(spread: Array) -> Array:
    return (spread > SAFE) | ((spread > 0) & (spread < 1 / SAFE))
