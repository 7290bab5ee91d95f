"""Put an interval on the mean of one run, or of several."""

from collections.abc import Sequence

import numpy as np

from .._laws._law import Student
from .._methods._auto import FEWEST_TRUSTED, Auto
from .._methods._method import FixedMethod, Method, MethodAnswer
from .._scan._passes import run_one, run_together
from .._scan._path import StandardizedPath
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, DEGENERATE, Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Floats
from ._outcome import ROUNDING, Outcome, build_outcome
from ._pooled_doubts import disagreement, doubts_of_pool
from ._records import Record, Records, record_runs
from ._single_numbers import mean_of_numbers

_POOLING_METHODS = ("auto", "pooled", "batch-means")
_OF_THE_RUNS = ("too-short", "unsettled", "halted", "duplicated")


def _floats(values: Array, table: bool) -> float | Floats:
    """Finish one series in Python's floats, which are several times quicker than arrays."""
    return values if table else values.item()


def _in_data_units(
    path: StandardizedPath, answer: MethodAnswer, method: Method, level: float
) -> Outcome:
    """Turn a method's answer, which is in units of the spread, into an interval."""
    trace = path.trace
    table = path.trace.source.table
    mean = trace.base + (_floats(trace.reader.level, table) + _floats(path.offset, table))
    spread = _floats(path.spread, table)
    known_spread = spread if trace.spread is None else trace.spread
    scale = _floats(answer.scale, table) * spread
    trusted = scale > ROUNDING * known_spread
    doubts = dict(answer.doubts or {})
    if table or not trusted:
        varies = np.atleast_1d(known_spread) > 0
        for k in np.flatnonzero(np.logical_not(trusted)).tolist():
            doubts[k] = DEGENERATE if varies[k] else CONSTANT
        scale, spread = (_floats(np.where(trusted, x, 0.0), table) for x in (scale, spread))
    critical = answer.critical_value
    return build_outcome(
        mean=mean,
        scale=scale,
        standard_error=scale / answer.root_mean_square,
        critical_value=_floats(critical, table) if isinstance(critical, np.ndarray) else critical,
        shift=0.0 if answer.shift is None else _floats(answer.shift, table) * spread,
        level=level,
        method=str(method),
        n=trace.n,
        discarded=trace.discarded,
        doubts=doubts,
    )


def _pooling_name(method: Method, count: int) -> str:
    name = str(method).removesuffix(f":{count}")
    if name not in _POOLING_METHODS:
        raise InputValueError(
            "across replications, method must be 'auto', 'pooled' or 'batch-means', and each of "
            f"the {count} runs is one batch; got {str(method)!r}"
        )
    return name


def _pooled(records: Sequence[Record], name: str, level: float) -> Outcome:
    """Pool the records of two or more runs. For tables, each series is pooled with its like."""
    runs = Records(records)
    b = len(records)
    joint = runs.joint_fit()
    apart = disagreement(runs)
    if name == "auto":
        error = joint.spectrum.error.copy()
        (critical, shift) = joint.arms(level)
        if series := list(apart):  # what goes on within such runs says nothing of the error
            error[series] = np.sqrt(runs.between[series] / (b - 1))
            critical[series] = Student(b - 1).critical_value(level)
            shift[series] = 0.0
    else:
        squares = runs.between
        degrees = b - 1
        if name == "pooled":
            areas = np.array([record.area_error for record in records]) * runs.gains
            squares = squares + runs.average(areas**2)
            degrees = 2 * b - 1
        error = np.sqrt(squares / degrees)
        shift = np.zeros_like(squares)
        critical = np.full_like(squares, Student(degrees).critical_value(level))

    scale = error * runs.unit
    doubts = doubts_of_pool(runs, joint, name, apart)
    for k in (scale <= ROUNDING * runs.spread).nonzero()[0].tolist():
        scale[k] = 0.0
        if k not in doubts or not doubts[k].runs:  # copies, above all, have no scatter
            doubts[k] = DEGENERATE if runs.spread[k] else CONSTANT

    def field(values: Array) -> float | Floats:
        return values if records[0].table else values.item()

    return build_outcome(
        mean=field(runs.mean),
        scale=field(scale),
        standard_error=field(scale),
        critical_value=field(critical),
        shift=field(shift * scale),
        level=level,
        method=name if name == "auto" else f"{name}:{b}",
        n=runs.n,
        discarded=sum(record.discarded for record in records),
        doubts=doubts,
    )


def mean_of_runs(traces: Sequence[Trace], methods: Sequence[Method], level: float) -> list[Outcome]:
    """Return an outcome for each method. The methods share each pass over the data."""
    if len(traces) > 1:
        names = [_pooling_name(method, len(traces)) for method in methods]
        records = record_runs(traces, area="pooled" in names)
        return [_pooled(records, name, level) for name in names]
    (trace,) = traces
    if trace.source.independent:  # a number has no area, so "pooled" has nothing of its own to add
        names = [_pooling_name(method, trace.n) for method in methods]
        return [mean_of_numbers(trace, level, tilted=name != "batch-means") for name in names]
    if len(methods) == 1:  # the usual case, without the bookkeeping
        path = StandardizedPath(trace)
        answer = run_one(trace, methods[0]._estimate(path, level))
        return [_in_data_units(path, answer, methods[0], level)]
    paths = [StandardizedPath(trace) for _ in methods]
    jobs = [method._estimate(path, level) for method, path in zip(methods, paths, strict=True)]
    answers = run_together(trace, jobs)
    return [_in_data_units(*each, level) for each in zip(paths, answers, methods, strict=True)]


def doubts_of_values(stand_ins: Sequence[Trace], method: Method) -> dict[int, Doubt]:
    """Judge short stand-ins for the runs themselves, since a statistic can hide their drift.

    On a single run, a method with a fixed law judges neither length nor drift, so it adds nothing.
    """
    if len(stand_ins) == 1 and isinstance(method, FixedMethod):
        return {}
    if stand_ins[0].source.independent or sum(trace.steps for trace in stand_ins) < FEWEST_TRUSTED:
        return {}
    (outcome,) = mean_of_runs(stand_ins, [Auto()], 0.95)
    return {k: doubt for k, doubt in outcome.doubts.items() if doubt.status in _OF_THE_RUNS}
