"""A histogram, as a statistic with a result for each bin."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._methods._auto import Auto
from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS, fine_counts
from .._scan._bins import shares_in_bins
from .._scan._bucket_quantiles import BucketDistribution
from .._scan._chunked import traces_of
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Counts
from ._linear_map import Elements
from ._mean_of_runs import doubts_of_values, mean_of_runs
from ._outcome import Outcome
from ._sample import Sample
from ._shares import FEWEST_VISITS, GOOD_VISITS
from ._statistic import Linearized, Statistic

_MOST_HELD = 2**23  # numbers, over all the runs, cells and bins
_FEWEST_CELLS = 32
_CELLS_FOR_BATCHES = 1920  # which most counts of batches divide
_EMPTY = Doubt(
    "constant",
    "no value fell in this bin, or every value did; its interval takes a visit to last as long as "
    "elsewhere in the run. Choose another range, or run longer",
)
_SELDOM = Doubt(
    "too-short",
    "the run has visited this bin too seldom, so its interval is that of a rare count; choose "
    "wider bins, or run longer",
    factor=GOOD_VISITS / FEWEST_VISITS,
)


def _cell_counts(runs: Runs, bins: int, methods: Sequence[Method]) -> Counts:
    steps = runs.steps[:, 0]
    if runs.independent:
        return steps
    room = np.clip(_MOST_HELD // (bins * runs.count), _FEWEST_CELLS, FINE_CELLS)
    if runs.count > 1 or all(isinstance(method, Auto) for method in methods):
        return fine_counts(np.minimum(steps, room))
    fewest = max(method._fewest_values() for method in methods)
    return np.minimum(steps, max(min(room, _CELLS_FOR_BATCHES), fewest))


class _Histogram(Linearized):
    indicators = True

    def __init__(
        self, edges: Array, density: bool, sample: Sample, methods: Sequence[Method]
    ) -> None:
        self._values = runs = sample.runs
        bins = edges.size - 1
        self.elements = Elements((bins,))
        self._play = np.zeros((2, bins))
        if runs.has_values:
            counts = _cell_counts(runs, bins, methods)
            tables = shares_in_bins(runs, counts, edges, sample.period or 0.0)
        else:
            buckets = BucketDistribution(traces_of(runs))
            runs = buckets.runs
            tables, self._play = buckets.shares_in_bins(edges)
        self._shares = runs.shares[:, 0] @ np.array([table.mean(axis=1) for table in tables])
        self._gains = np.ones(bins)
        # The number of a value's bin drifts as the value does.
        places = [(np.arange(1, bins + 1) @ table)[None] for table in tables]
        self._stand_ins = runs.of_cells(Ragged.of_tables(places))
        if density:  # a share of those values that are in range, which is a ratio of two means
            inside = self._shares.sum()
            if not inside:
                raise InputValueError("no value is in the range, so there is no density; widen it")
            self._shares = self._shares / inside
            self._play /= inside
            self._gains = 1 / np.diff(edges)
            if inside < 1 - 1e-12:
                shares = self._shares[:, None]
                tables = [shares + (own - shares * own.sum(axis=0)) / inside for own in tables]
        super().__init__(runs.of_cells(Ragged.of_tables(tables)))

    def _visit_of_values(self) -> float:
        """Return the share of the runs that one independent value takes."""
        (found,) = mean_of_runs(self._values, [Auto()], 0.95)
        deviation = self._values.deviation().item()
        return (found.standard_error.item() / deviation) ** 2 if deviation > 0 else 0.0

    def finish(self, means: Outcome, method: Method) -> Outcome:
        shares = self._shares.clip(0, 1)
        rarer = np.minimum(shares, 1 - shares)
        rarer[rarer < 1e-12] = 0.0
        # The share that one independent visit brings is at least that of one value.
        visit = np.divide(means.standard_error**2, rarer, out=np.zeros_like(rarer), where=rarer > 0)
        usual = np.median(visit[rarer > 0]) if rarer.any() else self._visit_of_values()
        rare = rarer < FEWEST_VISITS * visit
        visit[rare] = np.maximum(visit[rare], 1 / means.n[rare])
        visit[rarer == 0] = max(usual, visit[rare].max(initial=0), 1 / means.n[0])
        rare |= rarer == 0

        # Few visits are a count of Poisson's, whose exact interval never reaches below zero.
        arms = np.array(means.arms)
        visits = rarer[rare] / visit[rare]
        risk = (1 - means.level) / 2
        inward = visits - np.nan_to_num(special.gammaincinv(visits, risk))
        outward = special.gammaincinv(visits + 1, 1 - risk) - visits
        arms[:, rare] = visit[rare] * np.where(
            shares[rare] < 0.5, [inward, outward], [outward, inward]
        )
        below, above = arms + self._play

        # An indicator stands still for long stretches, and its spikes are no heavy tail.
        doubts = {
            k: d for k, d in means.doubts.items() if d.status not in ("halted", "heavy-tailed")
        }
        doubts |= {k: _SELDOM if rarer[k] else _EMPTY for k in np.flatnonzero(rare).tolist()}
        of_values = doubts_of_values(self._stand_ins, method).get(0)
        if of_values and of_values.status != "too-short":
            doubts = dict.fromkeys(range(shares.size), of_values)
        ends = np.clip([shares, shares - below, shares + above], 0, 1) * self._gains
        error = means.standard_error * self._gains
        return means.with_ends(*ends)._replace(standard_error=error, doubts=doubts)


def histogram_of(edges: Array, density: bool) -> Statistic:
    linearize = functools.partial(_Histogram, edges, density)
    return Statistic("histogram", linearize, counts_values=True, joins_series=True, most_packed=0)
