"""A variance is the mean of the squared deviations, whose cell means one pass can give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._inputs._source import Source
from .._methods._method import Method
from .._scan._passes import Progress, run_pass
from .._scan._path import SAFE
from .._scan._sweep import Sweep
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, DEGENERATE
from .._support._errors import InputValueError
from ..kernels._powers import POWERS_WIDTH, SQUARE, cell_powers
from ..kernels._steps import AREA, equal_cuts, totals
from ._measure import outcomes_of_trace, trace_doubts
from ._outcome import Outcome, with_ends

VARIANCE_CELLS = 61_440  # 15 · 2¹², which the usual counts divide


def outcomes_of_variance(
    trace: Trace, methods: Sequence[Method], level: float, workers: int, progress: Progress | None
) -> list[Outcome]:
    count = trace.steps
    if count > VARIANCE_CELLS:
        segments = max(method._segments() for method in methods)
        count = min(max(VARIANCE_CELLS // segments, 64) * segments, count)
    cuts = equal_cuts(trace.length, count)
    (survey,) = run_pass(trace, [Sweep(cell_powers, cuts, POWERS_WIDTH)], workers, progress)
    offset, spread, _ = totals(survey, trace.length)
    if ((spread > SAFE) | ((spread > 0) & (spread < 1 / SAFE))).any():
        raise InputValueError("the variance is beyond the range of float64; rescale the values")
    squares = (survey[:, :, SQUARE] - 2 * offset * survey[:, :, AREA]) / np.diff(cuts)[:, None]
    cells = np.ascontiguousarray((squares + offset**2).T)
    source = Source(cells if trace.source.table else cells[0], axis=-1)
    source.made_of = "squared deviations"
    outcomes = []
    means = Source(survey[:, :, AREA] / np.diff(cuts)[:, None])
    squared = outcomes_of_trace(Trace(source, 0, slice(0, trace.series)), methods, level)
    for method, outcome in zip(methods, squared, strict=True):
        found = outcome.interval
        # Equal squares, as of +1 and -1, do not make the trace constant.
        doubts = {
            k: DEGENERATE if doubt == CONSTANT and spread[k] else doubt
            for k, doubt in outcome.doubts.items()
        }
        doubts |= trace_doubts(means, method)
        mean, low, high = (np.maximum(x, 0.0) for x in (found.mean, found.low, found.high))
        found = replace(found, n=trace.n, discarded=trace.discarded)
        outcomes.append(with_ends(found, mean, low, high, doubts))
    return outcomes
