"""The autocorrelation function, as a statistic with a result for each lag."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._methods._auto import Auto
from .._methods._method import Method
from .._methods._spectrum import CELLS, fine_counts
from .._scan._chunked import traces_of
from .._scan._lag_products import lag_products
from .._scan._passes import chunks_of
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs
from .._support._errors import InputValueError
from .._support._types import Array
from ._linear_map import Elements
from ._mean_of_runs import mean_of_runs
from ._outcome import Outcome
from ._sample import Sample
from ._statistic import Linearized, Statistic

_TIMES_SHOWN = 3  # correlation times, by default
_FEWEST_LAGS = 20
_MOST_BY_DEFAULT = 2000
_MOST_LAGS = 100_000
_MOST_HELD = 2**24  # numbers, over all the runs, cells and lags
_FEWEST_CELLS = 8


def _pace(runs: Runs) -> float:
    """Return the time between lags: the step if the stamps are even, and else the mean step."""
    trace = traces_of(runs)[0]
    if not trace.timed:
        return 1.0
    steps = np.diff(next(chunks_of(trace))[1])
    steps = steps[steps > 0]
    if steps.size and np.ptp(steps) < 0.01 * steps.mean():
        return float(f"{steps.mean():.9g}")
    return float(runs.length.sum() / runs.steps.sum())


def _count_of_lags(runs: Runs, longest: float | None, pace: float, correlation: float) -> int:
    room = int(runs.length.max() / pace / 2)
    if longest is None:
        wanted = max(_TIMES_SHOWN * correlation / pace, _FEWEST_LAGS)
        return int(min(wanted, _MOST_BY_DEFAULT, room // 2))
    lags = math.floor(longest / pace * (1 + 1e-9))
    if lags > min(room, _MOST_LAGS):
        raise InputValueError(
            f"lags may reach half of the longest run, and {_MOST_LAGS:,} steps at most, which here "
            f"is {min(room, _MOST_LAGS) * pace:g}; got {longest:g}"
        )
    return lags


class _Autocorrelation(Linearized):
    """A ratio of two mean products. Its runs are the linear part of that, lag by lag."""

    def __init__(self, longest: float | None, sample: Sample, methods: Sequence[Method]) -> None:
        runs = sample.on_a_line()
        if runs.independent or not runs.has_values:
            raise InputValueError(
                "the autocorrelation needs each run's values in order, which neither one number a "
                "run nor an accumulator gives; store the trace"
            )
        runs.keep(squares=True)
        (self._of_values,) = mean_of_runs(runs, [Auto()], 0.95)
        deviation = runs.deviation().item()
        if not deviation:
            raise InputValueError("the trace is constant, so it has no autocorrelation")
        pace = _pace(runs)
        correlation = runs.length.sum() * (self._of_values.standard_error.item() / deviation) ** 2
        lags = _count_of_lags(runs, longest, pace, correlation)
        places = np.arange(lags + 1)
        timed = traces_of(runs)[0].timed
        labels = [float(f"{k * pace:.9g}") for k in places] if timed else places.tolist()
        self.elements = Elements((lags + 1,), labels)

        most = np.clip(_MOST_HELD // (places.size * runs.count), _FEWEST_CELLS, CELLS)
        most = max(most, *(method._fewest_values() for method in methods))
        counts = fine_counts(np.clip(runs.length[:, 0] / pace, 2, most).astype(np.int64))
        centre = self._of_values.mean.item()
        tables = [
            lag_products(trace, centre, deviation, lags, pace, count)
            for trace, count in zip(traces_of(runs), counts.tolist(), strict=True)
        ]
        totals = np.hstack(tables).sum(axis=1)
        self._value: Array = totals / totals[0]
        parts = [
            (table - self._value[:, None] * table[0]) * (table.shape[1] / share / totals[0])
            for table, share in zip(tables, runs.shares[:, 0], strict=True)
        ]
        super().__init__(runs.of_cells(Ragged.of_tables(parts)))

    def finish(self, means: Outcome, method: Method) -> Outcome:
        # The first cell lacks the products that would reach before the run, which is no warm-up.
        doubts = {k: d for k, d in means.doubts.items() if k and d.status != "unsettled"}
        if self._of_values.doubts:
            doubts = dict.fromkeys(range(1, self._value.size), self._of_values.doubts[0])
        below, above = means.arms
        low, high = np.clip([self._value - below, self._value + above], -1, 1)
        found = means.with_ends(self._value, low, high)
        return found._replace(standard_error=means.standard_error, doubts=doubts)


def autocorrelation_to(longest: float | None) -> Statistic:
    linearize = functools.partial(_Autocorrelation, longest)
    return Statistic("autocorrelation", linearize, joins_series=True, most_packed=0)
