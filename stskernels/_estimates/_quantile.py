"""Quantiles, and the share of the time above a threshold. Both are means of an indicator.

A quantile's interval is one on the share of the time below the estimate, mapped back to values.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._methods._auto import FEWEST_TRUSTED, HALTED, changes, where
from .._methods._method import Method
from .._methods._spectrum import CELLS
from .._scan._bucket_quantiles import BucketDistribution
from .._scan._chunked import traces_of
from .._scan._distribution import Distribution, marked_above
from .._scan._order_statistics import WHOLE, distribution_of
from .._scan._ragged_array import assembled
from .._scan._runs import Runs
from .._support._doubts import CONSTANT, Doubt, too_short
from .._support._errors import InputValueError
from .._support._types import Array
from ._halts import without_rests
from ._mean_of_runs import doubts_of_values
from ._outcome import Outcome
from ._sample import Sample
from ._shares import FEWEST_VISITS, GOOD_VISITS, clipped
from ._statistic import Linearized, Statistic

_ATOM = 0.05  # of that tail: a value that holds more of the time is judged from both sides
_CLEAR = 10  # half-widths between a share and p, past which no error in them can matter
_TINY = 1e-12
_MOST_SEGMENTS = 20


def _in_buckets(runs: Runs, methods: Sequence[Method]) -> BucketDistribution:
    """Return the distribution of runs, where an accumulator no longer has the values of one."""
    for method in methods if runs.count == 1 else ():
        if method._segments() > _MOST_SEGMENTS or method._fewest_blocks() > 32 * method._segments():
            raise InputValueError(
                f"{method} has too many batches for the cells in which an accumulator keeps its "
                f"quantiles; use 'auto', or areas or batch means with m up to {_MOST_SEGMENTS}"
            )
    return BucketDistribution(traces_of(runs))


def _distribution(runs: Runs, methods: Sequence[Method]) -> Distribution:
    return distribution_of(runs) if runs.has_values else _in_buckets(runs, methods)


def _odds(share: Array) -> Array:
    return special.logit(np.clip(share, _TINY, 1 - _TINY))


def _too_seldom(tail: str, visits: float) -> Doubt:
    factor = math.ceil(GOOD_VISITS / max(visits, 1))
    return too_short(f"the run has visited {tail} too seldom", factor)


def _doubt_of_indicator(shares: Outcome, k: int, tail: str) -> Doubt | None:
    """Judge an indicator by its independent visits to the rarer side."""
    doubt = shares.doubts.get(k)
    rarer = min(shares.mean.item(k), 1 - shares.mean.item(k))
    error = shares.standard_error.item(k)
    visits = (rarer / error) ** 2 if error else math.inf
    if visits < FEWEST_VISITS or (doubt and doubt.status == "heavy-tailed"):
        return _too_seldom(tail, min(visits, FEWEST_VISITS))
    # An indicator stands still for long stretches while the values move on.
    return None if doubt and doubt.status == "halted" else doubt


def _may_be_doubted(shares: Outcome) -> Array:
    """Say which indicators need a closer look, since most of a batch do not."""
    rarer = np.minimum(shares.mean, 1 - shares.mean)
    flags = rarer**2 <= FEWEST_VISITS * shares.standard_error**2
    flags[list(shares.doubts)] = True
    return flags


def _doubt_of_quantile(p: float, shares: Outcome, sides: Sequence[int]) -> Doubt | None:
    """Judge a quantile by its indicators. One is constant where the estimate is an extreme."""
    varying = [k for k in sides if shares.doubts.get(k) != CONSTANT]
    tail = f"the tail beyond the {p:g} quantile"
    for k in varying:
        doubt = shares.doubts.get(k)
        if doubt and doubt.status not in ("too-short", "heavy-tailed", "degenerate", "halted"):
            return doubt
        near = abs(shares.mean[k] - p) <= _CLEAR * shares.half_width[k] + _TINY
        if near and (doubt := _doubt_of_indicator(shares, k, tail)):
            return doubt
    return None if varying else CONSTANT


class _Quantiles(Linearized):
    """The outcome has a result for each series at the first p, then for each at the next."""

    indicators = True

    def __init__(
        self, ps: Sequence[float], judge_pooled: bool, sample: Sample, methods: Sequence[Method]
    ) -> None:
        series = sample.runs.series
        self._judged = judge_pooled or sample.runs.count == 1
        self._distribution = _distribution(sample.on_a_line(), methods)
        self._p = p = np.repeat(ps, series).reshape(len(ps), series)
        values, below, up_to = self._distribution.places(p.T).T
        self._values = values
        atom = up_to - below > _ATOM * np.minimum(p, 1 - p)
        atoms = atom.any(axis=1)
        self.smooth = ~atom.any(axis=0)
        thresholds = np.vstack([values, np.nextafter(values[atoms], -np.inf)])
        super().__init__(self._distribution.at_most(thresholds))
        # The series of y ≤ estimate, and of y < estimate where that is another matter.
        self._at_most = np.arange(values.size).reshape(values.shape)
        less = self._at_most.copy()
        less[atoms] = np.arange(values.size, thresholds.size).reshape(-1, series)
        self._less = np.where(atom, less, self._at_most)

    def _ends(self, shares: Outcome) -> tuple[Array, Array]:
        # If less of the time is truly spent below the estimate, the quantile lies above it. In
        # odds, a tail that is underrated by some factor puts it where the tail is so much thinner.
        mean, low, high = map(_odds, (shares.mean, shares.low, shares.high))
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
        series = np.arange(upper.size) % self._p.shape[1]
        doubts = {}
        for k in np.flatnonzero(doubtful | np.isin(series, list(of_values))).tolist():
            sides = list(dict.fromkeys([upper.item(k), lower.item(k)]))
            own = _doubt_of_quantile(self._p.item(k), means, sides) if doubtful[k] else None
            if doubt := _graver(own, of_values.get(series.item(k))):
                doubts[k] = doubt
        wider = means.take(np.where(means.scale[upper] >= means.scale[lower], upper, lower))
        return wider.with_ends(self._values.ravel(), *self._ends(means))._replace(doubts=doubts)

    def influence(self) -> Runs:
        return self._distribution.above(self._values[0].copy())

    def slope(self, means: Outcome, outcome: Outcome) -> Array:
        errors = means.standard_error[: outcome.mean.size]
        return outcome.standard_error / np.where(errors, errors, np.inf)


def _graver(of_indicator: Doubt | None, of_values: Doubt | None) -> Doubt | None:
    """The values' own doubt counts first, unless it is only that they are few."""
    if of_values and of_values.status != "too-short":
        return of_values
    return of_indicator or of_values


def _have_halted(runs: Runs) -> Array:
    """Say which series have a run whose values, and not just their indicator, end in a constant."""
    counts = np.minimum(runs.steps, CELLS)
    halted = runs.map_surveys(counts, lambda survey: changes(survey.cells).halted)
    flags = assembled(halted, counts.size).reshape(counts.shape)
    return np.logical_or.reduce(without_rests(runs, flags & (counts >= FEWEST_TRUSTED)))


class _ShareAbove(Linearized):
    indicators = True

    def __init__(self, threshold: float, sample: Sample, methods: Sequence[Method]) -> None:
        self._threshold = threshold
        self._runs = runs = sample.runs
        thresholds = np.full(runs.series, threshold)
        buckets = None if runs.has_values else _in_buckets(runs, methods)
        self._play = buckets.play_of_share(threshold) if buckets else (0.0, 0.0)
        super().__init__(buckets.above(thresholds) if buckets else marked_above(runs, thresholds))

    def finish(self, means: Outcome, method: Method) -> Outcome:
        doubts = {}
        for k in np.flatnonzero(_may_be_doubted(means)).tolist():
            side = "above" if means.mean[k] < 0.5 else "at or below"
            tail = f"the values {side} {self._threshold:g}"
            doubt = means.doubts.get(k)
            if doubt == CONSTANT:
                doubt = _too_seldom(tail, 0)
            elif not (doubt and doubt.status in ("unsettled", "duplicated")):
                doubt = _doubt_of_indicator(means, k, tail)
            if doubt:
                doubts[k] = doubt
        doubts |= where(_have_halted(self._runs), HALTED)
        ends = [means.mean, means.low - self._play[0], means.high + self._play[1]]
        return means.with_ends(*np.clip(ends, 0, 1))._replace(doubts=doubts)

    def in_range(self, found: Outcome) -> Outcome:
        return clipped(found, True)


def quantiles(ps: Sequence[float], *, judge_pooled: bool = True) -> Statistic:
    """Several quantiles share their passes. Pooled runs need no judging if their mean gets it."""
    linearize = functools.partial(_Quantiles, ps, judge_pooled)
    return Statistic(
        f"q{ps[0]!r}", linearize, WHOLE, is_position=True, counts_values=True, most_packed=WHOLE
    )


def share_above(threshold: float) -> Statistic:
    name = f"above:{threshold!r}".removesuffix(".0")
    return Statistic(name, functools.partial(_ShareAbove, threshold), 2**14, counts_values=True)
