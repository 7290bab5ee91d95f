"""Apply methods to one trace, and bring their estimates back to the data's units."""

from collections.abc import Sequence

import numpy as np

from .._inputs._source import Source
from .._methods._auto import FEWEST_TRUSTED
from .._methods._method import FixedMethod, Method, MethodAnswer
from .._scan._passes import Progress, run
from .._scan._path import StandardizedPath
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, DEGENERATE, Doubt
from .._support._types import Array, Floats
from ._outcome import ROUNDING, Outcome, build_outcome

_OF_THE_RUN = ("too-short", "unsettled", "halted")


def _floats(values: Array, table: bool) -> float | Floats:
    """Finish one series in Python's floats, which are several times quicker than arrays."""
    return values if table else values.item()


def outcome_of_estimate(
    path: StandardizedPath, estimate: MethodAnswer, method: Method, level: float
) -> Outcome:
    trace = path.trace
    table = path.trace.source.table
    mean = trace.base + (_floats(trace.reader.level, table) + _floats(path.offset, table))
    spread = _floats(path.spread, table)
    known_spread = spread if trace.spread is None else trace.spread
    scale = _floats(estimate.scale, table) * spread
    trusted = scale > ROUNDING * known_spread
    doubts = dict(estimate.doubts or {})
    if table or not trusted:
        varies = np.atleast_1d(known_spread) > 0
        for k in np.flatnonzero(np.logical_not(trusted)).tolist():
            doubts[k] = DEGENERATE if varies[k] else CONSTANT
        scale, spread = (_floats(np.where(trusted, x, 0.0), table) for x in (scale, spread))
    critical = estimate.critical_value
    return build_outcome(
        mean=mean,
        scale=scale,
        standard_error=scale / estimate.root_mean_square,
        critical_value=_floats(critical, table) if isinstance(critical, np.ndarray) else critical,
        shift=0.0 if estimate.shift is None else _floats(estimate.shift, table) * spread,
        level=level,
        method=str(method),
        n=trace.n,
        discarded=trace.discarded,
        doubts=doubts,
    )


def outcomes_of_trace(
    trace: Trace,
    methods: Sequence[Method],
    level: float,
    workers: int = 1,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Apply the methods to the trace, sharing the passes."""
    paths = [StandardizedPath(trace) for _ in methods]
    jobs = [method._estimate(path, level) for method, path in zip(methods, paths, strict=True)]
    estimates = run(trace, jobs, workers, progress)
    return [
        outcome_of_estimate(*each, level) for each in zip(paths, estimates, methods, strict=True)
    ]


def trace_doubts(source: Source, method: Method) -> dict[int, Doubt]:
    """Judge a short stand-in for the trace, for a statistic whose own trace can hide a drift.

    A method with a fixed law judges no run's length, so it has nothing to add.
    """
    if isinstance(method, FixedMethod) or source.size < FEWEST_TRUSTED:
        return {}
    (outcome,) = outcomes_of_trace(Trace(source, 0, slice(0, source.series)), [method], 0.95)
    return {k: doubt for k, doubt in outcome.doubts.items() if doubt.status in _OF_THE_RUN}
