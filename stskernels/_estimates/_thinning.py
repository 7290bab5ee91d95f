"""A subsample whose values are far enough apart to be nearly independent."""

import functools
import math

import numpy as np

from .._methods._auto import Auto
from .._scan._chunked import traces_of
from .._scan._passes import Chunk, pick_pass
from .._scan._trace import Trace
from .._support._types import Counts
from ._estimate import Estimate, estimate
from ._sample import Sample
from ._variance import VARIANCE


def _steps_at(stride: float, chunk: Chunk) -> Counts:
    """Return the steps of a timed chunk that hold at the middle of each stride."""
    first, stop = (math.ceil(edge / stride - 0.5) for edge in chunk.edges[[0, -1]])
    times = (np.arange(first, stop) + 0.5) * stride
    steps = np.searchsorted(chunk.edges, times, side="right") - 1
    return chunk.first + steps.clip(0, chunk.edges.size - 2)


def _spaced(trace: Trace, stride: float) -> Counts:
    stride = min(max(stride, trace.length / trace.steps), trace.length)
    if trace.timed:
        return np.concatenate(pick_pass(trace, functools.partial(_steps_at, stride)))
    steps = np.arange(math.ceil(trace.length / stride)) * stride
    return trace.first + steps[steps < trace.steps].astype(np.int64)


def thinned(sample: Sample, mean: Estimate) -> Counts:
    """Return indices that suit every series of every run."""
    (spread,) = estimate(sample, VARIANCE, [Auto()], 0.95)
    # The share of the runs' time that one independent value takes
    of_values, of_squares = (np.nan_to_num(1 / each.effective_size()) for each in (mean, spread))
    # Correlations of both signs cancel in the mean, but they add up in the squares.
    share = np.maximum(of_values, 2 * of_squares - of_values).max()
    latest = max(traces_of(sample.runs), key=lambda trace: trace.first)
    total = math.fsum(trace.length for trace in traces_of(sample.runs))
    return _spaced(latest, share * total if share else math.inf)
