"""A variance is the mean of the squared deviations, whose cell means one pass can give."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._methods._auto import FEWEST_TRUSTED
from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS
from .._scan._block_sums import BlockSource
from .._scan._passes import run_pass
from .._scan._path import cannot_be_squared, cell_means, gaps_to_overall
from .._scan._sweep import Sweep, in_rows
from .._scan._trace import Trace, trace_of_cells
from .._support._doubts import CONSTANT, DEGENERATE, Doubt
from .._support._errors import InputValueError
from .._support._types import Array
from ..kernels._powers import POWERS_WIDTH, SQUARE, cell_powers
from ..kernels._steps import AREA, equal_cuts, totals
from ._mean_of_runs import doubts_of_values
from ._outcome import Outcome, with_ends
from ._sample import Sample
from ._statistic import Linearized, Statistic

_MOST_CELLS = 61_440  # 15 · 2¹², which the usual counts divide
_MOST_VARIANCE = 1e280
_OUT_OF_RANGE = "the variance is beyond the range of float64; rescale the values"
_FEW_NUMBERS = Doubt(
    "too-short",
    f"under {FEWEST_TRUSTED} numbers are too few to put an interval on their spread; make more "
    "runs",
    factor=2,
)


def _cell_count(steps: int, runs: int, methods: Sequence[Method]) -> int:
    if runs > 1:
        return min(steps, FINE_CELLS)
    if steps <= _MOST_CELLS:
        return steps
    segments = max(method._segments() for method in methods)
    return min(max(_MOST_CELLS // segments, 64) * segments, steps)


class _Powers(NamedTuple):
    """One run's values less its level, and their squares, as means over cells: (series, cells)."""

    values: Array
    squares: Array
    offset: Array  # the run's mean less its level
    spread: Array


def _within_blocks(trace: Trace, source: BlockSource, between: Array | float) -> Trace:
    """Return the variance within each of an accumulator's blocks, plus what lies `between` them."""
    if source.variances is None or not source.has_squares(trace.first):
        raise InputValueError(
            "the accumulator was saved in format version 1, which kept no squares, so it has no "
            "variance for those values; discard them, or start a new accumulator"
        )
    if not source.variances[trace.first :].max() < _MOST_VARIANCE:
        raise InputValueError(_OUT_OF_RANGE)
    squares = source.for_derived()
    squares.array = source.variances + between
    return Trace(squares, trace.first)


def _powers(trace: Trace, count: int) -> _Powers:
    if trace.whole is not None and count == trace.steps:  # each cell is one value, and in hand
        path, _ = cell_means(trace, 1)
        if cannot_be_squared(path.spread).any():
            raise InputValueError(_OUT_OF_RANGE)
        values = in_rows(trace.whole) - trace.reader.level[:, None]
        return _Powers(values, values * values, path.offset, path.spread)
    cuts = equal_cuts(trace.length, count)
    (survey,) = run_pass(trace, [Sweep(cell_powers, cuts, POWERS_WIDTH)])
    offset, spread, _ = totals(survey, trace.length)
    if cannot_be_squared(spread).any():
        raise InputValueError(_OUT_OF_RANGE)
    widths = np.diff(cuts)
    squares = survey[:, :, SQUARE].T / widths
    if isinstance(trace.source, BlockSource):
        path, inner = cell_means(_within_blocks(trace, trace.source, 0.0), count)
        squares += path.mean + path.spread * inner
    return _Powers(survey[:, :, AREA].T / widths, squares, offset, spread)


def _squared_deviations(levels: Array, centres: Array, y: Array) -> Array:
    return ((y - levels[:, None]) - centres[:, None]) ** 2


def _squares_about(run: Trace, centres: Array) -> Trace:
    transform = functools.partial(_squared_deviations, run.reader.level, centres)
    if isinstance(run.source, BlockSource):
        with np.errstate(over="ignore"):  # in a start that is dropped
            return _within_blocks(run, run.source, transform(run.source.array[None])[0])
    return run.transformed(transform, run.series)


class _Variance(Linearized):
    def __init__(self, sample: Sample, methods: Sequence[Method]) -> None:
        self._runs = runs = sample.on_a_line()
        powers = [_powers(run, _cell_count(run.steps, len(runs), methods)) for run in runs]
        # For each run, the mean of all the runs less its own level
        self._centres = np.array([own.offset for own in powers])
        self._varies = powers[0].spread > 0
        if len(runs) > 1:
            levels = np.array([run.reader.level + (run.base - runs[0].base) for run in runs])
            gaps = gaps_to_overall(levels - levels[0] + self._centres, runs)
            self._centres -= gaps
            self._varies = np.any([own.spread for own in powers], axis=0) | gaps.any(axis=0)
        traces = []
        self._stand_ins = []
        for run, own, centre in zip(runs, powers, self._centres[:, :, None], strict=True):
            traces.append(trace_of_cells(own.squares - 2 * centre * own.values + centre**2, run))
            self._stand_ins.append(trace_of_cells(own.values - centre, run))
        super().__init__(self.influence() if runs[0].source.independent else traces)

    def finish(self, means: Outcome, method: Method) -> Outcome:
        found = means.interval
        # Equal squares, as of +1 and -1, do not make the trace constant.
        doubts = {
            k: DEGENERATE if doubt == CONSTANT and self._varies[k] else doubt
            for k, doubt in means.doubts.items()
        }
        if self._runs[0].source.independent and self._runs[0].n < FEWEST_TRUSTED:
            doubts = dict.fromkeys(range(self._varies.size), _FEW_NUMBERS) | doubts
        doubts |= doubts_of_values(self._stand_ins, method)
        estimate, low, high = (np.maximum(x, 0.0) for x in (found.mean, found.low, found.high))
        return with_ends(found, estimate, low, high, doubts)

    def influence(self) -> Sequence[Trace]:
        return list(map(_squares_about, self._runs, self._centres))


class _StandardDeviation(_Variance):
    def finish(self, means: Outcome, method: Method) -> Outcome:
        found, doubts = super().finish(means, method)
        estimate, low, high = (np.sqrt(x) for x in (found.mean, found.low, found.high))
        return with_ends(found, estimate, low, high, doubts)

    def slope(self, means: Outcome, outcome: Outcome) -> float:
        deviation = outcome.single.mean
        return 0.5 / deviation if deviation else 0.0


VARIANCE = Statistic("variance", _Variance, _MOST_CELLS)
STANDARD_DEVIATION = Statistic("sd", _StandardDeviation, _MOST_CELLS)
