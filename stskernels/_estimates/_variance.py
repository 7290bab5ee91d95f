"""A variance is the mean of the squared deviations, whose cell means one pass can give."""

from collections.abc import Sequence

import numpy as np

from .._methods._auto import FEWEST_TRUSTED, where
from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS
from .._scan._path import cannot_be_squared
from .._scan._runs import Runs
from .._scan._source import VARIANCE_OUT_OF_RANGE
from .._support._doubts import CONSTANT, DEGENERATE, Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Counts
from ._mean_of_runs import doubts_of_values
from ._outcome import Outcome
from ._sample import Sample
from ._statistic import Linearized, Statistic

_MOST_CELLS = 61_440  # 15 · 2¹², which the usual counts divide
_FEW_NUMBERS = Doubt(
    "too-short",
    f"under {FEWEST_TRUSTED} numbers are too few to put an interval on their spread; make more "
    "runs",
    factor=2,
)


def _cell_counts(runs: Runs, methods: Sequence[Method]) -> Counts:
    steps = runs.steps
    if runs.count > 1:
        return np.minimum(steps, FINE_CELLS)
    segments = max(method._segments() for method in methods)
    most = max(_MOST_CELLS // segments, 64) * segments
    return np.where(steps <= _MOST_CELLS, steps, np.minimum(steps, most))


class _Variance(Linearized):
    def __init__(self, sample: Sample, methods: Sequence[Method]) -> None:
        self._runs = runs = sample.on_a_line()
        values, squares, levels, offsets, spreads = runs.cell_powers(_cell_counts(runs, methods))
        if cannot_be_squared(spreads).any():
            raise InputValueError(VARIANCE_OUT_OF_RANGE)
        gaps = runs.gaps_to_overall(levels - levels[0] + offsets)
        self._centres = offsets - gaps  # for each run, the mean of all the runs less its own level
        self._varies = np.logical_or(spreads, gaps).sum(axis=0) > 0
        centres = values.repeated(self._centres.ravel())
        deviations = values.values - centres
        self._stand_ins = runs.of_cells(values._replace(values=deviations))
        if runs.independent:
            super().__init__(self.influence())
            return
        about_centres = values.values + deviations  # y² - 2cy + c² is y² - c(y + (y - c))
        about_centres *= centres
        np.subtract(squares.values, about_centres, out=about_centres)
        super().__init__(runs.of_cells(squares._replace(values=about_centres)))

    def finish(self, means: Outcome, method: Method) -> Outcome:
        doubts = where(self._runs.independent & (means.n < FEWEST_TRUSTED), _FEW_NUMBERS)
        for k, doubt in means.doubts.items():
            # Equal squares, as of +1 and -1, do not make the trace constant.
            doubts[k] = DEGENERATE if doubt == CONSTANT and self._varies[k] else doubt
        doubts |= doubts_of_values(self._stand_ins, method)
        estimate, low, high = np.maximum([means.mean, means.low, means.high], 0.0)
        return means.with_ends(estimate, low, high)._replace(doubts=doubts)

    def influence(self) -> Runs:
        return self._runs.squares_about(self._centres)


class _StandardDeviation(_Variance):
    def finish(self, means: Outcome, method: Method) -> Outcome:
        found = super().finish(means, method)
        return found.with_ends(*np.sqrt([found.mean, found.low, found.high]))

    def slope(self, means: Outcome, outcome: Outcome) -> Array:
        return 0.5 / np.where(outcome.mean, outcome.mean, np.inf)


VARIANCE = Statistic("variance", _Variance, _MOST_CELLS)
STANDARD_DEVIATION = Statistic("sd", _StandardDeviation, _MOST_CELLS)
