"""Quantiles, and the share of the time above a threshold. Both are means of an indicator.

A quantile's interval is one on the share of the time below the estimate, mapped back to values.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._methods._auto import FEWEST_TRUSTED, HALTED, changes
from .._methods._method import Method
from .._methods._spectrum import CELLS
from .._result import Interval
from .._scan._block_sums import BlockSource
from .._scan._bucket_quantiles import BucketDistribution
from .._scan._order_statistics import WHOLE, distribution_of, marked_above
from .._scan._path import cell_means
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, Doubt, too_short
from .._support._errors import InputValueError
from .._support._types import Array
from ._mean_of_runs import doubts_of_values
from ._outcome import Outcome, with_ends
from ._sample import Sample
from ._statistic import Linearized, Statistic

_FEWEST_VISITS = 10
_GOOD_VISITS = 40  # independent ones, to the nearer tail
_ATOM = 0.05  # of that tail: a value that holds more of the time is judged from both sides
_CLEAR = 10  # half-widths between a share and p, past which no error in them can matter
_TINY = 1e-12
_MOST_SEGMENTS = 20


def _in_buckets(runs: Sequence[Trace], methods: Sequence[Method]) -> BucketDistribution | None:
    """Return the distribution of the runs, if an accumulator no longer has the values of one."""
    if not any(isinstance(run.source, BlockSource) for run in runs):
        return None
    for method in methods if len(runs) == 1 else ():
        if method._segments() > _MOST_SEGMENTS or method._fewest_blocks() > 32 * method._segments():
            raise InputValueError(
                f"{method} has too many batches for the cells in which an accumulator keeps its "
                f"quantiles; use 'auto', or areas or batch means with m up to {_MOST_SEGMENTS}"
            )
    return BucketDistribution(runs)


def _odds(share: Array) -> Array:
    return special.logit(np.clip(share, _TINY, 1 - _TINY))


def _too_seldom(tail: str, visits: float) -> Doubt:
    factor = math.ceil(_GOOD_VISITS / max(visits, 1))
    return too_short(f"the run has visited {tail} too seldom", factor)


def _doubt_of_indicator(share: Outcome, tail: str) -> Doubt | None:
    """Judge an indicator by its independent visits to the rarer side."""
    found = share.single
    doubt = share.doubts.get(0)
    rarer = min(found.mean, 1 - found.mean)
    visits = (rarer / found.standard_error) ** 2 if found.standard_error else math.inf
    if visits < _FEWEST_VISITS or (doubt and doubt.status == "heavy-tailed"):
        return _too_seldom(tail, min(visits, _FEWEST_VISITS))
    # An indicator stands still for long stretches while the values move on.
    return None if doubt and doubt.status == "halted" else doubt


def _may_be_doubted(shares: Outcome) -> Array:
    """Say which indicators need a closer look, since most of a wide table's do not."""
    found = shares.interval
    rarer = np.minimum(found.mean, 1 - found.mean)
    flags = rarer**2 <= _FEWEST_VISITS * np.square(found.standard_error)
    flags[list(shares.doubts)] = True
    return flags


def _doubt_of_quantile(p: float, shares: Outcome, rows: Sequence[int]) -> Doubt | None:
    """Judge a quantile by its indicators. One is constant where the estimate is an extreme."""
    sides = [shares.of_series(row) for row in rows]
    varying = [side for side in sides if side.doubts.get(0) != CONSTANT]
    for side in varying:
        doubt = side.doubts.get(0)
        if doubt and doubt.status not in ("too-short", "heavy-tailed", "degenerate", "halted"):
            return doubt
        near = abs(side.single.mean - p) <= _CLEAR * side.single.half_width + _TINY
        if near and (doubt := _doubt_of_indicator(side, f"the tail beyond the {p:g} quantile")):
            return doubt
    return None if varying else CONSTANT


class _Quantiles(Linearized):
    """The outcome has a row for each series at the first p, then for each at the next."""

    indicators = True

    def __init__(
        self, ps: Sequence[float], judge_pooled: bool, sample: Sample, methods: Sequence[Method]
    ) -> None:
        self._runs = sample.on_a_line()
        self._judged = judge_pooled or len(self._runs) == 1
        self._distribution = _in_buckets(self._runs, methods) or distribution_of(self._runs)
        series = self._runs[0].series
        self._p = p = np.repeat(ps, series).reshape(len(ps), series)
        values, below, up_to = self._distribution.places(p.T).T
        self._values = values
        atom = up_to - below > _ATOM * np.minimum(p, 1 - p)
        atoms = atom.any(axis=1)
        self.smooth = not atoms.any()
        thresholds = np.vstack([values, np.nextafter(values[atoms], -np.inf)])
        super().__init__(self._distribution.at_most(thresholds))
        # The rows of y ≤ estimate, and of y < estimate where that is another matter.
        self._at_most = np.arange(values.size).reshape(values.shape)
        less = self._at_most.copy()
        less[atoms] = np.arange(values.size, thresholds.size).reshape(-1, series)
        self._less = np.where(atom, less, self._at_most)

    def _ends(self, shares: Interval) -> tuple[Array, Array]:
        # If less of the time is truly spent below the estimate, the quantile lies above it. In
        # odds, a tail that is underrated by some factor puts it where the tail is so much thinner.
        mean, low, high = (_odds(np.asarray(x)) for x in (shares.mean, shares.low, shares.high))
        reach = np.vstack([(mean - high)[self._less], (mean - low)[self._at_most]])
        ends = special.expit(special.logit(np.vstack([self._p, self._p])) + reach)
        lows, highs = self._distribution.bounds(*np.split(ends, 2))
        return np.minimum(lows, self._values).ravel(), np.maximum(highs, self._values).ravel()

    def finish(self, means: Outcome, method: Method) -> Outcome:
        # Indicators show a slow drift less than the values do.
        of_values = doubts_of_values(self._distribution.tamed(), method) if self._judged else {}
        upper = self._at_most.ravel()
        lower = self._less.ravel()
        doubtful = _may_be_doubted(means)
        doubtful = doubtful[upper] | doubtful[lower]
        doubts = {}
        for k, p in enumerate(self._p.ravel().tolist()):
            rows = list(dict.fromkeys([upper[k], lower[k]]))
            own = _doubt_of_quantile(p, means, rows) if doubtful[k] else None
            if doubt := _graver(own, of_values.get(k % self._p.shape[1])):
                doubts[k] = doubt
        scales = np.asarray(means.interval.scale)
        wider = means.some(np.where(scales[upper] >= scales[lower], upper, lower))
        return with_ends(wider.interval, self._values.ravel(), *self._ends(means.interval), doubts)

    def influence(self) -> Sequence[Trace]:
        return self._distribution.above(self._values[0])

    def slope(self, means: Outcome, outcome: Outcome) -> float:
        error = np.ravel(means.interval.standard_error)[0]
        return outcome.single.standard_error / float(error) if error else 0.0


def _graver(of_indicator: Doubt | None, of_values: Doubt | None) -> Doubt | None:
    """The values' own doubt counts first, unless it is only that they are few."""
    if of_values and of_values.status != "too-short":
        return of_values
    return of_indicator or of_values


class _ShareAbove(Linearized):
    indicators = True

    def __init__(self, threshold: float, sample: Sample, methods: Sequence[Method]) -> None:
        self._threshold = threshold
        self._runs = sample.traces
        thresholds = np.full(sample.traces[0].series, threshold)
        buckets = _in_buckets(sample.traces, methods)
        self._play = buckets.play_of_share(threshold) if buckets else (0.0, 0.0)
        marks = buckets.above(thresholds) if buckets else marked_above(sample.traces, thresholds)
        super().__init__(marks)

    def finish(self, means: Outcome, method: Method) -> Outcome:
        cells = [cell_means(run, min(run.steps, CELLS))[1] for run in self._runs]
        halted = [changes(own).halted for own in cells if own.shape[1] >= FEWEST_TRUSTED]
        doubts = {}
        for k, share in enumerate(means.apart()):
            side = "above" if share.single.mean < 0.5 else "at or below"
            tail = f"the values {side} {self._threshold:g}"
            doubt = share.doubts.get(0)
            if doubt == CONSTANT:
                doubt = _too_seldom(tail, 0)
            elif not (doubt and doubt.status in ("unsettled", "duplicated")):
                doubt = _doubt_of_indicator(share, tail)
            if any(own[k] for own in halted):
                doubt = HALTED
            if doubt:
                doubts[k] = doubt
        found = means.interval
        ends = found.mean, found.low - self._play[0], found.high + self._play[1]
        estimate, low, high = (np.clip(x, 0, 1) for x in ends)
        return with_ends(found, estimate, low, high, doubts)


def quantiles(ps: Sequence[float], *, judge_pooled: bool = True) -> Statistic:
    """Several quantiles share their passes. Pooled runs need no judging if their mean gets it."""
    linearize = functools.partial(_Quantiles, ps, judge_pooled)
    return Statistic(f"q{ps[0]!r}", linearize, WHOLE, is_position=True, counts_values=True)


def share_above(threshold: float) -> Statistic:
    name = f"above:{threshold!r}".removesuffix(".0")
    return Statistic(name, functools.partial(_ShareAbove, threshold), 2**14, counts_values=True)
